//! One set, and each policy's choice of a victim in it.

use std::cmp::Reverse;
use std::collections::VecDeque;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ReplacementRule {
    Lru,
    Fifo,
    Random,
    Plru,
    Srrip,
    Brrip,
    Drrip,
    Ship,
    Hawkeye,
    Belady,
}

impl ReplacementRule {
    pub fn named(name: &str) -> Option<Self> {
        Some(match name {
            "lru" => Self::Lru,
            "fifo" => Self::Fifo,
            "random" => Self::Random,
            "plru" => Self::Plru,
            "srrip" => Self::Srrip,
            "brrip" => Self::Brrip,
            "drrip" => Self::Drrip,
            "ship" => Self::Ship,
            "hawkeye" => Self::Hawkeye,
            "belady" => Self::Belady,
            _ => return None,
        })
    }
}

/// All that any policy wants to know of a line.
#[derive(Clone, Copy, Default)]
pub struct Line {
    pub number: u64,
    pub dirty: bool,
    pub filled_at: u64,
    pub used_at: u64,
    /// The predicted re-reference interval, from 0 to 3, or for Hawkeye to 7.
    pub interval: u8,
    /// That of the instruction that brought it in, or for Hawkeye that last used it.
    pub signature: u16,
    pub was_hit: bool,
    /// Whether it is a counted prefetch that nothing has asked for yet.
    pub is_unused_prefetch: bool,
    pub next_use: Option<u64>,
}

#[derive(Default)]
pub struct Set {
    /// The lines, indexed by way.
    pub lines: Vec<Line>,
}

impl Set {
    pub fn way_of(&self, number: u64) -> Option<usize> {
        self.lines.iter().position(|line| line.number == number)
    }

    /// The lowest way with the least key.
    fn least<K: Ord>(&self, key: impl Fn(&Line) -> K) -> usize {
        (0..self.lines.len()).min_by_key(|&way| key(&self.lines[way])).unwrap_or(0)
    }

    /// The way to evict from a full set. A random draw that is missing or out of range gives way 0,
    /// so that the fault shows as a difference in the misses.
    pub fn victim(&mut self, rule: ReplacementRule, draws: &mut VecDeque<u32>) -> usize {
        match rule {
            ReplacementRule::Lru => self.least(|line| line.used_at),
            ReplacementRule::Fifo => self.least(|line| line.filled_at),
            ReplacementRule::Belady => {
                self.least(|line| Reverse(line.next_use.unwrap_or(u64::MAX)))
            }
            ReplacementRule::Random => {
                let way = draws.pop_front().map(|way| way as usize);
                way.filter(|&way| way < self.lines.len()).unwrap_or(0)
            }
            // Each node of the tree points away from the half that holds its latest access.
            ReplacementRule::Plru => {
                let latest = |lines: &[Line]| lines.iter().map(|line| line.used_at).max();
                let (mut way, mut lines) = (0, &self.lines[..]);
                while lines.len() > 1 {
                    let (low, high) = lines.split_at(lines.len() / 2);
                    (way, lines) = if latest(low) < latest(high) {
                        (way, low)
                    } else {
                        (way + low.len(), high)
                    };
                }
                way
            }
            ReplacementRule::Hawkeye => self.least(|line| Reverse(line.interval)),
            ReplacementRule::Srrip
            | ReplacementRule::Brrip
            | ReplacementRule::Drrip
            | ReplacementRule::Ship => loop {
                match self.lines.iter().position(|line| line.interval == 3) {
                    Some(way) => return way,
                    None => self.lines.iter_mut().for_each(|line| line.interval += 1),
                }
            },
        }
    }
}
