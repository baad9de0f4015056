//! A hierarchy in which nothing flows upward, so that each level filters a batch for the next.
//!
//! ```text
//!           ┌ fetches ─▶ L1i ─┐
//! accesses ─┤                 ├─ misses and write-backs, in program order ─▶ L2 ─▶ L3
//!           └ data ─┬──▶ L1d ─┘
//!                   └──▶ TLB
//! ```

use missmark_trace::{Access, TraceError};

use crate::level::Level;
use crate::partition::Partition;
use crate::touch::{LevelInput, LevelRequest, Origins};
use crate::{LevelName, Run, Settings};

/// The most touches that a slice should cause at a level, however large its accesses are.
pub const MOST_TOUCHES: u64 = 1 << 16;

/// The upper levels are simulated once for all the policies of the last.
pub struct Filters {
    /// The levels, indexed by [`LevelName`].
    levels: [Option<Level>; 5],
    /// The shortest and the longest cache line.
    lines: (u64, u64),
    /// The L1i's line size if a fetch within the line of the fetch before can be counted as a hit
    /// without a lookup, or else 0.
    repeat_line: u64,
    partition: Partition,
    /// The data accesses, where there is no first level for them.
    unfiltered: Vec<LevelRequest>,
    merged: Vec<LevelRequest>,
}

impl Filters {
    pub fn new(settings: &Settings) -> Self {
        let level = |name| Some(Level::new(name, settings.layout.get(name)?, settings));
        let lines = || settings.layout.levels().map(|(name, geometry)| (name, geometry.line()));
        let shortest = lines().map(|(_, line)| line).min();
        let longest =
            lines().filter(|(name, _)| *name != LevelName::Tlb).map(|(_, line)| line).max();
        let l1i = settings
            .layout
            .get(LevelName::L1i)
            .filter(|_| settings.ignores_repeats(LevelName::L1i));
        Self {
            repeat_line: l1i.map_or(0, |geometry| geometry.line()),
            partition: Partition::default(),
            levels: LevelName::ALL.map(level),
            lines: (shortest.unwrap_or(1), longest.unwrap_or(1)),
            unfiltered: Vec::new(),
            merged: Vec::new(),
        }
    }

    pub fn memory(&self) -> u64 {
        self.levels.iter().flatten().map(Level::memory).sum()
    }

    /// Serves some accesses, and returns how many of them were fetches.
    pub fn feed(
        &mut self,
        accesses: &[Access],
        origins: Origins<'_>,
        counted: bool,
    ) -> Result<u64, TraceError> {
        let (partition, (shortest, longest)) = (&mut self.partition, self.lines);
        partition.split(accesses, self.repeat_line);
        // A bound on one access's touches. It is doubled for a modify or a write-back.
        let touches = 2 * ((u64::from(partition.size_bound) + 2 * longest) / shortest + 1);
        let most = (MOST_TOUCHES / touches).max(1) as usize;
        if accesses.len() > most {
            let slices = accesses.chunks(most).enumerate();
            return slices
                .map(|(nth, slice)| self.feed(slice, origins.after(nth * most), counted))
                .sum();
        }
        let [l1i, l1d, l2, l3, tlb] = &mut self.levels;
        if let Some(level) = l1i {
            level.count(partition.repeats * u64::from(counted));
            if counted && !origins.sites.is_empty() {
                partition
                    .repeats(accesses.len())
                    .for_each(|at| level.count_at(origins.sites[at], 1));
            }
            level.feed(accesses, partition.fetches.iter(), origins, counted)?;
        }
        for level in [&mut *l1d, tlb].into_iter().flatten() {
            level.feed(accesses, partition.data.iter(), origins, counted)?;
        }
        let data = match l1d {
            Some(level) => &level.output,
            None => {
                self.unfiltered.clear();
                self.unfiltered.extend(partition.data.iter().map(|at| accesses[at].request(at)));
                &self.unfiltered
            }
        };
        let mut requests = match l1i {
            Some(level) => merge(&level.output, data, &mut self.merged),
            None => data,
        };
        for level in [l2, l3].into_iter().flatten() {
            level.feed(requests, 0..requests.len(), origins, counted)?;
            requests = &level.output;
        }
        Ok(partition.instructions)
    }

    /// Counts fetches and data accesses of a site that are known to hit and to change nothing.
    pub fn count_repeats(&mut self, site: u32, counts: [u64; 2]) {
        for (level, count) in self.levels.iter_mut().zip(counts) {
            level.iter_mut().for_each(|level| level.count(count));
            level.iter_mut().for_each(|level| level.count_at(site, count));
        }
    }

    pub fn flush(&mut self) -> Result<(), TraceError> {
        self.levels.iter_mut().flatten().try_for_each(Level::flush)
    }

    pub fn finish<E: From<TraceError> + Send>(
        &mut self,
        mut progress: impl FnMut(&'static str, u64, f64) -> Result<(), E>,
    ) -> Result<(), E> {
        self.levels.iter_mut().flatten().try_for_each(|level| level.finish(&mut progress))
    }

    pub fn runs(&mut self, level: LevelName) -> &mut [Run] {
        self.levels[level as usize].as_mut().map_or(&mut [], |level| &mut level.runs)
    }
}

/// Merges the requests that the two halves of the first level pass on, in the order of the program.
fn merge<'a>(
    mut a: &'a [LevelRequest],
    mut b: &'a [LevelRequest],
    out: &'a mut Vec<LevelRequest>,
) -> &'a [LevelRequest] {
    if a.is_empty() {
        return b;
    }
    out.clear();
    while let (Some(first), Some(second)) = (a.first(), b.first()) {
        let earlier = if first.origin < second.origin { &mut a } else { &mut b };
        out.extend(earlier.split_off_first());
    }
    out.extend(a.iter().chain(b));
    out
}
