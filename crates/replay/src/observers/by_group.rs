//! Each group's misses, what they cost, and how much of the cache the group holds.

use std::hint::select_unpredictable;

use missmark_action::{Action, Cold};
use missmark_memory::{Array, footprint};
use missmark_policy::{Requests, Simulator};

use super::{Answers, Observer};
use crate::Error;

/// One group's totals after the warm-up.
#[derive(Clone, Debug, Default)]
pub struct GroupCounts {
    /// Requests.
    pub requests: u64,
    /// Requests that missed.
    pub misses: u64,
    /// The bytes of all requests, if sizes count.
    pub bytes: u64,
    /// The bytes of those that missed.
    pub missed_bytes: u64,
    /// Reads of keys that were not alive.
    pub cold_misses: u64,
    /// The cost of all requests, if costs count.
    pub cost: f64,
    /// The cost of those that missed.
    pub missed_cost: f64,
    /// The misses in each window, if there are windows.
    pub over_time: Vec<u64>,
    /// The weight of its residents at each look, times the events that the look stands for.
    room: f64,
}

/// Counts by group. Without a column of groups, all requests are in group 0.
///
/// No policy tells what it evicts, so the room is measured by looking through the whole cache now
/// and then. The looks fall on the same events however the trace is cut into chunks.
#[derive(Default)]
pub struct ByGroup {
    /// By the groups' numbers.
    pub counts: Vec<GroupCounts>,
    /// The cost of the misses in the warm-up.
    pub warmup_missed_cost: f64,
    window: Option<u64>,
    /// At each id plus 1, the group whose request admitted the object, and its weight then. Hits
    /// write to place 0, which saves a branch.
    owners: Array<u32>,
    weights: Array<u64>,
    /// One more than the highest id so far.
    objects: u64,
    events: u64,
    requests: u64,
    next_look: u64,
    /// The events after the warm-up that no look stands for yet, and those that one does.
    unseen: u64,
    seen: u64,
}

impl ByGroup {
    /// With `window`, it also counts the misses in each run of so many requests.
    pub fn new(window: Option<u64>) -> Self {
        Self { window, ..Self::default() }
    }

    /// The mean weight that a group had in the cache, if that could be looked into.
    pub fn room(&self, counts: &GroupCounts) -> Option<f64> {
        (self.seen > 0).then(|| counts.room / self.seen as f64)
    }

    /// How many more events it takes before it wants to [look](Self::look).
    pub(crate) fn events_until_look(&self) -> u64 {
        self.next_look.saturating_sub(self.events)
    }

    /// Adds up the residents by group, if there is a cache that can tell them.
    pub(crate) fn look(&mut self, cache: Option<&dyn Simulator>) {
        /// From so many events on, a look costs less than the events since the last.
        const LONG: u64 = 1 << 18;
        let pause = (self.events / 16).max(if self.events > LONG { 2 * self.objects } else { 1 });
        self.next_look = self.events + pause;
        let Some(cache) = cache.filter(|_| self.unseen > 0 && !self.owners.is_empty()) else {
            return;
        };
        let (mut held, mut residents) = (vec![0_u64; self.counts.len()], Vec::new());
        for first in (0..self.objects).step_by(1 << 14) {
            cache.residents(
                first as u32..self.objects.min(first + (1 << 14)) as u32,
                &mut residents,
            );
            for at in residents.drain(..).map(|id| id as usize + 1) {
                held[self.owners[at] as usize] += self.weights.get(at).copied().unwrap_or(1);
            }
        }
        let events = std::mem::take(&mut self.unseen);
        self.counts
            .iter_mut()
            .zip(held)
            .for_each(|(it, held)| it.room += held as f64 * events as f64);
        self.seen += events;
    }

