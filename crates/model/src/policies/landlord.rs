//! Landlord: a request buys its object a priority of its cost for each unit of weight, above that of
//! the last victim.

use std::collections::VecDeque;

use crate::eviction::{Eviction, EvictionLoop};
use crate::ranking::Ranking;
use crate::registry::Twin;
use crate::{Annotation, IllegalChoice, Request};

pub(crate) const TWIN: Twin = Twin {
    name: "landlord",
    offline: false,
    unit_only: false,
    resident_bytes: Ranking::<(u64, u64)>::BYTES,
    object_bytes: 0,
    build: |limit, _| EvictionLoop::boxed(limit, Landlord::default()),
};

#[derive(Default)]
struct Landlord {
    last_victims_priority: f64,
    next: Annotation,
    /// No priority is negative, so their bits sort as they do.
    priority_then_recency: Ranking<(u64, u64)>,
}

impl Eviction for Landlord {
    fn annotate(&mut self, annotation: Annotation) {
        self.next = annotation;
    }

    fn hit(&mut self, request: Request, now: u64) {
        let rent = self.next.cost.unwrap_or(1.0) / request.size as f64;
        let priority = self.last_victims_priority + rent;
        self.priority_then_recency.set(request.key, (priority.to_bits(), now));
    }

    fn admit(&mut self, request: Request, now: u64) {
        self.hit(request, now);
    }

    fn next_victim(&mut self, _: u64, _: &mut VecDeque<u32>) -> Result<u64, IllegalChoice> {
        Ok(self.priority_then_recency.lowest())
    }

    fn evict(&mut self, victim: u64) {
        self.last_victims_priority = f64::from_bits(self.priority_then_recency.remove(victim).0);
    }

    fn remove(&mut self, key: u64) {
        self.priority_then_recency.remove(key);
    }
}
