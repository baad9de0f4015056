//! Doubly linked lists of ids, oldest first, with a value beside each id's links.
//!
//! Unlike [`Lists`](super::Lists), they give their ends without a search, which pays where objects
//! change lists more often than they are requested. Each list is a ring through a sentinel, so that
//! no move needs a branch:
//!
//! ```text
//! nodes    0 … N-1             N + id
//!          sentinel ─newer─▶ oldest ─newer─▶ … ─newer─▶ newest ─newer─▶ sentinel
//! ```

use bytemuck::{Pod, Zeroable};
use missmark_memory::{Array, prefetch};

use super::array_bytes;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, packed)]
struct Node<T> {
    older: u32,
    newer: u32,
    value: T,
}

/// `N` lists. It is for the caller to know which one an object is in, if any.
pub(crate) struct Chains<const N: usize, T: Pod> {
    nodes: Array<Node<T>>,
}

impl<const N: usize, T: Pod> Chains<N, T> {
    /// An empty list's oldest value is `empty`. Every object's starts as zeros.
    pub fn new(empty: T) -> Self {
        let mut nodes = Array::zeroed(N);
        for (list, node) in (0..).zip(nodes.iter_mut()) {
            *node = Node { older: list, newer: list, value: empty };
        }
        Self { nodes }
    }

    pub fn bytes(objects: u64) -> u64 {
        array_bytes::<Node<T>>(objects + N as u64)
    }

    pub fn reserve(&mut self, objects: usize) {
        self.nodes.grow(objects + N);
    }

    #[inline(always)]
    pub fn prefetch(&self, id: u32) {
        prefetch(&self.nodes, id as usize + N);
    }

    /// The value of any id, even one that is not yet seen.
    #[inline(always)]
    pub fn get(&self, id: u32) -> T {
        self.nodes.get(id as usize + N).map_or(T::zeroed(), |node| node.value)
    }

    #[inline(always)]
    pub fn set(&mut self, id: u32, value: T) {
        self.nodes[id as usize + N].value = value;
    }

    #[inline(always)]
    pub fn oldest(&self, list: usize) -> Option<u32> {
        self.nodes[list].newer.checked_sub(N as u32)
    }

    #[inline(always)]
    pub fn newest(&self, list: usize) -> Option<u32> {
        self.nodes[list].older.checked_sub(N as u32)
    }

    #[inline(always)]
    pub fn oldest_value(&self, list: usize) -> T {
        self.nodes[self.nodes[list].newer as usize].value
    }

    /// Prefetches the node that follows a list's oldest.
    #[inline(always)]
    pub fn prefetch_second(&self, list: usize) {
        prefetch(&self.nodes, self.nodes[self.nodes[list].newer as usize].newer as usize);
    }

    /// Adds an object that is in no list.
    #[inline(always)]
    pub fn push(&mut self, list: usize, id: u32, value: T) {
        let (nodes, at) = (&mut *self.nodes, id + N as u32);
        let older = nodes[list].older;
        nodes[at as usize] = Node { older, newer: list as u32, value };
        nodes[list].older = at;
        nodes[older as usize].newer = at;
    }

    /// Adds an object that is in no list, as the oldest.
    #[inline(always)]
    pub fn push_front(&mut self, list: usize, id: u32, value: T) {
        let (nodes, at) = (&mut *self.nodes, id + N as u32);
        let newer = nodes[list].newer;
        nodes[at as usize] = Node { older: list as u32, newer, value };
        nodes[list].newer = at;
        nodes[newer as usize].older = at;
    }

    /// Takes an object out of its list. It keeps its value.
    #[inline(always)]
    pub fn unlink(&mut self, id: u32) {
        let nodes = &mut *self.nodes;
        let Node { older, newer, .. } = nodes[id as usize + N];
        nodes[older as usize].newer = newer;
        nodes[newer as usize].older = older;
    }
}
