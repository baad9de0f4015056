//! Several lists of ids, oldest first, each with its total weight. An object is in at most one.
//!
//! There are no links. All lists append to one log, and each has a bit for every position there,
//! set where the entry is its member. Here a, b and c joined list 0, a moved to list 1, d joined
//! list 0, and b moved to list 1:
//!
//! ```text
//!                                end
//! position       0  1  2  3  4  5  6  7
//! log            a  b  c  a  d  b
//! list 0         0  0  1  0  1  0  0  0    c, d
//! list 1 (HOT)   0  0  0  1  0  1  1  1    a, b
//! ```
//!
//! A list's oldest is its lowest set bit. Moving an object writes its own state and a few bits,
//! where a linked list would write to both neighbours and miss the CPU's cache on each. One list,
//! `HOT`, has the bits from `end` on set in advance, so appending to it sets none.
//!
//! A full log is compacted, so positions stay small however long the trace.

use bytemuck::{Pod, Zeroable};
use missmark_memory::{Array, prefetch};

use super::{Departures, array_bytes};
use crate::Config;
use crate::driver::LOOKAHEAD;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct ObjectState {
    /// Where its live entry is in the log.
    position: u32,
    /// One more than the number of its list, or 0 for none.
    tag: u16,
    hits: u16,
}

/// `N` lists, weighed in bytes or else in objects. `HOT` should be the list that is appended to
/// most often.
pub(crate) struct Lists<const BYTES: bool, const N: usize, const HOT: usize> {
    states: Array<ObjectState>,
    /// The size with which each object was admitted. Empty when counting objects.
    sizes: Array<u64>,
    log: Array<u32>,
    end: usize,
    /// The lists' bits, interleaved: for each 64 positions, a word of every list.
    members: Array<u64>,
    /// For each list, the word from which to search for its oldest: all earlier ones are empty.
    first_words: [usize; N],
    /// Each list's weight is in `lens` by objects, and in `bytes` by bytes. With ghosts, bytes can
    /// add up to more than 64 bits hold.
    lens: [u64; N],
    bytes: [u128; N],
    pub departures: Departures,
}

/// The log's length for this many live entries. At five positions an entry, compaction moves at
/// most one entry for four appends.
fn log_len(entries: u64) -> u64 {
    (5 * entries + 2048).next_multiple_of(64).min(1 << 32)
}

/// The memory of this many lists, which together never weigh more than `most_weight`.
pub(crate) fn lists_bytes(config: &Config, lists: usize, most_weight: u64) -> u64 {
    let positions = log_len(most_weight.min(config.objects));
    array_bytes::<ObjectState>(config.objects)
        + crate::free_space::state_bytes(config)
        + array_bytes::<u32>(positions)
        + array_bytes::<u64>(positions / 64 * lists as u64)
}

impl<const BYTES: bool, const N: usize, const HOT: usize> Lists<BYTES, N, HOT> {
    pub fn new() -> Self {
        Self {
            departures: Departures::default(),
            states: Array::new(),
            sizes: Array::new(),
            log: Array::new(),
            end: 0,
            members: Array::new(),
            first_words: [0; N],
            lens: [0; N],
            bytes: [0; N],
        }
    }

    /// Grows the state to cover ids below `objects`.
    pub fn reserve(&mut self, objects: usize) {
        self.states.grow(objects);
        if BYTES {
            self.sizes.grow(objects);
        }
    }

    #[inline(always)]
    pub fn prefetch(&self, id: u32) {
        prefetch(&self.states, id as usize);
        if BYTES {
            prefetch(&self.sizes, id as usize);
        }
    }

    /// The object's list; a number above every list's if it is in none.
    #[inline(always)]
    pub fn list_of(&self, id: u32) -> usize {
        usize::from(self.states[id as usize].tag).wrapping_sub(1)
    }

    /// Whether any id, even one not yet seen, is in a list numbered below `lists`.
    pub fn is_in_first(&self, lists: usize, id: u32) -> bool {
        (id as usize) < self.states.len() && self.list_of(id) < lists
    }

    #[inline(always)]
    pub fn is_listed(&self, id: u32) -> bool {
        self.list_of(id) < N
    }

    /// A count for the policy's own use, which is 0 when an object is pushed.
    #[inline(always)]
    pub fn hits(&mut self, id: u32) -> &mut u16 {
        &mut self.states[id as usize].hits
    }

    #[inline(always)]
    pub fn weight(&self, list: usize) -> u128 {
        if BYTES { self.bytes[list] } else { self.lens[list].into() }
    }

    /// The weight of two lists together.
    #[inline(always)]
    pub fn weight_of_both(&self, one: usize, other: usize) -> u128 {
        self.weight(one) + self.weight(other)
    }

    #[inline(always)]
    pub fn is_empty(&self, list: usize) -> bool {
        self.weight(list) == 0
    }

    /// Adds an object that is in no list.
    #[inline(always)]
    pub fn push(&mut self, list: usize, id: u32, size: u64) {
        self.keep_a_slot_free();
        if BYTES {
            self.sizes[id as usize] = size;
        }
        *self.hits(id) = 0;
        self.append(list, id);
    }

