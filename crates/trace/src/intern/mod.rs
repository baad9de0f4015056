//! Keys to dense ids, exactly: two different keys never share an id.
//!
//! Most keys are known already. They are looked up on all threads, in tables that nobody writes to,
//! and only the rest are then taken in order. So the ids are those that one thread would give.

mod distinct;
mod ids;
mod numbers;
mod texts;

use distinct::Distinct;
use ids::Ids;
use numbers::NumberTable;
use texts::TextTable;

use missmark_message::{Reason, advise};
use rayon::prelude::*;

use crate::keys::FIRST_VOLUME;
use crate::{Key, Keys, Problem, limits};

/// Keys of mixed kinds are hashed and prefetched this many at a time.
const GROUP: usize = 32;
/// The keys that one thread looks up in a turn.
const TURN: usize = 1 << 13;
/// Stands for the id of a key that was not found.
pub(crate) const MISSING: u32 = u32::MAX;

/// Numbers objects from 0 in order of first appearance.
pub struct Interner {
    numbers: NumberTable,
    texts: TextTable,
    /// The ids of blocks. A key is a region's id above the low half of the block's number, so that
    /// a volume and a 64-bit number fit one word.
    blocks: NumberTable,
    regions: Regions,
    ids: Ids,
    /// A sketch that counts the distinct keys that have been dropped, once any have.
    dropped: Option<Distinct>,
    limit: usize,
    /// Whether most of the last keys were known. If not, looking first would only double the work.
    mostly_known: bool,
    missing: Missing,
}

/// Buffers for the keys that were not found.
#[derive(Default)]
struct Missing {
    places: Vec<u32>,
    values: Vec<u64>,
    spaces: Vec<u32>,
    ids: Vec<u32>,
}

/// Numbers the pairs of a volume and the high half of a block number.
#[derive(Default)]
struct Regions {
    volumes: TextTable,
    volume_count: Ids,
    table: NumberTable,
    count: Ids,
}

impl Regions {
    fn volume(&mut self, name: &[u8]) -> u32 {
        self.volumes.intern(name, self.volumes.hash(name), &mut self.volume_count)
    }
}

/// For each block among some keys, its word in [`Interner::blocks`]. No word there has [`MISSING`]
/// for its region.
#[inline(always)]
fn block_words(
    keys: Keys<'_>,
    volumes: &[u32],
    mut region_id: impl FnMut(u64) -> u32,
) -> [u64; GROUP] {
    let mut words = [0; GROUP];
    if !volumes.is_empty() {
        for ((word, &number), &space) in words.iter_mut().zip(keys.values).zip(keys.spaces) {
            if let Some(volume) = space.checked_sub(FIRST_VOLUME) {
                let region = u64::from(volumes[volume as usize]) << 32 | number >> 32;
                *word = u64::from(region_id(region)) << 32 | number & u64::from(u32::MAX);
            }
        }
    }
    words
}

pub(crate) fn too_many_objects(limit: usize) -> Problem {
    let cause = advise!(
        "the trace has more than {limit} distinct objects, which is the limit where ids must last; read a part of it with {LIMIT}"
    );
    Problem::new(cause).because(Reason::TooLarge)
}

impl Default for Interner {
    fn default() -> Self {
        Self::with_limit(limits::OBJECTS)
    }
}

impl Interner {
    fn with_limit(limit: usize) -> Self {
        let (numbers, texts, blocks, regions, missing) = Default::default();
        Self {
            numbers,
            texts,
            blocks,
            regions,
            ids: Ids::default(),
            dropped: None,
            limit,
            mostly_known: false,
            missing,
        }
    }

    /// Every id so far is below this. Unless ids are used again, it is the number of distinct keys.
    pub fn objects(&self) -> usize {
        self.ids.bound as usize
    }

    /// How many keys the tables hold.
    pub(crate) fn held(&self) -> usize {
        self.objects() - self.ids.free.len()
    }

    pub(crate) fn reuses_ids(&self) -> bool {
        self.dropped.is_some()
    }

    /// Drops every key whose id is not marked, and gives those ids out again.
    pub(crate) fn retain(&mut self, marks: &[bool]) {
        let dropped = self.dropped.get_or_insert_with(Distinct::new);
        let mut keep = |kind, key: &[u8], id: u32| {
            if !marks[id as usize] {
                dropped.add(kind, key);
            }
            marks[id as usize]
        };
        self.numbers.retain(|key, id| keep(0, &key.to_le_bytes(), id));
        self.blocks.retain(|key, id| keep(1, &key.to_le_bytes(), id));
        self.texts.retain(|text, id| keep(2, text, id));
        self.ids.free.clear();
        self.ids.free.extend((0..self.ids.bound).rev().filter(|&id| !marks[id as usize]));
    }

