//! The `lru`, `quick_cache` and `moka` crates as contenders.

use missmark_policy::Capacity;
use missmark_replay::{Error, refusal};
use missmark_trace::text::quoted;

use crate::{Cache, RealCache, SharedCache};

pub fn find(name: &str) -> Result<RealCache, Error> {
    let label = format!("crate:{name}");
    match name {
        "lru" => {
            let mut cache = RealCache::new(&label, Lru::new);
            cache.twin = Some("lru".parse()?);
            Ok(cache)
        }
        "quick_cache" => {
            let mut cache = RealCache::shared(&label, |it| {
                SharedQuickCache::with_weighter(entries(it), it.amount(), BySize)
            });
            let alone = |it: Capacity| QuickCache::with_weighter(entries(it), it.amount(), BySize);
            cache.make = RealCache::new(&label, alone).make;
            Ok(cache)
        }
        "moka" => Ok(RealCache::shared(&label, moka)),
        _ => Err(refusal!(
            UnknownPolicy,
            "there is no adapter for {}; there are crate:lru, crate:quick_cache and crate:moka",
            quoted(name.as_bytes())
        )),
    }
}

/// The crate counts entries only, so the room is kept here, for either unit.
struct Lru {
    sizes: lru::LruCache<u64, u64>,
    capacity: u64,
    used: u64,
}

impl Lru {
    fn new(capacity: Capacity) -> Self {
        Self { sizes: lru::LruCache::unbounded(), capacity: capacity.amount(), used: 0 }
    }
}

impl Cache for Lru {
    fn get(&mut self, key: u64) -> bool {
        self.sizes.get(&key).is_some()
    }

    fn insert(&mut self, key: u64, size: u64) {
        if size > self.capacity {
            self.remove(key);
            return;
        }
        self.used = self.used + size - self.sizes.put(key, size).unwrap_or(0);
        while self.used > self.capacity
            && let Some((_, freed)) = self.sizes.pop_lru()
        {
            self.used -= freed;
        }
    }

    fn remove(&mut self, key: u64) -> bool {
        self.used -= self.sizes.pop(&key).unwrap_or(0);
        true
    }
}

#[derive(Clone)]
struct BySize;

impl quick_cache::Weighter<u64, u64> for BySize {
    fn weight(&self, _: &u64, size: &u64) -> u64 {
        *size
    }
}

type QuickCache = quick_cache::unsync::Cache<u64, u64, BySize>;
type SharedQuickCache = quick_cache::sync::Cache<u64, u64, BySize>;

/// It sizes its ghost list by a guess at the entries; by bytes, one for each KiB.
fn entries(capacity: Capacity) -> usize {
    let entries = if capacity.is_bytes() { capacity.amount() >> 10 } else { capacity.amount() };
    entries.clamp(1, 1 << 31) as usize
}

impl Cache for QuickCache {
    fn get(&mut self, key: u64) -> bool {
        QuickCache::get(self, &key).is_some()
    }

    fn insert(&mut self, key: u64, size: u64) {
        QuickCache::insert(self, key, size);
    }

    fn remove(&mut self, key: u64) -> bool {
        QuickCache::remove(self, &key);
        true
    }
}

impl SharedCache for SharedQuickCache {
    fn get(&self, key: u64) -> bool {
        SharedQuickCache::get(self, &key).is_some()
    }

    fn insert(&self, key: u64, size: u64) {
        SharedQuickCache::insert(self, key, size);
    }

    fn remove(&self, key: u64) -> bool {
        SharedQuickCache::remove(self, &key);
        true
    }
}

type Moka = moka::sync::Cache<u64, u64>;

fn moka(capacity: Capacity) -> Moka {
    let builder = Moka::builder().max_capacity(capacity.amount());
    if capacity.is_bytes() {
        builder.weigher(|_, &size| size.try_into().unwrap_or(u32::MAX)).build()
    } else {
        builder.build()
    }
}

impl SharedCache for Moka {
    fn get(&self, key: u64) -> bool {
        Moka::get(self, &key).is_some()
    }

    fn insert(&self, key: u64, size: u64) {
        Moka::insert(self, key, size);
    }

    fn remove(&self, key: u64) -> bool {
        self.invalidate(&key);
        true
    }
}
