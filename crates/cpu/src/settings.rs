//! What a hierarchy is made of.

use missmark_trace::Scratch;
use missmark_trace::recording::Repeats;

use crate::filters::MOST_TOUCHES;
use crate::{Counting, Layout, LevelName, Prefetcher, Probe, SetPolicy};

/// What to simulate.
#[derive(Clone, Debug)]
pub struct Settings {
    /// The caches.
    pub layout: Layout,
    /// The policies of the last level. There is at least one, and each must
    /// [suit](SetPolicy::suits) it.
    pub policies: Vec<SetPolicy>,
    /// Each level's prefetcher, indexed by [`LevelName`].
    pub prefetchers: [Option<Prefetcher>; 5],
    /// Whether the second and third levels hold all that those above them do. Their lines must then
    /// be no shorter.
    pub inclusive: bool,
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
            prefetchers: [None; 5],
            inclusive: false,
            counting: Counting::Lines,
            classify: false,
            seed: 0,
            log: false,
            probe: Probe::best(),
            scratch,
        }
    }

    /// Whether the levels are stepped through together, an access at a time. They then count by
    /// [`Counting::Lines`], and no policy may be offline.
    pub fn is_stepped(&self) -> bool {
        self.inclusive || self.prefetchers.iter().any(Option::is_some)
    }

    /// Whether a policy or a prefetcher asks which instruction made an access.
    pub fn needs_instructions(&self) -> bool {
        self.prefetchers.contains(&Some(Prefetcher::IpStride))
            || self.policies.iter().any(|policy| policy.needs_instructions)
    }

    /// The fetches and the data accesses that need only be counted.
    pub fn repeats(&self) -> [Repeats; 2] {
        let has = |level| self.layout.get(level).is_some();
        // Classifying, and the TLB, depend on the order of accesses across the sets.
        let at = |level| match self
            .layout
            .get(level)
            .filter(|_| self.ignores_repeats(level) && !self.classify)
        {
            Some(it) if it.sets().is_power_of_two() && it.sets() <= 1 << 12 => {
                Repeats::InSets { line_bits: it.line_bits(), sets: it.sets() }
            }
            _ => Repeats::Kept,
        };
        [
            if has(LevelName::L1i) { at(LevelName::L1i) } else { Repeats::All },
            if has(LevelName::Tlb) { Repeats::Kept } else { at(LevelName::L1d) },
        ]
    }

    /// Whether a first level is left as it is by a hit on the line that it used last.
    pub(crate) fn ignores_repeats(&self, level: LevelName) -> bool {
        // Under `cachelab`, an access does not touch the line at which it ends.
        self.counting != Counting::Cachelab
            && !self.is_stepped()
            && self.policies_at(level).iter().all(|policy| policy.ignores_repeats)
    }

    /// The bytes that a hierarchy holds whatever the trace.
    pub fn memory(&self) -> u64 {
        let level = |(name, geometry)| {
            let buffers = 48 * MOST_TOUCHES;
            let policies = self.policies_at(name);
            let copies = if self.is_stepped() { self.policies.len() / policies.len() } else { 1 };
            let caches = policies.iter().map(|it| it.memory(geometry) + buffers / 2);
            copies as u64 * caches.sum::<u64>() + buffers
        };
        self.layout.levels().map(level).sum()
    }

    pub(crate) fn policies_at(&self, level: LevelName) -> &[SetPolicy] {
        if self.layout.is_last(level) { &self.policies } else { &[SetPolicy::LRU] }
    }
}
