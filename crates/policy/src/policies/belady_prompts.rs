//! Belady for a prefix cache, which is served one whole prompt at a time, deepest block first.
//!
//! It takes in the prompt, and then evicts the block whose next prompt is furthest away, and the
//! deepest among equals. So a block never outlasts the one before it.

use crate::admission::AdmissionFilter;
use crate::structures::{Bitset, Heap};
use crate::{Request, Requests, Setup, Simulator};

/// The complements of where a block's next prompt ends and of its depth, and its id. The least goes first.
type Item = [u64; 2];

pub(crate) struct BeladyPrompts {
    capacity: u64,
    residents: Bitset,
    count: u64,
    /// An item whose prompt has come is left over. It never reaches the top.
    items: Heap<Item>,
    now: u64,
}

impl BeladyPrompts {
    /// The most blocks in a prompt.
    const LONGEST: u64 = 1 << 17;

    pub fn new(setup: &Setup) -> Self {
        let (capacity, residents) = (setup.capacity.amount(), Bitset::default());
        Self { capacity, residents, count: 0, items: Heap::new(), now: 0 }
    }

    pub fn bytes(setup: &Setup) -> u64 {
        let residents = setup.capacity.amount().min(setup.objects);
        Bitset::bytes(setup.objects) + Heap::<Item>::bytes(2 * (residents + Self::LONGEST))
    }
}

impl Simulator for BeladyPrompts {
    fn replay(
        &mut self,
        Requests { ids, next_uses, objects, .. }: Requests<'_>,
        hits: &mut [bool],
    ) {
        self.residents.grow(objects);
        self.now += ids.len() as u64;
        for (at, (&id, hit)) in ids.iter().zip(hits).enumerate() {
            *hit = self.contains(id);
            self.count += u64::from(!*hit);
            self.residents.insert(id as usize);
            // A block is as deep in its next prompt, so that ends as many events later as it comes.
            let end = if next_uses[at] == 0 { u64::MAX } else { self.now + next_uses[at] };
            let depth = (ids.len() - at) as u32;
            self.items.push([!end, u64::from(!depth) << 32 | u64::from(id)]);
        }
        while self.count > self.capacity {
            self.residents.remove(self.items.pop()[1] as u32 as usize);
            self.count -= 1;
        }
        if self.items.len() as u64 > 2 * self.count + 1024 {
            self.items.retain(|[end, _]| !end > self.now);
        }
    }

    fn contains(&self, id: u32) -> bool {
        self.residents.contains(id as usize)
    }

    fn prepare(&mut self, _: usize) -> usize {
        usize::MAX
    }

    fn serve(&mut self, _: Request) -> bool {
        unreachable!("a prefix cache is served whole prompts")
    }

    fn mark_remembered(&self, marks: &mut [bool]) {
        marks.fill(true);
    }

    fn set_filter(&mut self, _: AdmissionFilter) {
        unreachable!("an offline policy takes no filter")
    }

    fn take_choices(&mut self, _: &mut Vec<u32>) {}

    fn fault(&self) -> Option<&str> {
        None
    }
}
