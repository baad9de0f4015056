//! The keys of a trace as the file has them.

use std::ops::Range;

use ahash::AHashMap;

use crate::text::canonical_decimal;

/// A key's space: this for a number, [`TEXT`], or [`FIRST_VOLUME`] plus a volume's index.
pub(crate) const NUMBER: u32 = 0;
pub(crate) const TEXT: u32 = 1;
pub(crate) const FIRST_VOLUME: u32 = 2;
/// A text key's value is its offset, above this many bits of length.
pub(crate) const LENGTH_BITS: u32 = 24;

/// What names an object.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Key<'a> {
    /// A binary key, or text that spells a number in the usual way.
    Number(u64),
    /// Any other text.
    Text(&'a [u8]),
    /// A block or offset of a named volume.
    Block(&'a [u8], u64),
}

impl<'a> Key<'a> {
    /// The key that this text names.
    #[inline(always)]
    pub(crate) fn of_text(text: &'a [u8]) -> Self {
        canonical_decimal(text).map_or(Self::Text(text), Self::Number)
    }

    /// The key so many blocks on. A text has no neighbours.
    pub(crate) fn plus(self, blocks: u64) -> Self {
        match self {
            Self::Number(number) => Self::Number(number.wrapping_add(blocks)),
            Self::Block(volume, number) => Self::Block(volume, number.wrapping_add(blocks)),
            text => text,
        }
    }

    /// Appends the key as text; a block is `volume:number`.
    pub fn write_to(self, out: &mut Vec<u8>) {
        let number = match self {
            Self::Text(text) => return out.extend_from_slice(text),
            Self::Number(number) => number,
            Self::Block(volume, number) => {
                out.extend_from_slice(volume);
                out.push(b':');
                number
            }
        };
        out.extend_from_slice(itoa::Buffer::new().format(number).as_bytes());
    }
}

/// Keys in order, stored by column. A list of numbers costs eight bytes a key.
#[derive(Clone, Default)]
pub struct KeyList {
    pub(crate) values: Vec<u64>,
    /// Each key's space; empty while every key is a number.
    pub(crate) spaces: Vec<u32>,
    pub(crate) text: Vec<u8>,
    pub(crate) volumes: Vec<Box<[u8]>>,
    volume_indices: AHashMap<Box<[u8]>, u32>,
    volume_bytes: usize,
    last_volume: u32,
}

impl KeyList {
    /// Appends a key.
    #[inline(always)]
    pub fn push(&mut self, key: Key<'_>) {
        let (space, value) = match key {
            Key::Number(number) if self.spaces.is_empty() => return self.values.push(number),
            Key::Number(number) => (NUMBER, number),
            Key::Text(text) => {
                let value = (self.text.len() as u64) << LENGTH_BITS | text.len() as u64;
                self.text.extend_from_slice(text);
                (TEXT, value)
            }
            Key::Block(volume, number) => (FIRST_VOLUME + self.volume_index(volume), number),
        };
        if self.spaces.len() < self.values.len() {
            self.spaces.resize(self.values.len(), NUMBER);
        }
        self.spaces.push(space);
        self.values.push(value);
    }

    /// Appends the keys of another list.
    pub fn extend(&mut self, keys: Keys<'_>) {
        keys.iter().for_each(|key| self.push(key));
    }

    fn volume_index(&mut self, name: &[u8]) -> u32 {
        if self.volumes.get(self.last_volume as usize).is_none_or(|last| **last != *name) {
            self.last_volume = self.volume_indices.get(name).copied().unwrap_or_else(|| {
                let index = self.volumes.len() as u32;
                self.volumes.push(name.into());
                self.volume_indices.insert(name.into(), index);
                self.volume_bytes += 2 * name.len() + 160;
                index
            });
        }
        self.last_volume
    }

    /// All the keys.
    #[inline]
    pub fn keys(&self) -> Keys<'_> {
        Keys { values: &self.values, spaces: &self.spaces, list: self }
    }

    /// Empties the list and keeps its room.
    pub fn clear(&mut self) {
        self.values.clear();
        self.spaces.clear();
        self.text.clear();
        self.volumes.clear();
        self.volume_indices.clear();
        self.volume_bytes = 0;
    }

    /// About how many bytes the keys take.
    pub fn memory(&self) -> u64 {
        (self.values.len() * 8 + self.spaces.len() * 4 + self.text.len() + self.volume_bytes) as u64
    }
}

/// Some keys of a [`KeyList`].
#[derive(Clone, Copy)]
pub struct Keys<'a> {
    pub(crate) values: &'a [u64],
    pub(crate) spaces: &'a [u32],
    pub(crate) list: &'a KeyList,
}

impl<'a> Keys<'a> {
    /// How many keys there are.
    pub fn len(self) -> usize {
        self.values.len()
    }

    /// Whether there are no keys.
    pub fn is_empty(self) -> bool {
        self.values.is_empty()
    }

    /// The keys as numbers, if all of the list's are.
    pub fn numbers(self) -> Option<&'a [u64]> {
        self.spaces.is_empty().then_some(self.values)
    }

    /// One key.
    #[inline(always)]
    pub fn get(self, index: usize) -> Key<'a> {
        let value = self.values[index];
        match self.spaces.get(index).copied().unwrap_or(NUMBER) {
            NUMBER => Key::Number(value),
            TEXT => {
                let start = (value >> LENGTH_BITS) as usize;
                Key::Text(&self.list.text[start..][..value as usize % (1 << LENGTH_BITS)])
            }
            space => Key::Block(&self.list.volumes[(space - FIRST_VOLUME) as usize], value),
        }
    }

    /// The keys in order.
    pub fn iter(self) -> impl Iterator<Item = Key<'a>> {
        (0..self.len()).map(move |index| self.get(index))
    }

    pub(crate) fn slice(self, range: Range<usize>) -> Self {
        let spaces = self.spaces.get(range.clone()).unwrap_or_default();
        Self { values: &self.values[range], spaces, list: self.list }
    }
}
