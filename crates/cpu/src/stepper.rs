//! A hierarchy that takes each access through all its levels before the next.
//!
//! An inclusive level takes lines from those above it, and a prefetcher's next fetch depends on
//! what its level holds, so neither can work on a batch as a filter does. A miss goes like this:
//!
//! ```text
//! 1. the victim's lines leave the levels above, if the hierarchy is inclusive
//! 2. the victim is written back, if it or one of those is dirty
//! 3. the next level is asked for the line
//! 4. the level's prefetcher, if this was an access, does the same for each line that it lacks
//! ```

use std::ops::RangeInclusive;

use missmark_trace::{Access, AccessKind, TraceError};

use crate::stage::{Lookup, PREFETCHED, Stage};
use crate::touch::{Bytes, LevelInput, Origins, Touch, WRITE, bytes_of};
use crate::{LevelName, Miss, Run, SetPolicy, Settings};

/// A level's accesses are classified when so many have gathered.
const UNCLASSIFIED: usize = 1 << 12;

/// Why a level is asked for a line.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Cause {
    Load,
    Store,
    OwnPrefetch,
    PrefetchAbove,
}

fn lines_of((first, last): Bytes, bits: u32) -> RangeInclusive<u64> {
    first >> bits..=last >> bits
}

/// All the levels, under one policy at the last.
pub struct Stepper {
    /// The levels that exist, in the order of [`LevelName`].
    stages: Vec<Stage>,
    /// Where in `stages` each level is.
    places: [Option<usize>; 5],
    /// For each stage, the one behind it.
    behind: Vec<Option<usize>>,
    /// For each stage, how many of the first stages it includes.
    includes: Vec<usize>,
    /// The signature and the site of the access under way, and 1 if it is counted.
    signature: u16,
    site: Option<u32>,
    counted: u64,
}

impl Stepper {
    pub fn new(policy: SetPolicy, settings: &Settings) -> Self {
        use LevelName::*;
        let layout = &settings.layout;
        let places = LevelName::ALL.map(|name| layout.levels().position(|it| it.0 == name));
        let stage = |(name, geometry)| {
            let policy = if layout.is_last(name) { policy } else { SetPolicy::LRU };
            Stage::new(name, geometry, policy, settings)
        };
        let behind = |(name, _)| match name {
            L1i | L1d => places[L2 as usize].or(places[L3 as usize]),
            L2 => places[L3 as usize],
            L3 | Tlb => None,
        };
        let includes =
            |(at, (name, _))| if settings.inclusive && matches!(name, L2 | L3) { at } else { 0 };
        Self {
            stages: layout.levels().map(stage).collect(),
            places,
            behind: layout.levels().map(behind).collect(),
            includes: layout.levels().enumerate().map(includes).collect(),
            signature: 0,
            site: None,
            counted: 0,
        }
    }

    pub fn memory(&self) -> u64 {
        self.stages.iter().map(Stage::memory).sum()
    }

    pub fn run(&mut self, level: LevelName) -> Option<&mut Run> {
        self.places[level as usize].map(|at| &mut self.stages[at].run)
    }

    pub fn feed(
        &mut self,
        accesses: &[Access],
        Origins { signatures, sites }: Origins<'_>,
        counted: bool,
    ) -> Result<(), TraceError> {
        let [l1i, l1d, l2, l3, tlb] = self.places;
        let first_for_data = l1d.or(l2).or(l3);
        self.counted = counted.into();
        for (at, access) in accesses.iter().enumerate() {
            self.signature = signatures.get(at).copied().unwrap_or(0);
            self.site = sites.get(at).copied();
            let request = access.request(at);
            let bytes = (request.first, request.last);
            if access.kind == AccessKind::Fetch {
                self.ask(l1i, bytes, Cause::Load);
            } else {
                let causes = [
                    (request.flags != WRITE).then_some(Cause::Load),
                    (request.flags & WRITE != 0).then_some(Cause::Store),
                ];
                for cause in causes.into_iter().flatten() {
                    self.ask(first_for_data, bytes, cause);
                    self.ask(tlb, bytes, Cause::Load);
                }
            }
            if at % 16 == 0 {
                self.classify(UNCLASSIFIED)?;
            }
        }
        self.classify(1)
    }

