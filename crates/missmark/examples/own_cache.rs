//! Times a cache, and gates its speed and its hit ratio.

use std::collections::{HashSet, VecDeque};
use std::process::ExitCode;

use missmark::{Cache, Generator, Harness, Pattern, Trace};

/// Stands in for your cache. It evicts the key that came in first.
struct Fifo {
    keys: HashSet<u64>,
    order: VecDeque<u64>,
    capacity: usize,
}

impl Cache for Fifo {
    fn get(&mut self, key: u64) -> bool {
        self.keys.contains(&key)
    }

    fn insert(&mut self, key: u64, _size: u64) {
        if self.keys.insert(key) {
            self.order.push_back(key);
        }
        if self.order.len() > self.capacity {
            let victim = self.order.pop_front().unwrap();
            self.keys.remove(&victim);
        }
    }
}

fn main() -> Result<ExitCode, missmark::Error> {
    let harness = Harness::new()
        .cache("my-cache", |capacity| Fifo {
            keys: HashSet::new(),
            order: VecDeque::new(),
            capacity: capacity.amount() as usize,
        })
        // Or `Trace::file("traces/requests.csv.zst")`.
        .trace(Trace::demo().limit(300_000))
        .trace(Generator::new(Pattern::Zipf).requests(300_000).trace()?)
        .sizes(["10%"]);
    Ok(harness.main())
}
