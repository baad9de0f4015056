//! SLRU for equal sizes.
//!
//! Each segment appends to its own region of one log, as a [`LogQueue`](crate::structures::LogQueue)
//! does, so an object's position also says which segment it is in:
//!
//! ```text
//! position   0          R           2R          3R          4R
//!            │ absent   │ lowest    │ second    │ third     │ top, which is longer ...
//! ```
//!
//! Once the segments are full, a miss and a hit below the top are the same move: the object trades
//! places with the oldest of the segment above.

use missmark_memory::{Array, prefetch};

use super::slru::{MOST, segments};
use crate::Config;
use crate::driver::{LOOKAHEAD, Request};
use crate::form::Shortcut;
use crate::structures::{Bitset, array_bytes};

const ABSENT: usize = 0;
const LOWEST: usize = 1;

/// Whether every position fits in 32 bits.
pub(super) fn suits(config: &Config) -> bool {
    config.is_plain() && config.capacity.amount() < 1 << 27
}

/// The length of a region for segments of up to this many objects.
fn region_len(members: u64) -> u64 {
    (2 * members + 256).next_power_of_two()
}

/// The top's region is three times as long as the others.
fn log_len(region: u64, segments: u64) -> u64 {
    (segments + 3) * region
}

fn most_members(config: &Config) -> u64 {
    config.capacity.amount() / segments(config) + segments(config)
}

pub(super) fn state_bytes(config: &Config) -> u64 {
    let len = log_len(region_len(most_members(config).min(config.objects)), segments(config));
    array_bytes::<u32>(config.objects) + array_bytes::<u32>(len) + Bitset::bytes(len + 64)
}

/// Its live entries are in `start..end`.
#[derive(Clone, Copy, Default)]
struct Segment {
    start: u32,
    end: u32,
    len: u32,
}

pub(super) struct EqualSlru {
    positions: Array<u32>,
    log: Array<u32>,
    /// The bits from each segment's `end` on are set in advance.
    live: Bitset,
    /// By number. The top's `end` is kept apart, where it can stay in a register.
    segments: [Segment; MOST + 1],
    top_end: u32,
    top: usize,
    top_start: u32,
    region_bits: u32,
    most_members: u64,
    share: u32,
    free: u32,
    /// Whether the cache is full and every segment has just its share, which then stays so.
    is_steady: bool,
}

impl EqualSlru {
    pub fn new(config: &Config) -> Self {
        let (capacity, top) = (config.capacity.amount() as u32, segments(config) as usize);
        Self {
            positions: Array::new(),
            log: Array::new(),
            live: Bitset::default(),
            segments: Default::default(),
            top_end: 0,
            top,
            top_start: 0,
            region_bits: 0,
            most_members: most_members(config),
            share: capacity / top as u32,
            free: capacity,
            is_steady: false,
        }
    }

    /// Moves a segment's live entries to the start of its region, which may have moved up.
    fn compact(&mut self, number: usize, region: std::ops::Range<usize>) {
        let Segment { start, len, .. } = self.segments[number];
        let (start, mut from) = (start as usize, start as usize);
        for to in start..start + len as usize {
            from = self.live.first_from(from) + 1;
            self.log[to] = self.log[from - 1];
        }
        self.log.copy_within(start..start + len as usize, region.start);
        let kept = &self.log[..region.start + len as usize];
        for (position, &id) in kept.iter().enumerate().skip(region.start) {
            prefetch(&self.positions, kept.get(position + LOOKAHEAD).map_or(0, |&id| id as usize));
            self.positions[id as usize] = position as u32;
        }
        self.segments[number] = Segment { start: region.start as u32, end: kept.len() as u32, len };
        self.live.fill_words(region);
    }

    /// An object that goes to `ABSENT` gets position 0.
    #[inline(always)]
    fn append(&mut self, number: usize, id: u32) {
        let position = if number == self.top { self.top_end } else { self.segments[number].end };
        self.top_end += u32::from(number == self.top);
        self.segments[number].end += u32::from(number != ABSENT);
        self.log[position as usize] = id;
        self.positions[id as usize] = position;
    }

    #[inline(always)]
    fn take_oldest(&mut self, number: usize) -> u32 {
        let position = self.live.sparse_first_from(self.segments[number].start as usize);
        self.segments[number].start = position as u32 + 1;
        self.log[position]
    }

    #[inline(always)]
    fn demote_oldest(&mut self, number: usize) {
        let oldest = self.take_oldest(number);
        self.append(number - 1, oldest);
        self.segments[number].len -= 1;
        if number == LOWEST { self.free += 1 } else { self.segments[number - 1].len += 1 }
    }

    /// The whole rule, for a request that is not a hit in the top.
    #[inline(always)]
    fn move_up(&mut self, id: u32, from: usize) {
        let to = if from == ABSENT {
            // A full cache has at least a share in its lowest segment.
            if self.free == 0 {
                self.demote_oldest(LOWEST);
            }
            self.free -= 1;
            (LOWEST..self.top + 1).find(|&at| self.segments[at].len < self.share).unwrap_or(LOWEST)
        } else {
            self.segments[from].len -= 1;
            from + 1
        };
        self.append(to, id);
        self.segments[to].len += 1;
        if from != ABSENT && self.segments[to].len > self.share {
            self.demote_oldest(to);
            while self.segments[from].len > self.share {
                self.demote_oldest(from);
            }
        }
        self.is_steady = self.free == 0 && self.segments[LOWEST].len == self.share;
    }
}

impl Shortcut for EqualSlru {
    fn prepare(&mut self, objects: usize) -> usize {
        self.positions.grow(objects);
        let region_bits = region_len(self.most_members.min(objects as u64)).ilog2();
        let has_grown = std::mem::replace(&mut self.region_bits, region_bits) != region_bits;
        self.log.grow(log_len(1 << region_bits, self.top as u64) as usize);
        self.live.grow(self.log.len() + 64);
        self.segments[self.top].end = self.top_end;
        let (mut region_end, mut headroom) = (self.log.len(), usize::MAX);
        for number in (LOWEST..=self.top).rev() {
            if has_grown || region_end - (self.segments[number].end as usize) < 64 {
                self.compact(number, number << region_bits..region_end);
            }
            headroom = headroom.min(region_end - self.segments[number].end as usize);
            region_end = number << region_bits;
        }
        (self.top_start, self.top_end) =
            ((self.top as u32) << region_bits, self.segments[self.top].end);
        headroom
    }

    #[inline(always)]
    fn prefetch(&self, coming: Request) {
        prefetch(&self.positions, coming.id as usize);
    }

    #[inline(always)]
    fn serve(&mut self, Request { id, .. }: Request) -> bool {
        let position = self.positions[id as usize];
        if position >= self.top_start {
            self.positions[id as usize] = self.top_end;
            self.log[self.top_end as usize] = id;
            self.top_end += 1;
            self.live.remove(position as usize);
            return true;
        }
        let from = (position >> self.region_bits) as usize;
        if self.is_steady {
            let oldest = self.take_oldest(from + 1);
            self.append(from + 1, id);
            self.append(from, oldest);
            self.live.remove(position as usize);
        } else {
            self.live.remove(position as usize);
            self.move_up(id, from);
        }
        from != ABSENT
    }

    fn contains(&self, id: u32) -> bool {
        self.positions.get(id as usize).is_some_and(|&position| position != 0)
    }
}
