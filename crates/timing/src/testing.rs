//! A clock that tests script, and a cache whose requests cost a set time on it.

use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use missmark_replay::{Budget, Error, Resources, Session};
use missmark_trace::{Location, ReadOptions, Trace};

use crate::{Cache, Clock, Contender, Job, RealCache, TimedTrace, TimingPlan};

pub struct Scripted {
    now: AtomicU64,
    readings: AtomicU64,
    step: fn(u64) -> u64,
}

impl Scripted {
    /// Each reading, numbered from 0, first moves the time on by `step` of its number.
    pub fn stepping(step: fn(u64) -> u64) -> Arc<Self> {
        Arc::new(Self { now: AtomicU64::new(0), readings: AtomicU64::new(0), step })
    }

    pub fn advance(&self, ns: u64) -> u64 {
        self.now.fetch_add(ns, Relaxed) + ns
    }
}

impl Clock for Scripted {
    fn name(&self) -> &'static str {
        "scripted"
    }

    fn ticks(&self) -> u64 {
        self.advance((self.step)(self.readings.fetch_add(1, Relaxed)))
    }

    fn tick_ns(&self) -> f64 {
        1.0
    }
}

struct Costly {
    clock: Arc<Scripted>,
    costs: (u64, u64),
    room: usize,
    recent: Vec<u64>,
}

impl Cache for Costly {
    fn get(&mut self, key: u64) -> bool {
        let hit = self.recent.contains(&key);
        self.clock.advance(if hit { self.costs.0 } else { self.costs.1 });
        self.recent.retain(|&other| other != key);
        self.recent.extend(hit.then_some(key));
        hit
    }

    fn insert(&mut self, key: u64, _: u64) {
        self.recent.drain(..usize::from(self.recent.len() == self.room));
        self.recent.push(key);
    }
}

/// An LRU cache with `room` entries, whatever its capacity is said to be.
pub fn costly(clock: &Arc<Scripted>, hit_ns: u64, miss_ns: u64, room: usize) -> Contender {
    let clock = clock.clone();
    let make = move |_| Costly {
        clock: clock.clone(),
        costs: (hit_ns, miss_ns),
        room,
        recent: Vec::new(),
    };
    let mut cache = RealCache::new("costly", make);
    cache.twin = "lru".parse().ok();
    Contender::Cache(cache)
}

/// Works on ten requests, the first a warm-up, at three objects. LRU hits the 4th, 7th and 10th.
pub fn with_timed_trace<T: Send>(
    contender: Contender,
    clock: &Arc<Scripted>,
    work: impl FnOnce(&mut TimedTrace) -> Result<T, Error> + Send,
) -> T {
    let text = &b"a\nb\nc\na\nd\nb\na\nc\nd\na\n"[..];
    let trace = Trace::new(Location::Memory("ten".to_owned(), text.into()), ReadOptions::default());
    let size = missmark_policy::Capacity::Objects(3);
    let jobs = vec![Job {
        contender,
        size,
        given_size: "3".to_owned(),
        clients: None,
        is_for_scale: false,
    }];
    let plan = |_: &mut Session| Ok(TimingPlan { jobs, warmup: 1, seed: 0, verify_limit: 100 });
    Budget::with(&Resources::new(), |budget| {
        let session =
            Session::open(trace, Default::default(), budget, missmark_trace::Columns::KEYS, 1)?;
        work(&mut TimedTrace::read(session, clock.clone(), plan)?)
    })
    .unwrap()
}
