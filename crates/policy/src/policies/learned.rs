//! 3L-Cache: a learned policy, which predicts when each candidate will be requested again.
//!
//! Rule: boosted regression trees predict the logarithm of the time to an object's next request from
//! its age, its last three gaps, its size and its count. Of the candidates, the one that is due last is
//! evicted, or for `goal=objects` the largest product of that time and the size.
//! Source: Zhou and others, FAST 2025. Departures: the trees are missmark's own, over features that are
//! binned on a log scale. An evicted object is remembered for two cachefuls of evictions.
//! State: 60 bytes an object, up to 130 a resident, and 3 MB for training.
//!
//! - There are 16 trees of 32 leaves. They are trained afresh for each 65,536 samples, and until the
//!   first training the policy is `lru`. A sample is a known object at a random moment, and its label
//!   comes with that object's next request, or when it is forgotten.
//! - Candidates come from both ends. One source is the newcomers beyond a reserve of a few percent. The
//!   other is a scan from the least recent object, which passes over those that have more requests than
//!   99% of the victims had. Half as many are evicted as are predicted.
//! - It is many times slower than the other policies, so `all` and `modern` leave it out.
//! - Its model checks only that each victim was resident.

use std::collections::VecDeque;

use bytemuck::{Pod, Zeroable};
use missmark_memory::{Array, prefetch};

use crate::driver::Request;
use crate::eviction::Eviction;
use crate::structures::forest::{FEATURES, Features, Forest, bin};
use crate::structures::{Heap, LoggedRng, MappedVec, array_bytes};
use crate::{Allowed, Config, Draws, Family, Form, Keeps, Parameter, Spec, Units};

pub(crate) const SPEC: Spec = Spec {
    name: "3l-cache",
    aliases: &["3lcache"],
    summary: "evicts by the time to the next request that boosted trees predict; slow",
    parameters: &[GOAL],
    is_learned: true,
    ..Spec::new(Family::Modern, Units::Both, Draws::BySeed, Keeps::Everything, form)
};

const GOAL: Parameter = Parameter::new(
    "goal",
    "bytes",
    Allowed::Words(&["bytes", "objects"]),
    "which misses are to be fewest",
);

const BATCH: usize = 1 << 16;
/// How many times as many evictions are remembered as there are residents.
const HISTORY: usize = 2;
const MOST_CANDIDATES: usize = 1024;

fn form(config: &Config) -> Form {
    let evicts = config.capacity.is_bytes() || config.capacity.amount() < config.objects;
    let learning = Forest::training_bytes(BATCH)
        + array_bytes::<Sample>(BATCH as u64)
        + (2 * HISTORY as u64 * 12 + 34) * config.most_residents();
    let bytes = array_bytes::<Object>(config.objects + 1) + MappedVec::<u32>::bytes(config.objects);
    Form::evicting(config, bytes + u64::from(evicts) * learning, Learned::new)
}

/// It is at its id plus 1. Place 0 holds the two ends of the residents' order of recency.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Object {
    last: u64,
    /// When it became a sample, or 0.
    sampled: u64,
    size: u64,
    older: u32,
    newer: u32,
    /// Its place among the known objects plus 1, or 0.
    known: u32,
    count: u32,
    /// The key of its item among the candidates, or 0.
    prediction: u32,
    is_resident: u8,
    gaps: [u8; 3],
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Sample {
    label: f32,
    features: Features,
    padding: [u8; 8 - FEATURES],
}

impl Object {
    fn features(&self, time: u64) -> Features {
        let [first, second, third] = self.gaps;
        [bin(time - self.last), first, second, third, bin(self.size), bin(self.count.into())]
    }
}

/// One way of the scan through the residents, and what it has brought.
#[derive(Default)]
struct Lap {
    next: u32,
    length: usize,
    passed: usize,
    /// The latest request of an object that it has taken.
    reached: u64,
    /// The candidates and the victims while it takes every object, and after that.
    yields: [[u64; 2]; 2],
    /// The victims' counts, up to the last place.
    counts: Vec<u64>,
}

struct Learned {
    objects: Array<Object>,
    residents: usize,
    weight: u128,
    known: MappedVec<u32>,
    /// The evicted objects in order, each with the low half of its last request.
    history: VecDeque<[u32; 2]>,
    samples: Array<Sample>,
    sampled: usize,
    /// The greatest age at which a sample was forgotten: in the last batch, and in this one.
    horizons: [u64; 2],
    forest: Option<Forest>,
    /// The complement of each one's score as a float, above its place.
    candidates: Heap<u64>,
    /// The scores count from here.
    origin: u64,
    evictions_due: usize,
    newcomers: VecDeque<u32>,
    newcomers_weight: u128,
    lap: Lap,
    /// In percent: the newcomers that are left alone, and the start of a lap that takes every object.
    reserve: u128,
    unfiltered: usize,
    /// A lap passes over an object with more requests.
    most_requests: u32,
    weighs_size: bool,
    coming_size: u64,
    now: u64,
    rng: LoggedRng,
}

