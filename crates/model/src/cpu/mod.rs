//! A cache hierarchy in its plainest form: one access at a time, through every level.

mod level;
mod set;

use std::ops::RangeInclusive;

use level::Operation;
pub use level::{Counts, Level, Miss, Shape};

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
    counting: Counting,
}

impl Hierarchy {
    /// Empty caches, in the order of [`Self::levels`], with `policy` at the last level. `None` if
    /// there is no such policy.
    pub fn new(shapes: [Option<Shape>; 5], policy: &str, counting: Counting) -> Option<Self> {
        let last = [L3, L2].into_iter().find(|&at| shapes[at].is_some());
        let last = last.map_or(vec![L1I, L1D], |at| vec![at]);
        let rule = set::ReplacementRule::named(policy)?;
        let levels = std::array::from_fn(|at| {
            Some(Level::new(
                shapes[at]?,
                if last.contains(&at) { rule } else { set::ReplacementRule::Lru },
            ))
        });
        Some(Self { levels, counting })
    }

    /// Serves an access of at least one byte.
    pub fn access(&mut self, kind: Kind, address: u64, size: u64) {
        let bytes = address..=address + (size - 1);
        let writes: &[bool] = match kind {
            Kind::Fetch | Kind::Load => &[false],
            Kind::Modify if self.counting != Counting::Cachegrind => &[false, true],
            Kind::Store | Kind::Modify => &[true],
        };
        for &write in writes {
            if kind != Kind::Fetch {
                self.access_along(&[L1D, L2, L3], bytes.clone(), write);
                self.access_along(&[TLB], bytes.clone(), false);
            } else if self.levels[L1I].is_some() {
                self.access_along(&[L1I, L2, L3], bytes.clone(), false);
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

    /// Gives an operation to a level, if that exists.
    fn submit(&mut self, at: usize, operation: Operation) -> level::Response {
        self.levels[at].as_mut().map(|level| level.submit(operation)).unwrap_or_default()
    }

    /// The first level of `path` that exists, its line size, and the path behind it.
    fn next_on<'a>(&self, path: &'a [usize]) -> Option<(usize, u64, &'a [usize])> {
        let (&at, behind) = path.split_first()?;
        match &self.levels[at] {
            Some(level) => Some((at, level.shape.line, behind)),
            None => self.next_on(behind),
        }
    }

    /// Accesses `bytes` at the first level of `path`, and sends its misses and write-backs to the
    /// rest.
    fn access_along(&mut self, path: &[usize], bytes: RangeInclusive<u64>, write: bool) {
        let Some((at, size, behind)) = self.next_on(path) else { return };
        let (first, last) = (bytes.start() / size, bytes.end() / size);
        let accesses: Vec<Vec<u64>> = match self.counting {
            Counting::Lines => (first..=last).map(|line| vec![line]).collect(),
            Counting::Cachegrind => vec![(first..=last).collect()],
            Counting::Cachelab => vec![vec![first]],
        };
        for lines in accesses {
            let wanted = match self.counting {
                Counting::Lines => bytes_of(lines[0], size),
                _ => bytes.clone(),
            };
            let response = self.submit(at, Operation::Access { lines, write });
            for victim in response.dirty_victims {
                self.write_back(behind, bytes_of(victim, size));
            }
            if response.missed {
                self.access_along(behind, wanted, false);
            }
        }
    }

    fn write_back(&mut self, path: &[usize], bytes: RangeInclusive<u64>) {
        let Some((at, size, behind)) = self.next_on(path) else { return };
        for line in bytes.start() / size..=bytes.end() / size {
            if self.submit(at, Operation::WriteBack(line)).missed {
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
