//! The rules that hold for every policy, around one that only chooses victims.

use std::collections::{HashMap, VecDeque};

use crate::{IllegalChoice, Limit, Model, Policy, Request};

/// What sets a policy apart. `now` is the request's position in the trace.
pub(crate) trait Eviction: Send + 'static {
    /// A resident was requested.
    fn hit(&mut self, _request: Request, _now: u64) {}

    /// A newcomer entered, after room was made.
    fn admit(&mut self, request: Request, now: u64);

    /// A newcomer stayed out.
    fn refuse(&mut self, _request: Request) {}

    /// Forgets one or more residents and returns their keys. The cache is not empty.
    fn evict(&mut self, choices: &mut VecDeque<u32>) -> Result<Vec<u64>, IllegalChoice>;

    /// Whether a newcomer for which there is no room stays out.
    fn bypasses(&self, _request: Request) -> bool {
        false
    }
}

pub(crate) struct Cache<E> {
    limit: Limit,
    /// Each resident's weight when it was admitted.
    weights: HashMap<u64, u64>,
    free: u64,
    requests: u64,
    eviction: E,
}

impl<E: Eviction> Cache<E> {
    pub(crate) fn model(limit: Limit, eviction: E) -> Model {
        let free = limit.amount();
        Model(Box::new(Self { limit, weights: HashMap::new(), free, requests: 0, eviction }))
    }
}

impl<E: Eviction> Policy for Cache<E> {
    fn access(
        &mut self,
        request: Request,
        choices: &mut VecDeque<u32>,
    ) -> Result<bool, IllegalChoice> {
        let now = self.requests;
        self.requests += 1;
        if self.weights.contains_key(&request.key) {
            self.eviction.hit(request, now);
            return Ok(true);
        }

        let weight = self.limit.weigh(request.size);
        if weight > self.limit.amount() || (weight > self.free && self.eviction.bypasses(request)) {
            self.eviction.refuse(request);
            return Ok(false);
        }
        while weight > self.free {
            for victim in self.eviction.evict(choices)? {
                self.free +=
                    self.weights.remove(&victim).ok_or(IllegalChoice::NotResident(victim))?;
            }
        }
        self.free -= weight;
        self.weights.insert(request.key, weight);
        self.eviction.admit(request, now);
        Ok(false)
    }
}

#[cfg(test)]
mod tests {
    use crate::testing::by_bytes;

    #[test]
    fn a_newcomer_evicts_until_it_fits() {
        let trace = [('a', 3), ('b', 3), ('c', 4), ('d', 5), ('c', 4), ('b', 3)];
        assert_eq!(by_bytes("fifo", 10, &trace), "....c.");
    }

    #[test]
    fn an_oversized_object_misses_and_evicts_nothing() {
        assert_eq!(by_bytes("lru", 10, &[('a', 10), ('b', 11), ('b', 11), ('a', 10)]), "...a");
    }

    #[test]
    fn a_hit_keeps_the_admitted_size() {
        assert_eq!(by_bytes("lru", 10, &[('a', 2), ('a', 99), ('b', 8), ('a', 2)]), ".a.a");
    }

    #[test]
    fn an_empty_object_takes_one_byte() {
        let trace = [('a', 0), ('b', 0), ('a', 0), ('c', 0), ('a', 0)];
        assert_eq!(by_bytes("fifo", 2, &trace), "..a..");
    }

    #[test]
    fn the_largest_sizes_do_not_overflow() {
        let trace = [('a', u64::MAX), ('b', u64::MAX), ('b', 1), ('a', 1)];
        assert_eq!(by_bytes("lru", u64::MAX, &trace), "..b.");
    }
}
