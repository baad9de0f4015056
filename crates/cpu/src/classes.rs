//! Classifies misses as compulsory, capacity or conflict. The class that a touch would have if it
//! missed depends on no policy, so it is worked out once for all of them.

use missmark_memory::Array;
use missmark_trace::{Interner, Key, KeyList, Problem};

use crate::touch::{CAPACITY, COMPULSORY, Touch, WRITE_BACK};

const OUTSIDE: u32 = u32::MAX;
const NEWER: usize = 0;
const OLDER: usize = 1;

/// A shadow cache: fully associative LRU at the level's size. It also knows every line that it has
/// seen.
pub struct Shadow {
    /// The lines that it holds, as a doubly linked ring by id. Id 0 is the sentinel, and an evicted
    /// line's links are [`OUTSIDE`].
    ///
    /// ```text
    /// 0 ─older─▶ newest ─older─▶ … ─older─▶ oldest ─older─▶ 0
    /// ```
    links: Array<[u32; 2]>,
    free_lines: usize,
}

impl Shadow {
    pub fn new(lines: usize) -> Self {
        Self { links: Array::zeroed(1), free_lines: lines }
    }

    pub fn memory(&self) -> u64 {
        self.links.footprint()
    }

    /// Flags each touch whose miss would be [`COMPULSORY`] or [`CAPACITY`]. `ids` count from 1 in
    /// order of first appearance, with 0 for a write-back.
    pub fn mark(&mut self, touches: &mut [Touch], ids: &[u32], lines: usize) {
        let mut unseen = self.links.len() as u32;
        self.links.grow(lines + 1);
        let links = &mut *self.links;
        for (touch, &id) in touches.iter_mut().zip(ids).filter(|(_, id)| **id != 0) {
            if id == unseen || links[id as usize][NEWER] == OUTSIDE {
                touch.flags |= if id == unseen { COMPULSORY } else { CAPACITY };
                unseen += u32::from(id == unseen);
                match self.free_lines.checked_sub(1) {
                    Some(free_lines) => self.free_lines = free_lines,
                    None => unlink(links, links[0][NEWER]),
                }
            } else {
                unlink(links, id);
            }
            let newest = std::mem::replace(&mut links[0][OLDER], id);
            links[newest as usize][NEWER] = id;
            links[id as usize] = [0, newest];
        }
    }
}

fn unlink(links: &mut [[u32; 2]], id: u32) {
    let [newer, older] = std::mem::replace(&mut links[id as usize], [OUTSIDE; 2]);
    links[newer as usize][OLDER] = older;
    links[older as usize][NEWER] = newer;
}

/// Dense ids for the lines that a level is asked for.
#[derive(Default)]
pub struct LineIds {
    interner: Interner,
    keys: KeyList,
    of_accesses: Vec<u32>,
    of_touches: Vec<u32>,
}

impl LineIds {
    pub fn memory(&self) -> u64 {
        self.interner.memory(self.of_touches.capacity(), 0)
    }

    /// Each touch's id from 1, or 0 for a write-back, and how many lines have been seen.
    pub fn number(&mut self, touches: &[Touch]) -> Result<(&[u32], usize), Problem> {
        let is_access = |touch: &&Touch| touch.flags & WRITE_BACK == 0;
        self.keys.clear();
        touches.iter().filter(is_access).for_each(|touch| self.keys.push(Key::Number(touch.line)));
        self.of_accesses.clear();
        self.interner.intern(self.keys.keys(), &mut self.of_accesses)?;
        let mut ids = self.of_accesses.iter().map(|id| id + 1);
        let id_of = |touch| is_access(&touch).then(|| ids.next()).flatten().unwrap_or(0);
        self.of_touches.clear();
        self.of_touches.extend(touches.iter().map(id_of));
        Ok((&self.of_touches, self.interner.objects()))
    }
}
