//! Random eviction.
//!
//! Rule: evict a resident chosen uniformly, whatever its size.
//! Source: Belady, IBM Systems Journal 1966. Departures: none.
//! State: a bit an object and 4 bytes a resident. By bytes, 8 more an object.

use missmark_memory::Array;

use crate::eviction::Eviction;
use crate::structures::{Bitset, LoggedRng, MappedVec, array_bytes};
use crate::{Config, Draws, Family, Form, Keeps, Spec, Units};

pub(crate) const SPEC: Spec = Spec {
    name: "random",
    summary: "evicts a resident chosen uniformly",
    ..Spec::new(Family::Classic, Units::Both, Draws::BySeed, Keeps::Residents, form)
};

pub(super) fn bytes(config: &Config) -> u64 {
    Bitset::bytes(config.objects)
        + MappedVec::<u32>::bytes(config.most_residents())
        + array_bytes::<u32>(config.objects * u64::from(config.removes()))
}

fn form(config: &Config) -> Form {
    Form::evicting(config, bytes(config), Random::new)
}

pub(super) struct Random {
    resident: Bitset,
    /// The residents, in no order that matters.
    pool: MappedVec<u32>,
    removes: bool,
    /// Each resident's place in the pool. Empty unless objects are removed.
    places: Array<u32>,
    rng: LoggedRng,
}

impl Random {
    pub fn new(config: &Config) -> Self {
        Self {
            resident: Bitset::default(),
            pool: MappedVec::default(),
            removes: config.removes(),
            places: Array::new(),
            rng: LoggedRng::new(config),
        }
    }

    /// Moves the resident at this place to the end of the pool.
    #[inline(always)]
    fn move_to_end(&mut self, place: usize) -> u32 {
        let last = self.pool.len() - 1;
        self.pool.swap(place, last);
        if self.removes {
            [place, last]
                .into_iter()
                .for_each(|at| self.places[self.pool[at] as usize] = at as u32);
        }
        self.pool[last]
    }
}

impl Eviction for Random {
    fn reserve(&mut self, objects: usize) {
        self.resident.grow(objects);
        if self.removes {
            self.places.grow(objects);
        }
    }

    #[inline(always)]
    fn prefetch(&self, id: u32) {
        self.resident.prefetch(id as usize);
    }

    #[inline(always)]
    fn contains(&self, id: u32) -> bool {
        self.resident.contains(id as usize)
    }

    #[inline(always)]
    fn touch(&mut self, id: u32) -> bool {
        self.contains(id)
    }

    #[inline(always)]
    fn victim(&mut self) -> u32 {
        let place = self.rng.pick(0..self.pool.len());
        let victim = self.move_to_end(place);
        self.rng.record(victim);
        victim
    }

    #[inline(always)]
    fn evict(&mut self, victim: u32) {
        self.pool.pop();
        self.resident.remove(victim as usize);
    }

    #[inline(always)]
    fn admit(&mut self, id: u32) {
        if self.removes {
            self.places[id as usize] = self.pool.len() as u32;
        }
        self.pool.push(id);
        self.resident.insert(id as usize);
    }

    fn remove(&mut self, id: u32) {
        self.move_to_end(self.places[id as usize] as usize);
        self.evict(id);
    }

    fn take_choices(&mut self, into: &mut Vec<u32>) {
        self.rng.take_choices(into);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Capacity;
    use crate::testing::last_victims;

    #[test]
    fn every_resident_is_as_likely_to_go() {
        let counts = last_victims(&SPEC, Capacity::Objects(3), "abcaad");
        assert!(counts[..3].iter().all(|count| (900..1100).contains(count)), "{counts:?}");
    }
}
