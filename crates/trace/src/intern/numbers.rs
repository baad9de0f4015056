//! A hash table from 64-bit keys to ids, one cache line a bucket.

use std::ops::RangeInclusive;

use ahash::RandomState;
use bytemuck::{Pod, Zeroable};
use missmark_memory::{Array, footprint, prefetch};
use wide::u32x4;

use super::{Ids, MISSING};

const SLOTS: usize = 5;
const FIRST_BUCKETS: usize = 1 << 10;
/// How many keys ahead a bucket is prefetched: enough to hide a miss to main memory.
const AHEAD: usize = 32;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
struct Bucket {
    /// The halves of the first four keys, which one vector compares at once.
    lows: [u32; 4],
    highs: [u32; 4],
    /// Each id plus one, so that an empty slot is zero and any key can be stored.
    ids: [u32; SLOTS],
    len: u32,
    last_key: u64,
}

impl Bucket {
    /// The key's id plus one, or zero. There are no branches, as which slot matches cannot be
    /// predicted.
    #[inline(always)]
    fn find(&self, key: u64) -> u32 {
        let equal =
            |halves, half: u64| u32x4::from_array(halves).simd_eq(u32x4::splat(half as u32));
        let matches = (equal(self.lows, key) & equal(self.highs, key >> 32)).to_bitmask();
        // An empty slot can match the key 0, but it comes after every slot in use.
        let slot = (matches | 1 << 4).trailing_zeros() as usize;
        std::hint::select_unpredictable((matches != 0) | (self.last_key == key), self.ids[slot], 0)
    }

    #[inline(always)]
    fn key(&self, slot: usize) -> u64 {
        if slot < 4 {
            u64::from(self.highs[slot]) << 32 | u64::from(self.lows[slot])
        } else {
            self.last_key
        }
    }

    #[inline(always)]
    fn push(&mut self, key: u64, stored_id: u32) {
        match self.len as usize {
            slot @ ..4 => (self.lows[slot], self.highs[slot]) = (key as u32, (key >> 32) as u32),
            _ => self.last_key = key,
        }
        self.ids[self.len as usize] = stored_id;
        self.len += 1;
    }
}

#[derive(Default)]
pub struct NumberTable {
    buckets: Array<Bucket>,
    len: usize,
    hasher: RandomState,
}

/// The keys that this many buckets may hold: at 70%, one in twenty overflows its bucket.
fn room(buckets: usize) -> usize {
    buckets * SLOTS * 7 / 10
}

impl NumberTable {
    #[inline(always)]
    pub fn hash(&self, key: u64) -> u64 {
        self.hasher.hash_one(key)
    }

    /// A key's first bucket. It comes from the hash's high bits, so that doubling walks both tables
    /// in order.
    #[inline(always)]
    fn home(&self, hash: u64) -> usize {
        ((u128::from(hash) * self.buckets.len() as u128) >> 64) as usize
    }

    #[inline(always)]
    pub fn prefetch(&self, hash: u64) {
        prefetch(&self.buckets, self.home(hash));
    }

    /// The key's id. A new key gets the next free id.
    #[inline(always)]
    pub fn intern(&mut self, key: u64, hash: u64, next: &mut Ids) -> u32 {
        let found = self.find(key, hash);
        if found != MISSING { found } else { self.probe(key, hash, next) }
    }

    #[inline(never)]
    fn probe(&mut self, key: u64, hash: u64, next: &mut Ids) -> u32 {
        if self.len >= room(self.buckets.len()) {
            self.double();
        }
        let id = self.find_or_add(key, hash, next.peek() + 1) - 1;
        if id == next.peek() {
            next.take();
            self.len += 1;
        }
        id
    }

    #[inline(always)]
    fn find_or_add(&mut self, key: u64, hash: u64, stored_id: u32) -> u32 {
        let (mut index, mask) = (self.home(hash), self.buckets.len() - 1);
        loop {
            let bucket = &mut self.buckets[index];
            let (found, slot) = (bucket.find(key), bucket.len as usize);
            if found != 0 {
                return found;
            }
            if slot < SLOTS {
                bucket.push(key, stored_id);
                return stored_id;
            }
            index = (index + 1) & mask;
        }
    }

    #[cold]
    fn double(&mut self) {
        let larger = Array::zeroed((self.buckets.len() * 2).max(FIRST_BUCKETS));
        for bucket in std::mem::replace(&mut self.buckets, larger).iter() {
            for slot in 0..bucket.len as usize {
                let key = bucket.key(slot);
                self.find_or_add(key, self.hash(key), bucket.ids[slot]);
            }
        }
    }

