//! Hawkeye: learns, for each instruction, whether the optimum would have kept its lines.
//!
//! Rule: some sets keep a [`History`] of their latest accesses. When a line comes again, that tells
//! whether the optimum would have hit, and the counter of the instruction that last used the line
//! goes up or down. It also goes down if the line leaves the history unused. A line that is touched
//! gets the age 0 if its instruction's counter is at least 4, and otherwise 7. A fill at 0 ages the
//! set's other lines that are below 6. The victim is the lowest way of the greatest age, and if that
//! is below 7 in a sampled set, its instruction's counter goes down.
//! Paper: Jain and Lin, ISCA 2016, with 8,192 counters of three bits, which start at 4, and histories
//! of eight times the ways. Departures: a history holds whole tags and an entry for every access.
//! State: four bytes a line, a byte a set, 8 KiB, and 128 bytes for each line of a sampled set.

use missmark_memory::Array;

use super::{SetPolicy, greatest};
use crate::Geometry;
use crate::replacement::{ReplacementRule, TargetSet};
use crate::sets::simulator;

pub const POLICY: SetPolicy = SetPolicy {
    needs_instructions: true,
    table_bytes: |geometry| {
        let sampled_lines = geometry.sets().min(2 * SAMPLED_SETS) * geometry.ways();
        (COUNTERS + 2 * 16 * HISTORY * sampled_lines) as u64
    },
    ..SetPolicy::new("hawkeye", 4, |geometry, _| simulator(geometry, Hawkeye::new(geometry)))
};

const COUNTERS: usize = 1 << 13;
const FRIENDLY_FROM: u8 = 4;
const HIGHEST: u8 = 7;
const AVERSE: u8 = 7;
/// One set is sampled in each run of `sets / 64`, or every set if there are fewer than 128.
const SAMPLED_SETS: usize = 64;
/// A history's length, in multiples of the ways.
const HISTORY: usize = 8;
/// In place of a signature, in a history's entry that has been learnt from.
const LEARNT: u32 = u32::MAX;

struct Predictor(Box<[u8; COUNTERS]>);

impl Predictor {
    #[inline(always)]
    fn is_friendly(&self, signature: u16) -> bool {
        self.0[usize::from(signature) % COUNTERS] >= FRIENDLY_FROM
    }

    #[inline(always)]
    fn train(&mut self, signature: u16, is_kept: bool) {
        let counter = &mut self.0[usize::from(signature) % COUNTERS];
        *counter = if is_kept { (*counter + 1).min(HIGHEST) } else { counter.saturating_sub(1) };
    }
}

/// A sampled set's accesses, the latest last, and the paper's OPTgen. The optimum hits on a line if
/// it had a way to spare at every access since the line's last:
///
/// ```text
/// lines       a b c b     with two ways; b was kept from its first access to its second
/// occupancy   0 1 1 0     an `a` now finds all below 2, so it hits, and raises them
/// ```
///
/// The columns grow to twice the history's length, and then drop their first half.
#[derive(Default)]
struct History {
    lines: Vec<u64>,
    signatures: Vec<u32>,
    occupancy: Vec<u32>,
}

impl History {
    fn record(&mut self, target: TargetSet, predictor: &mut Predictor) {
        let length = HISTORY * target.ways;
        if self.lines.len() == 2 * length {
            self.lines.drain(..length);
            self.signatures.drain(..length);
            self.occupancy.drain(..length);
        }
        let start = self.lines.len().saturating_sub(length);
        if let Some(at) = self.lines[start..].iter().rposition(|&line| line == target.line) {
            let since = &mut self.occupancy[start + at..];
            let is_kept = since.iter().fold(0, |most, &it| it.max(most)) < target.ways as u32;
            since.iter_mut().for_each(|lines| *lines += u32::from(is_kept));
            let signature = std::mem::replace(&mut self.signatures[start + at], LEARNT);
            predictor.train(signature as u16, is_kept);
        }
        if self.lines.len() >= length && self.signatures[start] != LEARNT {
            predictor.train(self.signatures[start] as u16, false);
        }
        self.lines.push(target.line);
        self.signatures.push(target.signature.into());
        self.occupancy.push(0);
    }
}

struct Hawkeye {
    ages: Array<u8>,
    /// That of the instruction that last touched each line. Kept only in sampled sets.
    signatures: Array<u16>,
    predictor: Predictor,
    /// For each set, the place of its history plus 1, or 0 if it is not sampled.
    places: Array<u8>,
    histories: Vec<History>,
}

impl Hawkeye {
    fn new(geometry: Geometry) -> Self {
        let region = (geometry.sets() / SAMPLED_SETS).max(1);
        let (regions, mut places) = (geometry.sets() / region, Array::zeroed(geometry.sets()));
        // The sampled set shifts from region to region, so that no stride meets only them.
        (0..regions).for_each(|nth| places[nth * region + nth % region] = nth as u8 + 1);
        Self {
            ages: Array::zeroed(geometry.lines()),
            signatures: Array::zeroed(geometry.lines()),
            predictor: Predictor(Box::new([FRIENDLY_FROM; COUNTERS])),
            places,
            histories: (0..regions).map(|_| History::default()).collect(),
        }
    }

    /// Learns from a touch, and returns whether its line is predicted to be kept.
    #[inline(always)]
    fn observe(&mut self, target: TargetSet, way: usize) -> bool {
        if let Some(place) = self.places[target.set].checked_sub(1) {
            self.histories[usize::from(place)].record(target, &mut self.predictor);
            self.signatures[target.first + way] = target.signature;
        }
        self.predictor.is_friendly(target.signature)
    }
}

impl ReplacementRule for Hawkeye {
    #[inline(always)]
    fn hit(&mut self, target: TargetSet, way: usize) {
        self.ages[target.first + way] = if self.observe(target, way) { 0 } else { AVERSE };
    }

    #[inline(always)]
    fn fill(&mut self, target: TargetSet, way: usize) {
        let is_friendly = self.observe(target, way);
        let ages = &mut self.ages[target.first..target.first + target.ways];
        ages.iter_mut().for_each(|age| *age += u8::from(is_friendly & (*age < AVERSE - 1)));
        ages[way] = if is_friendly { 0 } else { AVERSE };
    }

    #[inline(always)]
    fn victim(&mut self, target: TargetSet) -> usize {
        let way = greatest(&self.ages, target);
        if self.places[target.set] != 0 && self.ages[target.first + way] != AVERSE {
            self.predictor.train(self.signatures[target.first + way], false);
        }
        way
    }
}