impl Learned {
    fn new(config: &Config) -> Self {
        Self {
            objects: Array::new(),
            residents: 0,
            weight: 0,
            known: MappedVec::default(),
            history: VecDeque::new(),
            samples: Array::new(),
            sampled: 0,
            horizons: [0; 2],
            forest: None,
            candidates: Heap::new(),
            origin: 0,
            evictions_due: 0,
            newcomers: VecDeque::new(),
            newcomers_weight: 0,
            lap: Lap::default(),
            reserve: 2,
            unfiltered: 1,
            most_requests: u32::MAX,
            weighs_size: config.whole(&GOAL) == 1,
            coming_size: 0,
            now: 1,
            rng: LoggedRng::new(config),
        }
    }

    fn unlink(&mut self, at: u32) {
        let Object { older, newer, .. } = self.objects[at as usize];
        (self.objects[older as usize].newer, self.objects[newer as usize].older) = (newer, older);
        self.objects[at as usize].prediction = 0;
        if self.lap.next == at {
            self.lap.next = newer;
        }
    }

    /// Notes a request, and makes its object the most recent resident.
    fn request(&mut self, at: u32) {
        self.label(at, |object, now| now - object.sampled);
        let newest = std::mem::replace(&mut self.objects[0].older, at);
        self.objects[newest as usize].newer = at;
        let object = &mut self.objects[at as usize];
        if object.known == 0 {
            self.known.push(at);
            (object.known, object.count, object.gaps) = (self.known.len() as u32, 0, [0; 3]);
        } else {
            object.gaps = [bin(self.now - object.last), object.gaps[0], object.gaps[1]];
        }
        (object.older, object.newer, object.is_resident) = (newest, 0, 1);
        (object.last, object.count) = (self.now, object.count.saturating_add(1));
    }

    /// If the object is a sample, gives that its time to the next request.
    fn label(&mut self, at: u32, time: impl FnOnce(&Object, u64) -> u64) {
        let object = &mut self.objects[at as usize];
        if object.sampled == 0 {
            return;
        }
        let (label, features) =
            ((time(object, self.now) as f32).ln_1p(), object.features(object.sampled));
        self.samples[self.sampled] = Sample { label, features, padding: [0; 8 - FEATURES] };
        (object.sampled, self.sampled) = (0, self.sampled + 1);
        if self.sampled == BATCH {
            self.forest =
                Some(Forest::train(self.samples.iter().map(|it| (it.features, it.label))));
            (self.sampled, self.horizons[0]) = (0, self.horizons[1]);
            self.drop_candidates();
        }
    }

    fn drop_candidates(&mut self) {
        self.candidates.retain(|_| false);
        (self.origin, self.evictions_due) = (self.now, 0);
    }

    fn forget_the_oldest(&mut self) {
        let Some([at, last]) = self.history.pop_front() else { return };
        let object = self.objects[at as usize];
        if object.is_resident != 0 || object.known == 0 || object.last as u32 != last {
            return;
        }
        let (age, horizon) = (self.now - object.last, self.horizons[0]);
        self.horizons[1] = self.horizons[1].max(age * u64::from(object.sampled > 0));
        self.label(at, |_, _| horizon + age);
        let moved = self.known.pop();
        if moved != at {
            self.known[object.known as usize - 1] = moved;
            self.objects[moved as usize].known = object.known;
        }
        self.objects[at as usize].known = 0;
    }

    /// Sets the scan's bounds by what the last lap has brought.
    fn start_lap(&mut self) {
        let Lap { yields: [[first_taken, first], [rest_taken, rest]], ref counts, .. } = self.lap;
        let (all, mut so_far) = (counts.iter().sum::<u64>(), 0);
        if all > 0 && !self.weighs_size {
            let most = counts.iter().position(|count| {
                so_far += count;
                100 * so_far >= 99 * all
            });
            self.most_requests =
                most.filter(|&it| it + 1 < counts.len()).map_or(u32::MAX, |it| it as u32);
            let pays = u128::from(first) * u128::from(rest_taken)
                > u128::from(rest) * u128::from(first_taken);
            self.unfiltered =
                if pays { self.unfiltered + 1 } else { self.unfiltered - 1 }.clamp(1, 100);
            let is_slow = first + rest > self.newcomers.len() as u64;
            self.reserve = if is_slow { self.reserve + 1 } else { self.reserve / 2 }.clamp(1, 50);
        }
        self.lap = Lap {
            next: self.objects[0].newer,
            length: self.residents,
            counts: vec![0; 256],
            ..Lap::default()
        };
        self.drop_candidates();
    }

