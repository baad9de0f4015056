//! Frequency count: the list is kept sorted by each item's requests.
//!
//! The list is stored as groups of equal count, each in the order in which its items reached that
//! count. An item's position is its group's `ahead` plus its rank within the group.
//!
//! ```text
//! count   3       1          0
//! items   [c a]   [e . b]    [d]      b is at position 2 + 2
//! ahead   0       2          4
//! ```
//!
//! An item that moves up leaves a hole, and a group is rebuilt when over half of it is holes.

use std::collections::HashMap;

/// A hole in a group's `members`.
const GONE: u32 = u32::MAX;

#[derive(Default)]
struct CountGroup {
    /// How many items have a higher count.
    ahead: u64,
    members: Vec<u32>,
    /// A Fenwick tree over `members`, which counts those that are not holes.
    present: Vec<u32>,
}

impl CountGroup {
    /// How many members there are in the first `slots` slots.
    fn rank(&self, mut slots: usize) -> u32 {
        let mut sum = 0;
        while slots > 0 {
            sum += self.present[slots - 1];
            slots &= slots - 1;
        }
        sum
    }

    fn push(&mut self, item: u32) -> u32 {
        let slot = self.members.len();
        self.present.push(1 + self.rank(slot) - self.rank((slot + 1) & slot));
        self.members.push(item);
        slot as u32
    }

    fn remove(&mut self, mut slot: usize) {
        self.members[slot] = GONE;
        while slot < self.present.len() {
            self.present[slot] -= 1;
            slot |= slot + 1;
        }
    }
}

#[derive(Default)]
pub struct FrequencyCount {
    /// Each item's count, and its slot in that count's group.
    items: Vec<(u64, u32)>,
    groups: HashMap<u64, CountGroup>,
}

impl FrequencyCount {
    pub fn serve(&mut self, item: u32) -> u64 {
        while self.items.len() <= item as usize {
            let known = self.items.len();
            let unrequested = self
                .groups
                .entry(0)
                .or_insert_with(|| CountGroup { ahead: known as u64, ..CountGroup::default() });
            self.items.push((0, unrequested.push(known as u32)));
        }
        let (count, slot) = self.items[item as usize];
        let mut group = self.groups.remove(&count).unwrap_or_default();
        let (ahead, rank) = (group.ahead, u64::from(group.rank(slot as usize + 1)));
        group.remove(slot as usize);
        group.ahead += 1;
        let left = group.rank(group.members.len()) as usize;
        if 2 * left < group.members.len() {
            let members = std::mem::replace(
                &mut group,
                CountGroup { ahead: ahead + 1, ..CountGroup::default() },
            )
            .members;
            for member in members.into_iter().filter(|&member| member != GONE) {
                self.items[member as usize].1 = group.push(member);
            }
        }
        if left > 0 {
            self.groups.insert(count, group);
        }
        let higher = self
            .groups
            .entry(count + 1)
            .or_insert_with(|| CountGroup { ahead, ..CountGroup::default() });
        self.items[item as usize] = (count + 1, higher.push(item));
        // Finding the item costs its position, `ahead + rank`, and it is then swapped past the
        // `rank - 1` items before it in its group.
        ahead + 2 * rank - 1
    }
}
