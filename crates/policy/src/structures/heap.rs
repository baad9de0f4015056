//! A min-heap with four children a node: half the levels of a binary one, and siblings adjacent.

use bytemuck::Pod;

use super::MappedVec;
use crate::Config;

const ARITY: usize = 4;

pub(crate) struct Heap<T: Pod> {
    items: MappedVec<T>,
    /// The items that removals may have left without an object since the last refresh.
    abandoned: usize,
}

impl<T: Pod + Ord> Heap<T> {
    pub fn bytes(most_items: u64) -> u64 {
        MappedVec::<T>::bytes(most_items)
    }

    /// For a heap with an item for each resident, and those that [`abandon`](Self::abandon) leaves.
    pub fn bytes_for_residents(config: &Config) -> u64 {
        let residents = config.most_residents();
        Self::bytes(if config.removes() { 2 * residents + 1024 } else { residents })
    }

    pub fn new() -> Self {
        Self { items: MappedVec::default(), abandoned: 0 }
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        self.items.len()
    }

    #[inline(always)]
    pub fn least(&self) -> Option<T> {
        self.items.first().copied()
    }

    #[inline]
    pub fn push(&mut self, item: T) {
        self.items.push(item);
        let items = &mut *self.items;
        let mut hole = items.len() - 1;
        while hole > 0 && item < items[(hole - 1) / ARITY] {
            items[hole] = items[(hole - 1) / ARITY];
            hole = (hole - 1) / ARITY;
        }
        items[hole] = item;
    }

    /// Removes the least item. There must be one.
    pub fn pop(&mut self) -> T {
        let last = self.items.pop();
        let Some(least) = self.least() else { return last };
        self.replace_least(last);
        least
    }

    fn replace_least(&mut self, item: T) {
        sink(&mut self.items, 0, item);
    }

    /// The least item, in a heap whose items can be too low or left over. Those that come to the top
    /// become what `current` makes of them, if anything, so a top that is current is the true least.
    /// `None` if the heap is empty, or a `rival` from outside it is less.
    #[inline(always)]
    pub fn corrected_least(
        &mut self,
        rival: Option<T>,
        current: impl Fn(T) -> Option<T>,
    ) -> Option<T> {
        loop {
            let least = self.least().filter(|&least| rival.is_none_or(|rival| rival >= least))?;
            match current(least) {
                Some(item) if item == least => return Some(least),
                Some(item) => self.replace_least(item),
                None => _ = self.pop(),
            }
        }
    }

    /// Notes that an item's object has been removed. The item stays, and the caller must drop it if
    /// it comes to the top. Once half are such, each becomes what `current` makes of it, if anything.
    pub fn abandon(&mut self, current: impl Fn(T) -> Option<T>) {
        self.abandoned += 1;
        if 2 * self.abandoned < self.len() + 512 {
            return;
        }
        let mut kept = 0;
        for index in 0..self.len() {
            if let Some(item) = current(self.items[index]) {
                self.items[kept] = item;
                kept += 1;
            }
        }
        // A sorted array is a heap, and an object that came back has its two items side by side.
        self.items[..kept].sort_unstable();
        let mut distinct = kept.min(1);
        for index in 1..kept {
            self.items[distinct] = self.items[index];
            distinct += usize::from(self.items[index] != self.items[distinct - 1]);
        }
        self.items.truncate(distinct);
        self.abandoned = 0;
    }

    /// Drops every item that fails `keep`, in linear time.
    pub fn retain(&mut self, keep: impl Fn(T) -> bool) {
        let items = &mut *self.items;
        let mut kept = 0;
        for index in 0..items.len() {
            let item = items[index];
            items[kept] = item;
            kept += usize::from(keep(item));
        }
        for parent in (0..kept.div_ceil(ARITY)).rev() {
            let item = items[parent];
            sink(&mut items[..kept], parent, item);
        }
        self.items.truncate(kept);
    }
}

/// Puts `item` at `hole`, or as far below it as it belongs.
fn sink<T: Copy + Ord>(items: &mut [T], mut hole: usize, item: T) {
    loop {
        let first = hole * ARITY + 1;
        let child = match items.get(first..first + ARITY) {
            // The least of four is found by pairs, so that each comparison becomes an index and not
            // a branch to mispredict.
            Some(children) => {
                let left = usize::from(children[1] < children[0]);
                let right = 2 + usize::from(children[3] < children[2]);
                first + if children[right] < children[left] { right } else { left }
            }
            None => match (first..items.len()).min_by_key(|&child| items[child]) {
                Some(child) => child,
                None => break,
            },
        };
        if item <= items[child] {
            break;
        }
        items[hole] = items[child];
        hole = child;
    }
    items[hole] = item;
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn retained_items_leave_in_order() {
        for len in 0..120u32 {
            let mut items: Vec<u32> = (0..len).map(|index| index * 7919 % 101).collect();
            let mut heap = Heap::new();
            items.iter().for_each(|&item| heap.push(item));
            heap.retain(|item| item % 3 != 0);
            items.retain(|item| item % 3 != 0);
            items.sort_unstable();
            assert_eq!((0..heap.len()).map(|_| heap.pop()).collect::<Vec<_>>(), items);
        }
    }
}
