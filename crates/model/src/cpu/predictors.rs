//! What `ship`, `hawkeye` and the stride prefetcher learn of instructions.

use std::collections::{HashMap, VecDeque};

/// The 16 bits by which an instruction is known, which are never 0.
pub fn signature(instruction: u64) -> u16 {
    let product = u128::from(instruction) * 0x9e37_79b9_7f4a_7c15;
    ((product >> 48) as u16).max(1)
}

/// Saturating counters of three bits. Signatures that are equal modulo `entries` share one.
pub struct Counters(Vec<u8>);

impl Counters {
    pub fn new(entries: usize, start: u8) -> Self {
        Self(vec![start; entries])
    }

    pub fn get(&self, signature: u16) -> u8 {
        self.0[usize::from(signature) % self.0.len()]
    }

    pub fn add(&mut self, signature: u16, step: i8) {
        let entry = usize::from(signature) % self.0.len();
        self.0[entry] = self.0[entry].saturating_add_signed(step).min(7);
    }
}

struct PastAccess {
    line: u64,
    signature: u16,
    came_again: bool,
    /// The lines that the optimum keeps from this access to the set's next.
    kept_lines: usize,
}

/// The latest accesses to one of Hawkeye's sampled sets, the newest first.
#[derive(Default)]
pub struct Sample(VecDeque<PastAccess>);

impl Sample {
    /// Whether a cache of so many sets samples this one.
    pub fn takes(set: u64, sets: u64) -> bool {
        let region = (sets / 64).max(1);
        set / region < sets / region && set % region == set / region % region
    }

    pub fn access(&mut self, line: u64, signature: u16, ways: usize, counters: &mut Counters) {
        if let Some(last) = self.0.iter().position(|past| past.line == line) {
            let has_room = self.0.range(..=last).all(|past| past.kept_lines < ways);
            if has_room {
                self.0.range_mut(..=last).for_each(|past| past.kept_lines += 1);
            }
            self.0[last].came_again = true;
            counters.add(self.0[last].signature, if has_room { 1 } else { -1 });
        }
        self.0.push_front(PastAccess { line, signature, came_again: false, kept_lines: 0 });
        if self.0.len() > 8 * ways
            && let Some(forgotten) = self.0.pop_back()
            && !forgotten.came_again
        {
            counters.add(forgotten.signature, -1);
        }
    }
}

/// A prefetcher's rule.
#[derive(Clone, Copy, Debug)]
pub enum Prefetcher {
    /// The line after each access.
    NextLine,
    /// Three strides ahead, once an instruction repeats a stride.
    IpStride,
}

/// For each of 256 entries, the instruction that has it and its last three distinct lines.
#[derive(Default)]
pub struct Strides(HashMap<u8, (u16, VecDeque<i128>)>);

impl Strides {
    /// The lines to prefetch, which may lie outside the address space.
    pub fn after(&mut self, line: i128, signature: u16) -> Vec<i128> {
        let (owner, lines) = self.0.entry(signature as u8).or_default();
        if std::mem::replace(owner, signature) != signature {
            lines.clear();
        }
        if lines.front() == Some(&line) {
            return Vec::new();
        }
        lines.push_front(line);
        lines.truncate(3);
        if lines.len() < 3 || lines[0] - lines[1] != lines[1] - lines[2] {
            return Vec::new();
        }
        (1..=3).map(|nth| line + nth * (line - lines[1])).collect()
    }
}
