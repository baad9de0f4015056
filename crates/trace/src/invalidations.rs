//! Deletes and changes of TTL. Their keys are only looked up, so ids are the same whether or not
//! a run reads them.

use crate::records::{KeyedInvalidation, Run};
use crate::{Chunk, Key, KeyList, Op, Records, Sampling, Ttl};

/// A delete or a change of TTL, between the requests of a chunk.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Invalidation {
    /// How many of the chunk's requests come before the invalidation.
    pub after: u32,
    /// The object, unless it has not been requested so far.
    pub id: Option<u32>,
    /// [`Op::Delete`] or [`Op::Expire`].
    pub op: Op,
    /// The records that it stands for: 0 for each block of a discard but the first.
    pub count: u32,
    /// The time, in the trace's ticks.
    pub time: u64,
    /// The new TTL, for [`Op::Expire`].
    pub ttl: Ttl,
}

/// Adds these invalidations of a block to a chunk, as yet without ids. The chunk starts `skipped`
/// requests into the record `first`.
pub(crate) fn place(
    records: &Records,
    invalidations: std::ops::Range<usize>,
    (first, skipped): (usize, u32),
    chunk: &mut Chunk,
) {
    let (mut record, mut requests) = (first, 0);
    for invalidation in &records.invalidations[invalidations] {
        while record < invalidation.after as usize {
            requests += records.runs.get(record).unwrap_or(&Run::SINGLE).len;
            record += 1;
        }
        let KeyedInvalidation { op, time, ttl, count, .. } = invalidation.what;
        let after = requests.saturating_sub(skipped);
        chunk.invalidations.push(Invalidation { after, id: None, op, count, time, ttl });
    }
}

/// How many records an invalidation counts for. In a sample, none unless its own key is kept.
pub(crate) fn count_in(
    sampling: Option<Sampling>,
    invalidation: &Invalidation,
    key: Key<'_>,
) -> u32 {
    invalidation.count * u32::from(sampling.is_none_or(|it| it.keeps(key)))
}

/// Gives the invalidations of an interned chunk their ids. `find` is asked about each invalidation
/// in turn: it may change its count, adds the ids that its keys have, and appends the first key to
/// the list.
///
/// A discard becomes an invalidation for each of its blocks that has been requested.
pub(crate) fn resolve<E>(
    chunk: &mut Chunk,
    objects_before: usize,
    keeps_keys: bool,
    mut find: impl FnMut(&mut Invalidation, &mut Vec<u32>, &mut KeyList) -> Result<(), E>,
) -> Result<(), E> {
    let (mut seen, mut known) = (0, objects_before as u32);
    let (mut ids, mut key) = (Vec::new(), KeyList::default());
    for mut invalidation in std::mem::take(&mut chunk.invalidations) {
        let before = &chunk.ids[std::mem::replace(&mut seen, invalidation.after as usize)
            ..invalidation.after as usize];
        known = before.iter().fold(known, |known, &id| known.max(id + 1));
        ids.clear();
        key.clear();
        find(&mut invalidation, &mut ids, &mut key)?;
        ids.retain(|&id| id < known);
        ids.sort_unstable();
        let mut count = invalidation.count;
        if ids.is_empty() && count > 0 {
            chunk.invalidations.push(invalidation);
            if keeps_keys {
                chunk.stray_keys.extend(key.keys());
            }
        }
        let for_id =
            |&id| Invalidation { id: Some(id), count: std::mem::take(&mut count), ..invalidation };
        chunk.invalidations.extend(ids.iter().map(for_id));
    }
    Ok(())
}
