//! One cache's tags, and the loop that looks lines up in them.
//!
//! All sets lie in one array, and a lookup compares a [`GROUP`] of eight tags at once. With four
//! ways, a lookup in set 1 also sees set 2, and ignores a match beyond the ways in use:
//!
//! ```text
//!          set 0      set 1      set 2      padding
//! tags     a b c d    e f . .    g . . .    . . . . . . . .
//!                     └─── one group ──┘
//! filled   4          2          1
//! ```

use missmark_memory::{Array, footprint, prefetch};

use crate::probe::{GROUP, TagLoop};
use crate::replacement::{ReplacementRule, TargetSet};
use crate::touch::{Touch, WRITE, WRITE_BACK};
use crate::{Geometry, Probe};

/// Above this many lines the tags do not stay in the host's own caches, and are prefetched.
const LARGE: usize = 1 << 14;
/// How many touches ahead the tags of a large cache are prefetched.
const AHEAD: usize = 8;

/// A touch that did not find its line, and what came of it.
#[derive(Clone, Copy)]
pub struct LookupMiss {
    /// The touch's index in its batch.
    pub at: u32,
    pub kind: MissKind,
    /// The line that was evicted, if one was.
    pub victim: u64,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum MissKind {
    /// A write-back for a line that this level does not hold. It goes on to the next.
    WriteBackNotHeld,
    FilledEmptyWay,
    EvictedClean,
    EvictedDirty,
}

pub struct Sets {
    pub geometry: Geometry,
    /// The tags, which are whole line numbers, set after set.
    pub tags: Array<u64>,
    /// [`WRITE`] for a dirty line. A [stage](crate::stage) keeps more flags here.
    pub states: Array<u8>,
    /// How many of each set's ways have been used. Ways fill from the lowest, so no tag has to
    /// mean "none".
    pub filled: Array<u32>,
}

impl Sets {
    fn new(geometry: Geometry) -> Self {
        Self {
            geometry,
            tags: Array::zeroed(geometry.lines() + GROUP),
            states: Array::zeroed(geometry.lines()),
            filled: Array::zeroed(geometry.sets()),
        }
    }

    pub fn memory(geometry: Geometry) -> u64 {
        let arrays = [8 * (geometry.lines() + GROUP), geometry.lines(), 4 * geometry.sets()];
        arrays.map(|bytes| footprint(bytes as u64)).iter().sum()
    }
}

/// A cache's tags under one rule. It is called through `dyn`, once for many touches.
pub trait SetSimulator: Send {
    /// Looks the touches up in order, and appends a miss for each that does not find its line.
    fn look_up(
        &mut self,
        touches: &[Touch],
        next_uses: &[u64],
        probe: Probe,
        lookup_misses: &mut Vec<LookupMiss>,
    );

    fn parts(&mut self) -> (&mut Sets, &mut dyn ReplacementRule);
}

impl<R: ReplacementRule> SetSimulator for (Sets, R) {
    fn look_up(
        &mut self,
        touches: &[Touch],
        next_uses: &[u64],
        probe: Probe,
        lookup_misses: &mut Vec<LookupMiss>,
    ) {
        let (sets, rule) = self;
        probe.run(Lookup { sets, rule, touches, next_uses, lookup_misses });
    }

    fn parts(&mut self) -> (&mut Sets, &mut dyn ReplacementRule) {
        (&mut self.0, &mut self.1)
    }
}

pub fn simulator(geometry: Geometry, rule: impl ReplacementRule) -> Box<dyn SetSimulator> {
    Box::new((Sets::new(geometry), rule))
}

/// Some touches, about to be looked up under a rule.
struct Lookup<'a, R> {
    sets: &'a mut Sets,
    rule: &'a mut R,
    touches: &'a [Touch],
    /// For each touch, when its line is next needed. Empty unless the rule asks.
    next_uses: &'a [u64],
    lookup_misses: &'a mut Vec<LookupMiss>,
}

