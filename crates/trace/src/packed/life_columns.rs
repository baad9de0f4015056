//! What only a key-value workload reads: TTLs, the sizes of keys alone, and orders. A chunk that has
//! none of a kind leaves its columns out.

use super::chunk::{Builder, Stored};
use super::key_columns;
use super::layout::{damaged, kind};
use crate::{Chunk, Columns, Op, Order, Problem, Ttl, limits};

/// More orders than this could take a chunk past the format's limit.
pub const MOST_ORDERS: usize = 1 << 20;

pub fn add(chunk: &Chunk, builder: &mut Builder) -> Result<(), Problem> {
    if chunk.ttls.iter().any(|&ttl| ttl != Ttl::NONE) {
        let mut values: Vec<u64> = bytemuck::cast_slice(&chunk.ttls).to_vec();
        values.sort_unstable();
        values.dedup();
        let place = |ttl: &Ttl| values.partition_point(|&value| value < ttl.0) as u32;
        builder.add(kind::TTL_VALUES, &values)?;
        builder.add(kind::TTL_PLACES, &chunk.ttls.iter().map(place).collect::<Vec<_>>())?;
    }
    if chunk.bare_sizes.iter().any(|&size| size != 0) {
        builder.add(kind::BARE_SIZES, &chunk.bare_sizes)?;
    }
    if chunk.orders.is_empty() {
        return Ok(());
    }
    let column = |value: fn(&Order) -> u64| chunk.orders.iter().map(value).collect::<Vec<_>>();
    builder.add_ordered(kind::ORDER_PLACES, &column(|it| it.after.into()))?;
    builder.add(kind::ORDER_IDS, &column(|it| it.id.map_or(0, |id| u64::from(id) + 1)))?;
    builder.add(
        kind::ORDER_COUNTS,
        &column(|it| u64::from(it.count) << 1 | u64::from(it.op == Op::Expire)),
    )?;
    builder.add_ordered(kind::ORDER_TIMES, &column(|it| it.time))?;
    builder.add(kind::ORDER_TTLS, &column(|it| it.ttl.0))?;
    key_columns::add(kind::STRAY_KEYS, &chunk.stray_keys, builder)
}

/// The chunk must have its ids.
pub fn read(stored: &Stored, wanted: Columns, chunk: &mut Chunk) -> Result<(), Problem> {
    let requests = Some(stored.header.requests);
    if wanted.ttls && stored.has(kind::TTL_PLACES) {
        let (mut values, mut places) = (Vec::<u64>::new(), Vec::<u32>::new());
        stored.column(kind::TTL_VALUES, None, &mut values)?;
        stored.column(kind::TTL_PLACES, requests, &mut places)?;
        if places.iter().max().is_some_and(|&place| place as usize >= values.len()) {
            return Err(damaged("a TTL is out of range"));
        }
        chunk.ttls.extend(places.iter().map(|&place| Ttl(values[place as usize])));
    }
    if wanted.bare_sizes && stored.has(kind::BARE_SIZES) {
        stored.column(kind::BARE_SIZES, requests, &mut chunk.bare_sizes)?;
    }
    chunk.ttls.resize(chunk.ids.len() * usize::from(wanted.ttls), Ttl::NONE);
    chunk.bare_sizes.resize(chunk.ids.len() * usize::from(wanted.bare_sizes), 0);
    if wanted.deletes && stored.has(kind::ORDER_PLACES) {
        read_orders(stored, chunk)?;
        let strays = chunk.orders.iter().filter(|order| order.id.is_none()).count();
        if wanted.keys {
            key_columns::read(kind::STRAY_KEYS, strays as u32, stored, &mut chunk.stray_keys)?;
        }
    }
    Ok(())
}

fn read_orders(stored: &Stored, chunk: &mut Chunk) -> Result<(), Problem> {
    let [mut places, mut ids, mut counts, mut times, mut ttls]: [Vec<u64>; 5] = Default::default();
    stored.column(kind::ORDER_PLACES, None, &mut places)?;
    let orders = Some(places.len() as u32);
    stored.column(kind::ORDER_IDS, orders, &mut ids)?;
    stored.column(kind::ORDER_COUNTS, orders, &mut counts)?;
    stored.column(kind::ORDER_TIMES, orders, &mut times)?;
    stored.column(kind::ORDER_TTLS, orders, &mut ttls)?;
    if !places.is_sorted()
        || places.last().is_some_and(|&place| place > chunk.ids.len() as u64)
        || ids.iter().any(|&id| id > chunk.objects as u64)
        || counts.iter().any(|&count| count >> 1 > limits::RUN)
    {
        return Err(damaged("a delete is out of range"));
    }
    chunk.orders.extend((0..places.len()).map(|at| Order {
        after: places[at] as u32,
        id: (ids[at] as u32).checked_sub(1),
        op: if counts[at] & 1 == 0 { Op::Delete } else { Op::Expire },
        count: (counts[at] >> 1) as u32,
        time: times[at],
        ttl: Ttl(ttls[at]),
    }));
    Ok(())
}
