//! Caffeine's count-min sketch, with a byte for each counter.

/// Four rows of 32 counters, which is eight of Caffeine's words.
type Block = [[u8; 32]; 4];

#[derive(Default)]
pub(crate) struct CaffeineSketch {
    blocks: Vec<Block>,
    pub sample_size: u64,
    additions: u64,
}

impl CaffeineSketch {
    pub(crate) fn for_objects(objects: u64) -> Self {
        let words = objects.next_power_of_two().max(8) as usize;
        Self { blocks: vec![[[0; 32]; 4]; words / 8], sample_size: 10 * objects, additions: 0 }
    }

    pub(crate) fn words(&self) -> u64 {
        8 * self.blocks.len() as u64
    }

    pub(crate) fn count(&mut self, key: u64) {
        if self.estimate(key) == 15 {
            return;
        }
        for (block, row, column) in self.places(key) {
            let counter = &mut self.blocks[block][row][column];
            *counter = (*counter + 1).min(15);
        }
        self.additions += 1;
        if self.additions == self.sample_size {
            let odd = self.blocks.iter().flatten().flatten().filter(|&it| it % 2 == 1).count();
            self.blocks.iter_mut().flatten().flatten().for_each(|counter| *counter /= 2);
            self.additions = self.additions.saturating_sub(odd as u64 / 4) / 2;
        }
    }

    pub(crate) fn estimate(&self, key: u64) -> u8 {
        let counts = self.places(key).map(|(block, row, column)| self.blocks[block][row][column]);
        counts.into_iter().fold(15, u8::min)
    }

    fn places(&self, key: u64) -> [(usize, usize, usize); 4] {
        let hash = crate::sketch::hash(key);
        let block = ((hash >> 16) % self.blocks.len() as u64) as usize;
        [0, 1, 2, 3].map(|row| (block, row, ((hash >> (44 + 5 * row)) % 32) as usize))
    }
}
