//! Deletes and orders to expire. Their keys are only looked up, so ids are the same whether or not
//! a run reads them.

use crate::records::{KeyedOrder, Run};
use crate::{Chunk, Interner, Op, Records, Sampling, Ttl};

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

/// Finds the ids of the orders that were placed from `first` on, once the chunk is interned. A discard
/// becomes an order for each of its blocks that has been requested.
pub(crate) fn look_up(
    records: &Records,
    first: usize,
    interner: &Interner,
    sampling: Option<Sampling>,
    objects_before: usize,
    chunk: &mut Chunk,
) {
    let (mut seen, mut known, mut ids) = (0, objects_before as u32, Vec::new());
    for (at, order) in (first..).zip(std::mem::take(&mut chunk.orders)) {
        let before =
            &chunk.ids[std::mem::replace(&mut seen, order.after as usize)..order.after as usize];
        known = before.iter().fold(known, |known, &id| known.max(id + 1));
        let key = records.order_keys.keys().get(at);
        ids.clear();
        interner.look_up(key, records.orders[at].what.keys, &mut ids);
        ids.retain(|&id| id < known);
        ids.sort_unstable();
        // In a sample, a record is counted if its own key is kept.
        let mut count = order.count * u32::from(sampling.is_none_or(|it| it.keeps(key)));
        if ids.is_empty() && count > 0 {
            chunk.orders.push(order);
            if records.shape.columns.keys {
                chunk.stray_keys.push(key);
            }
        }
        let for_id = |&id| Order { id: Some(id), count: std::mem::take(&mut count), ..order };
        chunk.orders.extend(ids.iter().map(for_id));
    }
}
