//! The keys of the logged server, as far as its log tells.

use std::collections::BTreeMap;

use bytemuck::{Pod, Zeroable};
use missmark_memory::{Array, footprint, prefetch};

use super::values::Value;
use crate::{Interner, Key, KeyList, Keys, Problem};

/// The time of expiry of a key that never expires.
pub const NEVER: u64 = u64::MAX;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Entry {
    /// When the key expires, in microseconds. Where the key has only been read, it is the end of
    /// the life that a filling read starts.
    pub end: u64,
    /// The [`Value`]'s number, and which kind it is.
    number: u32,
    kind: u8,
    /// Whether a write began the life that runs to `end`.
    is_written: u8,
    /// Whether the key has been read or written since it was last deleted, so that a replay may
    /// hold it.
    is_used: u8,
    /// Whether the key is in its database's list.
    is_listed: u8,
}

impl Entry {
    #[inline(always)]
    pub fn value(self) -> Value {
        match self.kind {
            1 => Value::String(self.number),
            2 => Value::Integer(self.number.checked_sub(1)),
            3 => Value::Collection,
            4 => Value::Measured(self.number),
            _ => Value::Unknown,
        }
    }

    /// Whether the server has the key.
    pub fn is_present(self, now: u64) -> bool {
        self.is_written != 0 && now < self.end
    }

    pub fn is_used(self) -> bool {
        self.is_used != 0
    }
}

/// A key's database and its name.
#[inline(always)]
pub fn parts_of(key: Key<'_>) -> (&[u8], &[u8]) {
    let Key::Text(text) = key else { return (&[], &[]) };
    let colon = text.iter().take_while(|&&byte| byte != b':').count();
    (&text[..colon], text.get(colon + 1..).unwrap_or_default())
}

#[derive(Default)]
pub struct Keyspace {
    interner: Interner,
    /// The keys by id, as the entries are.
    keys: KeyList,
    entries: Array<Entry>,
    /// For each database, the keys that have been used since it was last emptied.
    lists: BTreeMap<Box<[u8]>, Vec<u32>>,
}

impl Keyspace {
    /// Finds the keys' ids, and gives new keys theirs.
    pub fn identify(&mut self, keys: Keys<'_>, ids: &mut Vec<u32>) -> Result<(), Problem> {
        ids.clear();
        self.interner.intern(keys, ids)?;
        for (at, &id) in ids.iter().enumerate() {
            if id as usize == self.keys.values.len() {
                self.keys.push(keys.get(at));
            }
        }
        self.entries.grow(self.interner.objects());
        Ok(())
    }

    /// Every id is below this.
    pub fn len(&self) -> u32 {
        self.keys.values.len() as u32
    }

    pub fn key(&self, id: u32) -> Key<'_> {
        self.keys.keys().get(id as usize)
    }

    #[inline(always)]
    pub fn prefetch(&self, id: u32) {
        prefetch(&self.entries, id as usize);
    }

    #[inline(always)]
    pub fn entry(&self, id: u32) -> Entry {
        self.entries[id as usize]
    }

    #[inline(always)]
    pub fn read(&mut self, id: u32, now: u64) {
        if self.entry(id).end <= now {
            self.start(id, NEVER, Value::Unknown, false);
        }
    }

    #[inline(always)]
    pub fn write(&mut self, id: u32, end: u64, value: Value) {
        self.start(id, end, value, true);
    }

    pub fn expire(&mut self, id: u32, end: u64) {
        self.entries[id as usize].end = end;
    }

    pub fn delete(&mut self, id: u32) {
        let entry = &mut self.entries[id as usize];
        *entry = Entry { is_listed: entry.is_listed, ..Entry::zeroed() };
    }

    #[inline(always)]
    fn start(&mut self, id: u32, end: u64, value: Value, is_written: bool) {
        let (kind, number) = match value {
            Value::Unknown => (0, 0),
            Value::String(length) => (1, length),
            Value::Integer(digits) => (2, digits.map_or(0, |it| it + 1)),
            Value::Collection => (3, 0),
            Value::Measured(usage) => (4, usage),
        };
        let entry =
            Entry { end, number, kind, is_written: is_written.into(), is_used: 1, is_listed: 1 };
        if std::mem::replace(&mut self.entries[id as usize], entry).is_listed == 0 {
            let database = parts_of(self.keys.keys().get(id as usize)).0;
            match self.lists.get_mut(database) {
                Some(list) => list.push(id),
                None => _ = self.lists.insert(database.into(), vec![id]),
            }
        }
    }

    /// Empties a database, or all of them, and returns the keys that were in use.
    pub fn empty(&mut self, database: Option<&[u8]>) -> Vec<(u32, Entry)> {
        let ids = match database {
            Some(database) => self.lists.remove(database).unwrap_or_default(),
            None => std::mem::take(&mut self.lists).into_values().flatten().collect(),
        };
        let take = |id| (id, std::mem::replace(&mut self.entries[id as usize], Entry::zeroed()));
        ids.into_iter().map(take).filter(|(_, entry)| entry.is_used()).collect()
    }

    pub fn memory(&self) -> u64 {
        let listed = self.lists.values().map(|list| 4 * list.capacity() as u64 + 96).sum::<u64>();
        let entries = footprint(size_of_val(&*self.entries) as u64);
        self.interner.memory(0, 0) + self.keys.memory() + entries + listed
    }
}
