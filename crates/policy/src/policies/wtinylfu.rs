//! W-TinyLFU: an LRU window in front of a segmented LRU, with a frequency sketch to filter what
//! passes between them.
//!
//! ```text
//! newcomer ─▶ window ─▶ more frequent than ─yes─▶ probation ──hit──▶ protected
//!                       the main's victim?            ▲                  │
//!                             │ no                    └──── overflow ────┘
//!                             ▼
//!                          evicted
//! ```
//!
//! Rule: an object that leaves the window stays only if it is requested more often than the main
//! cache's victim.
//! Source: Einziger, Friedman and Manes, ACM TOS 2017. Departures: the sketch has no doorkeeper and
//! grows with the cache, and by bytes a candidate meets one victim after another.
//! State: 8 bytes an object (membership), up to 16 a resident (sketch) and up to 12.4 for each
//! place in the three lists. By bytes, 8 more an object.

use super::caffeine::{Climber, wins_by_chance};
use crate::driver::{Algorithm, Request, drive};
use crate::structures::{
    LogQueue, LoggedRng, Membership, ObjectTable, Sketch, WeightedQueue, object_table_bytes,
};
use crate::{Allowed, Capacity, Config, Parameter, Spec};

const WINDOW_SHARE: Parameter =
    Parameter::new("window", "0.01", Allowed::Part, "the share of the window");
const PROTECTED_SHARE: Parameter =
    Parameter::new("protected", "0.8", Allowed::Part, "the protected share of the rest");

pub(crate) const SPEC: Spec = Spec {
    name: "wtinylfu",
    summary: "lets an object out of a small window only if it is more popular than the victim",
    parameters: &[WINDOW_SHARE, PROTECTED_SHARE],
    forgets: false,
    build: |config| match config.capacity {
        Capacity::Objects(_) => drive(WTinyLfu::<false, false>::new(config)),
        Capacity::Bytes(_) => drive(WTinyLfu::<true, false>::new(config)),
    },
    state_bytes: |config| {
        let (residents, (window, protected)) = (config.most_residents(), shares(config));
        // By objects, the window fills first and stays full.
        let main = residents.saturating_sub(if config.capacity.is_bytes() { 0 } else { window });
        object_table_bytes::<Membership>(config)
            + Sketch::bytes(config)
            + LogQueue::bytes(residents.min(window))
            + LogQueue::bytes(main)
            + LogQueue::bytes(main.min(protected + 1))
    },
    ..Spec::USUAL
};

/// The capacities of the window and of the protected list.
fn shares(config: &Config) -> (u64, u64) {
    let capacity = config.capacity.amount();
    let window = config.share(&WINDOW_SHARE, capacity).max(1);
    (window, config.share(&PROTECTED_SHARE, capacity.saturating_sub(window)))
}

/// The queues' numbers. A hit only renews an object in those from `WINDOW` up.
const PROBATION: u32 = 1;
const WINDOW: u32 = 2;
const PROTECTED: u32 = 3;

/// With `CAFFEINE`, it has what [`caffeine`](super::caffeine) adds.
pub(super) struct WTinyLfu<const BYTES: bool, const CAFFEINE: bool> {
    climber: Climber,
    rng: LoggedRng,
    table: ObjectTable<Membership, BYTES>,
    sketch: Sketch,
    window: WeightedQueue<WINDOW>,
    probation: WeightedQueue<PROBATION>,
    protected: WeightedQueue<PROTECTED>,
    capacity: u64,
    /// The free space, which is negative while a newcomer has the cache over its capacity.
    free: i128,
    window_share: u64,
    protected_share: u64,
}

impl<const BYTES: bool, const CAFFEINE: bool> WTinyLfu<BYTES, CAFFEINE> {
    pub fn new(config: &Config) -> Self {
        let (capacity, (window_share, protected_share)) =
            (config.capacity.amount(), shares(config));
        Self {
            climber: Climber::new(capacity),
            rng: LoggedRng::new(config),
            table: ObjectTable::new(),
            sketch: Sketch::new(capacity),
            window: WeightedQueue::default(),
            probation: WeightedQueue::default(),
            protected: WeightedQueue::default(),
            capacity,
            free: capacity.into(),
            window_share,
            protected_share,
        }
    }

    #[inline(always)]
    fn protect(&mut self, id: u32) {
        self.probation.remove(id, &mut self.table);
        self.protected.push(id, &mut self.table);
        self.demote_overflow();
    }

    /// Moves this much of the capacity from the protected list to the window, as far as it can.
    #[cold]
    fn resize_window(&mut self, growth: i128) {
        let growth = growth.clamp(1 - i128::from(self.window_share), self.protected_share.into());
        self.window_share = (i128::from(self.window_share) + growth) as u64;
        self.protected_share = (i128::from(self.protected_share) - growth) as u64;
        self.demote_overflow();
    }

