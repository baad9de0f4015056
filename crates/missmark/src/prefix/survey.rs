//! What is the same in every prefix cache: the tokens that none can hit, and how long the prompts are.

use std::collections::BTreeMap;

use missmark_replay::{PlacedChunk, Task};
use missmark_trace::{mark, prompts_in};

use crate::Error;

#[derive(Default)]
pub struct PromptSurvey {
    /// The id of the next block that is new, unless ids are used again.
    next: u32,
    /// The tokens of new blocks after the warm-up.
    pub new_tokens: u64,
    /// How many prompts have each number of blocks.
    lengths: BTreeMap<u64, u64>,
}

impl PromptSurvey {
    /// How many prompts have more blocks than this.
    pub fn longer_than(&self, blocks: u64) -> u64 {
        self.lengths.range(blocks.saturating_add(1)..).map(|it| it.1).sum()
    }
}

impl Task for PromptSurvey {
    fn describe(&self) -> String {
        "surveying the prompts".to_owned()
    }

    fn memory(&self, _objects: u64) -> u64 {
        48 * self.lengths.len() as u64
    }

    fn feed(&mut self, PlacedChunk { chunk, warmup, .. }: PlacedChunk<'_>) -> Result<(), Error> {
        for (at, (&id, &mark)) in chunk.ids.iter().zip(&chunk.prompts).enumerate() {
            self.new_tokens += mark::tokens(mark) * u64::from((id == self.next) & (at >= warmup));
            self.next += u32::from(id == self.next);
        }
        for prompt in prompts_in(&chunk.prompts) {
            let blocks = chunk.prompts[prompt].iter().filter(|&it| it & mark::BLOCK != 0).count();
            *self.lengths.entry(blocks as u64).or_default() += 1;
        }
        Ok(())
    }

    fn finish(&mut self) -> Result<(), Error> {
        Ok(())
    }

    fn abandon(&mut self) {
        *self = Self::default();
    }

    fn forgets(&self) -> bool {
        true
    }

    fn mark_remembered(&self, _marks: &mut [bool]) {}
}
