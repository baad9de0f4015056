//! A hash table from text keys to ids. Every key is kept and compared whole.

use ahash::RandomState;
use missmark_memory::{Array, footprint, prefetch};

use super::Ids;

const FIRST_SLOTS: usize = 1 << 10;
/// A slot holds an entry's offset plus one in this many bits, under the hash's high bits.
const OFFSET_BITS: u32 = 40;
const OFFSET_MASK: u64 = (1 << OFFSET_BITS) - 1;
/// An entry is the id and the length, four bytes each, then the text.
const ENTRY_HEAD: usize = 8;

#[derive(Default)]
pub struct TextTable {
    slots: Array<u64>,
    entries: Array<u8>,
    used: usize,
    len: usize,
    hasher: RandomState,
}

fn room(slots: usize) -> usize {
    slots / 8 * 5
}

impl TextTable {
    #[inline(always)]
    pub fn hash(&self, text: &[u8]) -> u64 {
        self.hasher.hash_one(text)
    }

    #[inline(always)]
    fn home(&self, hash: u64) -> usize {
        hash as usize & self.slots.len().wrapping_sub(1)
    }

    #[inline(always)]
    pub fn prefetch_slot(&self, hash: u64) {
        prefetch(&self.slots, self.home(hash));
    }

    /// Prefetches the entry that a hash's slot points to. Call it once the slot has been loaded.
    #[inline(always)]
    pub fn prefetch_entry(&self, hash: u64) {
        let slot = self.slots.get(self.home(hash)).copied().unwrap_or(0);
        prefetch(&self.entries, (slot & OFFSET_MASK) as usize);
    }

    #[inline(always)]
    fn entry(&self, offset: usize) -> (u32, &[u8]) {
        let (head, rest) = self.entries[offset..].split_at(ENTRY_HEAD);
        let [id, len]: [u32; 2] = bytemuck::pod_read_unaligned(head);
        (id, &rest[..len as usize])
    }

    /// The text's id, or else the empty slot where it belongs.
    #[inline(always)]
    pub fn find(&self, text: &[u8], hash: u64) -> Result<u32, usize> {
        let mut index = self.home(hash);
        while let Some(&slot @ 1..) = self.slots.get(index) {
            if (slot ^ hash) >> OFFSET_BITS == 0 {
                let (id, stored) = self.entry((slot & OFFSET_MASK) as usize - 1);
                if stored == text {
                    return Ok(id);
                }
            }
            index = self.home(index as u64 + 1);
        }
        Err(index)
    }

    /// The text's id. A new text gets the next free id.
    #[inline]
    pub fn intern(&mut self, text: &[u8], hash: u64, next: &mut Ids) -> u32 {
        if self.len >= room(self.slots.len()) {
            self.double();
        }
        let index = match self.find(text, hash) {
            Ok(id) => return id,
            Err(index) => index,
        };
        self.slots[index] = hash & !OFFSET_MASK | (self.used as u64 + 1);
        let end = self.used + ENTRY_HEAD + text.len();
        self.entries.grow(end.next_multiple_of(1 << 16));
        let (head, rest) = self.entries[self.used..end].split_at_mut(ENTRY_HEAD);
        head.copy_from_slice(bytemuck::bytes_of(&[next.peek(), text.len() as u32]));
        rest.copy_from_slice(text);
        self.used = end;
        self.len += 1;
        next.take()
    }

    /// Every text with its id.
    pub fn entries(&self) -> impl Iterator<Item = (u32, &[u8])> {
        let mut offset = 0;
        std::iter::from_fn(move || {
            let entry = (offset < self.used).then(|| self.entry(offset))?;
            offset += ENTRY_HEAD + entry.1.len();
            Some(entry)
        })
    }

    /// Drops the texts whose ids fail `keep`, and keeps the table's room.
    pub fn retain(&mut self, mut keep: impl FnMut(&[u8], u32) -> bool) {
        let (mut from, end) = (0, std::mem::take(&mut self.used));
        self.len = 0;
        while from < end {
            let (id, text) = self.entry(from);
            let len = ENTRY_HEAD + text.len();
            if keep(text, id) {
                self.entries.copy_within(from..from + len, self.used);
                (self.used, self.len) = (self.used + len, self.len + 1);
            }
            from += len;
        }
        self.slots.fill(0);
        self.fill_slots();
    }

    #[cold]
    fn double(&mut self) {
        // The entries hold all that is needed, so the old slots go before the new are touched.
        self.slots = Array::zeroed((self.slots.len() * 2).max(FIRST_SLOTS));
        self.fill_slots();
    }

    fn fill_slots(&mut self) {
        let mut offset = 0;
        let mut pending = Vec::with_capacity(32);
        while offset < self.used {
            while offset < self.used && pending.len() < pending.capacity() {
                let text = self.entry(offset).1;
                let hash = self.hash(text);
                self.prefetch_slot(hash);
                pending.push((hash, offset));
                offset += ENTRY_HEAD + text.len();
            }
            for (hash, offset) in pending.drain(..) {
                let mut index = self.home(hash);
                while self.slots[index] != 0 {
                    index = self.home(index as u64 + 1);
                }
                self.slots[index] = hash & !OFFSET_MASK | (offset as u64 + 1);
            }
        }
    }

    /// The most bytes held while up to `more` keys, of `more_text` bytes in all, are added to a
    /// table that is in use.
    pub fn memory(&self, more: usize, more_text: usize) -> u64 {
        if self.slots.is_empty() {
            return 0;
        }
        let mut slots = self.slots.len();
        while self.len + more >= room(slots) {
            slots *= 2;
        }
        footprint(slots as u64 * 8)
            + footprint((self.used + more * ENTRY_HEAD + more_text).max(self.entries.len()) as u64)
    }
}
