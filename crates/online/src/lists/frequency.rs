//! Frequency count. The list is its groups of equal count, each in the order of reaching it.

use std::collections::HashMap;

const GONE: u32 = u32::MAX;

#[derive(Default)]
struct CountGroup {
    /// How many items have a higher count.
    ahead: u64,
    members: Vec<u32>,
    /// A Fenwick tree over `members`, of those that are still here.
    present: Vec<u32>,
}

impl CountGroup {
    /// The members in the first `slots`.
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
        // It is found behind `ahead + rank - 1` items, and passes all before it in its own group.
        ahead + 2 * rank - 1
    }
}