    fn note_admissions(&mut self, requests: Requests<'_>, groups: &[u32], hits: &[bool]) {
        let Requests { ids, sizes, actions, .. } = requests;
        let highest = ids.iter().fold(0, |highest, &id| highest.max(id));
        self.objects = self.objects.max(u64::from(highest) + 1);
        self.owners.grow(self.objects as usize + 1);
        self.weights.grow(if sizes.is_empty() { 0 } else { self.objects as usize + 1 });
        let (owners, weights) = (&mut self.owners[..], &mut self.weights[..]);
        for (at, ((&id, &group), &hit)) in ids.iter().zip(groups).zip(hits).enumerate() {
            let is_new = actions.get(at).map_or(!hit, |it| {
                (!hit | it.is_resized()) & !it.is_removal() & (*it != Action::IDLE_DELETE)
            });
            let place = select_unpredictable(is_new, id as usize + 1, 0);
            owners[place] = group;
            sizes.get(at).into_iter().for_each(|&size| weights[place] = size.max(1));
        }
    }

    fn count(&mut self, requests: Requests<'_>, groups: &[u32], costs: &[f64], hits: &[bool]) {
        let Requests { sizes, actions, .. } = requests;
        if sizes.is_empty() && actions.is_empty() && costs.is_empty() && self.window.is_none() {
            for (&group, &hit) in groups.iter().zip(hits) {
                let counts = &mut self.counts[group as usize];
                counts.requests += 1;
                counts.misses += u64::from(!hit);
            }
            return;
        }
        for (at, &hit) in hits.iter().enumerate() {
            let action = actions.get(at).copied().unwrap_or_default();
            if !action.is_request() {
                continue;
            }
            let counts = &mut self.counts[groups.get(at).map_or(0, |&it| it as usize)];
            let (size, missed) = (sizes.get(at).map_or(0, |&it| it.max(1)), u64::from(!hit));
            counts.requests += 1;
            counts.misses += missed;
            // A row refuses a trace whose bytes wrap.
            counts.bytes = counts.bytes.wrapping_add(size);
            counts.missed_bytes = counts.missed_bytes.wrapping_add(size * missed);
            let causes = [Cold::NeverSeen, Cold::Deleted, Cold::Expired];
            counts.cold_misses += u64::from(causes.into_iter().any(|it| action.is_cold(it)));
            if let Some(&cost) = costs.get(at) {
                counts.cost += cost;
                counts.missed_cost += cost * missed as f64;
            }
            if let Some(window) = self.window.map(|length| (self.requests / length) as usize) {
                counts.over_time.resize(window + 1, 0);
                counts.over_time[window] += missed;
                self.requests += 1;
            }
        }
    }
}

impl Observer for ByGroup {
    fn observe(
        &mut self,
        &mut Answers { chunk, stride, hits, .. }: &mut Answers<'_>,
    ) -> Result<(), Error> {
        let (groups, costs) = (stride.part_of(&chunk.groups), stride.part_of(&chunk.costs));
        let highest = groups.iter().fold(0, |highest, &group| highest.max(group)) as usize;
        self.counts.resize(self.counts.len().max(highest + 1), GroupCounts::default());
        if !groups.is_empty() {
            self.note_admissions(stride.requests, groups, hits);
        }
        self.events += hits.len() as u64;
        if stride.is_counted {
            self.unseen += hits.len() as u64;
            self.count(stride.requests, groups, costs, hits);
        } else {
            let is_request =
                |at: usize| stride.requests.actions.get(at).is_none_or(|it| it.is_request());
            let missed = (0..costs.len()).filter(|&at| !hits[at] && is_request(at));
            missed.for_each(|at| self.warmup_missed_cost += costs[at]);
        }
        Ok(())
    }

    fn memory(&self, objects: u64) -> u64 {
        let each = size_of::<GroupCounts>() + self.window.map_or(0, |_| 1024);
        let weights = if self.weights.is_empty() { 0 } else { footprint(8 * objects) };
        let owners = if self.owners.is_empty() { 0 } else { footprint(4 * objects) };
        (each * self.counts.capacity()) as u64 + owners + weights
    }

    fn forgets(&self) -> bool {
        true
    }

    fn finish(&mut self) {
        (self.owners, self.weights) = Default::default();
    }

    fn restart(&mut self) {
        *self = Self::new(self.window);
    }
}
