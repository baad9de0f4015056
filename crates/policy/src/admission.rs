//! Admission: a filter in front of an online policy, which decides whether a miss reaches it. A
//! policy without a filter runs in another loop, and pays nothing.
//!
//! State: a bit an object for `second-hit`, and a [`Sketch`] for `tinylfu`.

use crate::driver::{Algorithm, Request, serve_one};
use crate::structures::{Bitset, LoggedRng, Sketch};
use crate::{Allowed, Config, Parameter};

pub(crate) const ADMIT: Parameter = Parameter::new(
    "admit",
    "all",
    Allowed::Words(&["all", "second-hit", "tinylfu", "random"]),
    "which missing objects are let in",
);
pub(crate) const CHANCE: Parameter =
    Parameter::new("chance", "0.5", Allowed::Share(1), "of being let in by admit=random");
pub(crate) const MAX_SIZE: Parameter =
    Parameter::new("max-size", "none", Allowed::Bytes, "the largest object that is let in");

/// The parameters that every built-in online policy takes.
pub const ADMISSION: &[Parameter] = &[ADMIT, CHANCE, MAX_SIZE];

/// Random admission draws a number below this, so [`CHANCE`] is exact to nine decimals.
const ODDS: usize = 1_000_000_000;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Filter {
    #[default]
    All,
    SecondHit,
    TinyLfu,
    Random,
}

impl Filter {
    /// Every filter, in the order of [`ADMIT`]'s words.
    pub const ALL: [Self; 4] = [Self::All, Self::SecondHit, Self::TinyLfu, Self::Random];
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Admission {
    pub filter: Filter,
    pub max_size: Option<u64>,
}

impl Admission {
    pub fn is_randomized(self) -> bool {
        self.filter == Filter::Random
    }
}

pub(crate) fn state_bytes(admission: Admission, config: &Config) -> u64 {
    // Every filter has a sketch, which stays at its least unless it is used.
    let unused = Sketch::bytes(&Config { objects: 0, ..config.clone() });
    match admission.filter {
        _ if admission == Admission::default() => 0,
        Filter::SecondHit => unused + Bitset::bytes(config.objects),
        Filter::TinyLfu => Sketch::bytes(config),
        Filter::All | Filter::Random => unused,
    }
}

/// A filter part of the way through a trace.
pub struct AdmissionFilter {
    filter: Filter,
    max_size: u64,
    seen: Bitset,
    sketch: Sketch,
    rng: LoggedRng,
    chance: usize,
    /// The policy's random choices and the filter's, merged in the order in which they were made.
    choices: Option<Vec<u32>>,
}

impl AdmissionFilter {
    pub(crate) fn new(admission: Admission, config: &Config) -> Self {
        Self {
            filter: admission.filter,
            max_size: admission.max_size.unwrap_or(u64::MAX),
            seen: Bitset::default(),
            sketch: Sketch::new(config.capacity.amount()),
            // The filter has its own seed, so its draws are independent of a randomized policy's.
            rng: LoggedRng::new(&Config {
                seed: !config.seed,
                record_choices: false,
                ..config.clone()
            }),
            chance: config.share(&CHANCE, ODDS as u64) as usize,
            choices: config.record_choices.then(Vec::new),
        }
    }

    pub(crate) fn prepare(&mut self, objects: usize) {
        if self.filter == Filter::SecondHit {
            self.seen.grow(objects);
        }
    }

    #[inline(always)]
    pub(crate) fn prefetch(&self, id: u32) {
        if self.filter == Filter::TinyLfu {
            self.sketch.prefetch(id);
        }
    }

    fn draw(&mut self, policy: &mut impl Algorithm) -> bool {
        let admitted = self.rng.pick(0..ODDS) < self.chance;
        if let Some(choices) = &mut self.choices {
            policy.take_choices(choices);
            choices.push(admitted.into());
        }
        admitted
    }

    /// Notes a request, and says whether its object may have had one before.
    #[inline]
    fn note(&mut self, id: u32, size: u64) -> bool {
        if self.filter == Filter::TinyLfu {
            self.sketch.record(id, size);
        } else if self.filter == Filter::SecondHit && !self.seen.contains(id as usize) {
            self.seen.insert(id as usize);
            return false;
        }
        true
    }

    /// Serves a request through the filter, and says whether it was a hit.
    #[inline(always)]
    pub(crate) fn serve(&mut self, policy: &mut impl Algorithm, request: Request) -> bool {
        let Request { id, size, .. } = request;
        let seen_before = self.note(id, size);
        let passes = policy.contains(id)
            || size <= self.max_size
                && match self.filter {
                    Filter::All | Filter::SecondHit => seen_before,
                    Filter::Random => self.draw(policy),
                    Filter::TinyLfu => (policy.victim(size)).is_none_or(|victim| {
                        self.sketch.estimate(id) > self.sketch.estimate(victim)
                    }),
                };
        passes && serve_one(policy, request)
    }

    pub(crate) fn take_choices(&mut self, into: &mut Vec<u32>) {
        into.extend(self.choices.iter_mut().flat_map(|choices| choices.drain(..)));
    }
}

#[cfg(test)]
mod tests {
    use crate::testing::Trace;
    use crate::{Capacity, Recipe, Setup};

    fn outcome(recipe: &str, capacity: Capacity, letters: &str) -> String {
        let setup = Setup::new(capacity, 1);
        Trace::of(letters).outcome(&mut *recipe.parse::<Recipe>().unwrap().build(&setup).unwrap())
    }

    #[test]
    fn each_filter_keeps_out_what_it_should() {
        let two = Capacity::Objects(2);
        assert_eq!(outcome("lru:admit=second-hit", two, "aaabcdabb"), "..H...H.H");
        assert_eq!(outcome("lru:admit=tinylfu", two, "abcabccca"), "...HH..H.");
        assert_eq!(outcome("lru:admit=random:chance=0", two, "aaa"), "...");
        assert_eq!(outcome("lru:admit=random:chance=1", two, "aaa"), ".HH");
        assert_eq!(outcome("lru:max-size=2B", Capacity::Bytes(9), "bcbc"), "..H.");
    }
}
