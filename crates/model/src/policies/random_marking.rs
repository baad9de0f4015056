//! Randomized marking: as marking, but evicts any unmarked page.
//!
//! The model follows the given choices. That they are uniform is a matter for a statistical test.

use std::collections::{HashSet, VecDeque};

use crate::choice::next_choice;
use crate::eviction::{Eviction, EvictionLoop};
use crate::memory::hashed;
use crate::registry::Twin;
use crate::{IllegalChoice, Marks, Request};

pub(crate) const TWIN: Twin = Twin {
    name: "random-marking",
    offline: false,
    unit_only: true,
    resident_bytes: 2 * hashed::<u64>(),
    object_bytes: 0,
    build: |limit, _| EvictionLoop::boxed(limit, RandomMarking::default()),
};

#[derive(Default)]
struct RandomMarking {
    marked: HashSet<u64>,
    unmarked: HashSet<u64>,
}

impl Eviction for RandomMarking {
    fn marks(&self) -> Marks {
        Marks { counts: self.marked.iter().map(|&key| (key, 1)).collect(), ..Marks::default() }
    }

    fn hit(&mut self, request: Request, _: u64) {
        self.unmarked.remove(&request.key);
        self.marked.insert(request.key);
    }

    fn admit(&mut self, request: Request, _: u64) {
        self.marked.insert(request.key);
    }

    fn next_victim(&mut self, _: u64, choices: &mut VecDeque<u32>) -> Result<u64, IllegalChoice> {
        if self.unmarked.is_empty() {
            std::mem::swap(&mut self.marked, &mut self.unmarked);
        }
        let victim = next_choice(choices)?;
        if self.marked.contains(&victim) {
            return Err(IllegalChoice::Marked(victim));
        }
        Ok(victim)
    }

    fn evict(&mut self, victim: u64) {
        self.unmarked.remove(&victim);
    }

    fn remove(&mut self, key: u64) {
        self.marked.remove(&key);
        self.unmarked.remove(&key);
    }
}

#[cfg(test)]
mod tests {
    use crate::IllegalChoice;
    use crate::testing::following;

    #[test]
    fn a_new_phase_frees_every_page() {
        assert_eq!(following("random-marking", 2, "abcada", "bc").unwrap(), "...a.a");
    }

    #[test]
    fn a_marked_or_absent_victim_is_refused() {
        let refusal = |trace, victims| following("random-marking", 3, trace, victims).unwrap_err();
        assert_eq!(refusal("abcde", "ad"), IllegalChoice::Marked('d'.into()));
        assert_eq!(refusal("abcdbe", "ab"), IllegalChoice::Marked('b'.into()));
        assert_eq!(refusal("abcde", "aa"), IllegalChoice::NotResident('a'.into()));
    }
}
