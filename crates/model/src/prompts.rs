//! What a prefix cache changes: which of a prompt's blocks can be used, and the optimum.

use crate::ranking::Ranking;

/// How many blocks of a prompt need no prefill, given whether each is resident, from the first on.
pub fn usable(are_resident: impl IntoIterator<Item = bool>) -> usize {
    are_resident.into_iter().take_while(|&is_resident| is_resident).count()
}

/// Belady for prompts.
pub struct Optimum {
    capacity: u64,
    residents: u64,
    next_prompt_then_depth: Ranking<(u64, usize)>,
}

impl Optimum {
    /// An empty cache of so many blocks.
    pub fn new(capacity: u64) -> Self {
        Self { capacity, residents: 0, next_prompt_then_depth: Ranking::default() }
    }

    /// Whether a block is resident.
    pub fn holds(&self, key: u64) -> bool {
        self.next_prompt_then_depth.rank(key).is_some()
    }

    /// Serves a prompt: its blocks from the first on, each with the position of its next request.
    pub fn serve(&mut self, blocks: impl IntoIterator<Item = (u64, Option<u64>)>) {
        for (depth, (key, next_use)) in blocks.into_iter().enumerate() {
            self.residents += u64::from(!self.holds(key));
            // Prompts are requested backward, so this is the position of that prompt's first block.
            let next_prompt = next_use.map_or(u64::MAX, |position| position + depth as u64);
            self.next_prompt_then_depth.set(key, (next_prompt, depth));
        }
        while self.residents > self.capacity {
            self.next_prompt_then_depth.remove(self.next_prompt_then_depth.highest());
            self.residents -= 1;
        }
    }
}
