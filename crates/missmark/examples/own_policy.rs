//! A policy of your own beside the built-in ones: `cargo run --example own_policy [TRACE]`.

use std::collections::VecDeque;

use missmark::{Policy, Sweep, Trace};

/// FIFO, but an object that has been hit twice since its last turn goes around again.
#[derive(Default)]
struct TwoHits {
    queue: VecDeque<u32>,
    /// By id: objects are numbered from 0, so no hash map is needed.
    hits: Vec<u8>,
}

impl Policy for TwoHits {
    fn hit(&mut self, id: u32) {
        self.hits[id as usize] = self.hits[id as usize].saturating_add(1);
    }

    fn evict(&mut self) -> Option<u32> {
        loop {
            let oldest = self.queue.pop_front()?;
            if std::mem::take(&mut self.hits[oldest as usize]) < 2 {
                return Some(oldest);
            }
            self.queue.push_back(oldest);
        }
    }

    fn admit(&mut self, id: u32, _size: u64) {
        self.hits.resize(self.hits.len().max(id as usize + 1), 0);
        self.queue.push_back(id);
    }
}

fn main() -> Result<(), missmark::Error> {
    // Without a file: a few popular keys and a long tail.
    let skewed =
        || Trace::from_keys((0..1_000_000_u64).map(|at| 1_000_000 / (at * at % 99_991 + 1)));
    let trace = std::env::args_os().nth(1).map_or_else(skewed, Trace::file);
    let sweep = Sweep::new()
        .custom_policy("two-hits", |_capacity| TwoHits::default())
        .policies(["lru", "sieve", "s3fifo", "belady"])
        .sizes(["1%", "10%"]);
    for row in sweep.run(&trace)? {
        println!(
            "{:<9} {:>9} objects {:>7.2}%",
            row.policy,
            row.capacity.amount(),
            100.0 * row.miss_ratio()
        );
    }
    Ok(())
}
