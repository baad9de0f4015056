//! When the lives of a key-value cache's keys run out.

use std::hint::select_unpredictable;
use std::ops::Range;

use bytemuck::{Pod, Zeroable};
use missmark_memory::{Array, footprint, prefetch};
use missmark_trace::{Chunk, Ttl};

use crate::deadlines::Deadlines;
use crate::mark::{self, ALIVE, EXPIRED, FATE, UNSEEN, WRITE};
use crate::{AHEAD, ones};

const NEVER: u64 = u64::MAX;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Term {
    /// When the key's life ends, if it is alive.
    end: u64,
    latest_ttl: Ttl,
}

pub(super) struct Terms {
    terms: Array<Term>,
    /// For each live key that has an end, an entry at or before it. A life that is made longer adds
    /// none: its old entry is put back when it comes due.
    deadlines: Deadlines,
    /// The TTL of a key that the trace gives none.
    usual_ttl: Ttl,
    ticks_a_unit: u64,
    /// The keys that have had a life.
    lived: usize,
    /// Scratch: the requests that start a life.
    starts: Vec<u32>,
    /// Scratch: the keys whose deadlines have come.
    due: Vec<u32>,
}

impl Terms {
    pub fn new(usual_ttl: Ttl, time_decimals: u8) -> Self {
        let (terms, lived, starts, due) = Default::default();
        let (deadlines, ticks_a_unit) = (Deadlines::new(0), 10_u64.pow(time_decimals.into()));
        Self { terms, deadlines, usual_ttl, ticks_a_unit, lived, starts, due }
    }

    pub fn memory(&self, more: u64) -> u64 {
        footprint(size_of::<Term>() as u64 * (self.terms.len() as u64 + more))
            + self.deadlines.memory(more)
            + 4 * (self.starts.capacity() + self.due.capacity()) as u64
    }

    pub fn grow(&mut self, objects: usize) {
        self.terms.grow(objects);
    }

    /// The time before which no life ends, if those that start from `now` on last at least so long.
    pub fn quiet_until(&self, now: u64, shortest: Ttl) -> u64 {
        self.deadlines.soonest.min(now.saturating_add(shortest.ticks(self.ticks_a_unit)))
    }

    /// Gives their ends to the lives that these requests start. The marks go on for 64 past them.
    ///
    /// Each end is also put at its request's place in `all_ends`, unless that is empty.
    ///
    /// Little here can be predicted, so the loops take their choices from bits and not by branches.
    #[inline(never)]
    pub fn start(
        &mut self,
        chunk: &Chunk,
        marks: &[u8],
        requests: Range<usize>,
        all_ends: &mut [u64],
    ) {
        let (ids, terms) = (&chunk.ids[..], &mut *self.terms);
        let (times, ttls) = (&chunk.values.times[..ids.len()], &chunk.values.ttls[..]);
        let (marks, starts) = (&marks[..ids.len() + 64], &mut self.starts);
        starts.clear();
        for first in requests.clone().step_by(64) {
            let within = u64::MAX >> (first + 64).saturating_sub(requests.end);
            let bits = marks[first..].first_chunk().map_or(0, mark::starts) & within;
            starts.extend(ones(bits).map(|place| (first + place) as u32));
        }
        let (id_at, mut coming) = (|&at: &u32| ids[at as usize] as usize, starts.iter());
        coming.by_ref().take(AHEAD).for_each(|at| prefetch(terms, id_at(at)));
        let (usual_ttl, ticks_a_unit, mut born) = (self.usual_ttl, self.ticks_a_unit, 0);
        for starts in starts.chunks(32) {
            let (mut ends, mut sooner) = ([0; 32], 0);
            for (nth, (&at, end)) in starts.iter().zip(&mut ends).enumerate() {
                prefetch(terms, coming.next().map_or(0, id_at));
                let at = at as usize;
                let (term, mark) = (&mut terms[ids[at] as usize], marks[at]);
                let mut given = ttls.get(at).copied().unwrap_or_default();
                born += usize::from(mark & FATE == UNSEEN);
                if given == Ttl::KEPT {
                    if mark & FATE == ALIVE {
                        *end = term.end;
                        continue;
                    }
                    given = Ttl::NONE;
                }
                let latest = or_else(given, term.latest_ttl);
                let ttl =
                    or_else(select_unpredictable(mark & WRITE != 0, given, latest), usual_ttl);
                *end = times[at].saturating_add(ttl.ticks(ticks_a_unit));
                let earlier = select_unpredictable(mark & FATE == ALIVE, term.end, NEVER);
                sooner |= u64::from(*end < earlier) << nth;
                *term = Term { end: *end, latest_ttl: latest };
            }
            if !all_ends.is_empty() {
                starts.iter().zip(ends).for_each(|(&at, end)| all_ends[at as usize] = end);
            }
            ones(sooner).for_each(|nth| self.deadlines.push(ends[nth], id_at(&starts[nth]) as u32));
        }
        self.lived += born;
    }

    /// When a key's life ends, if it is alive.
    pub fn end_of(&self, id: u32) -> u64 {
        self.terms[id as usize].end
    }

    /// Makes a live key end so long after `now`.
    pub fn change(&mut self, id: u32, now: u64, ttl: Ttl) {
        let end = now.saturating_add(ttl.ticks(self.ticks_a_unit));
        let term = Term { end, latest_ttl: ttl };
        if end < std::mem::replace(&mut self.terms[id as usize], term).end {
            self.deadlines.push(end, id);
        }
    }

    /// Ends the lives that have run out by `now`, and returns their keys.
    #[inline(never)]
    pub fn expire(&mut self, now: u64, fates: &mut [u8]) -> &[u32] {
        let (terms, deadlines) = (&*self.terms, &mut self.deadlines);
        // This keeps the deadlines in proportion to the keys, however often those are deleted and
        // written.
        if deadlines.len() > 2 * self.lived + 1024 {
            deadlines.clear();
            for (id, (term, &fate)) in (0..).zip(terms.iter().zip(&*fates)) {
                if fate == ALIVE && term.end != NEVER {
                    deadlines.push(term.end, id);
                }
            }
        }
        self.due.clear();
        if now < deadlines.soonest {
            return &[];
        }
        deadlines.advance(now, |id| self.due.push(id));
        let (due, mut expired) = (&mut self.due[..], 0);
        due.iter().take(AHEAD).for_each(|&id| prefetch(terms, id as usize));
        for at in 0..due.len() {
            let (id, coming) = (due[at], due.get(at + AHEAD).map_or(0, |&id| id as usize));
            prefetch(terms, coming);
            prefetch(fates, coming);
            match terms[id as usize].end {
                end if end == NEVER || fates[id as usize] != ALIVE => {}
                end if end > now => deadlines.push(end, id),
                _ => {
                    (fates[id as usize], due[expired]) = (EXPIRED, id);
                    expired += 1;
                }
            }
        }
        self.due.truncate(expired);
        // The order of the entries depends on where chunks end, and no result may.
        self.due.sort_unstable();
        &self.due
    }
}

#[inline(always)]
fn or_else(ttl: Ttl, other: Ttl) -> Ttl {
    select_unpredictable(ttl == Ttl::NONE, other, ttl)
}