    #[inline(always)]
    fn demote_overflow(&mut self) {
        while self.protected.weight() > self.protected_share {
            let demoted = self.protected.pop(&mut self.table);
            self.probation.push(demoted, &mut self.table);
        }
    }

    #[inline(always)]
    fn main_victim(&mut self) -> Option<u32> {
        self.probation.oldest().or_else(|| self.protected.oldest())
    }

    #[inline(always)]
    fn evict_from_main(&mut self) {
        let victim = if self.probation.is_empty() {
            self.protected.pop(&mut self.table)
        } else {
            self.probation.pop(&mut self.table)
        };
        self.free += i128::from(self.table.weight(victim));
    }

    /// Puts an object that has left the window on probation, if it fits or is more frequent than
    /// each victim that must go for it. Otherwise the object itself is evicted.
    #[inline(always)]
    fn admit_or_evict(&mut self, candidate: u32) {
        while self.free < 0 {
            let victim = self.main_victim();
            let frequency = self.sketch.estimate(candidate);
            let wins = |it| {
                frequency > self.sketch.estimate(it)
                    || CAFFEINE && wins_by_chance(frequency, &mut self.rng)
            };
            if !victim.is_some_and(wins) {
                self.free += i128::from(self.table.weight(candidate));
                return;
            }
            self.evict_from_main();
        }
        self.probation.push(candidate, &mut self.table);
    }

    /// Takes the newcomer's size from the free space first, and queues it only after the window has
    /// made room, so that no queue's weight can overflow 64 bits.
    #[inline(always)]
    fn admit(&mut self, id: u32, size: u64) {
        self.table.set_weight(id, size);
        self.free -= i128::from(size);
        while self.window.weight() > self.window_share.saturating_sub(size) {
            let candidate = self.window.pop(&mut self.table);
            self.admit_or_evict(candidate);
        }
        if BYTES && size > self.window_share {
            self.admit_or_evict(id);
        } else {
            self.window.push(id, &mut self.table);
        }
        while self.free < 0 {
            self.evict_from_main();
        }
        if let Some(next_candidate) = self.window.oldest() {
            self.sketch.prefetch(next_candidate);
        }
    }
}

impl<const BYTES: bool, const CAFFEINE: bool> Algorithm for WTinyLfu<BYTES, CAFFEINE> {
    const BYTES: bool = BYTES;

    fn prepare(&mut self, objects: usize) -> usize {
        self.table.reserve(objects);
        usize::MAX
    }

    #[inline(always)]
    fn prefetch(&self, coming: Request) {
        self.table.prefetch(coming.id);
        self.sketch.prefetch(coming.id);
    }

    #[inline(always)]
    fn serve(&mut self, Request { id, size, .. }: Request) -> bool {
        let queue = self.table.states[id as usize].queue;
        self.sketch.record(id, size);
        if queue >= WINDOW {
            self.protected.renew_here_or_in(&mut self.window, id, &mut self.table);
        } else if queue == PROBATION {
            self.protect(id);
        } else if size <= self.capacity {
            self.admit(id, size);
        }
        if CAFFEINE && let Some(growth) = self.climber.record(queue != Membership::NO_QUEUE, size) {
            self.resize_window(growth);
        }
        queue != Membership::NO_QUEUE
    }

    fn take_choices(&mut self, into: &mut Vec<u32>) {
        self.rng.take_choices(into);
    }

    fn contains(&self, id: u32) -> bool {
        self.table.queue_of(id) != Membership::NO_QUEUE
    }

    fn remove(&mut self, id: u32) {
        self.free += i128::from(self.table.weight(id));
        match self.table.queue_of(id) {
            WINDOW => self.window.remove(id, &mut self.table),
            PROBATION => self.probation.remove(id, &mut self.table),
            _ => self.protected.remove(id, &mut self.table),
        }
    }

    fn victim(&mut self, size: u64) -> Option<u32> {
        if i128::from(size) <= self.free || size > self.capacity {
            return None;
        }
        self.main_victim().or_else(|| self.window.oldest())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::outcome;

    #[test]
    fn a_candidate_loses_a_tie_and_wins_with_more_requests() {
        assert_eq!(outcome(&SPEC, Capacity::Objects(2), "abcacccdca"), "...HHHH.H.");
    }

    #[test]
    fn an_object_larger_than_the_window_is_a_candidate_at_once() {
        assert_eq!(outcome(&SPEC, Capacity::Bytes(5), "bcdddb"), "....H.");
    }
}