impl<R: ReplacementRule> TagLoop for Lookup<'_, R> {
    #[inline(always)]
    fn run(self, matches: impl Fn(&[u64; GROUP], u64) -> u32) {
        let geometry = self.sets.geometry;
        // Nearly every touch goes to a first level, which is nearly always of this shape.
        if geometry.sets().is_power_of_two()
            && geometry.ways() == GROUP
            && geometry.lines() <= LARGE
        {
            self.look_up::<true>(matches);
        } else {
            self.look_up::<false>(matches);
        }
    }
}

impl<R: ReplacementRule> Lookup<'_, R> {
    #[inline(always)]
    fn look_up<const COMMON_SHAPE: bool>(self, matches: impl Fn(&[u64; GROUP], u64) -> u32) {
        let Self { sets, rule, touches, next_uses, lookup_misses } = self;
        let (count, is_large) = (sets.geometry.sets() as u64, sets.geometry.lines() > LARGE);
        let ways = if COMMON_SHAPE { GROUP } else { sets.geometry.ways() };
        let (tags, dirty, filled) = (&mut *sets.tags, &mut *sets.states, &mut *sets.filled);
        let masks = COMMON_SHAPE || count.is_power_of_two();
        let set_of = |line: u64| (if masks { line & (count - 1) } else { line % count }) as usize;
        for (at, &Touch { line, flags, signature, .. }) in touches.iter().enumerate() {
            if let Some(coming) = touches.get(at + AHEAD).filter(|_| !COMMON_SHAPE && is_large) {
                let first = set_of(coming.line) * ways;
                prefetch(tags, first);
                prefetch(tags, first + ways - 1);
                prefetch(dirty, first);
            }
            let set = set_of(line);
            let (first, used) = (set * ways, filled[set] as usize);
            let group = |way: usize| {
                let tags = tags[first + way..].first_chunk().expect("the tags are padded");
                matches(tags, line)
            };
            // The lowest match is the line's way, unless it lies beyond those in use.
            let found = if ways <= GROUP {
                group(0).trailing_zeros() as usize
            } else if ways <= 2 * GROUP {
                (group(0) | group(GROUP) << GROUP).trailing_zeros() as usize
            } else {
                let mut groups = (0..used).step_by(GROUP).map(|way| (way, group(way)));
                let found = groups.find(|&(_, bits)| bits != 0);
                found.map_or(used, |(way, bits)| way + bits.trailing_zeros() as usize)
            };
            let target = TargetSet {
                set,
                first,
                ways,
                next_use: if rule.is_offline() { next_uses[at] } else { 0 },
                line,
                signature,
            };
            if found < used {
                let dirties = u8::from(flags & (WRITE | WRITE_BACK) != 0);
                if COMMON_SHAPE {
                    // The set's eight dirty bytes are stored as one word, whose address is known
                    // before `found` is. Later loads then need not guess whether they overlap the
                    // store.
                    let set = &mut dirty.as_chunks_mut::<GROUP>().0[set];
                    *set = (u64::from_le_bytes(*set) | u64::from(dirties) << (8 * found))
                        .to_le_bytes();
                } else {
                    dirty[first + found] |= dirties;
                }
                if flags & WRITE_BACK == 0 {
                    rule.hit(target, found);
                }
                continue;
            }
            let mut miss =
                LookupMiss { at: at as u32, kind: MissKind::WriteBackNotHeld, victim: 0 };
            if flags & WRITE_BACK == 0 {
                let way = if used < ways {
                    (filled[set], miss.kind) = (used as u32 + 1, MissKind::FilledEmptyWay);
                    used
                } else {
                    let way = rule.victim(target);
                    let is_dirty = dirty[first + way] != 0;
                    miss.kind =
                        if is_dirty { MissKind::EvictedDirty } else { MissKind::EvictedClean };
                    miss.victim = tags[first + way];
                    way
                };
                (tags[first + way], dirty[first + way]) = (line, flags & WRITE);
                rule.fill(target, way);
            }
            lookup_misses.push(miss);
        }
    }
}