    /// Moves an object from its list to the back of another, or of the same.
    #[inline(always)]
    pub fn move_to_back(&mut self, id: u32, from: usize, to: usize) {
        self.keep_a_slot_free();
        self.leave(from, id);
        self.append(to, id);
    }

    /// Moves an object to the back of `HOT`, from there or from `other`.
    #[inline(always)]
    pub fn promote(&mut self, id: u32, other: usize) {
        self.keep_a_slot_free();
        let from = self.list_of(id);
        let moved = self.size(id) * u64::from(from != HOT);
        if BYTES {
            self.bytes[other] -= u128::from(moved);
            self.bytes[HOT] += u128::from(moved);
        } else {
            self.lens[other] -= moved;
            self.lens[HOT] += moved;
        }
        let (end, state) = (self.end, &mut self.states[id as usize]);
        let old = state.position as usize;
        (state.position, state.tag) = (end as u32, HOT as u16 + 1);
        self.log[end] = id;
        self.end = end + 1;
        self.flip(from, old);
    }

    /// Moves a listed object to the back of `HOT` if it is in that list, and otherwise does
    /// nothing. There is no branch to mispredict.
    #[inline(always)]
    pub fn renew_if_hot(&mut self, id: u32) {
        self.keep_a_slot_free();
        let is_hot = self.list_of(id) == HOT;
        let (end, state) = (self.end, &mut self.states[id as usize]);
        let old = state.position as usize;
        state.position = std::hint::select_unpredictable(is_hot, end, old) as u32;
        self.log[end] = id;
        self.end = end + usize::from(is_hot);
        self.members[old / 64 * N + HOT] &= !(1 << (old % 64));
    }

    /// Moves an object of `HOT` to its back.
    #[inline(always)]
    pub fn renew(&mut self, id: u32) {
        self.keep_a_slot_free();
        let end = self.end;
        let old = std::mem::replace(&mut self.states[id as usize].position, end as u32);
        self.log[end] = id;
        self.end = end + 1;
        self.flip(HOT, old as usize);
    }

    /// Clears the bit of a list's oldest and returns its id, without loading that object's state.
    #[inline(always)]
    fn take_oldest(&mut self, list: usize) -> u32 {
        let oldest = self.oldest(list);
        let word = &mut self.members[self.first_words[list] * N + list];
        *word &= *word - 1;
        oldest
    }

    /// Takes an object out of its list, and returns its weight.
    #[inline(always)]
    pub fn remove(&mut self, id: u32, list: usize) -> u64 {
        self.departures.note(id);
        self.leave(list, id);
        self.states[id as usize].tag = 0;
        self.size(id)
    }

    /// The front of a list that is not empty.
    #[inline(always)]
    pub fn oldest(&mut self, list: usize) -> u32 {
        let mut word = self.first_words[list];
        if self.members[word * N + list] == 0 {
            word = self.advance(list);
        }
        self.log[word * 64 + self.members[word * N + list].trailing_zeros() as usize]
    }

    /// Removes the front of a list that is not empty, and returns its weight.
    #[inline(always)]
    pub fn remove_oldest(&mut self, list: usize) -> u64 {
        let oldest = self.take_oldest(list);
        self.departures.note(oldest);
        self.states[oldest as usize].tag = 0;
        let size = self.size(oldest);
        if BYTES {
            self.bytes[list] -= u128::from(size);
        } else {
            self.lens[list] -= 1;
        }
        size
    }

    /// Moves the oldest of `from` to the back of `ghost`, which must get keys from no other list.
    /// Keys then arrive in the order of the log, so each can keep its position.
    #[inline(always)]
    pub fn evict_to_ghost(&mut self, oldest: u32, from: usize, ghost: usize) {
        self.departures.note(oldest);
        self.leave(from, oldest);
        self.enter(ghost, oldest, self.states[oldest as usize].position as usize);
    }

    /// As [`evict_to_ghost`](Self::evict_to_ghost), and then drops the ghost's oldest keys until it
    /// weighs at most `limit`. A key that alone is heavier is just removed.
    #[inline(always)]
    pub fn evict_to_bounded_ghost(&mut self, oldest: u32, from: usize, ghost: usize, limit: u64) {
        if self.size(oldest) > limit {
            self.remove(oldest, from);
            return;
        }
        self.evict_to_ghost(oldest, from, ghost);
        while self.weight(ghost) > limit.into() {
            self.remove_oldest(ghost);
        }
    }

    #[inline(always)]
    pub fn size(&self, id: u32) -> u64 {
        if BYTES { self.sizes[id as usize] } else { 1 }
    }

    #[inline(always)]
    fn flip(&mut self, list: usize, position: usize) {
        self.members[position / 64 * N + list] ^= 1 << (position % 64);
    }

    #[inline(always)]
    fn append(&mut self, list: usize, id: u32) {
        let position = self.end;
        self.log[position] = id;
        self.end = position + 1;
        self.flip(HOT, position);
        self.enter(list, id, position);
    }

