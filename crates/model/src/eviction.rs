//! The loop for policies that only choose victims: on a miss, evict until the object fits, then
//! admit it.

use std::collections::{HashMap, VecDeque};

use crate::{Algorithm, Annotation, IllegalChoice, Limit, Marks, Request};

/// An order of eviction. `now` counts the earlier requests that reached the policy, and a request's
/// `size` is the weight that the object has in the cache.
pub(crate) trait Eviction: Send + 'static {
    /// A resident was requested.
    fn hit(&mut self, _request: Request, _now: u64) {}

    /// Takes any draw that a hit needs, just before it.
    fn draw_for_hit(&mut self, _choices: &mut VecDeque<u32>) -> Result<(), IllegalChoice> {
        Ok(())
    }

    /// Ends every request.
    fn after(&mut self, _now: u64) {}

    /// Takes any draw that is due after a request of this weight, even if a resident has another.
    fn draw_after(&mut self, _weight: u64, _: &mut VecDeque<u32>) -> Result<(), IllegalChoice> {
        Ok(())
    }

    fn set_time(&mut self, _micros: u64) {}

    fn set_end(&mut self, _end: u64) {}

    fn skip(&mut self) {}

    fn annotate(&mut self, _annotation: Annotation) {}

    fn set_offering(&mut self, _is_offering: bool) {}

    /// A newcomer is about to be admitted. This comes before any eviction.
    fn miss(&mut self, _request: Request) {}

    /// A newcomer entered, after room was made.
    fn admit(&mut self, request: Request, now: u64);

    /// A newcomer was not admitted, because it is too large or bypasses the cache.
    fn refuse(&mut self, _request: Request) {}

    /// Does all that comes before an eviction, and names the victim. The cache is not empty.
    fn next_victim(&mut self, now: u64, choices: &mut VecDeque<u32>) -> Result<u64, IllegalChoice>;

    /// Forgets the victim that was just named.
    fn evict(&mut self, victim: u64);

    /// Forgets any resident. For most policies that is no different from evicting it.
    fn remove(&mut self, key: u64) {
        self.evict(key);
    }

    fn marks(&self) -> Marks {
        Marks::default()
    }

    /// Whether evictions, once begun, go on until the cache is empty.
    fn flushes(&self) -> bool {
        false
    }

    /// Whether a newcomer for which there is no room stays out.
    fn bypasses(&self, _request: Request) -> bool {
        false
    }
}

/// Makes a whole [`Algorithm`] of an [`Eviction`], by tracking the residents and the free space.
pub(crate) struct EvictionLoop<E> {
    limit: Limit,
    /// Each resident's weight when it was admitted.
    weights: HashMap<u64, u64>,
    free: u64,
    requests: u64,
    /// The victim that the admission filter was just shown, which must not be drawn again.
    named_victim: Option<u64>,
    eviction: E,
}

impl<E: Eviction> EvictionLoop<E> {
    pub(crate) fn boxed(limit: Limit, eviction: E) -> Option<Box<dyn Algorithm>> {
        let (weights, free) = (HashMap::new(), limit.amount());
        Some(Box::new(Self { limit, weights, free, requests: 0, named_victim: None, eviction }))
    }

    fn end(
        &mut self,
        weight: u64,
        now: u64,
        choices: &mut VecDeque<u32>,
    ) -> Result<(), IllegalChoice> {
        self.eviction.after(now);
        self.eviction.draw_after(weight, choices)
    }

    fn choose(&mut self, now: u64, choices: &mut VecDeque<u32>) -> Result<u64, IllegalChoice> {
        let victim = self.eviction.next_victim(now, choices)?;
        if self.holds(victim) { Ok(victim) } else { Err(IllegalChoice::NotResident(victim)) }
    }
}

impl<E: Eviction> Algorithm for EvictionLoop<E> {
    fn access(
        &mut self,
        request: Request,
        choices: &mut VecDeque<u32>,
    ) -> Result<bool, IllegalChoice> {
        let now = self.requests;
        self.requests += 1;
        let mut named_victim = self.named_victim.take();
        if let Some(&weight) = self.weights.get(&request.key) {
            self.eviction.draw_for_hit(choices)?;
            self.eviction.hit(Request { size: weight, ..request }, now);
            return self.end(self.limit.weigh(request.size), now, choices).map(|()| true);
        }

        let weight = self.limit.weigh(request.size);
        let request = Request { size: weight, ..request };
        if weight > self.limit.amount() || (weight > self.free && self.eviction.bypasses(request)) {
            self.eviction.refuse(request);
            return self.end(weight, now, choices).map(|()| false);
        }
        self.eviction.miss(request);
        let flushes = weight > self.free && self.eviction.flushes();
        let wanted = if flushes { self.limit.amount() } else { weight };
        while wanted > self.free {
            let victim = match named_victim.take() {
                Some(victim) => victim,
                None => self.choose(now, choices)?,
            };
            self.eviction.evict(victim);
            self.free += self.weights.remove(&victim).expect("a victim is resident");
        }
        self.free -= weight;
        self.weights.insert(request.key, weight);
        self.eviction.admit(request, now);
        self.end(weight, now, choices).map(|()| false)
    }

    fn holds(&self, key: u64) -> bool {
        self.weights.contains_key(&key)
    }

    fn remove(&mut self, key: u64) {
        self.eviction.remove(key);
        self.free += self.weights.remove(&key).expect("only a resident is removed");
        self.named_victim = None;
    }

    fn set_time(&mut self, micros: u64) {
        self.eviction.set_time(micros);
    }

    fn annotate(&mut self, annotation: Annotation) {
        self.eviction.annotate(annotation);
    }

    fn skip(&mut self) {
        self.eviction.skip();
    }

    fn set_offering(&mut self, is_offering: bool) {
        self.eviction.set_offering(is_offering);
    }

    fn marks(&self) -> Marks {
        self.eviction.marks()
    }

    fn has_room_for(&self, weight: u64) -> bool {
        weight <= self.free
    }

    fn next_victim(&mut self, choices: &mut VecDeque<u32>) -> Result<u64, IllegalChoice> {
        let victim = self.choose(self.requests, choices)?;
        self.named_victim = Some(victim);
        Ok(victim)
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
