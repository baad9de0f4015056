//! S3-FIFO: newcomers are tried in a small queue, and those that were hit there, or that return
//! while they are ghosts, enter the main one.

use std::collections::HashMap;

use crate::ghost::Ghost;
use crate::memory::hashed;
use crate::multi_list::{MultiList, MultiListAlgorithm};
use crate::parameters::Parameters;
use crate::queue::Queue;
use crate::registry::Twin;
use crate::{Limit, Marks};

pub(crate) const TWIN: Twin = Twin {
    name: "s3fifo",
    offline: false,
    unit_only: false,
    resident_bytes: 2 * Queue::BYTES + hashed::<(u64, u64)>(),
    object_bytes: Queue::BYTES,
    build: |limit, parameters| {
        let threshold = parameters.whole("threshold", 2, 0..=u64::MAX)?;
        MultiListAlgorithm::boxed(limit, S3Fifo { threshold, ..S3Fifo::new(limit, parameters)? })
    },
};

/// Clock2Q+ counts one hit at most, and none that comes soon after its object joined the small queue.
pub(crate) const CLOCK2Q_TWIN: Twin = Twin {
    name: "clock2q+",
    object_bytes: Queue::BYTES + hashed::<(u64, u128)>(),
    build: |limit, parameters| {
        let (usual, joined_at) = (S3Fifo::new(limit, parameters)?, Some(HashMap::new()));
        MultiListAlgorithm::boxed(limit, S3Fifo { joined_at, ..usual })
    },
    ..TWIN
};

const MOST_HITS: u64 = 3;

struct S3Fifo {
    capacity: u128,
    small_share: u128,
    threshold: u64,
    small: Queue,
    main: Queue,
    ghost: Ghost,
    hits: HashMap<u64, u64>,
    has_made_room: bool,
    /// The weight that has joined the small queue, and under Clock2Q+ what that was at each key's joining.
    joined: u128,
    joined_at: Option<HashMap<u64, u128>>,
}

impl S3Fifo {
    fn new(limit: Limit, parameters: &mut Parameters) -> Option<Self> {
        let capacity = limit.wide();
        Some(Self {
            capacity,
            small_share: parameters.share("small", "0.1", capacity)?.clamp(1, capacity.max(1)),
            threshold: 1,
            small: Queue::default(),
            main: Queue::default(),
            ghost: Ghost::new(parameters.share("ghost", "0.9", capacity)?),
            hits: HashMap::new(),
            has_made_room: false,
            joined: 0,
            joined_at: None,
        })
    }

    /// Looks for a victim in the queue whose turn it is. `None` if that is the small queue and all
    /// of its objects are promoted.
    fn seek_victim(&mut self) -> Option<u64> {
        if self.main.weight() > self.capacity - self.small_share || self.small.is_empty() {
            loop {
                let oldest = self.main.oldest().expect("an empty cache never evicts");
                let hits = self.hits[&oldest];
                if hits == 0 {
                    return Some(oldest);
                }
                self.hits.insert(oldest, hits - 1);
                self.main.renew(oldest);
            }
        }
        loop {
            let oldest = self.small.oldest()?;
            if self.hits[&oldest] < self.threshold {
                return Some(oldest);
            }
            self.hits.insert(oldest, 0);
            self.small.move_oldest_to(&mut self.main);
        }
    }
}

impl MultiList for S3Fifo {
    fn holds(&self, key: u64) -> bool {
        self.hits.contains_key(&key)
    }

    fn used(&self) -> u128 {
        self.small.weight() + self.main.weight()
    }

    fn marks(&self) -> Marks {
        Marks { counts: self.hits.clone(), ..Marks::default() }
    }

    fn hit(&mut self, key: u64) {
        let hits = match &self.joined_at {
            None => MOST_HITS.min(self.hits[&key] + 1),
            Some(at) if self.small.contains(key) => {
                u64::from(2 * (self.joined - at[&key]) >= self.small_share)
            }
            Some(_) => 1,
        };
        self.hits.insert(key, hits);
    }

    fn remove(&mut self, key: u64) {
        self.small.remove(key);
        self.main.remove(key);
        self.hits.remove(&key);
    }

    fn miss(&mut self, key: u64, weight: u128) {
        let was_ghost = self.ghost.remove(key);
        while self.used() + weight > self.capacity {
            // This is set here and not in `next_victim`, because a newcomer that the admission
            // filter turns away has evicted nothing.
            self.has_made_room = true;
            let victim = self.next_victim();
            self.hits.remove(&victim);
            self.main.remove(victim);
            if let Some(weight) = self.small.remove(victim) {
                self.ghost.add(victim, weight);
            }
        }
        if was_ghost || (!self.has_made_room && self.small.weight() >= self.small_share) {
            self.main.push(key, weight);
        } else {
            self.small.push(key, weight);
            self.joined += weight;
            self.joined_at.iter_mut().for_each(|at| _ = at.insert(key, self.joined));
        }
        self.hits.insert(key, 0);
    }

    fn next_victim(&mut self) -> u64 {
        loop {
            if let Some(victim) = self.seek_victim() {
                return victim;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::testing::by_bytes;

    #[test]
    fn naming_a_victim_does_not_end_the_first_filling() {
        // d is turned away once, so e still joins main and outlives d's admission.
        let trace = [('a', 5), ('b', 4), ('c', 8), ('d', 8), ('e', 1), ('d', 8), ('e', 1)];
        assert_eq!(by_bytes("s3fifo:admit=tinylfu", 18, &trace), "......e");
    }
}
