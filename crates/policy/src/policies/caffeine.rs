//! Caffeine: [W-TinyLFU](super::wtinylfu) whose window is resized by hill climbing.
//!
//! Rule: until the cache is half full nothing is counted, and a hit changes nothing. From then on, after
//! each sample of ten caches of requests, the window takes a step of 6.25% of the capacity from the
//! protected list, or gives it: the same way as before if the hit ratio has not fallen. Steps shrink by
//! 2%, and start again when the hit ratio moves by 5 points. A candidate of frequency 6 or more that
//! loses to the victim is admitted one time in 128.
//! Source: Caffeine 3's `BoundedLocalCache` and `FrequencySketch`. Departures: the hash is another. Each
//! hit counts at once, where Caffeine buffers them and drops some. The window is resized in one go. By
//! bytes, the sketch and the sample are sized for a full cache of objects like the residents.
//! State: 8 bytes an object and up to 70 a resident. By bytes, 8 more an object.
//!
//! It has been run beside Caffeine 3.2.3 on one thread, in 29 trials on eight traces. Caffeine ran three
//! times in each, with the keys renumbered, as its count depends on their hashes: its own runs were over a point
//! of miss ratio apart in 12 trials, and 7 points at most. `caffeine` was 0.7 points from their mean on average
//! and 4.4 at most, and never more than 0.7 outside their range. Take smaller differences for noise.

use super::window_and_main::WindowAndMain;
use crate::driver::{Algorithm, Request};
use crate::structures::{
    BlockSketch, Departures, LogQueue, LoggedRng, Membership, object_table_bytes,
};
use crate::{Config, Draws, Family, Form, Keeps, Spec, Units};

pub(crate) const SPEC: Spec = Spec {
    name: "caffeine",
    summary: "as wtinylfu, with a window that is resized by hill climbing, as in Caffeine",
    ..Spec::new(Family::Systems, Units::Both, Draws::BySeed, Keeps::Everything, form)
};

fn form(config: &Config) -> Form {
    let (residents, capacity) = (config.most_residents(), config.capacity.amount());
    let rest = if config.capacity.is_bytes() || residents >= capacity / 2 {
        BlockSketch::bytes(capacity.min(2 * residents + 1)) + 2 * LogQueue::bytes(residents)
    } else {
        LogQueue::bytes(residents.min(capacity.div_ceil(100)))
    };
    let bytes = object_table_bytes::<Membership>(config) + LogQueue::bytes(residents) + rest;
    Form::by_unit(config, bytes, Caffeine::<false>::new, Caffeine::<true>::new)
}

const FIRST_STEP: f64 = 0.0625;
const STEP_DECAY: f64 = 0.98;
const RESTART_AT: f64 = 0.05;

struct Caffeine<const BYTES: bool> {
    lists: WindowAndMain<BYTES>,
    sketch: BlockSketch,
    climber: Climber,
    rng: LoggedRng,
}

impl<const BYTES: bool> Caffeine<BYTES> {
    fn new(config: &Config) -> Self {
        let capacity = config.capacity.amount();
        let window = capacity.div_ceil(100).max(1);
        let main = capacity.saturating_sub(window);
        Self {
            lists: WindowAndMain::new(capacity, (window, main - main.div_ceil(5))),
            sketch: BlockSketch::default(),
            climber: Climber::new(capacity),
            rng: LoggedRng::new(config),
        }
    }

    /// Starts the sketch if this newcomer makes the cache half full, and again if there come to be more
    /// residents than words.
    #[inline(always)]
    fn size_sketch(&mut self, size: u64) {
        let capacity = self.lists.capacity;
        let residents = capacity.min(self.lists.residents() + 1);
        if residents > self.sketch.words() {
            let used = capacity.min(self.lists.used().saturating_add(size));
            if used >= capacity / 2 {
                let objects = u128::from(residents) * u128::from(capacity) / u128::from(used);
                self.sketch.reset(objects as u64);
            }
        }
    }

