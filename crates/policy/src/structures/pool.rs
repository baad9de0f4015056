//! The residents in no order, each with a value, packed so that a sample of them is quick to read.

use bytemuck::Pod;
use missmark_memory::{Array, prefetch};

use super::{LoggedRng, MappedVec, array_bytes};
use crate::Config;

pub(crate) struct Pool<T: Pod> {
    /// Each object's place plus 1, or 0 if it is not resident.
    places: Array<u32>,
    ids: MappedVec<u32>,
    values: MappedVec<T>,
    sample: Vec<u32>,
    pub rng: LoggedRng,
}

impl<T: Pod> Pool<T> {
    pub fn new(config: &Config) -> Self {
        let (places, ids, values, sample) = Default::default();
        Self { places, ids, values, sample, rng: LoggedRng::new(config) }
    }

    pub fn bytes(config: &Config) -> u64 {
        let residents = config.most_residents();
        array_bytes::<u32>(config.objects)
            + MappedVec::<u32>::bytes(residents)
            + MappedVec::<T>::bytes(residents)
    }

    pub fn len(&self) -> usize {
        self.ids.len()
    }

    /// The resident that is cheapest to remove.
    pub fn last(&self) -> Option<u32> {
        self.ids.last().copied()
    }

    pub fn reserve(&mut self, objects: usize) {
        self.places.grow(objects);
    }

    #[inline(always)]
    pub fn prefetch(&self, id: u32) {
        prefetch(&self.places, id as usize);
    }

    #[inline(always)]
    pub fn contains(&self, id: u32) -> bool {
        self.places.get(id as usize).is_some_and(|&place| place != 0)
    }

    /// A resident's value, with the generator beside it.
    #[inline(always)]
    pub fn get(&mut self, id: u32) -> Option<(&mut T, &mut LoggedRng)> {
        let place = self.places[id as usize].checked_sub(1)?;
        Some((&mut self.values[place as usize], &mut self.rng))
    }

    #[inline(always)]
    pub fn insert(&mut self, id: u32, value: T) {
        self.ids.push(id);
        self.values.push(value);
        self.places[id as usize] = self.ids.len() as u32;
    }

    #[inline(always)]
    pub fn remove(&mut self, id: u32) -> T {
        let (place, last) = (self.places[id as usize] as usize - 1, self.ids.len() - 1);
        self.places[self.ids[last] as usize] = place as u32 + 1;
        self.places[id as usize] = 0;
        self.ids.swap(place, last);
        self.values.swap(place, last);
        self.ids.pop();
        self.values.pop()
    }

    /// Draws so many residents, with replacement.
    #[inline(always)]
    pub fn draw(&mut self, count: usize) -> impl Iterator<Item = (u32, T)> {
        self.pick(count);
        self.sample.iter().map(|&place| (self.ids[place as usize], self.values[place as usize]))
    }

    /// The resident of least rank among so many that are drawn, or among all if there are no more.
    #[inline(always)]
    pub fn least_of<R: Ord>(&mut self, count: usize, rank: impl Fn(&T) -> R) -> u32 {
        if self.ids.len() <= count {
            self.sample.clear();
            self.sample.extend(0..self.ids.len() as u32);
        } else {
            self.pick(count);
        }
        let least = self.sample.iter().min_by_key(|&&place| rank(&self.values[place as usize]));
        self.ids[*least.expect("a cache that must evict is not empty") as usize]
    }

    /// All are drawn before any is read, so that the loads overlap.
    #[inline(always)]
    fn pick(&mut self, count: usize) {
        self.sample.resize(count, 0);
        for place in &mut self.sample {
            *place = self.rng.pick(0..self.ids.len()) as u32;
            prefetch(&self.values, *place as usize);
        }
        if self.rng.is_recording() {
            self.sample.iter().for_each(|&place| self.rng.record(self.ids[place as usize]));
        }
    }
}