    /// About how many distinct keys there have been, if some have been dropped.
    pub(crate) fn estimate(&self) -> Option<u64> {
        let mut all = self.dropped.clone()?;
        self.numbers.entries().for_each(|(key, _)| all.add(0, &key.to_le_bytes()));
        self.blocks.entries().for_each(|(key, _)| all.add(1, &key.to_le_bytes()));
        self.texts.entries().for_each(|(_, text)| all.add(2, text));
        Some(all.estimate())
    }

    /// Writes the id of each known key, and [`MISSING`] for the others.
    pub(crate) fn find_all(&mut self, keys: Keys<'_>, ids: &mut Vec<u32>) {
        ids.resize(keys.len(), 0);
        let volumes: Vec<u32> =
            keys.list.volumes.iter().map(|it| self.regions.volume(it)).collect();
        ids.par_chunks_mut(TURN).enumerate().for_each(|(turn, ids)| {
            let mut found = Vec::new();
            // Short stretches, so that the second look finds its buckets in the processor's cache.
            for (start, ids) in (turn * TURN..).step_by(256).zip(ids.chunks_mut(256)) {
                let keys = keys.slice(start..start + ids.len());
                self.find(keys, &volumes, ids);
                for (id, key) in ids.iter_mut().zip(keys.iter()).filter(|it| *it.0 == MISSING) {
                    self.look_up(key, 1, &mut found);
                    *id = found.pop().unwrap_or(MISSING);
                }
            }
        });
    }

    /// Appends the id of each key. Give it fewer than 2^31 keys at a time.
    pub fn intern(&mut self, keys: Keys<'_>, ids: &mut Vec<u32>) -> Result<(), Problem> {
        let start = ids.len();
        ids.resize(start + keys.len(), 0);
        let volumes: Vec<u32> =
            keys.list.volumes.iter().map(|it| self.regions.volume(it)).collect();
        let (ids, before) = (&mut ids[start..], self.held());
        // With two threads the other has work enough, parsing and simulating.
        if self.mostly_known && rayon::current_num_threads() > 2 {
            let turns = ids.par_chunks_mut(TURN).enumerate();
            turns.for_each(|(turn, ids)| {
                self.find(keys.slice(turn * TURN..turn * TURN + ids.len()), &volumes, ids)
            });
            self.intern_missing(keys, &volumes, ids);
        } else {
            self.intern_in_order(keys, &volumes, ids);
        }
        self.mostly_known = 3 * (self.held() - before) < keys.len();
        if self.objects() > self.limit {
            return Err(too_many_objects(self.limit));
        }
        Ok(())
    }

    /// Appends the ids of the known keys among `count`, which count up from `first`, in no order.
    pub(crate) fn look_up(&self, first: Key<'_>, count: u64, ids: &mut Vec<u32>) {
        let Some(more) = count.checked_sub(1) else { return };
        let text_id = |table: &TextTable, text| table.find(text, table.hash(text)).ok();
        match first {
            Key::Text(text) => ids.extend(text_id(&self.texts, text)),
            Key::Number(first) => {
                self.numbers
                    .for_each_within(first..=first.saturating_add(more), |_, id| ids.push(id));
            }
            Key::Block(volume, first) => {
                let Some(volume) = text_id(&self.regions.volumes, volume) else { return };
                let (last, volume) = (first.saturating_add(more), u64::from(volume) << 32);
                let regions = volume | first >> 32..=volume | last >> 32;
                self.regions.table.for_each_within(regions, |region, region_id| {
                    let word = |block: u64| {
                        u64::from(region_id) << 32
                            | block.saturating_sub(region << 32).min(u32::MAX.into())
                    };
                    self.blocks.for_each_within(word(first)..=word(last), |_, id| ids.push(id));
                });
            }
        }
    }

    /// Writes the ids of known keys, and [`MISSING`] for the others and for a few known ones.
    fn find(&self, keys: Keys<'_>, volumes: &[u32], ids: &mut [u32]) {
        if let Some(numbers) = keys.numbers() {
            return self.numbers.find_all(numbers, ids);
        }
        for (group, ids) in ids.chunks_mut(GROUP).enumerate() {
            let keys = keys.slice(group * GROUP..group * GROUP + ids.len());
            let words = block_words(keys, volumes, |region| {
                self.regions.table.find(region, self.regions.table.hash(region))
            });
            let hashes = self.hash_and_prefetch(keys, &words);
            for (at, (key, id)) in keys.iter().zip(ids).enumerate() {
                *id = match key {
                    Key::Number(number) => self.numbers.find(number, hashes[at]),
                    Key::Text(text) => self.texts.find(text, hashes[at]).unwrap_or(MISSING),
                    Key::Block(..) => self.blocks.find(words[at], hashes[at]),
                };
            }
        }
    }

