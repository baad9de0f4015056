//! The reads of keys that a server's log never writes. Many of them mean that the server was warm.

use missmark_memory::{Array, footprint};
use missmark_message::advise;
use missmark_trace::{Chunk, Op};

const WRITTEN: u32 = u32::MAX;

#[derive(Default)]
pub(super) struct Unwritten {
    /// Each key's reads so far, until it is written.
    reads: Array<u32>,
    total: u64,
}

impl Unwritten {
    pub fn memory(objects: u64) -> u64 {
        footprint(4 * objects)
    }

    pub fn count(&mut self, chunk: &Chunk) {
        self.reads.grow(chunk.objects);
        for (&id, &op) in chunk.ids.iter().zip(&chunk.ops) {
            match (&mut self.reads[id as usize], op) {
                (&mut WRITTEN, _) => {}
                (reads, Op::Write) => self.total -= u64::from(std::mem::replace(reads, WRITTEN)),
                (reads, _) => {
                    (*reads, self.total) = ((*reads + 1).min(WRITTEN - 1), self.total + 1)
                }
            }
        }
    }

    pub fn warning(&self, all_reads: u64, is_redis: bool) -> Option<String> {
        let recording = if is_redis { "record it with `missmark record --redis`, or " } else { "" };
        (20 * self.total > all_reads).then(|| {
            advise!(
                "{:.0}% of the reads are of keys that the log never writes. If the server held them before, they count as misses here and were hits; {recording}give a snapshot of its keys with {PRELOAD}",
                100.0 * self.total as f64 / all_reads as f64
            )
        })
    }
}