    /// The key's id if it is in its first bucket, as nearly all known keys are, or else [`MISSING`].
    #[inline(always)]
    pub fn find(&self, key: u64, hash: u64) -> u32 {
        self.buckets.get(self.home(hash)).map_or(0, |bucket| bucket.find(key)).wrapping_sub(1)
    }

    /// The key's id, wherever it is.
    pub fn get(&self, key: u64) -> Option<u32> {
        let mut index = self.home(self.hash(key));
        loop {
            let bucket = self.buckets.get(index)?;
            match bucket.find(key) {
                0 if bucket.len as usize == SLOTS => index = (index + 1) % self.buckets.len(),
                stored_id => return stored_id.checked_sub(1),
            }
        }
    }

    /// Every key with its id, in no order.
    pub fn entries(&self) -> impl Iterator<Item = (u64, u32)> {
        let slots = |it: &Bucket| 0..it.len as usize;
        self.buckets
            .iter()
            .flat_map(move |it| slots(it).map(|slot| (it.key(slot), it.ids[slot] - 1)))
    }

    /// Drops the keys whose ids fail `keep`, and keeps the table's room.
    pub fn retain(&mut self, mut keep: impl FnMut(u64, u32) -> bool) {
        let mut displaced = Vec::new();
        self.len = 0;
        let mut may_have_guests = true;
        for index in 0..self.buckets.len() {
            let old = std::mem::replace(&mut self.buckets[index], Bucket::zeroed());
            for slot in 0..old.len as usize {
                let key = old.key(slot);
                if keep(key, old.ids[slot] - 1) {
                    self.len += 1;
                    // A key that overflowed into here may no longer be found past the bucket before.
                    match may_have_guests && self.home(self.hash(key)) != index {
                        true => displaced.push((key, old.ids[slot])),
                        false => self.buckets[index].push(key, old.ids[slot]),
                    }
                }
            }
            may_have_guests = old.len as usize == SLOTS;
        }
        displaced.into_iter().for_each(|(key, id)| _ = self.find_or_add(key, self.hash(key), id));
    }

    /// Calls `found` with each of these keys that is known, and its id.
    pub fn for_each_within(&self, keys: RangeInclusive<u64>, mut found: impl FnMut(u64, u32)) {
        if keys.end() - keys.start() < self.len as u64 {
            keys.for_each(|key| self.get(key).into_iter().for_each(|id| found(key, id)));
        } else {
            self.entries()
                .filter(|(key, _)| keys.contains(key))
                .for_each(|(key, id)| found(key, id));
        }
    }

    /// Does a [`find`](Self::find) for every key, loading buckets well before they are needed.
    pub fn find_all(&self, keys: &[u64], ids: &mut [u32]) {
        let mut homes = [0; 2 * AHEAD];
        for (keys, ids) in keys.chunks(homes.len()).zip(ids.chunks_mut(homes.len())) {
            for (home, &key) in homes.iter_mut().zip(keys) {
                *home = self.home(self.hash(key));
                prefetch(&self.buckets, *home);
            }
            for ((id, &key), &home) in ids.iter_mut().zip(keys).zip(&homes) {
                *id = self.buckets.get(home).map_or(0, |bucket| bucket.find(key)).wrapping_sub(1);
            }
        }
    }

    /// Interns every key, loading buckets well before they are needed.
    pub fn intern_all(&mut self, keys: &[u64], next: &mut Ids, ids: &mut [u32]) {
        let mut hashes = [0; AHEAD];
        for (hash, &key) in hashes.iter_mut().zip(keys) {
            *hash = self.hash(key);
            self.prefetch(*hash);
        }
        for (index, (&key, id)) in keys.iter().zip(ids).enumerate() {
            let later = self.hash(keys.get(index + AHEAD).copied().unwrap_or(key));
            self.prefetch(later);
            let hash = std::mem::replace(&mut hashes[index % AHEAD], later);
            *id = self.intern(key, hash, next);
        }
    }

    /// The most bytes held while up to `more` keys are added to a table that is in use.
    pub fn memory(&self, more: usize) -> u64 {
        let bytes = |buckets: usize| footprint((buckets * size_of::<Bucket>()) as u64);
        let (mut buckets, mut peak) = (self.buckets.len(), bytes(self.buckets.len()));
        while buckets > 0 && self.len + more >= room(buckets) {
            peak = bytes(buckets) + bytes(buckets * 2);
            buckets *= 2;
        }
        peak
    }
}