    /// Classifies the misses of each level at which at least so many accesses wait.
    fn classify(&mut self, least: usize) -> Result<(), TraceError> {
        let is_due = |stage: &&mut Stage| {
            stage.unclassified.as_ref().is_some_and(|it| it.touches.len() >= least)
        };
        self.stages.iter_mut().filter(is_due).try_for_each(Stage::classify)
    }

    #[inline]
    fn ask(&mut self, stage: Option<usize>, bytes: Bytes, cause: Cause) {
        let Some(at) = stage else { return };
        for line in lines_of(bytes, self.stages[at].line_bits) {
            self.touch(at, line, cause);
            if cause != Cause::PrefetchAbove
                && let Some(predictor) = &mut self.stages[at].predictor
            {
                for line in predictor.after(line, self.signature) {
                    if self.stages[at].state_of(line).is_none() {
                        self.touch(at, line, Cause::OwnPrefetch);
                    }
                }
            }
        }
    }

    #[inline]
    fn touch(&mut self, at: usize, line: u64, cause: Cause) {
        let (stage, counted) = (&mut self.stages[at], self.counted);
        let state = match cause {
            Cause::Store => WRITE,
            Cause::OwnPrefetch if counted == 1 => PREFETCHED,
            _ => 0,
        };
        let lookup = stage.look_up(line, self.signature, state);
        if matches!(cause, Cause::Load | Cause::Store) {
            stage.run.counts.accesses += counted;
            if let Some(counts) = self.site.map(|site| stage.run.at_site(site)) {
                counts.accesses += counted;
                counts.misses += counted * u64::from(matches!(lookup, Lookup::Miss(_)));
            }
            if let Some(unclassified) = &mut stage.unclassified {
                if counted == 1 && matches!(lookup, Lookup::Miss(_)) {
                    unclassified.missed.push(unclassified.touches.len());
                }
                unclassified.touches.push(Touch { line, ..Touch::default() });
            }
        }
        match lookup {
            Lookup::Hit(had) => {
                stage.run.counts.useful_prefetches += u64::from(had & PREFETCHED != 0)
            }
            Lookup::Miss(victim) => self.miss(at, line, victim, cause),
        }
    }

    #[inline(never)]
    fn miss(&mut self, at: usize, line: u64, victim: Option<(u64, bool)>, cause: Cause) {
        let (bits, behind, counted) = (self.stages[at].line_bits, self.behind[at], self.counted);
        let victim = victim
            .map(|(line, dirty)| (line, self.back_invalidate(at, bytes_of(line, bits)) | dirty));
        let Run { counts, misses, .. } = &mut self.stages[at].run;
        misses.iter_mut().for_each(|misses| misses.push(Miss { line, victim }));
        let (count, cause) = match cause {
            Cause::Load | Cause::Store => (&mut counts.misses, Cause::Load),
            Cause::OwnPrefetch => (&mut counts.prefetches, Cause::PrefetchAbove),
            Cause::PrefetchAbove => (&mut counts.prefetch_misses, Cause::PrefetchAbove),
        };
        *count += counted;
        counts.evictions += counted * u64::from(victim.is_some());
        if let Some((victim, true)) = victim {
            counts.writebacks += counted;
            self.write_back(behind, bytes_of(victim, bits));
        }
        self.ask(behind, bytes_of(line, bits), cause);
    }

    /// Takes these bytes out of the stages that this one includes. Returns whether any were dirty.
    fn back_invalidate(&mut self, at: usize, bytes: Bytes) -> bool {
        let mut any_dirty = false;
        for stage in &mut self.stages[..self.includes[at]] {
            for line in lines_of(bytes, stage.line_bits) {
                if let Some(dirty) = stage.invalidate(line) {
                    stage.run.counts.back_invalidations += self.counted;
                    any_dirty |= dirty;
                }
            }
        }
        any_dirty
    }

    fn write_back(&mut self, stage: Option<usize>, bytes: Bytes) {
        let Some(at) = stage else { return };
        let bits = self.stages[at].line_bits;
        for line in lines_of(bytes, bits) {
            if let Some(state) = self.stages[at].state_of(line) {
                *state |= WRITE;
            } else {
                let own = bytes_of(line, bits);
                self.write_back(self.behind[at], (own.0.max(bytes.0), own.1.min(bytes.1)));
            }
        }
    }
}
