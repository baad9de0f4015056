//! The working-set function's inverse: the shortest run of requests with k + 1 distinct pages.
//!
//! Such a run ends at a miss of LRU with room for k, and starts at the last request for its victim.

use missmark_memory::{Array, footprint, prefetch};

/// The shortest window in the requests so far.
pub struct ShortestWindow {
    /// LRU's residents, as a doubly linked ring with node 0 as its sentinel. A page's node is its
    /// id plus one. The time is that of the page's last request, or 0 if it is not resident.
    ///
    /// ```text
    /// [older node, newer node, low half of the time, high half of the time]
    /// ```
    nodes: Array<[u32; 4]>,
    free: u64,
    now: u64,
    /// Its length, once there have been k + 1 pages.
    pub length: Option<u64>,
}

impl ShortestWindow {
    /// For windows of more than `capacity` pages, which is at least 1.
    pub fn new(capacity: u64) -> Self {
        Self { nodes: Array::new(), free: capacity, now: 0, length: None }
    }

    /// The most bytes held for this many objects.
    pub fn memory(objects: u64) -> u64 {
        footprint(16 * objects + 16)
    }

    /// Frees what is kept for each page, at the end of the trace.
    pub fn finish(&mut self) {
        self.nodes = Array::new();
    }

    /// Takes the next requests, whose ids are below `objects`.
    pub fn add(&mut self, ids: &[u32], objects: usize) {
        self.nodes.grow(objects + 1);
        let nodes = &mut *self.nodes;
        let time = |node: [u32; 4]| u64::from(node[2]) | u64::from(node[3]) << 32;
        for (at, &id) in ids.iter().enumerate() {
            prefetch(nodes, ids.get(at + 24).map_or(0, |&id| id as usize + 1));
            self.now += 1;
            let node = id + 1;
            let leaving = if time(nodes[node as usize]) != 0 {
                Some(node)
            } else if self.free > 0 {
                self.free -= 1;
                None
            } else {
                let oldest = nodes[0][1];
                let length = self.now - time(nodes[oldest as usize]) + 1;
                self.length = Some(self.length.map_or(length, |shortest| shortest.min(length)));
                Some(oldest)
            };
            if let Some(leaving) = leaving {
                let [older, newer, ..] = std::mem::take(&mut nodes[leaving as usize]);
                (nodes[older as usize][1], nodes[newer as usize][0]) = (newer, older);
            }
            let newest = std::mem::replace(&mut nodes[0][0], node);
            nodes[newest as usize][1] = node;
            nodes[node as usize] = [newest, 0, self.now as u32, (self.now >> 32) as u32];
        }
    }
}