    /// Predicts for some more objects.
    fn find_candidates(&mut self) {
        let (wanted, mut found) = (MOST_CANDIDATES.min(self.residents / 100 + 2), Vec::new());
        if self.lap.next == 0
            || self.lap.passed >= self.lap.length
            || self.candidates.len() > 2 * self.residents + 4096
        {
            self.start_lap();
        }
        while 100 * self.newcomers_weight > self.weight * self.reserve
            && 2 * found.len() < 3 * wanted
        {
            let Some(at) = self.newcomers.pop_front() else { break };
            let object = &self.objects[at as usize];
            self.newcomers_weight = self.newcomers_weight.saturating_sub(object.size.into());
            found.extend((object.is_resident != 0).then_some(at));
        }
        self.newcomers_weight *= u128::from(!self.newcomers.is_empty());
        let is_flooded =
            10 * self.newcomers_weight >= self.weight * self.reserve && !found.is_empty();
        let (lap, wanted) = (&mut self.lap, found.len() + wanted * usize::from(!is_flooded));
        while found.len() < wanted && lap.next != 0 && lap.passed < lap.length {
            let (object, takes_all) = (
                &self.objects[lap.next as usize],
                lap.passed <= lap.length * self.unfiltered / 100 + 2,
            );
            if takes_all || object.count <= self.most_requests {
                found.push(lap.next);
                lap.yields[usize::from(!takes_all)][0] += 1;
                lap.reached = object.last;
            }
            (lap.next, lap.passed) = (object.newer, lap.passed + 1);
        }
        let Some(forest) = &self.forest else { return };
        found.iter().for_each(|&at| prefetch(&self.objects, at as usize));
        for &at in &found {
            let object = &mut self.objects[at as usize];
            let time = forest.predict(object.features(self.now)).exp();
            let score = if self.weighs_size {
                time * object.size as f32
            } else {
                time + (self.now - self.origin) as f32
            };
            object.prediction = !score.to_bits();
            self.candidates.push(u64::from(object.prediction) << 32 | u64::from(at));
        }
        self.evictions_due = found.len().div_ceil(2);
    }

    fn best_candidate(&mut self) -> u32 {
        loop {
            let objects = &self.objects;
            let current = |item: u64| {
                (objects[item as u32 as usize].prediction == (item >> 32) as u32).then_some(item)
            };
            match self.candidates.corrected_least(None, current).filter(|_| self.evictions_due > 0)
            {
                Some(item) => return item as u32,
                None => self.find_candidates(),
            }
        }
    }
}

impl Eviction for Learned {
    fn reserve(&mut self, objects: usize) {
        self.objects.grow(objects + 1);
    }

    fn prefetch(&self, id: u32) {
        prefetch(&self.objects, id as usize + 1);
    }

    fn contains(&self, id: u32) -> bool {
        self.objects.get(id as usize + 1).is_some_and(|object| object.is_resident != 0)
    }

    fn touch(&mut self, id: u32) -> bool {
        let hit = self.contains(id);
        if hit {
            self.unlink(id + 1);
            self.request(id + 1);
        }
        hit
    }

    fn miss(&mut self, _: u32, size: u64) {
        self.coming_size = size;
    }

    fn victim(&mut self) -> u32 {
        let victim =
            if self.forest.is_some() { self.best_candidate() } else { self.objects[0].newer } - 1;
        self.rng.record(victim);
        victim
    }

    fn evict(&mut self, victim: u32) {
        let (object, lap) = (self.objects[victim as usize + 1], &mut self.lap);
        if let Some(count) = lap.counts.get_mut((object.count as usize).min(255)) {
            *count += 1;
            let is_late = lap.yields[1][0] > 0;
            lap.yields[usize::from(is_late)][1] += u64::from(object.last <= lap.reached);
        }
        self.evictions_due = self.evictions_due.saturating_sub(1);
        self.samples.grow(BATCH);
        self.remove(victim);
    }

    fn admit(&mut self, id: u32) {
        self.request(id + 1);
        self.objects[id as usize + 1].size = self.coming_size;
        (self.residents, self.weight) =
            (self.residents + 1, self.weight + u128::from(self.coming_size));
        if self.forest.is_some() && self.newcomers.len() < self.residents {
            self.newcomers.push_back(id + 1);
            self.newcomers_weight += u128::from(self.coming_size);
        }
    }

    fn remove(&mut self, id: u32) {
        self.unlink(id + 1);
        let object = &mut self.objects[id as usize + 1];
        object.is_resident = 0;
        (self.residents, self.weight) = (self.residents - 1, self.weight - u128::from(object.size));
        self.history.push_back([id + 1, object.last as u32]);
    }

    fn after(&mut self, _: Request) {
        while self.history.len() > HISTORY * self.residents + 2 {
            self.forget_the_oldest();
        }
        // Once there are trees, a quarter of the samples keeps them fresh enough.
        if !self.samples.is_empty()
            && !self.known.is_empty()
            && (self.forest.is_none() || self.now.is_multiple_of(4))
        {
            let object = &mut self.objects[self.known[self.rng.pick(0..self.known.len())] as usize];
            if object.sampled == 0 {
                object.sampled = self.now;
            }
        }
        self.now += 1;
    }

    fn take_choices(&mut self, into: &mut Vec<u32>) {
        self.rng.take_choices(into);
    }
}
