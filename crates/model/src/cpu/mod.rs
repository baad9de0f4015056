//! A cache hierarchy in its plainest form: one access at a time, through every level.

mod causes;
mod level;
mod predictors;
mod replacement;
mod set;

use std::ops::RangeInclusive;

pub use level::{Counts, Level, Miss, Shape};
use level::{Operation, Purpose};
pub use predictors::Prefetcher;

/// What an access does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// Reads an instruction.
    Fetch,
    /// Reads data.
    Load,
    /// Writes data.
    Store,
    /// Reads data and writes it back.
    Modify,
}

/// What counts as one access.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Counting {
    /// Each line.
    Lines,
    /// All the lines together.
    Cachegrind,
    /// The first line only.
    Cachelab,
}

/// What holds for the whole hierarchy.
#[derive(Clone, Copy, Debug)]
pub struct Rules {
    /// What counts as one access.
    pub counting: Counting,
    /// Whether a line that leaves the second or third level leaves those above it.
    pub inclusive: bool,
    /// Whether to find each miss's cause.
    pub classify: bool,
}

/// The indices of the levels in [`Hierarchy::levels`].
const L1I: usize = 0;
const L1D: usize = 1;
const L2: usize = 2;
const L3: usize = 3;
const TLB: usize = 4;

/// The reference for one policy.
pub struct Hierarchy {
    /// The first level for instructions and for data, the second, the third, and the data TLB.
    pub levels: [Option<Level>; 5],
    rules: Rules,
    /// That of the latest instruction.
    signature: u16,
}

impl Hierarchy {
    /// Empty caches, in the order of [`Self::levels`], with `policy` at the last level. `None` if
    /// there is no such policy.
    pub fn new(shapes: [Option<Shape>; 5], policy: &str, rules: Rules) -> Option<Self> {
        let last = [L3, L2].into_iter().find(|&at| shapes[at].is_some());
        let last = last.map_or(vec![L1I, L1D], |at| vec![at]);
        let rule = set::ReplacementRule::named(policy)?;
        let levels = std::array::from_fn(|at| {
            Some(Level::new(
                shapes[at]?,
                if last.contains(&at) { rule } else { set::ReplacementRule::Lru },
                rules.classify,
            ))
        });
        Some(Self { levels, rules, signature: 0 })
    }

    /// Serves an access of at least one byte. Its instruction has the signature `named`, or if that
    /// is 0 is the latest fetch.
    pub fn access(&mut self, kind: Kind, address: u64, size: u64, named: u16) {
        if kind == Kind::Fetch {
            self.signature = predictors::signature(address);
        } else if named != 0 {
            self.signature = named;
        }
        let bytes = address..=address + (size - 1);
        let purposes: &[Purpose] = match kind {
            Kind::Fetch | Kind::Load => &[Purpose::Read],
            Kind::Modify if self.rules.counting != Counting::Cachegrind => {
                &[Purpose::Read, Purpose::Write]
            }
            Kind::Store | Kind::Modify => &[Purpose::Write],
        };
        for &purpose in purposes {
            if kind != Kind::Fetch {
                self.ask_along(&[L1D, L2, L3], bytes.clone(), purpose);
                self.ask_along(&[TLB], bytes.clone(), Purpose::Read);
            } else if self.levels[L1I].is_some() {
                self.ask_along(&[L1I, L2, L3], bytes.clone(), purpose);
            }
        }
    }

    /// Ends the warm-up.
    pub fn start_counting(&mut self) {
        self.levels
            .iter_mut()
            .flatten()
            .for_each(|level| _ = level.submit(Operation::StartCounting));
    }

    /// Ends the trace. Only now can Belady run.
    pub fn finish(&mut self) {
        self.levels.iter_mut().flatten().for_each(Level::finish);
    }

    fn level(&mut self, at: usize) -> &mut Level {
        self.levels[at].as_mut().expect("only levels that exist are asked")
    }

    /// The first level of `path` that exists, its line size, and the path behind it.
    fn next_on<'a>(&self, path: &'a [usize]) -> Option<(usize, u64, &'a [usize])> {
        let (&at, behind) = path.split_first()?;
        match &self.levels[at] {
            Some(level) => Some((at, level.shape.line, behind)),
            None => self.next_on(behind),
        }
    }

    /// Asks the first level of `path` for `bytes`, and lets it prefetch.
    fn ask_along(&mut self, path: &[usize], bytes: RangeInclusive<u64>, purpose: Purpose) {
        let Some((at, size, behind)) = self.next_on(path) else { return };
        let (first, last, signature) = (bytes.start() / size, bytes.end() / size, self.signature);
        match self.rules.counting {
            Counting::Cachegrind => self.ask(at, behind, first..=last, bytes, purpose),
            Counting::Cachelab => self.ask(at, behind, first..=first, bytes, purpose),
            Counting::Lines => {
                for line in first..=last {
                    self.ask(at, behind, line..=line, bytes_of(line, size), purpose);
                    if purpose == Purpose::PrefetchAbove {
                        continue;
                    }
                    for line in self.level(at).predict(line, signature) {
                        if self.level(at).line(line).is_none() {
                            let bytes = bytes_of(line, size);
                            self.ask(at, behind, line..=line, bytes, Purpose::OwnPrefetch);
                        }
                    }
                }
            }
        }
    }

    /// One request to a level. If it misses, the levels `behind` are asked for `wanted`.
    fn ask(
        &mut self,
        at: usize,
        behind: &[usize],
        lines: RangeInclusive<u64>,
        wanted: RangeInclusive<u64>,
        purpose: Purpose,
    ) {
        let (signature, size) = (self.signature, self.level(at).shape.line);
        let response = self.level(at).submit(Operation::Ask { lines, purpose, signature });
        for (victim, dirty) in response.victims {
            let dirty_above = self.back_invalidate(at, bytes_of(victim, size));
            if dirty_above && !dirty {
                self.level(at).dirty_last_victim();
            }
            if dirty || dirty_above {
                self.write_back(behind, bytes_of(victim, size));
            }
        }
        if response.missed {
            let is_access = matches!(purpose, Purpose::Read | Purpose::Write);
            self.ask_along(
                behind,
                wanted,
                if is_access { Purpose::Read } else { Purpose::PrefetchAbove },
            );
        }
    }

    /// Takes what a level has evicted from those that it includes. Says whether any was dirty.
    fn back_invalidate(&mut self, at: usize, bytes: RangeInclusive<u64>) -> bool {
        let mut dirty = false;
        if self.rules.inclusive && [L2, L3].contains(&at) {
            for level in self.levels[..at].iter_mut().flatten() {
                for line in bytes.start() / level.shape.line..=bytes.end() / level.shape.line {
                    dirty |= level.invalidate(line);
                }
            }
        }
        dirty
    }

    fn write_back(&mut self, path: &[usize], bytes: RangeInclusive<u64>) {
        let Some((at, size, behind)) = self.next_on(path) else { return };
        for line in bytes.start() / size..=bytes.end() / size {
            if self.level(at).submit(Operation::WriteBack(line)).missed {
                let own = bytes_of(line, size);
                self.write_back(
                    behind,
                    *own.start().max(bytes.start())..=*own.end().min(bytes.end()),
                );
            }
        }
    }
}

fn bytes_of(line: u64, size: u64) -> RangeInclusive<u64> {
    line * size..=line * size + (size - 1)
}
