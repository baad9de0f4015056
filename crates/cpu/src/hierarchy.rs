//! A hierarchy: its levels, and the way of an access through them.
//!
//! ```text
//!           ┌ fetches ─▶ L1i ─┐
//! accesses ─┤                 ├─ misses and write-backs, in program order ─▶ L2 ─▶ L3
//!           └ data ─┬──▶ L1d ─┘
//!                   └──▶ TLB
//! ```

use missmark_trace::{Access, Scratch, TraceError};

use crate::level::Level;
use crate::partition::Partition;
use crate::touch::{LevelInput, LevelRequest};
use crate::{Counting, Layout, LevelName, Probe, Run, SetPolicy};

/// How many accesses go through all levels together. They are few enough that their buffers stay in
/// the host's caches.
const SLICE: usize = 2048;
/// The most touches that a slice should cause at a level, however large its accesses are.
const MOST_TOUCHES: u64 = 1 << 16;

/// What to simulate.
#[derive(Clone, Debug)]
pub struct Settings {
    /// The caches.
    pub layout: Layout,
    /// The policies of the last level. There is at least one, and each must
    /// [suit](SetPolicy::suits) it.
    pub policies: Vec<SetPolicy>,
    /// What counts as one access.
    pub counting: Counting,
    /// Whether to classify each miss as compulsory, capacity or conflict.
    pub classify: bool,
    /// The seed of the randomized policies.
    pub seed: u64,
    /// Whether each [`Run`] keeps its misses and draws until they are taken.
    pub log: bool,
    /// How tags are compared.
    pub probe: Probe,
    /// Where Belady's input is kept until the trace ends.
    pub scratch: Scratch,
}

impl Settings {
    /// LRU at every level, counted by lines.
    pub fn new(layout: Layout, scratch: Scratch) -> Self {
        Self {
            layout,
            policies: vec![SetPolicy::LRU],
            counting: Counting::Lines,
            classify: false,
            seed: 0,
            log: false,
            probe: Probe::best(),
            scratch,
        }
    }

    /// The bytes that a hierarchy holds whatever the trace.
    pub fn memory(&self) -> u64 {
        let level = |(name, geometry)| {
            let buffers = 48 * MOST_TOUCHES;
            self.policies_at(name).iter().map(|it| it.memory(geometry) + buffers / 2).sum::<u64>()
                + buffers
        };
        self.layout.levels().map(level).sum()
    }

    pub(crate) fn policies_at(&self, level: LevelName) -> &[SetPolicy] {
        if self.layout.is_last(level) { &self.policies } else { &[SetPolicy::LRU] }
    }
}

/// Caches that are write-allocate, write-back and non-inclusive. The upper levels are simulated
/// once for all the policies of the last.
pub struct Hierarchy {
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
    instructions: u64,
}

impl Hierarchy {
    /// Empty caches.
    pub fn new(settings: &Settings) -> Self {
        let level = |name| Some(Level::new(name, settings.layout.get(name)?, settings));
        let lines = || settings.layout.levels().map(|(name, geometry)| (name, geometry.line()));
        let shortest = lines().map(|(_, line)| line).min();
        let longest =
            lines().filter(|(name, _)| *name != LevelName::Tlb).map(|(_, line)| line).max();
        // Under `cachelab`, a fetch does not touch the line at which it ends.
        let skips_repeats = settings.counting != Counting::Cachelab
            && settings.policies_at(LevelName::L1i).iter().all(|policy| policy.ignores_repeats);
        let l1i = settings.layout.get(LevelName::L1i).filter(|_| skips_repeats);
        Self {
            repeat_line: l1i.map_or(0, |geometry| geometry.line()),
            partition: Partition::default(),
            levels: LevelName::ALL.map(level),
            lines: (shortest.unwrap_or(1), longest.unwrap_or(1)),
            unfiltered: Vec::new(),
            merged: Vec::new(),
            instructions: 0,
        }
    }

    /// The bytes held beyond [`Settings::memory`], which follow the trace's distinct lines.
    pub fn memory(&self) -> u64 {
        self.levels.iter().flatten().map(Level::memory).sum()
    }

    /// The counted instruction fetches, whether or not a cache takes them.
    pub fn instructions(&self) -> u64 {
        self.instructions
    }

    /// Serves accesses. Those that are not `counted` only warm the caches up.
    pub fn feed(&mut self, accesses: &[Access], counted: bool) -> Result<(), TraceError> {
        accesses.chunks(SLICE).try_for_each(|slice| self.step(slice, counted))
    }

    fn step(&mut self, accesses: &[Access], counted: bool) -> Result<(), TraceError> {
        let (partition, (shortest, longest)) = (&mut self.partition, self.lines);
        partition.split(accesses, self.repeat_line);
        // A bound on one access's touches. It is doubled for a modify or a write-back.
        let touches = 2 * ((u64::from(partition.size_bound) + 2 * longest) / shortest + 1);
        let most = (MOST_TOUCHES / touches).max(1) as usize;
        if accesses.len() > most {
            return accesses.chunks(most).try_for_each(|slice| self.step(slice, counted));
        }
        self.instructions += partition.instructions * u64::from(counted);
        let [l1i, l1d, l2, l3, tlb] = &mut self.levels;
        if let Some(level) = l1i {
            level.count(partition.repeats * u64::from(counted));
            level.feed(accesses, partition.fetches.iter(), counted)?;
        }
        for level in [&mut *l1d, tlb].into_iter().flatten() {
            level.feed(accesses, partition.data.iter(), counted)?;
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
            level.feed(requests, 0..requests.len(), counted)?;
            requests = &level.output;
        }
        Ok(())
    }

    /// Brings every online [`Run`] up to date with the accesses so far.
    pub fn flush(&mut self) -> Result<(), TraceError> {
        self.levels.iter_mut().flatten().try_for_each(Level::flush)
    }

    /// Ends the trace, and runs Belady. `progress` is told a phase, the touches done in it and
    /// their share, and can stop the work.
    pub fn finish<E: From<TraceError> + Send>(
        &mut self,
        mut progress: impl FnMut(&'static str, u64, f64) -> Result<(), E>,
    ) -> Result<(), E> {
        self.levels.iter_mut().flatten().try_for_each(|level| level.finish(&mut progress))
    }

    /// A level under each policy if it is last, or else under LRU. Empty if it does not exist.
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
