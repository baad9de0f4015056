//! Why a line missed.

use std::collections::{BTreeMap, HashMap};

/// A fully associative LRU cache that also knows every line that it has seen.
#[derive(Default)]
pub struct Causes {
    now: u64,
    last_uses: HashMap<u64, u64>,
    /// The lines that it holds, by their last use.
    recent: BTreeMap<u64, u64>,
}

impl Causes {
    /// Notes a use of the line in a cache of so many lines. Returns 0, 1 or 2 if a miss would be
    /// compulsory, of capacity or of conflict.
    pub fn class_of(&mut self, line: u64, capacity: u64) -> usize {
        self.now += 1;
        let class = match self.last_uses.insert(line, self.now) {
            None => 0,
            Some(last_use) if self.recent.remove(&last_use).is_none() => 1,
            Some(_) => 2,
        };
        self.recent.insert(self.now, line);
        if self.recent.len() as u64 > capacity {
            self.recent.pop_first();
        }
        class
    }

    pub fn entries(&self) -> usize {
        2 * self.last_uses.len() + self.recent.len()
    }
}
