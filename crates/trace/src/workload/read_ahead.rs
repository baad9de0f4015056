//! The blocks that follow a run of sequential reads, offered before they are asked for.

use std::num::NonZeroU32;

use ahash::AHashMap;
use missmark_action::Action;

use crate::interning::Expanded;
use crate::{Chunk, Key, Keys};

/// A volume's sequential reads.
#[derive(Clone, Copy)]
struct Run {
    last_read: u64,
    /// The highest block that has been read or offered.
    reached: u64,
}

pub(crate) struct ReadAhead {
    blocks: u32,
    /// By the volume's name, which is empty in a trace of one volume.
    runs: AHashMap<Box<[u8]>, Run>,
    keys: Expanded,
}

impl ReadAhead {
    pub fn new(blocks: NonZeroU32) -> Self {
        Self { blocks: blocks.get(), runs: AHashMap::new(), keys: Expanded::default() }
    }

    /// The most requests that still fit a chunk with their offers.
    pub fn longest_chunk(&self) -> usize {
        Chunk::MOST / (self.blocks as usize + 1)
    }

    /// Puts the offers among the chunk's requests, gives it actions, and returns the keys of all.
    pub fn add_offers<'a>(&'a mut self, keys: Keys<'a>, chunk: &mut Chunk) -> Keys<'a> {
        super::mark_writes(chunk, keys.len());
        // An offer starts as a copy of the read that causes it.
        let (mut places, mut offers) = (Vec::with_capacity(keys.len()), Vec::new());
        for (at, key) in keys.iter().enumerate() {
            places.push(at);
            if chunk.actions[at] == Action::READ {
                for block in self.read(key) {
                    offers.push((places.len(), block + 1));
                    places.push(at);
                }
            }
        }
        chunk.pick(&places);
        self.keys.pick(keys, &places);
        for (at, block) in offers {
            (self.keys.values[at], chunk.actions[at]) = (block, Action::OFFER);
        }
        Keys { values: &self.keys.values, spaces: &self.keys.spaces, ..keys }
    }

    /// Notes a read, and returns the block before each one to offer.
    fn read(&mut self, key: Key<'_>) -> std::ops::Range<u64> {
        let (volume, block) = match key {
            Key::Block(volume, block) => (volume, block),
            Key::Number(block) => (&[][..], block),
            Key::Text(_) => return 0..0,
        };
        let fresh = Run { last_read: block, reached: block };
        match self.runs.get_mut(volume) {
            Some(run) if run.last_read == block => {}
            Some(run) if run.last_read.checked_add(1) == Some(block) => {
                let offered = run.reached.max(block)..block.saturating_add(self.blocks.into());
                *run = Run { last_read: block, reached: offered.end };
                return offered;
            }
            Some(run) => *run = fresh,
            None => _ = self.runs.insert(volume.into(), fresh),
        }
        0..0
    }
}
