//! Small traces for the unit tests.

use std::collections::HashMap;

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::driver::drive;
use crate::eviction::{Eviction, EvictionLoop};
use crate::{Capacity, Config, Requests, Simulator, Spec};

pub(crate) struct Trace {
    pub ids: Vec<u32>,
    pub sizes: Vec<u64>,
    next_uses: Vec<u64>,
}

impl Trace {
    /// One request a letter. `a` has 1 byte, `b` has 2, and so on.
    pub fn of(letters: &str) -> Self {
        let ids: Vec<u32> = letters.bytes().map(|letter| u32::from(letter - b'a')).collect();
        let sizes = ids.iter().map(|&id| u64::from(id) + 1).collect();
        Self::new(ids, sizes)
    }

    /// Low ids are the popular ones, and an object's size changes from request to request.
    pub fn skewed(requests: usize, objects: u32) -> Self {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(7);
        let (ids, sizes) = (0..requests)
            .map(|_| {
                let id = (rng.random::<f64>().powi(3) * f64::from(objects)) as u32;
                (id, rng.random_range(0..32u64))
            })
            .unzip();
        Self::new(ids, sizes)
    }

    fn new(ids: Vec<u32>, sizes: Vec<u64>) -> Self {
        let mut next_uses = vec![0; ids.len()];
        let mut last_seen = HashMap::new();
        for (position, id) in ids.iter().enumerate() {
            if let Some(last) = last_seen.insert(id, position) {
                next_uses[last] = (position - last) as u64;
            }
        }
        Self { ids, sizes, next_uses }
    }

    pub fn config(&self, capacity: Capacity) -> Config {
        let objects = self.ids.iter().max().map_or(0, |&id| u64::from(id) + 1);
        Config {
            capacity,
            seed: 1,
            objects,
            record_choices: false,
            mode: crate::Mode::Plain,
            names_victims: false,
            given: Vec::new(),
        }
    }

    pub fn replay(&self, simulator: &mut dyn Simulator, batch: usize) -> Vec<bool> {
        let mut hits = vec![false; self.ids.len()];
        let mut objects = 0;
        for start in (0..hits.len()).step_by(batch) {
            let end = hits.len().min(start + batch);
            let (ids, sizes) = (&self.ids[start..end], &self.sizes[start..end]);
            objects = ids.iter().fold(objects, |most, &id| most.max(id as usize + 1));
            let requests = Requests {
                ids,
                sizes,
                next_uses: &self.next_uses[start..end],
                objects,
                ..Requests::default()
            };
            simulator.replay(requests, &mut hits[start..end]);
        }
        hits
    }

    /// `H` for each hit and `.` for each miss.
    pub fn outcome(&self, simulator: &mut dyn Simulator) -> String {
        self.replay(simulator, 3).iter().map(|&hit| if hit { 'H' } else { '.' }).collect()
    }
}

pub(crate) fn by_objects(order: impl Eviction, objects: u64) -> Box<dyn Simulator> {
    drive(EvictionLoop::<_, false>::new(order, objects))
}

pub(crate) fn by_bytes(order: impl Eviction, bytes: u64) -> Box<dyn Simulator> {
    drive(EvictionLoop::<_, true>::new(order, bytes))
}

/// The hits and misses of a policy on [`Trace::of`] these letters.
pub(crate) fn outcome(spec: &Spec, capacity: Capacity, letters: &str) -> String {
    let trace = Trace::of(letters);
    trace.outcome(&mut *spec.build(&trace.config(capacity)))
}

/// How often each id is the last victim of a randomized policy, over 3000 seeds.
pub(crate) fn last_victims(spec: &Spec, capacity: Capacity, letters: &str) -> [u32; 26] {
    let trace = Trace::of(letters);
    let mut counts = [0; 26];
    for seed in 0..3000 {
        let mut simulator =
            spec.build(&Config { seed, record_choices: true, ..trace.config(capacity) });
        trace.replay(&mut *simulator, 100);
        let mut victims = Vec::new();
        simulator.take_choices(&mut victims);
        counts[victims.pop().unwrap() as usize] += 1;
    }
    counts
}
