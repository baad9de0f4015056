//! Policies by objects in which a hit only raises a small count, as CLOCK's does.
//!
//! The count is a byte: 0 if the object is not resident, and otherwise 1 more than its hits. Up to
//! eight capacities keep theirs in one word, so a request serves all that hit in a few instructions,
//! and only the lanes that miss do more:
//!
//! ```text
//! capacity   100   1000   10000   100000
//! before     0     1      2       1          with counts up to 2
//! after      miss  2      2       2
//! ```

use bytemuck::Pod;
use missmark_memory::{Array, prefetch};

use crate::driver::Request;
use crate::form::Shortcut;
use crate::group::{GroupAlgorithm, drive_group};
use crate::structures::array_bytes;
use crate::{Config, Form, Grouping, Sharing};

pub(crate) const ABSENT: u8 = 0;
/// The count of a resident with no hits.
pub(crate) const RESIDENT: u8 = 1;

/// What one capacity does at a miss.
pub(crate) trait Lane: Send + 'static {
    /// What it keeps for each object beside the count, and reads only at a miss.
    type Extra: Pod + Send;

    fn new(config: &Config) -> Self;

    /// An upper bound on the memory of the lane itself.
    fn bytes(config: &Config) -> u64;

    /// The count at which hits stop adding, up to 128.
    fn highest_count(config: &Config) -> u8;

    /// As [`Shortcut::prepare`]. The column covers every object.
    fn prepare<const N: usize>(&mut self, column: Column<'_, Self::Extra, N>) -> usize;

    /// Whether an object with this state is a ghost. The default is safe: only a lane with no extra
    /// state is taken to have none.
    #[inline(always)]
    fn is_ghost(&self, _extra: Self::Extra) -> bool {
        size_of::<Self::Extra>() > 0
    }

    /// Evicts if the cache is full, and admits an object that missed.
    fn admit<const N: usize>(&mut self, id: u32, column: Column<'_, Self::Extra, N>);
}

/// One lane's part of every object's state.
pub(crate) struct Column<'a, X, const N: usize> {
    counts: &'a mut [[u8; N]],
    extras: &'a mut [[X; N]],
    lane: usize,
}

impl<X, const N: usize> Column<'_, X, N> {
    pub fn objects(&self) -> usize {
        self.counts.len()
    }

    #[inline(always)]
    pub fn count(&mut self, id: u32) -> &mut u8 {
        &mut self.counts[id as usize][self.lane % N]
    }

    #[inline(always)]
    pub fn extra(&mut self, id: u32) -> &mut X {
        &mut self.extras[id as usize][self.lane % N]
    }

    #[inline(always)]
    pub fn prefetch(&self, id: u32) {
        prefetch_both(self.counts, self.extras, id);
    }
}

#[inline(always)]
fn prefetch_both<C, X>(counts: &[C], extras: &[X], id: u32) {
    prefetch(counts, id as usize);
    if size_of::<X>() > 0 {
        prefetch(extras, id as usize);
    }
}

/// Every object's state in `N` lanes.
struct Table<X: Pod, const N: usize> {
    counts: Array<[u8; N]>,
    extras: Array<[X; N]>,
}

impl<X: Pod, const N: usize> Table<X, N> {
    fn new() -> Self {
        Self { counts: Array::new(), extras: Array::new() }
    }

    fn bytes(objects: u64) -> u64 {
        array_bytes::<[u8; N]>(objects) + array_bytes::<[X; N]>(objects)
    }

    #[inline(always)]
    fn prefetch(&self, id: u32) {
        prefetch_both(&self.counts, &self.extras, id);
    }

    fn grow(&mut self, objects: usize) {
        self.counts.grow(objects);
        self.extras.grow(objects);
    }

    #[inline(always)]
    fn column(&mut self, lane: usize) -> Column<'_, X, N> {
        Column { counts: &mut self.counts, extras: &mut self.extras, lane }
    }
}

