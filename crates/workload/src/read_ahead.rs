//! The blocks that follow a run of sequential reads, offered before they are asked for.

use std::num::NonZeroU32;

use ahash::AHashMap;
use missmark_action::Action;
use missmark_trace::{Chunk, Insertions, Key, Keys};

use crate::events::mark_writes;

/// A volume's sequential reads.
#[derive(Clone, Copy)]
struct Run {
    last_read: u64,
    /// The highest block that has been read or offered.
    reached: u64,
}

pub(crate) struct ReadAhead {
    blocks: u32,
    /// Each volume's run, by its name, which is empty in a trace of one volume.
    runs: AHashMap<Box<[u8]>, Run>,
}

impl ReadAhead {
    pub fn new(blocks: NonZeroU32) -> Self {
        Self { blocks: blocks.get(), runs: AHashMap::new() }
    }

    /// Notes a read, and returns how far from its block each one to offer is.
    fn read(&mut self, key: Key<'_>) -> std::ops::Range<u64> {
        let (volume, block) = match key {
            Key::Block(volume, block) => (volume, block),
            Key::Number(block) => (&[][..], block),
            _ => return 0..0,
        };
        let fresh = Run { last_read: block, reached: block };
        match self.runs.get_mut(volume) {
            Some(run) if run.last_read == block => {}
            Some(run) if run.last_read.checked_add(1) == Some(block) => {
                let offered = run.reached.max(block)..block.saturating_add(self.blocks.into());
                *run = Run { last_read: block, reached: offered.end };
                return offered.start - block + 1..offered.end - block + 1;
            }
            Some(run) => *run = fresh,
            None => _ = self.runs.insert(volume.into(), fresh),
        }
        0..0
    }
}

impl Insertions for ReadAhead {
    fn most_for_a_request(&self) -> usize {
        self.blocks as usize
    }

    fn insert(&mut self, keys: Keys<'_>, chunk: &mut Chunk) -> (Vec<usize>, Vec<u64>) {
        mark_writes(chunk, keys.len());
        let (mut places, mut distances) = (Vec::new(), Vec::new());
        for (at, key) in keys.iter().enumerate() {
            distances.push(0);
            if chunk.actions[at] == Action::READ {
                distances.extend(self.read(key));
            }
            places.resize(distances.len(), at);
        }
        // An offer starts as a copy of the read that causes it.
        chunk.pick(&places);
        let offers =
            chunk.actions.iter_mut().zip(&distances).filter(|(_, distance)| **distance > 0);
        offers.for_each(|(action, _)| *action = Action::OFFER);
        (places, distances)
    }
}
