//! CLOCK-Pro: a cold page that is requested during its test becomes hot, and the cold share follows how
//! the tests end.

use std::collections::{HashMap, VecDeque};

use crate::eviction::{Eviction, EvictionLoop};
use crate::memory::hashed;
use crate::queue::Queue;
use crate::registry::Twin;

use crate::{IllegalChoice, Request};

pub(crate) const TWIN: Twin = Twin {
    name: "clock-pro",
    offline: false,
    unit_only: false,
    resident_bytes: 2 * Queue::BYTES,
    object_bytes: Queue::BYTES + hashed::<(u64, Page)>(),
    build: |limit, _| {
        let (capacity, least_cold) = (limit.wide(), (limit.wide() / 100).max(1));
        EvictionLoop::boxed(
            limit,
            ClockPro { capacity, least_cold, cold_share: least_cold, ..ClockPro::default() },
        )
    },
};

#[derive(Clone, Copy)]
struct Page {
    /// On the clock, counting up toward its head.
    place: u64,
    weight: u128,
    is_referenced: bool,
    is_on_test: bool,
}

#[derive(Default)]
struct ClockPro {
    capacity: u128,
    least_cold: u128,
    cold_share: u128,
    pages: HashMap<u64, Page>,
    hot: Queue,
    cold: Queue,
    ghosts: Queue,
    head: u64,
    hot_hand: u64,
    has_evicted: bool,
    newcomer_was_ghost: bool,
}

impl ClockPro {
    fn put_at_head(&mut self, key: u64, weight: u128, is_hot: bool, is_on_test: bool) {
        self.head += 1;
        self.pages.insert(key, Page { place: self.head, weight, is_referenced: false, is_on_test });
        if is_hot { &mut self.hot } else { &mut self.cold }.push(key, weight);
    }

    fn end_test(&mut self, weight: u128, is_passed: bool) {
        let share = if is_passed {
            self.cold_share + weight
        } else {
            self.cold_share.saturating_sub(weight)
        };
        self.cold_share = share.clamp(self.least_cold, self.capacity);
    }

    fn drop_ghosts(&mut self) {
        while self.ghosts.weight() > self.capacity
            || self.ghosts.oldest().is_some_and(|key| self.pages[&key].place < self.hot_hand)
        {
            let (key, weight) = self.ghosts.pop();
            self.pages.remove(&key);
            self.end_test(weight, false);
        }
    }

    fn turn_hot_hand(&mut self) {
        let (key, weight) = self.hot.pop();
        self.hot_hand = self.pages[&key].place;
        self.put_at_head(key, weight, self.pages[&key].is_referenced, false);
        self.drop_ghosts();
    }

    fn cool(&mut self) {
        while self.hot.weight() + self.cold_share > self.capacity {
            self.turn_hot_hand();
        }
    }
}

impl Eviction for ClockPro {
    fn hit(&mut self, request: Request, _: u64) {
        self.pages.entry(request.key).and_modify(|page| page.is_referenced = true);
    }

    fn miss(&mut self, request: Request) {
        self.newcomer_was_ghost = self.ghosts.remove(request.key).is_some();
        if self.newcomer_was_ghost {
            self.end_test(request.size.into(), true);
        }
    }

    fn admit(&mut self, Request { key, size, .. }: Request, _: u64) {
        let is_filling = !self.has_evicted
            && self.hot.weight() + u128::from(size) + self.cold_share <= self.capacity;
        let is_hot = self.newcomer_was_ghost || is_filling;
        self.put_at_head(key, size.into(), is_hot, !is_hot);
        self.cool();
    }

    fn next_victim(&mut self, _: u64, _: &mut VecDeque<u32>) -> Result<u64, IllegalChoice> {
        loop {
            let Some(key) = self.cold.oldest() else {
                self.turn_hot_hand();
                continue;
            };
            let mut page = self.pages[&key];
            if page.is_on_test && page.place < self.hot_hand {
                page.is_on_test = false;
                self.pages.insert(key, page);
                self.end_test(page.weight, false);
            }
            if !page.is_referenced {
                return Ok(key);
            }
            self.cold.pop();
            self.put_at_head(key, page.weight, page.is_on_test, !page.is_on_test);
            if page.is_on_test {
                self.end_test(page.weight, true);
                self.cool();
            }
        }
    }

    fn evict(&mut self, victim: u64) {
        self.has_evicted = true;
        if self.pages[&victim].is_on_test {
            self.cold.move_oldest_to(&mut self.ghosts);
            self.drop_ghosts();
        } else {
            self.remove(victim);
        }
    }

    fn remove(&mut self, key: u64) {
        self.hot.remove(key);
        self.cold.remove(key);
        self.pages.remove(&key);
    }
}
