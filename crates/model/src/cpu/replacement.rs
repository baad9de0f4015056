//! What each policy does on a hit and a fill, and what it keeps for the whole cache.

use std::collections::{HashMap, VecDeque};

use super::Shape;
use super::predictors::{Counters, Sample};
use super::set::{ReplacementRule, Set};

pub struct Replacement {
    pub rule: ReplacementRule,
    shape: Shape,
    /// `drrip`'s policy selector, from 0 to 1023. A miss in a static leader set raises it, and one
    /// in a bimodal leader lowers it.
    selector: u32,
    counters: Counters,
    samples: HashMap<u64, Sample>,
}

impl Replacement {
    pub fn new(rule: ReplacementRule, shape: Shape) -> Self {
        let counters = match rule {
            ReplacementRule::Hawkeye => Counters::new(8192, 4),
            _ => Counters::new(16_384, 1),
        };
        Self { rule, shape, selector: 511, counters, samples: HashMap::new() }
    }

    pub fn hit(&mut self, set: &mut Set, way: usize, signature: u16) {
        let line = &mut set.lines[way];
        (line.interval, line.was_hit) = (0, true);
        match self.rule {
            ReplacementRule::Ship => self.counters.add(line.signature, 1),
            ReplacementRule::Hawkeye => {
                line.signature = signature;
                line.interval = self.hawkeye_interval(line.number, signature);
            }
            _ => {}
        }
    }

    /// The way to evict from a full set.
    pub fn evict(&mut self, set: &mut Set, draws: &mut VecDeque<u32>) -> usize {
        let way = set.victim(self.rule, draws);
        let (line, sets) = (set.lines[way], self.shape.sets);
        let was_mistaken = match self.rule {
            ReplacementRule::Ship => !line.was_hit,
            ReplacementRule::Hawkeye => {
                line.interval < 7 && Sample::takes(line.number % sets, sets)
            }
            _ => false,
        };
        if was_mistaken {
            self.counters.add(line.signature, -1);
        }
        way
    }

    /// Sets the interval of the line that has just come into this way.
    pub fn fill(&mut self, set: &mut Set, way: usize, draws: &mut VecDeque<u32>) {
        let (number, signature) = (set.lines[way].number, set.lines[way].signature);
        let is_bimodal = self.is_bimodal(number % self.shape.sets);
        let interval = match self.rule {
            ReplacementRule::Hawkeye => self.hawkeye_interval(number, signature),
            ReplacementRule::Ship if self.counters.get(signature) == 0 => 3,
            _ if is_bimodal && draws.pop_front() != Some(0) => 3,
            _ => 2,
        };
        if interval == 0 {
            set.lines.iter_mut().filter(|it| it.interval < 6).for_each(|it| it.interval += 1);
        }
        set.lines[way].interval = interval;
    }

    /// Learns from an access, and then predicts.
    fn hawkeye_interval(&mut self, line: u64, signature: u16) -> u8 {
        let Shape { sets, ways, .. } = self.shape;
        if Sample::takes(line % sets, sets) {
            let sample = self.samples.entry(line % sets).or_default();
            sample.access(line, signature, ways, &mut self.counters);
        }
        if self.counters.get(signature) >= 4 { 0 } else { 7 }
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
