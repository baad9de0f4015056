//! The three LRU lists of [`wtinylfu`](super::wtinylfu) and [`caffeine`](super::caffeine), which differ
//! in how they judge a candidate and in the size of the window.

use crate::structures::{Membership, ObjectTable, WeightedQueue};

/// The queues' numbers. A hit only renews an object in those from `WINDOW` up.
const PROBATION: u32 = 1;
const WINDOW: u32 = 2;
const PROTECTED: u32 = 3;

pub(super) struct WindowAndMain<const BYTES: bool> {
    pub table: ObjectTable<Membership, BYTES>,
    window: WeightedQueue<WINDOW>,
    probation: WeightedQueue<PROBATION>,
    protected: WeightedQueue<PROTECTED>,
    pub capacity: u64,
    /// The free space, which is negative while a newcomer has the cache over its capacity.
    free: i128,
    window_share: u64,
    protected_share: u64,
}

impl<const BYTES: bool> WindowAndMain<BYTES> {
    pub fn new(capacity: u64, (window_share, protected_share): (u64, u64)) -> Self {
        Self {
            table: ObjectTable::new(),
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
    pub fn contains(&self, id: u32) -> bool {
        self.table.queue_of(id) != Membership::NO_QUEUE
    }

    #[inline(always)]
    pub fn used(&self) -> u64 {
        (i128::from(self.capacity) - self.free) as u64
    }

    #[inline(always)]
    pub fn residents(&self) -> u64 {
        (self.window.count() + self.probation.count() + self.protected.count()) as u64
    }

    /// Notes a request, and says whether its object is resident.
    #[inline(always)]
    pub fn touch(&mut self, id: u32) -> bool {
        let queue = self.table.states[id as usize].queue;
        if queue >= WINDOW {
            self.protected.renew_here_or_in(&mut self.window, id, &mut self.table);
        } else if queue == PROBATION {
            self.probation.remove(id, &mut self.table);
            self.protected.push(id, &mut self.table);
            self.demote_overflow();
        }
        queue != Membership::NO_QUEUE
    }

    /// Moves this much of the capacity from the protected list to the window, as far as it can. The
    /// window takes the oldest objects on probation, or gives its own oldest without a contest.
    #[cold]
    pub fn resize_window(&mut self, growth: i128) {
        let growth = growth.clamp(1 - i128::from(self.window_share), self.protected_share.into());
        self.window_share = (i128::from(self.window_share) + growth) as u64;
        self.protected_share = (i128::from(self.protected_share) - growth) as u64;
        self.demote_overflow();
        while self.window.weight() > self.window_share {
            let oldest = self.window.pop(&mut self.table);
            self.probation.push(oldest, &mut self.table);
        }
        while growth > 0
            && let Some(oldest) = self.probation.oldest()
            && self.table.weight(oldest) <= self.window_share - self.window.weight()
        {
            self.probation.remove(oldest, &mut self.table);
            self.window.push(oldest, &mut self.table);
        }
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

    /// Puts an object that has left the window on probation, if it fits or wins against
    /// each victim that must go for it. Otherwise the object itself is evicted.
    #[inline(always)]
    fn admit_or_evict(&mut self, candidate: u32, wins: &mut impl FnMut(u32, u32) -> bool) {
        while self.free < 0 {
            if !self.main_victim().is_some_and(|victim| wins(candidate, victim)) {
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
    pub fn admit(&mut self, id: u32, size: u64, mut wins: impl FnMut(u32, u32) -> bool) {
        self.table.set_weight(id, size);
        self.free -= i128::from(size);
        while self.window.weight() > self.window_share.saturating_sub(size) {
            let candidate = self.window.pop(&mut self.table);
            self.admit_or_evict(candidate, &mut wins);
        }
        if BYTES && size > self.window_share {
            self.admit_or_evict(id, &mut wins);
        } else {
            self.window.push(id, &mut self.table);
        }
        while self.free < 0 {
            self.evict_from_main();
        }
    }

    #[inline(always)]
    pub fn next_candidate(&mut self) -> Option<u32> {
        self.window.oldest()
    }

    pub fn remove(&mut self, id: u32) {
        self.free += i128::from(self.table.weight(id));
        match self.table.queue_of(id) {
            WINDOW => self.window.remove(id, &mut self.table),
            PROBATION => self.probation.remove(id, &mut self.table),
            _ => self.protected.remove(id, &mut self.table),
        }
    }

    pub fn victim(&mut self, size: u64) -> Option<u32> {
        if i128::from(size) <= self.free || size > self.capacity {
            return None;
        }
        self.main_victim().or_else(|| self.window.oldest())
    }
}
