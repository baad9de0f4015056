//! Admission: a filter in front of an online policy, which decides whether a miss reaches it. A
//! policy without a filter is not wrapped, and pays nothing.
//!
//! State: a bit an object for `second-hit`, and a [`Sketch`] for `tinylfu`.

use crate::driver::{Algorithm, Request, drive};
use crate::structures::{Bitset, LoggedRng, Sketch};
use crate::{Allowed, Config, Parameter, Simulator};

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
    match admission.filter {
        Filter::SecondHit => Bitset::bytes(config.objects),
        Filter::TinyLfu => Sketch::bytes(config),
        Filter::All | Filter::Random => 0,
    }
}

pub(crate) fn build(
    policy: Box<dyn Simulator>,
    admission: Admission,
    config: &Config,
) -> Box<dyn Simulator> {
    match config.capacity.is_bytes() {
        _ if admission == Admission::default() => policy,
        true => drive(Filtered::<true>::new(policy, admission, config)),
        false => drive(Filtered::<false>::new(policy, admission, config)),
    }
}

/// A policy behind an admission filter.
struct Filtered<const BYTES: bool> {
    policy: Box<dyn Simulator>,
    filter: Filter,
    max_size: u64,
    seen: Bitset,
    sketch: Sketch,
    rng: LoggedRng,
    chance: usize,
    /// The policy's random choices and the filter's, merged in the order in which they were made.
    choices: Option<Vec<u32>>,
}

impl<const BYTES: bool> Filtered<BYTES> {
    fn new(policy: Box<dyn Simulator>, admission: Admission, config: &Config) -> Self {
        Self {
            policy,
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

    fn draw(&mut self) -> bool {
        let admitted = self.rng.pick(0..ODDS) < self.chance;
        if let Some(choices) = &mut self.choices {
            self.policy.take_choices(choices);
            choices.push(admitted.into());
        }
        admitted
    }
}

impl<const BYTES: bool> Algorithm for Filtered<BYTES> {
    const BYTES: bool = BYTES;

    fn prepare(&mut self, objects: usize) -> usize {
        if self.filter == Filter::SecondHit {
            self.seen.grow(objects);
        }
        self.policy.prepare(objects)
    }

    #[inline(always)]
    fn prefetch(&self, coming: Request) {
        self.policy.prefetch(coming);
        if self.filter == Filter::TinyLfu {
            self.sketch.prefetch(coming.id);
        }
    }

    #[inline(always)]
    fn serve(&mut self, request: Request) -> bool {
        let Request { id, size, .. } = request;
        let mut seen_before = true;
        match self.filter {
            Filter::SecondHit => {
                seen_before = self.seen.contains(id as usize);
                self.seen.insert(id as usize);
            }
            Filter::TinyLfu => self.sketch.record(id, size),
            Filter::All | Filter::Random => {}
        }
        let passes = self.policy.contains(id)
            || size <= self.max_size
                && match self.filter {
                    Filter::All | Filter::SecondHit => seen_before,
                    Filter::Random => self.draw(),
                    Filter::TinyLfu => (self.policy.victim(size)).is_none_or(|victim| {
                        self.sketch.estimate(id) > self.sketch.estimate(victim)
                    }),
                };
        passes && self.policy.serve(request)
    }

    fn contains(&self, id: u32) -> bool {
        self.policy.contains(id)
    }

    fn take_choices(&mut self, into: &mut Vec<u32>) {
        into.extend(self.choices.iter_mut().flat_map(|choices| choices.drain(..)));
        self.policy.take_choices(into);
    }
}

#[cfg(test)]
mod tests {
    use crate::testing::Trace;
    use crate::{Capacity, Recipe, Setup};

    fn outcome(recipe: &str, capacity: Capacity, letters: &str) -> String {
        let setup = Setup { capacity, seed: 1, objects: 0, record_choices: false };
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
