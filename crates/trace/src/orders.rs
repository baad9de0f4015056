//! Deletes and orders to expire. Their keys are only looked up, so ids are the same whether or not
//! a run reads them.

use crate::records::{KeyedOrder, Run};
use crate::{Chunk, Key, KeyList, Op, Records, Sampling, Ttl};

/// A delete or an order to expire, between the requests of a chunk.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Order {
    /// How many of the chunk's requests come before it.
    pub after: u32,
    /// Its object, unless that has not been requested so far.
    pub id: Option<u32>,
    /// Which of the two it is.
    pub op: Op,
    /// The records that it stands for: 0 for each block of a discard but the first.
    pub count: u32,
    /// In the trace's ticks.
    pub time: u64,
    /// What an order to expire gives.
    pub ttl: Ttl,
}

/// Adds these orders of a block to a chunk, as yet without ids. The chunk starts `skipped` requests
/// into the record `first`.
pub(crate) fn place(
    records: &Records,
    orders: std::ops::Range<usize>,
    (first, skipped): (usize, u32),
    chunk: &mut Chunk,
) {
    let (mut record, mut requests) = (first, 0);
    for order in &records.orders[orders] {
        while record < order.after as usize {
            requests += records.runs.get(record).unwrap_or(&Run::SINGLE).len;
            record += 1;
        }
        let KeyedOrder { op, time, ttl, count, .. } = order.what;
        let after = requests.saturating_sub(skipped);
        chunk.orders.push(Order { after, id: None, op, count, time, ttl });
    }
}

/// How many records an order counts for. In a sample, none unless its own key is kept.
pub(crate) fn count_in(sampling: Option<Sampling>, order: &Order, key: Key<'_>) -> u32 {
    order.count * u32::from(sampling.is_none_or(|it| it.keeps(key)))
}

/// Gives the orders of an interned chunk their ids. `find` is asked about each order in turn: it may
/// change its count, adds the ids that its keys have, and appends the first key to the list.
///
/// A discard becomes an order for each of its blocks that has been requested.
pub(crate) fn resolve<E>(
    chunk: &mut Chunk,
    objects_before: usize,
    keeps_keys: bool,
    mut find: impl FnMut(&mut Order, &mut Vec<u32>, &mut KeyList) -> Result<(), E>,
) -> Result<(), E> {
    let (mut seen, mut known) = (0, objects_before as u32);
    let (mut ids, mut key) = (Vec::new(), KeyList::default());
    for mut order in std::mem::take(&mut chunk.orders) {
        let before =
            &chunk.ids[std::mem::replace(&mut seen, order.after as usize)..order.after as usize];
        known = before.iter().fold(known, |known, &id| known.max(id + 1));
        ids.clear();
        key.clear();
        find(&mut order, &mut ids, &mut key)?;
        ids.retain(|&id| id < known);
        ids.sort_unstable();
        let mut count = order.count;
        if ids.is_empty() && count > 0 {
            chunk.orders.push(order);
            if keeps_keys {
                chunk.stray_keys.extend(key.keys());
            }
        }
        let for_id = |&id| Order { id: Some(id), count: std::mem::take(&mut count), ..order };
        chunk.orders.extend(ids.iter().map(for_id));
    }
    Ok(())
}