    fn intern_missing(&mut self, keys: Keys<'_>, volumes: &[u32], ids: &mut [u32]) {
        let (mut missing, mut count) = (std::mem::take(&mut self.missing), 0);
        missing.places.resize(ids.len(), 0);
        for (at, &id) in ids.iter().enumerate() {
            missing.places[count] = at as u32;
            count += usize::from(id == MISSING);
        }
        let places = missing.places[..count].iter().map(|&at| at as usize);
        missing.values.clear();
        missing.values.extend(places.clone().map(|at| keys.values[at]));
        missing.spaces.clear();
        missing.spaces.extend(places.clone().map_while(|at| keys.spaces.get(at)));
        missing.ids.resize(count, 0);
        let keys = Keys { values: &missing.values, spaces: &missing.spaces, ..keys };
        self.intern_in_order(keys, volumes, &mut missing.ids);
        places.zip(&missing.ids).for_each(|(at, &id)| ids[at] = id);
        self.missing = missing;
    }

    fn intern_in_order(&mut self, keys: Keys<'_>, volumes: &[u32], ids: &mut [u32]) {
        if let Some(numbers) = keys.numbers() {
            return self.numbers.intern_all(numbers, &mut self.ids, ids);
        }
        for (group, ids) in ids.chunks_mut(GROUP).enumerate() {
            let keys = keys.slice(group * GROUP..group * GROUP + ids.len());
            let Regions { table, count, .. } = &mut self.regions;
            let words = block_words(keys, volumes, |region| {
                table.intern(region, table.hash(region), count)
            });
            let hashes = self.hash_and_prefetch(keys, &words);
            for (at, (key, id)) in keys.iter().zip(ids).enumerate() {
                let next = &mut self.ids;
                *id = match key {
                    Key::Number(number) => self.numbers.intern(number, hashes[at], next),
                    Key::Text(text) => self.texts.intern(text, hashes[at], next),
                    Key::Block(..) => self.blocks.intern(words[at], hashes[at], next),
                };
            }
        }
    }

    #[inline(always)]
    fn hash_and_prefetch(&self, keys: Keys<'_>, words: &[u64; GROUP]) -> [u64; GROUP] {
        let mut hashes = [0; GROUP];
        for ((hash, key), &word) in hashes.iter_mut().zip(keys.iter()).zip(words) {
            match key {
                Key::Number(number) => {
                    *hash = self.numbers.hash(number);
                    self.numbers.prefetch(*hash);
                }
                Key::Text(text) => {
                    *hash = self.texts.hash(text);
                    self.texts.prefetch_slot(*hash);
                }
                Key::Block(..) => {
                    *hash = self.blocks.hash(word);
                    self.blocks.prefetch(*hash);
                }
            }
        }
        if !keys.list.text.is_empty() {
            hashes.iter().for_each(|&hash| self.texts.prefetch_entry(hash));
        }
        hashes
    }

    /// The most bytes held while up to `more` keys, with `more_text` bytes of text, are added.
    pub fn memory(&self, more: usize, more_text: usize) -> u64 {
        (20 * self.missing.places.len() + 4 * self.ids.free.capacity()) as u64
            + self.numbers.memory(more)
            + self.texts.memory(more, more_text)
            + self.blocks.memory(more)
            + self.regions.volumes.memory(0, 0)
            + self.regions.table.memory(0)
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashMap;

    use rand::{Rng, SeedableRng};

    use super::*;
    use crate::KeyList;

    #[test]
    fn ids_match_a_plain_map_on_any_number_of_threads() {
        for threads in [1, 3] {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            pool.install(assert_ids_match_through_growth_and_changes_of_kind);
        }
    }

    fn assert_ids_match_through_growth_and_changes_of_kind() {
        let mut random = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1);
        let texts: Vec<String> = (0..20_000).map(|number| format!("0{number}")).collect();
        let (mut interner, mut plain) = (Interner::default(), HashMap::new());
        for round in 0..200 {
            let (mut list, mut expected, mut ids) = (KeyList::default(), vec![], vec![]);
            for _ in 0..random.random_range(0..9000) {
                let index = random.random_range(0..texts.len());
                let number = [index as u64, u64::MAX - index as u64, (index as u64) << 32];
                let number = number[random.random_range(0..3)];
                let key = match random.random_range(0..=round % 3) {
                    0 => Key::Number(number),
                    1 => Key::Text(texts[index].as_bytes()),
                    _ => Key::Block(texts[random.random_range(0..3)].as_bytes(), number),
                };
                let next = plain.len() as u32;
                expected.push(*plain.entry(key).or_insert(next));
                list.push(key);
            }
            interner.intern(list.keys(), &mut ids).unwrap();
            assert_eq!(ids, expected);
        }
        assert_eq!(interner.objects(), plain.len());
    }

    #[test]
    fn one_object_past_the_limit_is_refused() {
        let mut list = KeyList::default();
        (0..4).for_each(|number| list.push(Key::Number(number)));
        let mut interner = Interner::with_limit(3);
        interner.intern(list.keys().slice(0..3), &mut vec![]).unwrap();
        let problem = interner.intern(list.keys(), &mut vec![]).unwrap_err();
        assert!(problem.cause.contains("more than 3 distinct objects"), "{problem}");
    }
}
