//! One level of a [stepped](crate::stepper) hierarchy: a cache that is asked for a line at a time,
//! and whose lines can be taken from it.

use missmark_trace::TraceError;

use crate::classes::{LineIds, Shadow};
use crate::prefetcher::Predictor;
use crate::replacement::TargetSet;
use crate::sets::Sets;
use crate::touch::{Touch, WRITE};
use crate::{Geometry, LevelName, Run, SetPolicy, Settings};

/// A line's state, beside [`WRITE`]: the level's own prefetcher brought it in, after the warm-up,
/// and nothing has asked for it yet.
pub const PREFETCHED: u8 = 2;
/// The way's line has been back-invalidated.
const EMPTIED: u8 = 4;

pub enum Lookup {
    /// With the state that the line had.
    Hit(u8),
    /// With the line that left, if any, and whether it was dirty.
    Miss(Option<(u64, bool)>),
}

pub struct Stage {
    name: LevelName,
    pub run: Run,
    pub line_bits: u32,
    pub predictor: Option<Predictor>,
    pub unclassified: Option<Unclassified>,
}

/// The accesses whose misses have not been classified yet.
pub struct Unclassified {
    pub touches: Vec<Touch>,
    /// The places of those that missed and count.
    pub missed: Vec<usize>,
    ids: LineIds,
    shadow: Shadow,
}

impl Sets {
    #[inline(always)]
    fn target(&self, line: u64, signature: u16) -> TargetSet {
        let (sets, ways) = (self.geometry.sets() as u64, self.geometry.ways());
        let set = if sets.is_power_of_two() { line & (sets - 1) } else { line % sets } as usize;
        TargetSet { set, first: set * ways, ways, next_use: 0, line, signature }
    }

    /// The lowest way that has been used and whose tag and state pass the test.
    #[inline(always)]
    fn way_where(&self, target: TargetSet, test: impl Fn(u64, u8) -> bool) -> Option<usize> {
        let used = target.first..target.first + self.filled[target.set] as usize;
        let mut ways = self.tags[used.clone()].iter().zip(&self.states[used]);
        ways.position(|(&tag, &state)| test(tag, state))
    }

    #[inline(always)]
    fn way_of(&self, target: TargetSet) -> Option<usize> {
        self.way_where(target, |tag, state| tag == target.line && state != EMPTIED)
    }
}

impl Stage {
    pub fn new(
        name: LevelName,
        geometry: Geometry,
        policy: SetPolicy,
        settings: &Settings,
    ) -> Self {
        let (line_bits, prefetcher) = (geometry.line_bits(), settings.prefetchers[name as usize]);
        Self {
            name,
            run: Run::new(policy, geometry, settings),
            line_bits,
            predictor: prefetcher.map(|it| Predictor::new(it, line_bits)),
            unclassified: settings.classify.then(|| Unclassified {
                touches: Vec::new(),
                missed: Vec::new(),
                ids: LineIds::default(),
                shadow: Shadow::new(geometry.lines()),
            }),
        }
    }

    /// The memory that grows with the trace.
    pub fn memory(&self) -> u64 {
        self.unclassified.as_ref().map_or(0, |it| it.shadow.memory() + it.ids.memory())
    }

    /// Uses a line, or brings it in. Either way it gets the flags of `state`.
    #[inline]
    pub fn look_up(&mut self, line: u64, signature: u16, state: u8) -> Lookup {
        let (sets, rule) = self.run.simulator.parts();
        let target = sets.target(line, signature);
        if let Some(way) = sets.way_of(target) {
            let had = sets.states[target.first + way];
            sets.states[target.first + way] = had & WRITE | state;
            rule.hit(target, way);
            return Lookup::Hit(had);
        }
        let (used, mut victim) = (sets.filled[target.set] as usize, None);
        let emptied = sets.way_where(target, |_, state| state == EMPTIED);
        let way = emptied.unwrap_or(used);
        let way = if way < target.ways {
            sets.filled[target.set] += u32::from(way == used);
            way
        } else {
            let way = rule.victim(target);
            let at = target.first + way;
            victim = Some((sets.tags[at], sets.states[at] & WRITE != 0));
            way
        };
        (sets.tags[target.first + way], sets.states[target.first + way]) = (line, state);
        // Only upper levels are emptied. They are LRU, whose order still has the way.
        if emptied.is_some() {
            rule.hit(target, way)
        } else {
            rule.fill(target, way)
        }
        Lookup::Miss(victim)
    }

    /// A line's state, if it is held. This does not count as a use.
    #[inline]
    pub fn state_of(&mut self, line: u64) -> Option<&mut u8> {
        let sets = self.run.simulator.parts().0;
        let target = sets.target(line, 0);
        sets.way_of(target).map(|way| &mut sets.states[target.first + way])
    }

    /// Takes a line out, if it is held, and says whether it was dirty.
    pub fn invalidate(&mut self, line: u64) -> Option<bool> {
        self.state_of(line).map(|state| std::mem::replace(state, EMPTIED) & WRITE != 0)
    }

    /// Finds the causes of the misses since the last call.
    pub fn classify(&mut self) -> Result<(), TraceError> {
        let Some(Unclassified { touches, missed, ids, shadow }) = &mut self.unclassified else {
            return Ok(());
        };
        let (ids, lines) = ids.number(touches).map_err(|it| it.of(self.name.name()))?;
        shadow.mark(touches, ids, lines);
        missed.drain(..).for_each(|at| self.run.counts.add_class(touches[at].flags));
        touches.clear();
        Ok(())
    }
}