    #[inline(always)]
    fn enter(&mut self, list: usize, id: u32, position: usize) {
        let state = &mut self.states[id as usize];
        (state.position, state.tag) = (position as u32, list as u16 + 1);
        self.flip(list, position);
        if BYTES {
            self.bytes[list] += u128::from(self.size(id));
        } else {
            self.lens[list] += 1;
        }
    }

    #[inline(always)]
    fn leave(&mut self, list: usize, id: u32) {
        self.flip(list, self.states[id as usize].position as usize);
        if BYTES {
            self.bytes[list] -= u128::from(self.size(id));
        } else {
            self.lens[list] -= 1;
        }
    }

    /// Finds a list's first word with a member, and prefetches the state of the members in the word
    /// after it, which are the coming victims.
    #[inline(never)]
    fn advance(&mut self, list: usize) -> usize {
        let mut word = self.first_words[list];
        while self.members[word * N + list] == 0 {
            word += 1;
        }
        self.first_words[list] = word;
        let next = word + 1;
        if next < self.end / 64 {
            for bit in set_bits(self.members[next * N + list]) {
                self.prefetch(self.log[next * 64 + bit]);
            }
        }
        (0..4).for_each(|line| prefetch(&self.log, (next + 1) * 64 + 16 * line));
        word
    }

    #[inline(always)]
    fn keep_a_slot_free(&mut self) {
        if self.end >= self.log.len() {
            self.compact();
        }
    }

    /// Moves the live entries to the start of the log, in order, and sizes the log for them.
    #[cold]
    fn compact(&mut self) {
        // `HOT`'s bits from `end` on were set in advance, and must not pass for entries.
        (self.end..self.log.len()).for_each(|position| self.flip(HOT, position));
        let (log, mut kept) = (&mut *self.log, 0);
        for (word, lists) in self.members.chunks_exact_mut(N).enumerate() {
            for bit in set_bits(lists.iter().fold(0, |all, list| all | list)) {
                log[kept] = log[word * 64 + bit];
                kept += 1;
            }
            lists.fill(0);
        }
        let (log, states, members) = (&log[..kept], &mut *self.states, &mut *self.members);
        for (position, &id) in log.iter().enumerate() {
            if let Some(&later) = log.get(position + LOOKAHEAD) {
                prefetch(states, later as usize);
            }
            let state = &mut states[id as usize];
            state.position = position as u32;
            members[position / 64 * N + usize::from(state.tag) - 1] |= 1 << (position % 64);
        }
        (self.end, self.first_words) = (kept, [0; N]);
        self.log.grow(log_len(kept as u64) as usize);
        self.members.grow(self.log.len() / 64 * N);
        let mut unused = u64::MAX << (kept % 64);
        for lists in self.members.chunks_exact_mut(N).skip(kept / 64) {
            lists[HOT] |= std::mem::replace(&mut unused, u64::MAX);
        }
    }
}

#[inline(always)]
fn set_bits(mut word: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lowest = (word != 0).then_some(word.trailing_zeros() as usize);
        word &= word.wrapping_sub(1);
        lowest
    })
}

#[cfg(test)]
mod tests {
    use std::collections::VecDeque;

    use rand::{Rng, SeedableRng};

    use super::*;

    #[test]
    fn order_and_weight_match_deques_across_compactions() {
        const GHOST: usize = 2;
        let mut rng = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1);
        let (mut lists, mut deques) = (Lists::<true, 3, 1>::new(), [const { VecDeque::new() }; 3]);
        let size = |id: u32| u64::MAX - u64::from(id);
        lists.reserve(100);
        for _ in 0..100_000 {
            let (id, to) = (rng.random_range(0..100), rng.random_range(0..GHOST));
            let from = lists.list_of(id);
            match rng.random_range(0..8) {
                0 if !deques[0].is_empty() => {
                    let oldest = deques[0].pop_front().unwrap();
                    lists.evict_to_ghost(oldest, 0, GHOST);
                    deques[GHOST].push_back(oldest);
                }
                1 if from <= GHOST => {
                    assert_eq!(lists.remove_oldest(from), size(deques[from].pop_front().unwrap()));
                }
                2 if from == 0 || from == GHOST => lists.renew_if_hot(id),
                _ => {
                    deques.iter_mut().for_each(|deque| deque.retain(|&other| other != id));
                    deques[to].push_back(id);
                    match from {
                        1 if to == 1 && id % 3 == 0 => lists.renew(id),
                        1 if to == 1 && id % 3 == 1 => lists.renew_if_hot(id),
                        0 | 1 if to == 1 && id % 2 == 0 => lists.promote(id, 0),
                        0..=GHOST => lists.move_to_back(id, from, to),
                        _ => lists.push(to, id, size(id)),
                    }
                }
            }
            for (list, deque) in deques.iter().enumerate() {
                assert_eq!(lists.weight(list), deque.iter().map(|&id| u128::from(size(id))).sum());
                assert!(deque.front().is_none_or(|&front| front == lists.oldest(list)));
            }
        }
        assert!(lists.log.len() as u64 <= log_len(100));
    }
}
