//! Keys to dense ids, exactly: two different keys never share an id.

mod numbers;
mod texts;

use numbers::NumberTable;
use texts::TextTable;

use missmark_message::{Reason, advise};

use crate::keys::FIRST_VOLUME;
use crate::{Key, Keys, Problem, limits};

/// Keys of mixed kinds are hashed and prefetched this many at a time.
const GROUP: usize = 32;

/// Numbers objects from 0 in order of first appearance.
pub struct Interner {
    numbers: NumberTable,
    texts: TextTable,
    /// Keyed by a region's id above the low half of the block's number, so that a volume and a
    /// 64-bit number fit one word.
    blocks: NumberTable,
    regions: Regions,
    objects: u32,
    limit: usize,
}

/// Numbers the pairs of a volume and the high half of a block number.
#[derive(Default)]
struct Regions {
    volumes: TextTable,
    volume_count: u32,
    table: NumberTable,
    count: u32,
}

impl Regions {
    fn volume(&mut self, name: &[u8]) -> u32 {
        self.volumes.intern(name, self.volumes.hash(name), &mut self.volume_count)
    }

    #[inline(always)]
    fn word(&mut self, volume: u32, number: u64) -> u64 {
        let region = u64::from(volume) << 32 | number >> 32;
        let id = self.table.intern(region, self.table.hash(region), &mut self.count);
        u64::from(id) << 32 | number & u64::from(u32::MAX)
    }
}

impl Default for Interner {
    fn default() -> Self {
        Self::with_limit(limits::OBJECTS)
    }
}

impl Interner {
    fn with_limit(limit: usize) -> Self {
        let (numbers, texts, blocks, regions) = Default::default();
        Self { numbers, texts, blocks, regions, objects: 0, limit }
    }

    /// Distinct keys so far.
    pub fn objects(&self) -> usize {
        self.objects as usize
    }

    /// Appends the id of each key. Give it fewer than 2^31 keys at a time.
    pub fn intern(&mut self, keys: Keys<'_>, ids: &mut Vec<u32>) -> Result<(), Problem> {
        let start = ids.len();
        ids.resize(start + keys.len(), 0);
        match keys.numbers() {
            Some(numbers) => self.numbers.intern_all(numbers, &mut self.objects, &mut ids[start..]),
            None => self.intern_mixed(keys, &mut ids[start..]),
        }
        if self.objects() > self.limit {
            return Err(Problem::new(advise!(
                "the trace has more than {} distinct objects, which is the limit; \
                 read a part of it with {LIMIT}",
                self.limit
            ))
            .because(Reason::TooLarge));
        }
        Ok(())
    }

    fn intern_mixed(&mut self, keys: Keys<'_>, ids: &mut [u32]) {
        let volumes: Vec<u32> =
            keys.list.volumes.iter().map(|it| self.regions.volume(it)).collect();
        let has_text = !keys.list.text.is_empty();
        for (group, ids) in ids.chunks_mut(GROUP).enumerate() {
            let keys = keys.slice(group * GROUP..group * GROUP + ids.len());
            let (mut hashes, mut words) = ([0; GROUP], [0; GROUP]);
            for (at, key) in keys.iter().enumerate() {
                match key {
                    Key::Number(number) => {
                        hashes[at] = self.numbers.hash(number);
                        self.numbers.prefetch(hashes[at]);
                    }
                    Key::Text(text) => {
                        hashes[at] = self.texts.hash(text);
                        self.texts.prefetch_slot(hashes[at]);
                    }
                    Key::Block(_, number) => {
                        let volume = volumes[(keys.spaces[at] - FIRST_VOLUME) as usize];
                        words[at] = self.regions.word(volume, number);
                        hashes[at] = self.blocks.hash(words[at]);
                        self.blocks.prefetch(hashes[at]);
                    }
                }
            }
            if has_text {
                hashes.iter().for_each(|&hash| self.texts.prefetch_entry(hash));
            }
            for (at, (key, id)) in keys.iter().zip(ids).enumerate() {
                let next = &mut self.objects;
                *id = match key {
                    Key::Number(number) => self.numbers.intern(number, hashes[at], next),
                    Key::Text(text) => self.texts.intern(text, hashes[at], next),
                    Key::Block(..) => self.blocks.intern(words[at], hashes[at], next),
                };
            }
        }
    }

    /// The most bytes held while up to `more` keys, with `more_text` bytes of text, are added.
    pub fn memory(&self, more: usize, more_text: usize) -> u64 {
        self.numbers.memory(more)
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
    fn ids_match_a_plain_map_through_growth_and_changes_of_kind() {
        let mut random = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1);
        let texts: Vec<String> = (0..20_000).map(|number| format!("0{number}")).collect();
        let (mut interner, mut plain) = (Interner::default(), HashMap::new());
        for round in 0..40 {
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
