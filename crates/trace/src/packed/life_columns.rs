//! What only a key-value workload reads: TTLs, the sizes of keys alone, makeups and invalidations.
//! A chunk that has none of a kind leaves its columns out.

use super::chunk::{Builder, Stored};
use super::key_columns;
use super::layout::{damaged, kind};
use crate::{Chunk, Columns, Invalidation, Op, Problem, Ttl, limits};

/// More invalidations than this could take a chunk past the format's limit.
pub const MOST_INVALIDATIONS: usize = 1 << 20;

/// The kinds of a column of TTLs in millionths, and of the one beside it for long TTLs.
const TTL_VALUES: [u16; 2] = [kind::TTL_VALUES, kind::LONG_TTL_VALUES];
const INVALIDATION_TTLS: [u16; 2] = [kind::INVALIDATION_TTLS, kind::LONG_INVALIDATION_TTLS];

fn add_ttls([short, long]: [u16; 2], ttls: &[Ttl], builder: &mut Builder) -> Result<(), Problem> {
    let column = |value: fn(Ttl) -> u64| ttls.iter().copied().map(value).collect::<Vec<_>>();
    builder.add(short, &column(Ttl::saturating_micros))?;
    if ttls.iter().any(|ttl| ttl.long_units().is_some()) {
        builder.add(long, &column(|ttl| ttl.long_units().unwrap_or(0)))?;
    }
    Ok(())
}

fn read_ttls(
    [short, long]: [u16; 2],
    count: Option<u32>,
    stored: &Stored,
) -> Result<Vec<Ttl>, Problem> {
    let (mut micros, mut units) = (Vec::<u64>::new(), Vec::<u64>::new());
    stored.column(short, count, &mut micros)?;
    if stored.has(long) {
        stored.column(long, Some(micros.len() as u32), &mut units)?;
    }
    let ttl = |(at, &micros): (usize, &u64)| match units.get(at) {
        Some(&units @ 1..) => Ttl::units(units),
        _ if micros == Ttl::KEPT.0 => Ttl::KEPT,
        _ => Ttl::micros(micros),
    };
    Ok(micros.iter().enumerate().map(ttl).collect())
}

pub fn add(chunk: &Chunk, builder: &mut Builder) -> Result<(), Problem> {
    if chunk.ttls.iter().any(|&ttl| ttl != Ttl::NONE) {
        let mut values: Vec<u64> = bytemuck::cast_slice(&chunk.ttls).to_vec();
        values.sort_unstable();
        values.dedup();
        let place = |ttl: &Ttl| values.partition_point(|&value| value < ttl.0) as u32;
        add_ttls(TTL_VALUES, bytemuck::cast_slice(&values), builder)?;
        builder.add(kind::TTL_PLACES, &chunk.ttls.iter().map(place).collect::<Vec<_>>())?;
    }
    if chunk.bare_sizes.iter().any(|&size| size != 0) {
        builder.add(kind::BARE_SIZES, &chunk.bare_sizes)?;
    }
    if chunk.makeups.iter().any(|&makeup| makeup != 0) {
        builder.add(kind::MAKEUPS, &chunk.makeups)?;
    }
    if chunk.invalidations.is_empty() {
        return Ok(());
    }
    let column =
        |value: fn(&Invalidation) -> u64| chunk.invalidations.iter().map(value).collect::<Vec<_>>();
    builder.add_ordered(kind::INVALIDATION_PLACES, &column(|it| it.after.into()))?;
    builder.add(kind::INVALIDATION_IDS, &column(|it| it.id.map_or(0, |id| u64::from(id) + 1)))?;
    builder.add(
        kind::INVALIDATION_COUNTS,
        &column(|it| u64::from(it.count) << 1 | u64::from(it.op == Op::Expire)),
    )?;
    builder.add_ordered(kind::INVALIDATION_TIMES, &column(|it| it.time))?;
    add_ttls(INVALIDATION_TTLS, bytemuck::cast_slice(&column(|it| it.ttl.0)), builder)?;
    key_columns::add(kind::STRAY_KEYS, &chunk.stray_keys, builder)
}

/// Reads the wanted ones of these columns into a chunk, which must have its ids.
pub fn read(stored: &Stored, wanted: Columns, chunk: &mut Chunk) -> Result<(), Problem> {
    let requests = Some(stored.header.requests);
    if wanted.ttls && stored.has(kind::TTL_PLACES) {
        let (values, mut places) = (read_ttls(TTL_VALUES, None, stored)?, Vec::<u32>::new());
        stored.column(kind::TTL_PLACES, requests, &mut places)?;
        let (values, len) = (&values[..], values.len() as u32);
        if !places.iter().fold(true, |in_range, &place| in_range & (place < len)) {
            return Err(damaged("a TTL is out of range"));
        }
        chunk.ttls.extend(places.iter().map(move |&place| values[place as usize]));
    }
    if wanted.bare_sizes && stored.has(kind::BARE_SIZES) {
        stored.column(kind::BARE_SIZES, requests, &mut chunk.bare_sizes)?;
    }
    if wanted.makeups && stored.has(kind::MAKEUPS) {
        stored.column(kind::MAKEUPS, requests, &mut chunk.makeups)?;
    }
    chunk.values.makeups.resize(chunk.ids.len() * usize::from(wanted.makeups), 0);
    chunk.values.ttls.resize(chunk.ids.len() * usize::from(wanted.ttls), Ttl::NONE);
    chunk.values.bare_sizes.resize(chunk.ids.len() * usize::from(wanted.bare_sizes), 0);
    if wanted.deletes && stored.has(kind::INVALIDATION_PLACES) {
        read_invalidations(stored, chunk)?;
        let strays =
            chunk.invalidations.iter().filter(|invalidation| invalidation.id.is_none()).count();
        if wanted.keys {
            key_columns::read(kind::STRAY_KEYS, strays as u32, stored, &mut chunk.stray_keys)?;
        }
    }
    Ok(())
}

fn read_invalidations(stored: &Stored, chunk: &mut Chunk) -> Result<(), Problem> {
    let [mut places, mut ids, mut counts, mut times]: [Vec<u64>; 4] = Default::default();
    stored.column(kind::INVALIDATION_PLACES, None, &mut places)?;
    let invalidations = Some(places.len() as u32);
    stored.column(kind::INVALIDATION_IDS, invalidations, &mut ids)?;
    stored.column(kind::INVALIDATION_COUNTS, invalidations, &mut counts)?;
    stored.column(kind::INVALIDATION_TIMES, invalidations, &mut times)?;
    let ttls = read_ttls(INVALIDATION_TTLS, invalidations, stored)?;
    if !places.is_sorted()
        || places.last().is_some_and(|&place| place > chunk.ids.len() as u64)
        || ids.iter().any(|&id| id > chunk.objects as u64)
        || counts.iter().any(|&count| count >> 1 > limits::RUN)
    {
        return Err(damaged("a delete is out of range"));
    }
    chunk.invalidations.extend((0..places.len()).map(|at| Invalidation {
        after: places[at] as u32,
        id: (ids[at] as u32).checked_sub(1),
        op: if counts[at] & 1 == 0 { Op::Delete } else { Op::Expire },
        count: (counts[at] >> 1) as u32,
        time: times[at],
        ttl: ttls[at],
    }));
    Ok(())
}