    #[inline(always)]
    fn admit(&mut self, id: u32, size: u64) {
        let Self { lists, sketch, rng, .. } = self;
        lists.admit(
            id,
            size,
            #[inline(always)]
            |candidate, victim| {
                let frequency = sketch.estimate(candidate);
                // Chance keeps one victim from turning every warm candidate away.
                frequency > sketch.estimate(victim) || frequency >= 6 && rng.roll(128) == 0
            },
        );
        lists.next_candidate().into_iter().for_each(|it| sketch.prefetch(it));
    }
}

impl<const BYTES: bool> Algorithm for Caffeine<BYTES> {
    const BYTES: bool = BYTES;

    fn departures(&mut self) -> Option<&mut Departures> {
        Some(&mut self.lists.table.departures)
    }

    fn prepare(&mut self, objects: usize) -> usize {
        self.lists.table.reserve(objects);
        usize::MAX
    }

    #[inline(always)]
    fn prefetch(&self, coming: Request) {
        self.lists.table.prefetch(coming.id);
        self.sketch.prefetch(coming.id);
    }

    #[inline(always)]
    fn serve(&mut self, Request { id, size, .. }: Request) -> bool {
        let fits = size <= self.lists.capacity;
        if (BYTES || self.sketch.words() == 0) && fits && !self.lists.contains(id) {
            self.size_sketch(size);
        }
        if self.sketch.words() == 0 {
            let hit = self.lists.contains(id);
            if !hit && fits {
                self.lists.admit(id, size, |_, _| false);
            }
            return hit;
        }
        self.sketch.record(id);
        let hit = self.lists.touch(id);
        if !hit && fits {
            self.admit(id, size);
        }
        if let Some(growth) = self.climber.record(hit, self.sketch.period()) {
            self.lists.resize_window(growth);
        }
        hit
    }

    fn take_choices(&mut self, into: &mut Vec<u32>) {
        self.rng.take_choices(into);
    }

    fn contains(&self, id: u32) -> bool {
        self.lists.contains(id)
    }

    fn remove(&mut self, id: u32) {
        self.lists.remove(id);
    }

    fn victim(&mut self, size: u64) -> Option<u32> {
        self.lists.victim(size)
    }
}

struct Climber {
    capacity: u64,
    /// Of this sample so far.
    requests: u64,
    hits: u64,
    previous_hit_ratio: f64,
    step: f64,
}

impl Climber {
    fn new(capacity: u64) -> Self {
        Self {
            capacity,
            requests: 0,
            hits: 0,
            previous_hit_ratio: 0.0,
            step: -FIRST_STEP * capacity as f64,
        }
    }

    /// At the end of a sample, returns how much the window should grow.
    #[inline(always)]
    fn record(&mut self, hit: bool, sample: u64) -> Option<i128> {
        self.requests += 1;
        self.hits += u64::from(hit);
        (self.requests >= sample).then(|| self.climb())
    }

    #[cold]
    fn climb(&mut self) -> i128 {
        let hit_ratio = self.hits as f64 / self.requests as f64;
        let change = hit_ratio - std::mem::replace(&mut self.previous_hit_ratio, hit_ratio);
        let growth = if change >= 0.0 { self.step } else { -self.step };
        self.step = match change.abs() >= RESTART_AT {
            true => (FIRST_STEP * self.capacity as f64).copysign(growth),
            false => STEP_DECAY * growth,
        };
        (self.requests, self.hits) = (0, 0);
        growth as i128
    }
}

#[cfg(test)]
mod tests {
    use crate::Capacity::Objects;
    use crate::testing::outcome;

    #[test]
    fn requests_count_only_once_the_cache_is_half_full() {
        // Were its first requests counted, a would be protected, and would outlast the contest with g.
        let hits = outcome(&super::SPEC, Objects(6), "abaaacdefggha");
        assert_eq!(hits, "..HHH.....H..");
    }
}
