//! Phases: the longest runs of requests with at most k distinct pages.

use missmark_memory::{Array, footprint, prefetch};

/// One phase.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Phase {
    /// Its first request, from 1.
    pub start: u64,
    /// Its pages that the phase before does not have.
    pub new_pages: u64,
}

/// The phases of the requests so far.
pub struct Phases {
    capacity: u64,
    warmup: u64,
    /// For each page, the number of the phase of its last request, plus one. The 0 of a page never
    /// requested then cannot pass for the phase before the first.
    seen_in: Array<u64>,
    /// How many of this phase's pages so far were in the phase before (`old`), and were not
    /// (`new`).
    old: u64,
    new: u64,
    now: u64,
    /// How many phases there are.
    pub count: u64,
    /// The sum of their new pages.
    pub new_pages: u64,
    /// The expected misses of randomized marking: in the warm-up, and after it.
    pub marking_expected: [f64; 2],
    /// Each phase, if they are listed.
    pub list: Option<Vec<Phase>>,
}

impl Phases {
    /// Starts with no requests. Each phase is kept in [`list`](Self::list) if `listed`.
    pub fn new(capacity: u64, warmup: u64, listed: bool) -> Self {
        let (seen_in, list) = (Array::new(), listed.then(Vec::new));
        Self {
            capacity,
            warmup,
            seen_in,
            old: 0,
            new: 0,
            now: 0,
            count: 0,
            new_pages: 0,
            marking_expected: [0.0; 2],
            list,
        }
    }

    /// The most bytes held for this many objects, but for the list.
    pub fn memory(objects: u64) -> u64 {
        footprint(8 * objects)
    }

    /// Frees what is kept for each page, at the end of the trace.
    pub fn finish(&mut self) {
        self.seen_in = Array::new();
    }

    /// Takes the next requests, whose ids are below `objects`.
    pub fn add(&mut self, ids: &[u32], objects: usize) {
        self.seen_in.grow(objects);
        // Each batch is summed on its own, so that small terms are not lost against a huge total.
        let mut expected = [0.0; 2];
        for (at, &id) in ids.iter().enumerate() {
            prefetch(&self.seen_in, ids.get(at + 24).map_or(0, |&id| id as usize));
            self.now += 1;
            let seen_in = self.seen_in[id as usize];
            if seen_in == self.count + 1 {
                continue;
            }
            if self.count == 0 || self.old + self.new == self.capacity {
                (self.count, self.old, self.new) = (self.count + 1, 0, 0);
                self.list
                    .iter_mut()
                    .for_each(|list| list.push(Phase { start: self.now, new_pages: 0 }));
            }
            self.seen_in[id as usize] = self.count + 1;
            let cost = &mut expected[usize::from(self.now > self.warmup)];
            if seen_in == self.count {
                // Each new page has evicted one of the old pages not yet requested, all equally
                // likely. This is the chance that the requested page is one of those.
                *cost += self.new as f64 / (self.capacity - self.old) as f64;
                self.old += 1;
            } else {
                *cost += 1.0;
                (self.new, self.new_pages) = (self.new + 1, self.new_pages + 1);
                self.list
                    .iter_mut()
                    .filter_map(|list| list.last_mut())
                    .for_each(|phase| phase.new_pages += 1);
            }
        }
        self.marking_expected = [0, 1].map(|part| self.marking_expected[part] + expected[part]);
    }
}
