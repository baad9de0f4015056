//! One cache: its sets, and its counts.

use std::collections::{BTreeMap, HashMap, VecDeque};
use std::ops::RangeInclusive;

use super::causes::Causes;
use super::predictors::{Prefetcher, Strides};
use super::replacement::Replacement;
use super::set::{Line, ReplacementRule, Set};

/// A cache's geometry.
#[derive(Clone, Copy, Debug)]
pub struct Shape {
    /// Its sets.
    pub sets: u64,
    /// The lines of a set.
    pub ways: usize,
    /// The bytes of a line.
    pub line: u64,
    /// Its prefetcher.
    pub prefetcher: Option<Prefetcher>,
}

/// What happened since counting started.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Counts {
    /// Accesses.
    pub accesses: u64,
    /// Those that missed.
    pub misses: u64,
    /// Lines that left.
    pub evictions: u64,
    /// Dirty lines that left.
    pub writebacks: u64,
    /// The compulsory, capacity and conflict misses, if they are told apart.
    pub classes: [u64; 3],
    /// Lines that its prefetcher brought in.
    pub prefetches: u64,
    /// Those of them that were then asked for.
    pub useful_prefetches: u64,
    /// Lines brought in for a prefetcher above.
    pub prefetch_misses: u64,
    /// Lines that a level behind took away.
    pub back_invalidations: u64,
}

/// The line that missed, and the victim with its dirty bit.
pub type Miss = (u64, Option<(u64, bool)>);

/// Why lines are asked for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Purpose {
    Read,
    Write,
    OwnPrefetch,
    PrefetchAbove,
}

/// What a level can be told to do.
pub(super) enum Operation {
    Ask { lines: RangeInclusive<u64>, purpose: Purpose, signature: u16 },
    WriteBack(u64),
    StartCounting,
}

/// What an operation leaves for the other levels to do.
#[derive(Default)]
pub(super) struct Response {
    pub missed: bool,
    /// Each with whether it was dirty.
    pub victims: Vec<(u64, bool)>,
}

/// One reference cache.
pub struct Level {
    pub(super) shape: Shape,
    /// The counts so far.
    pub counts: Counts,
    /// Every miss, until the caller takes it.
    pub misses: VecDeque<Miss>,
    /// The random draws to follow, which the caller gives before they are due.
    pub draws: VecDeque<u32>,
    replacement: Replacement,
    sets: BTreeMap<u64, Set>,
    lookups: u64,
    causes: Option<Causes>,
    strides: Strides,
    /// Belady's operations, which wait for the end of the trace. They can, because it runs only at
    /// a last level, whose responses no other level needs.
    waiting: Vec<Operation>,
    /// For each line, the lookups that will ask for it.
    future: HashMap<u64, VecDeque<u64>>,
}

impl Level {
    pub(super) fn new(shape: Shape, rule: ReplacementRule, classify: bool) -> Self {
        Self {
            shape,
            counts: Counts::default(),
            misses: VecDeque::new(),
            draws: VecDeque::new(),
            replacement: Replacement::new(rule, shape),
            sets: BTreeMap::new(),
            lookups: 0,
            causes: classify.then(Causes::default),
            strides: Strides::default(),
            waiting: Vec::new(),
            future: HashMap::new(),
        }
    }

    /// A generous guess at the bytes that it holds, or will when it finishes.
    pub fn memory(&self) -> u64 {
        let lines = self.sets.len() * (2 + self.shape.ways);
        let entries = self.causes.as_ref().map_or(0, Causes::entries) + lines;
        (64 * entries + 256 * self.waiting.len()) as u64
    }

    pub(super) fn submit(&mut self, operation: Operation) -> Response {
        if self.replacement.rule == ReplacementRule::Belady {
            self.waiting.push(operation);
            return Response::default();
        }
        self.execute(operation)
    }

    pub(super) fn finish(&mut self) {
        let (operations, mut lookups) = (std::mem::take(&mut self.waiting), 0..);
        for operation in &operations {
            if let Operation::Ask { lines, .. } = operation {
                for line in lines.clone() {
                    self.future.entry(line).or_default().extend(lookups.next());
                }
            }
        }
        operations.into_iter().for_each(|operation| _ = self.execute(operation));
    }

