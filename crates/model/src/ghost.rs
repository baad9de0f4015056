//! Evicted keys, remembered up to a total weight.

use crate::queue::Queue;

pub(crate) struct Ghost {
    limit: u128,
    keys: Queue,
}

impl Ghost {
    pub(crate) fn new(limit: u128) -> Self {
        Self { limit, keys: Queue::default() }
    }

    /// Adds a key, and returns those that are forgotten: the oldest, or this one if it could never
    /// fit.
    pub(crate) fn add(&mut self, key: u64, weight: u128) -> Vec<u64> {
        if weight > self.limit {
            return vec![key];
        }
        let mut forgotten = Vec::new();
        while self.keys.weight() + weight > self.limit {
            forgotten.push(self.keys.pop().0);
        }
        self.keys.push(key, weight);
        forgotten
    }

    /// Takes the key out, and says whether it was there.
    pub(crate) fn remove(&mut self, key: u64) -> bool {
        self.keys.remove(key).is_some()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_oldest_make_room_but_not_for_a_key_that_cannot_fit() {
        let mut ghost = Ghost::new(5);
        assert!(ghost.add(1, 2).is_empty() && ghost.add(2, 3).is_empty());
        assert_eq!(ghost.add(3, 6), [3]);
        assert_eq!(ghost.add(4, 3), [1, 2]);
    }
}
