//! From a sample to the whole trace, and back. With no sample, nothing changes.

use missmark_message::advise;
use missmark_policy::Capacity;
use missmark_trace::{Tally, Totals};

use missmark_replay::units;

use crate::Row;

/// Below these, an estimate rests on too little.
const FEWEST_CACHED: u64 = 100;
const FEWEST_OBJECTS: u64 = 1000;

/// The sampling rate, if there is a sample.
#[derive(Clone, Copy)]
pub struct Scale(pub Option<f64>);

impl Scale {
    fn up(self, amount: u64) -> u64 {
        self.0.map_or(amount, |rate| (amount as f64 / rate).round() as u64)
    }

    /// The whole trace's objects and footprint, as the sample's suggest.
    pub fn totals(self, sampled: Totals) -> Totals {
        Totals {
            objects: self.up(sampled.objects),
            footprint: self.up(sampled.footprint),
            ..sampled
        }
    }

    /// The cache that is simulated in place of this one.
    pub fn capacity(self, capacity: Capacity) -> Capacity {
        self.0.map_or(capacity, |rate| {
            capacity.with_amount(((capacity.amount() as f64 * rate).round() as u64).max(1))
        })
    }

    /// The smallest cache, in objects, whose sample can be trusted.
    pub fn least_objects(self) -> u64 {
        self.0.map_or(1, |_| self.up(FEWEST_CACHED))
    }

    /// A sample's row as an estimate for the whole.
    ///
    /// The misses are set against all requests, not the sample's own. Whether a few hot objects
    /// fall into the sample changes its requests greatly, and its misses hardly at all.
    pub fn row(self, row: Row, tally: Tally, warmup: u64, is_behind_tiers: bool) -> Row {
        if self.0.is_none() {
            return row;
        }
        let all = tally.requests - warmup;
        let requests = if is_behind_tiers { self.up(row.requests).min(all) } else { all };
        // The tally has the bytes of the records as they are, which only a plain run requests.
        let bytes = match is_behind_tiers || row.kv.is_some() {
            true => {
                (row.bytes.unwrap_or(0) as f64 * requests as f64 / row.requests.max(1) as f64)
                    as u64
            }
            false => (row.bytes.unwrap_or(0) as f64
                * (tally.bytes as f64 / tally.sampled_bytes.max(1) as f64))
                .round() as u64,
        };
        Row {
            requests,
            misses: self.up(row.misses).min(requests),
            bytes: row.bytes.map(|_| bytes),
            missed_bytes: row.missed_bytes.map(|missed| self.up(missed).min(bytes)),
            kv: row.kv.map(|it| it.map(|count| self.up(count))),
            backend: row.backend.map(|it| it.map(|count| self.up(count))),
            upper_misses: row.upper_misses.map(|count| self.up(count).min(requests)),
            demotions: row.demotions.map(|count| self.up(count)),
            rejected_writes: row.rejected_writes.map(|count| self.up(count)),
            estimated: true,
            ..row
        }
    }

    /// Why estimates at these capacities should not be trusted.
    pub fn warnings(self, capacities: impl Iterator<Item = Capacity>, tally: Tally) -> Vec<String> {
        let mean_size = (tally.bytes / u128::from(tally.requests.max(1))).max(1) as u64;
        let cached = |capacity: Capacity| {
            self.capacity(capacity).amount() / if capacity.is_bytes() { mean_size } else { 1 }
        };
        let small =
            capacities.filter(|&it| cached(it) < FEWEST_CACHED).max_by_key(|&it| cached(it));
        let small = small.map(|capacity| {
            advise!(
                "at {} and below, the scaled cache holds under {FEWEST_CACHED} objects, \
                 too few to trust; raise {SAMPLE}",
                units::capacity(capacity)
            )
        });
        let thin = (tally.objects < FEWEST_OBJECTS).then(|| {
            advise!(
                "the sample has only {}, too few to trust; raise {SAMPLE}",
                units::counted(tally.objects, "object")
            )
        });
        small.into_iter().chain(thin).filter(|_| self.0.is_some_and(|rate| rate < 1.0)).collect()
    }
}
