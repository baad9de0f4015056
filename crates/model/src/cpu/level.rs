//! One cache: its sets, its counts, and the cause of each miss.

use std::collections::{BTreeMap, HashMap, VecDeque};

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
    /// The compulsory, capacity and conflict misses.
    pub classes: [u64; 3],
}

/// The line that missed, and the victim with its dirty bit.
pub type Miss = (u64, Option<(u64, bool)>);

/// What a level can be told to do.
pub(super) enum Operation {
    Access { lines: Vec<u64>, write: bool },
    WriteBack(u64),
    StartCounting,
}

/// What an operation leaves for the next level to do.
#[derive(Default)]
pub(super) struct Response {
    pub missed: bool,
    pub dirty_victims: Vec<u64>,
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
    rule: ReplacementRule,
    sets: HashMap<u64, Set>,
    lookups: u64,
    /// `drrip`'s policy selector, from 0 to 1023. A miss in a static leader set raises it, and one
    /// in a bimodal leader lowers it.
    selector: u32,
    last_uses: HashMap<u64, u64>,
    /// The lines that a fully associative LRU cache would hold, by their last use.
    recent: BTreeMap<u64, u64>,
    /// Belady's operations, which wait for the end of the trace. They can, because it runs only at
    /// a last level, whose responses no other level needs.
    waiting: Vec<Operation>,
    /// For each line, the lookups that will ask for it.
    future: HashMap<u64, VecDeque<u64>>,
}

impl Level {
    pub(super) fn new(shape: Shape, rule: ReplacementRule) -> Self {
        Self {
            shape,
            counts: Counts::default(),
            misses: VecDeque::new(),
            draws: VecDeque::new(),
            rule,
            sets: HashMap::new(),
            lookups: 0,
            selector: 511,
            last_uses: HashMap::new(),
            recent: BTreeMap::new(),
            waiting: Vec::new(),
            future: HashMap::new(),
        }
    }

    /// A generous guess at the bytes that it holds, or will when it finishes.
    pub fn memory(&self) -> u64 {
        let entries = 2 * self.last_uses.len() + self.recent.len() + 2 * self.sets.len();
        (64 * entries + 256 * self.waiting.len()) as u64
    }

    pub(super) fn submit(&mut self, operation: Operation) -> Response {
        if self.rule == ReplacementRule::Belady {
            self.waiting.push(operation);
            return Response::default();
        }
        self.execute(operation)
    }

    pub(super) fn finish(&mut self) {
        let (operations, mut lookups) = (std::mem::take(&mut self.waiting), 0..);
        for operation in &operations {
            match operation {
                Operation::Access { lines, .. } => {
                    for &line in lines {
                        self.future.entry(line).or_default().extend(lookups.next());
                    }
                }
                Operation::WriteBack(_) => _ = lookups.next(),
                Operation::StartCounting => {}
            }
        }
        operations.into_iter().for_each(|operation| _ = self.execute(operation));
    }

    fn execute(&mut self, operation: Operation) -> Response {
        let mut response = Response::default();
        match operation {
            Operation::StartCounting => self.counts = Counts::default(),
            Operation::WriteBack(number) => {
                self.lookups += 1;
                let set = self.sets.entry(number % self.shape.sets).or_default();
                match set.way_of(number) {
                    Some(way) => set.lines[way].dirty = true,
                    None => response.missed = true,
                }
            }
            Operation::Access { lines, write } => {
                self.counts.accesses += 1;
                for number in lines {
                    let class = self.class_of(number);
                    if !self.look_up(number, write, &mut response.dirty_victims) && !response.missed
                    {
                        response.missed = true;
                        self.counts.misses += 1;
                        self.counts.classes[class] += 1;
                    }
                    self.lookups += 1;
                }
            }
        }
        response
    }

    /// Notes a use of the line, and returns the index in [`Counts::classes`] that a miss would
    /// have.
    fn class_of(&mut self, number: u64) -> usize {
        let class = match self.last_uses.insert(number, self.lookups) {
            None => 0,
            Some(last_use) if self.recent.remove(&last_use).is_none() => 1,
            Some(_) => 2,
        };
        self.recent.insert(self.lookups, number);
        if self.recent.len() as u64 > self.shape.sets * self.shape.ways as u64 {
            self.recent.pop_first();
        }
        class
    }

    /// Looks a line up, fills it on a miss, and says whether it hit.
    fn look_up(&mut self, number: u64, write: bool, dirty_victims: &mut Vec<u64>) -> bool {
        let (now, index, ways) = (self.lookups, number % self.shape.sets, self.shape.ways);
        let next_use = self.future.get_mut(&number).and_then(|uses| {
            uses.pop_front();
            uses.front().copied()
        });
        let mut set = self.sets.remove(&index).unwrap_or_default();
        let held = set.way_of(number);
        if let Some(way) = held {
            let line = &mut set.lines[way];
            *line =
                Line { dirty: line.dirty || write, used_at: now, interval: 0, next_use, ..*line };
        } else {
            let way = (set.lines.len() == ways).then(|| set.victim(self.rule, &mut self.draws));
            let victim = way.map(|way| (set.lines[way].number, set.lines[way].dirty));
            self.misses.push_back((number, victim));
            if let Some((victim, dirty)) = victim {
                self.counts.evictions += 1;
                self.counts.writebacks += u64::from(dirty);
                dirty_victims.extend(dirty.then_some(victim));
            }
            let interval =
                if self.is_bimodal(index) && self.draws.pop_front() != Some(0) { 3 } else { 2 };
            let line =
                Line { number, dirty: write, filled_at: now, used_at: now, interval, next_use };
            match way {
                Some(way) => set.lines[way] = line,
                None => set.lines.push(line),
            }
        }
        self.sets.insert(index, set);
        held.is_some()
    }

    /// Whether a miss in this set inserts as `brrip` does.
    fn is_bimodal(&mut self, set: u64) -> bool {
        if self.rule != ReplacementRule::Drrip {
            return self.rule == ReplacementRule::Brrip;
        }
        let region = match self.shape.sets {
            ..4 => 2,
            4..128 => 4,
            sets => (sets / 32) & !1,
        };
        let (start, shift) = (set - set % region, (set / region) % region);
        if set == start + shift {
            self.selector += u32::from(self.selector < 1023);
            false
        } else if set == start + region - 1 - shift {
            self.selector -= u32::from(self.selector > 0);
            true
        } else {
            self.selector > 511
        }
    }
}