/// One capacity alone.
pub(crate) fn form<L: Lane>(config: &Config) -> Form {
    let bytes = Table::<L::Extra, 1>::bytes(config.objects) + L::bytes(config);
    Form::plain(config, bytes, |config| Single {
        table: Table::new(),
        lane: L::new(config),
        highest: L::highest_count(config),
    })
}

struct Single<L: Lane> {
    table: Table<L::Extra, 1>,
    lane: L,
    highest: u8,
}

impl<L: Lane> Shortcut for Single<L> {
    fn prepare(&mut self, objects: usize) -> usize {
        self.table.grow(objects);
        self.lane.prepare(self.table.column(0))
    }

    #[inline(always)]
    fn prefetch(&self, coming: Request) {
        self.table.prefetch(coming.id);
    }

    #[inline(always)]
    fn serve(&mut self, Request { id, .. }: Request) -> bool {
        let [count] = &mut self.table.counts[id as usize];
        if *count == ABSENT {
            self.lane.admit(id, self.table.column(0));
            return false;
        }
        *count += u8::from(*count < self.highest);
        true
    }

    fn contains(&self, id: u32) -> bool {
        self.table.counts.get(id as usize).is_some_and(|&[count]| count != ABSENT)
    }

    #[inline(always)]
    fn remembers(&self, id: u32) -> bool {
        self.contains(id) | self.lane.is_ghost(self.table.extras[id as usize][0])
    }
}

pub(crate) const fn grouping<L: Lane>() -> Option<Grouping> {
    Some(Grouping {
        sharing: Sharing::Lanes,
        fewest_members: 5,
        build: |configs| drive_group(Lanes::<L>::new(configs)),
        state_bytes: |configs| {
            Table::<L::Extra, 8>::bytes(configs[0].objects)
                + configs.iter().map(L::bytes).sum::<u64>()
        },
    })
}

/// A 1 in each byte.
const ONES: u64 = u64::MAX / 255;

struct Lanes<L: Lane> {
    table: Table<L::Extra, 8>,
    lanes: Vec<L>,
    /// The top bit of each lane that is in use.
    used: u64,
    /// Added to the counts, it sets the top bit of those that are at their highest.
    to_top: u64,
}

impl<L: Lane> Lanes<L> {
    fn new(configs: &[Config]) -> Self {
        Self {
            table: Table::new(),
            lanes: configs.iter().map(L::new).collect(),
            used: (128 * ONES) >> (64 - 8 * configs.len()),
            to_top: u64::from(128 - L::highest_count(&configs[0])) * ONES,
        }
    }
}

impl<L: Lane> GroupAlgorithm for Lanes<L> {
    fn prepare(&mut self, objects: usize) -> usize {
        self.table.grow(objects);
        let lanes = self.lanes.iter_mut().enumerate();
        lanes.map(|(at, lane)| lane.prepare(self.table.column(at))).fold(usize::MAX, usize::min)
    }

    #[inline(always)]
    fn prefetch(&self, id: u32) {
        self.table.prefetch(id);
    }

    #[inline(always)]
    fn serve(&mut self, id: u32) -> u8 {
        let counts = &mut self.table.counts[id as usize];
        let word = u64::from_le_bytes(*counts);
        let resident = (word + 127 * ONES) & self.used;
        let raised = word + ((resident & !(word + self.to_top)) >> 7);
        *counts = raised.to_le_bytes();
        let missed = resident ^ self.used;
        if missed == 0 {
            return 0;
        }
        // The product gathers the top bit of each byte into the highest byte.
        let answer = (missed.wrapping_mul(0x0002_0408_1020_4081) >> 56) as u8;
        let mut left = answer;
        while left != 0 {
            let lane = left.trailing_zeros() as usize;
            self.lanes[lane].admit(id, self.table.column(lane));
            left &= left - 1;
        }
        answer
    }

    #[inline(always)]
    fn remembers(&self, id: u32) -> bool {
        let mut lanes = self.lanes.iter().zip(self.table.extras[id as usize]);
        self.table.counts[id as usize] != [ABSENT; 8]
            || lanes.any(|(lane, extra)| lane.is_ghost(extra))
    }
}
