//! The levels, joined.

use missmark_trace::{Access, Scratch, TraceError};

use crate::level::Level;
use crate::touch::{Event, Input};
use crate::{Counting, Layout, LevelName, Probe, Run, SetPolicy};

/// Accesses that go through all levels together; so few that they stay in the host's caches.
const SLICE: usize = 2048;
/// The most touches that a slice should cause at a level, however large its accesses are.
const MOST_TOUCHES: u64 = 1 << 16;

/// What to simulate.
#[derive(Clone, Debug)]
pub struct Settings {
    /// The caches.
    pub layout: Layout,
    /// For the last level; at least one, and each must [suit](SetPolicy::suits) it.
    pub policies: Vec<SetPolicy>,
    /// What counts as one access.
    pub counting: Counting,
    /// Whether to put each miss down to a cause.
    pub classify: bool,
    /// For the randomized policies.
    pub seed: u64,
    /// Whether each [`Run`] keeps its misses and draws until they are taken.
    pub log: bool,
    /// How tags are compared.
    pub probe: Probe,
    /// Where Belady's input waits.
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
    /// By [`LevelName`].
    levels: [Option<Level>; 5],
    /// The shortest and the longest cache line.
    lines: (u64, u64),
    /// The data accesses, where there is no first level for them.
    unfiltered: Vec<Event>,
    merged: Vec<Event>,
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
        Self {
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
        for slice in accesses.chunks(SLICE) {
            let (largest, fetches) = slice.iter().fold((0, 0), |(largest, fetches), access| {
                (access.size.max(largest), fetches + u64::from(access.is_fetch()))
            });
            self.instructions += if counted { fetches } else { 0 };
            // Twice the lines, for a modify or a write-back.
            let touches = 2 * ((u64::from(largest) + 2 * self.lines.1) / self.lines.0 + 1);
            let step = (MOST_TOUCHES / touches).max(1) as usize;
            slice.chunks(step).try_for_each(|slice| self.step(slice, counted))?;
        }
        Ok(())
    }

    fn step(&mut self, accesses: &[Access], counted: bool) -> Result<(), TraceError> {
        let [l1i, l1d, l2, l3, tlb] = &mut self.levels;
        for level in [&mut *l1i, &mut *l1d, tlb].into_iter().flatten() {
            level.feed(accesses, counted)?;
        }
        let data = match l1d {
            Some(level) => &level.output,
            None => {
                let data = accesses.iter().enumerate().filter(|(_, access)| !access.is_fetch());
                self.unfiltered.clear();
                self.unfiltered.extend(data.map(|(at, access)| access.event(at)));
                &self.unfiltered
            }
        };
        let mut events = match l1i {
            Some(level) => merge(&level.output, data, &mut self.merged),
            None => data,
        };
        for level in [l2, l3].into_iter().flatten() {
            level.feed(events, counted)?;
            events = &level.output;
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

/// The events of the two halves of the first level, in the order of the program.
fn merge<'a>(mut a: &'a [Event], mut b: &'a [Event], out: &'a mut Vec<Event>) -> &'a [Event] {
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
