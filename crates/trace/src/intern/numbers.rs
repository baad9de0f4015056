//! A hash table from 64-bit keys to ids, one cache line a bucket.

use ahash::RandomState;
use bytemuck::{Pod, Zeroable};
use missmark_memory::{Array, footprint, prefetch};

use super::MISSING;

const SLOTS: usize = 5;
const FIRST_BUCKETS: usize = 1 << 10;
/// Far enough ahead to hide a miss to main memory.
const AHEAD: usize = 32;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
struct Bucket {
    keys: [u64; SLOTS],
    /// Each id plus one, so that an empty slot is zero and any key can be stored.
    ids: [u32; SLOTS],
    len: u32,
}

impl Bucket {
    /// The key's id plus one, or zero. Without branches: which slot matches cannot be predicted.
    #[inline(always)]
    fn find(&self, key: u64) -> u32 {
        let mut found = 0;
        for slot in 0..SLOTS {
            found |= self.ids[slot] & u32::from(self.keys[slot] == key).wrapping_neg();
        }
        found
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

    /// From the hash's high bits, so that doubling walks both tables in order.
    #[inline(always)]
    fn home(&self, hash: u64) -> usize {
        ((u128::from(hash) * self.buckets.len() as u128) >> 64) as usize
    }

    #[inline(always)]
    pub fn prefetch(&self, hash: u64) {
        prefetch(&self.buckets, self.home(hash));
    }

    /// The key's id. A new key gets `*next`, which is then raised.
    #[inline(always)]
    pub fn intern(&mut self, key: u64, hash: u64, next: &mut u32) -> u32 {
        let found = self.find(key, hash);
        if found != MISSING { found } else { self.probe(key, hash, next) }
    }

    #[inline(never)]
    fn probe(&mut self, key: u64, hash: u64, next: &mut u32) -> u32 {
        if self.len >= room(self.buckets.len()) {
            self.double();
        }
        let id = self.find_or_add(key, hash, *next + 1) - 1;
        if id == *next {
            *next += 1;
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
                (bucket.keys[slot], bucket.ids[slot]) = (key, stored_id);
                bucket.len += 1;
                return stored_id;
            }
            index = (index + 1) & mask;
        }
    }

    #[cold]
    fn double(&mut self) {
        let larger = Array::zeroed((self.buckets.len() * 2).max(FIRST_BUCKETS));
        for bucket in std::mem::replace(&mut self.buckets, larger).iter() {
            for (&key, &id) in bucket.keys.iter().zip(&bucket.ids).take(bucket.len as usize) {
                self.find_or_add(key, self.hash(key), id);
            }
        }
    }

    /// The key's id if it is in its first bucket, as nearly all known keys are, or else [`MISSING`].
    #[inline(always)]
    pub fn find(&self, key: u64, hash: u64) -> u32 {
        self.buckets.get(self.home(hash)).map_or(0, |bucket| bucket.find(key)).wrapping_sub(1)
    }

    /// As [`find`](Self::find) for every key, loading buckets well before they are needed.
    pub fn find_all(&self, keys: &[u64], ids: &mut [u32]) {
        let mut hashes = self.first_hashes(keys);
        for (index, (&key, id)) in keys.iter().zip(ids).enumerate() {
            *id = self.find(key, self.next_hash(&mut hashes, keys, index));
        }
    }

    fn first_hashes(&self, keys: &[u64]) -> [u64; AHEAD] {
        let hashes = std::array::from_fn(|at| keys.get(at).map_or(0, |&key| self.hash(key)));
        hashes.iter().for_each(|&hash| self.prefetch(hash));
        hashes
    }

    /// The hash of the key at `index`, whose place among `hashes` goes to a later key.
    #[inline(always)]
    fn next_hash(&self, hashes: &mut [u64; AHEAD], keys: &[u64], index: usize) -> u64 {
        let later = self.hash(keys.get(index + AHEAD).copied().unwrap_or(0));
        self.prefetch(later);
        std::mem::replace(&mut hashes[index % AHEAD], later)
    }

    /// Interns every key, loading buckets well before they are needed.
    pub fn intern_all(&mut self, keys: &[u64], next: &mut u32, ids: &mut [u32]) {
        let mut hashes = self.first_hashes(keys);
        for (index, (&key, id)) in keys.iter().zip(ids).enumerate() {
            *id = self.intern(key, self.next_hash(&mut hashes, keys, index), next);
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
