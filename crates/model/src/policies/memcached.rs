//! memcached: for each size of chunk some pages, and a hot, a warm and a cold queue.

use std::collections::{BTreeMap, HashMap, VecDeque};

use crate::memory::hashed;
use crate::queue::Queue;
use crate::registry::Twin;
use crate::timer::Timer;
use crate::{Algorithm, IllegalChoice, Request};

pub(crate) const TWIN: Twin = Twin {
    name: "memcached",
    offline: false,
    unit_only: false,
    resident_bytes: Queue::BYTES + hashed::<(u64, Item)>(),
    object_bytes: 0,
    build: |limit, parameters| {
        let (classes, items, requests, start, now, is_write) = Default::default();
        let (pages, timer) = (limit.amount() / PAGE, Timer::new(parameters)?);
        Some(Box::new(Memcached { pages, timer, classes, items, requests, start, now, is_write }))
    },
};

const PAGE: u64 = 1 << 20;

struct Item {
    chunk: u64,
    used: u64,
    was_read: bool,
    is_active: bool,
}

/// The queues weigh each item by its chunks.
#[derive(Default)]
struct Class {
    pages: u64,
    hot: Queue,
    warm: Queue,
    cold: Queue,
    has_evicted: bool,
}

impl Class {
    fn held(&self) -> u64 {
        (self.hot.weight() + self.warm.weight() + self.cold.weight()) as u64
    }

    fn victim(&self) -> Option<u64> {
        self.cold.oldest().or(self.hot.oldest()).or(self.warm.oldest())
    }
}

struct Memcached {
    pages: u64,
    timer: Timer,
    /// By the size of their chunks.
    classes: BTreeMap<u64, Class>,
    items: HashMap<u64, Item>,
    requests: u64,
    start: Option<u64>,
    now: u64,
    is_write: bool,
}

impl Memcached {
    fn class(&mut self, chunk: u64) -> &mut Class {
        self.classes.entry(chunk).or_default()
    }

    fn evict_for(&mut self, chunk: u64, chunks: u64) {
        while let class = self.class(chunk)
            && class.held() + chunks > class.pages * (PAGE / chunk)
            && let Some(victim) = class.victim()
        {
            self.remove(victim);
        }
    }

    fn balance(&mut self, chunk: u64) {
        let class = self.classes.entry(chunk).or_default();
        let held = u128::from(class.held());
        loop {
            let (key, chunks) = match () {
                () if class.hot.weight() * 100 > held * 20 => class.hot.pop(),
                () if class.warm.weight() * 100 > held * 40 => class.warm.pop(),
                () => return,
            };
            let item = self.items.get_mut(&key).expect("a queued key is an item");
            let to =
                if std::mem::take(&mut item.is_active) { &mut class.warm } else { &mut class.cold };
            to.push(key, chunks);
        }
    }

    fn store(&mut self, key: u64, size: u64) {
        // A weight is whole chunks already.
        let chunk = size.min(PAGE / 2);
        let (chunks, taken) = (size / chunk, self.classes.values().map(|it| it.pages).sum::<u64>());
        let (has_free_page, used, class) = (taken < self.pages, self.now, self.class(chunk));
        match class.held() + chunks <= class.pages * (PAGE / chunk) {
            true => {}
            false if has_free_page || class.pages == 0 => class.pages += 1,
            false => class.has_evicted = true,
        }
        self.evict_for(chunk, chunks);
        self.class(chunk).hot.push(key, chunks.into());
        self.items.insert(key, Item { chunk, used, was_read: false, is_active: false });
        self.balance(chunk);
    }

    fn move_a_page(&mut self) {
        let unused = |chunk: u64, class: &Class| {
            class.pages as f64 - class.held() as f64 / (PAGE / chunk) as f64
        };
        if let Some((_, class)) =
            self.classes.iter_mut().find(|(chunk, class)| unused(**chunk, class) > 2.5)
        {
            class.pages -= 1;
            return;
        }
        let aged = |(&chunk, class): (&u64, &Class)| {
            (class.victim().map_or(0, |key| self.now - self.items[&key].used), chunk)
        };
        let youngest = self.classes.iter().filter(|it| it.1.has_evicted).map(aged).min();
        let oldest = self.classes.iter().filter(|it| it.1.pages > 2).map(aged).max();
        if let Some((young, old)) =
            youngest.zip(oldest).filter(|(young, old)| young.0 * 10 < old.0 * 8)
        {
            self.class(young.1).pages += 1;
            self.class(old.1).pages -= 1;
            self.evict_for(old.1, 0);
        }
    }
}

impl Algorithm for Memcached {
    fn access(
        &mut self,
        Request { key, size, .. }: Request,
        _: &mut VecDeque<u32>,
    ) -> Result<bool, IllegalChoice> {
        self.requests += 1;
        let hit = self.holds(key);
        if let Some(item) = self.items.get_mut(&key).filter(|_| !self.is_write) {
            (item.used, item.is_active, item.was_read) = (self.now, item.was_read, true);
            let (chunk, class) = (item.chunk, self.classes.entry(item.chunk).or_default());
            if item.is_active
                && let Some(chunks) = class.cold.remove(key)
            {
                item.is_active = false;
                class.warm.push(key, chunks);
                self.balance(chunk);
            }
        } else {
            self.remove(key);
            (size <= PAGE).then(|| self.store(key, size));
        }
        Ok(hit)
    }

    fn holds(&self, key: u64) -> bool {
        self.items.contains_key(&key)
    }

    fn remove(&mut self, key: u64) {
        if let Some(item) = self.items.remove(&key) {
            let Class { hot, warm, cold, .. } = self.class(item.chunk);
            [hot, warm, cold].into_iter().for_each(|queue| _ = queue.remove(key));
        }
    }

    fn set_time(&mut self, micros: u64) {
        self.timer.set(micros);
    }

    fn foresee(&mut self, is_write: bool, _: u64) {
        let (time, second) = self.timer.read(self.requests);
        let now = (time / second - *self.start.get_or_insert(time / second)).min(u32::MAX.into());
        self.is_write = is_write;
        if now > self.now {
            self.now = now;
            (now >= 30).then(|| self.move_a_page());
            self.classes.values_mut().for_each(|class| class.has_evicted = false);
        }
    }

    fn has_room_for(&self, _: u64) -> bool {
        true
    }

    fn next_victim(&mut self, _: &mut VecDeque<u32>) -> Result<u64, IllegalChoice> {
        self.classes.values().find_map(Class::victim).ok_or(IllegalChoice::Missing)
    }
}