    /// The lines that its prefetcher wants after an access to this one.
    pub(super) fn predict(&mut self, line: u64, signature: u16) -> Vec<u64> {
        let lines = match self.shape.prefetcher {
            None => Vec::new(),
            Some(Prefetcher::NextLine) => vec![i128::from(line) + 1],
            Some(Prefetcher::IpStride) => self.strides.after(line.into(), signature),
        };
        let exists = |line: &u64| line.checked_mul(self.shape.line).is_some();
        lines.into_iter().filter_map(|line| line.try_into().ok()).filter(exists).collect()
    }

    pub(super) fn line(&mut self, number: u64) -> Option<&mut Line> {
        let set = self.sets.get_mut(&(number % self.shape.sets))?;
        set.way_of(number).map(|way| &mut set.lines[way])
    }

    /// Takes a line away, and says whether it was there and dirty. The level is LRU, to which the
    /// order of the ways means nothing.
    pub(super) fn invalidate(&mut self, number: u64) -> bool {
        let Some(set) = self.sets.get_mut(&(number % self.shape.sets)) else { return false };
        let Some(way) = set.way_of(number) else { return false };
        self.counts.back_invalidations += 1;
        set.lines.remove(way).dirty
    }

    /// The clean victim of the latest miss turns out to have been dirty in a level above.
    pub(super) fn dirty_last_victim(&mut self) {
        if let Some((_, Some((_, dirty)))) = self.misses.back_mut() {
            *dirty = true;
            self.counts.writebacks += 1;
        }
    }

    fn execute(&mut self, operation: Operation) -> Response {
        let mut response = Response::default();
        match operation {
            Operation::StartCounting => {
                self.counts = Counts::default();
                let lines = self.sets.values_mut().flat_map(|set| &mut set.lines);
                lines.for_each(|line| line.is_unused_prefetch = false);
            }
            Operation::WriteBack(number) => match self.line(number) {
                Some(line) => line.dirty = true,
                None => response.missed = true,
            },
            Operation::Ask { lines, purpose, signature } => {
                let is_access = matches!(purpose, Purpose::Read | Purpose::Write);
                let capacity = self.shape.sets * self.shape.ways as u64;
                self.counts.accesses += u64::from(is_access);
                for number in lines {
                    let causes = self.causes.as_mut().filter(|_| is_access);
                    let class = causes.map(|causes| causes.class_of(number, capacity));
                    let hit = self.look_up(number, purpose, signature, &mut response.victims);
                    if !hit && !std::mem::replace(&mut response.missed, true) {
                        match purpose {
                            Purpose::Read | Purpose::Write => self.counts.misses += 1,
                            Purpose::OwnPrefetch => self.counts.prefetches += 1,
                            Purpose::PrefetchAbove => self.counts.prefetch_misses += 1,
                        }
                        class.into_iter().for_each(|class| self.counts.classes[class] += 1);
                    }
                    self.lookups += 1;
                }
            }
        }
        response
    }

    /// Looks a line up, fills it on a miss, and says whether it hit.
    fn look_up(
        &mut self,
        number: u64,
        purpose: Purpose,
        signature: u16,
        victims: &mut Vec<(u64, bool)>,
    ) -> bool {
        let (now, write) = (self.lookups, purpose == Purpose::Write);
        let next_use = self.future.get_mut(&number).and_then(|uses| {
            uses.pop_front();
            uses.front().copied()
        });
        let set = self.sets.entry(number % self.shape.sets).or_default();
        if let Some(way) = set.way_of(number) {
            let line = &mut set.lines[way];
            self.counts.useful_prefetches +=
                u64::from(std::mem::take(&mut line.is_unused_prefetch));
            (line.dirty, line.used_at, line.next_use) = (line.dirty || write, now, next_use);
            self.replacement.hit(set, way, signature);
            return true;
        }
        let (way, victim) = if set.lines.len() < self.shape.ways {
            set.lines.push(Line::default());
            (set.lines.len() - 1, None)
        } else {
            let way = self.replacement.evict(set, &mut self.draws);
            (way, Some((set.lines[way].number, set.lines[way].dirty)))
        };
        self.misses.push_back((number, victim));
        self.counts.evictions += u64::from(victim.is_some());
        self.counts.writebacks += u64::from(victim.is_some_and(|(_, dirty)| dirty));
        victims.extend(victim);
        set.lines[way] = Line {
            number,
            dirty: write,
            filled_at: now,
            used_at: now,
            next_use,
            signature,
            is_unused_prefetch: purpose == Purpose::OwnPrefetch,
            ..Line::default()
        };
        self.replacement.fill(set, way, &mut self.draws);
        false
    }
}
