//! The `lru`, `quick_cache` and `moka` crates as contenders.

use std::sync::Arc;

use missmark_policy::Capacity;
use missmark_replay::{Error, refusal};
use missmark_trace::text::quoted;

use crate::{Cache, Contender};

type Make = fn(Capacity) -> Box<dyn Cache>;

pub fn find(name: &str) -> Result<Contender, Error> {
    let (make, twin): (Make, _) = match name {
        "lru" => (|capacity| Box::new(Lru::new(capacity.amount())), Some("lru".parse()?)),
        "quick_cache" => (|capacity| Box::new(quick_cache(capacity)), None),
        "moka" => (|capacity| Box::new(moka(capacity)), None),
        _ => {
            let name = quoted(name.as_bytes());
            return Err(refusal!(
                UnknownPolicy,
                "there is no adapter for {name}; there are crate:lru, crate:quick_cache and crate:moka"
            ));
        }
    };
    Ok(Contender::Cache { name: format!("crate:{name}"), make: Arc::new(make), twin })
}

/// The crate counts entries only, so the room is kept here, for either unit.
struct Lru {
    sizes: lru::LruCache<u64, u64>,
    capacity: u64,
    free: u64,
}

impl Lru {
    fn new(capacity: u64) -> Self {
        Self { sizes: lru::LruCache::unbounded(), capacity, free: capacity }
    }
}

impl Cache for Lru {
    fn get(&mut self, key: u64) -> bool {
        self.sizes.get(&key).is_some()
    }

    fn insert(&mut self, key: u64, size: u64) {
        if size > self.capacity {
            return;
        }
        while size > self.free
            && let Some((_, freed)) = self.sizes.pop_lru()
        {
            self.free += freed;
        }
        self.sizes.put(key, size);
        self.free -= size;
    }
}

struct BySize;

impl quick_cache::Weighter<u64, u64> for BySize {
    fn weight(&self, _: &u64, size: &u64) -> u64 {
        *size
    }
}

type QuickCache = quick_cache::unsync::Cache<u64, u64, BySize>;

fn quick_cache(capacity: Capacity) -> QuickCache {
    // It sizes its ghost list by a guess at the entries; by bytes, one for each KiB.
    let entries = if capacity.is_bytes() { capacity.amount() >> 10 } else { capacity.amount() };
    QuickCache::with_weighter(entries.clamp(1, 1 << 31) as usize, capacity.amount(), BySize)
}

impl Cache for QuickCache {
    fn get(&mut self, key: u64) -> bool {
        QuickCache::get(self, &key).is_some()
    }

    fn insert(&mut self, key: u64, size: u64) {
        QuickCache::insert(self, key, size);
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

impl Cache for Moka {
    fn get(&mut self, key: u64) -> bool {
        Moka::get(self, &key).is_some()
    }

    fn insert(&mut self, key: u64, size: u64) {
        Moka::insert(self, key, size);
    }
}
