//! Some of a trace's requests, as a trace of their own.

use missmark_memory::{Array, footprint};

use crate::{Chunk, Invalidation, KeyList};

/// Numbers the objects anew, in order of their first request that is kept.
#[derive(Default)]
pub struct Subset {
    /// The objects' keys, by their ids in the whole trace, if that comes with keys.
    keys: KeyList,
    /// Each object's new id plus one, or 0 if it has none yet.
    new_ids: Array<u32>,
    objects: u32,
}

impl Subset {
    /// The objects that have been kept.
    pub fn objects(&self) -> u64 {
        self.objects.into()
    }

    /// The most bytes held once the whole trace has had so many objects.
    pub fn memory(&self, objects: u64) -> u64 {
        self.keys.memory() + footprint(4 * objects)
    }

    /// Takes note of a chunk's new objects. It must be given every chunk.
    pub fn meet(&mut self, chunk: &Chunk) {
        self.keys.extend(chunk.new_keys.keys());
        self.new_ids.grow(chunk.objects);
    }

    /// Appends the requests at these places of a chunk that has been met.
    pub fn copy(&mut self, chunk: &Chunk, places: &[usize], out: &mut Chunk) {
        for id in places.iter().map(|&at| chunk.ids[at] as usize) {
            if self.new_ids[id] == 0 {
                self.objects += 1;
                self.new_ids[id] = self.objects;
                self.push_key(id, &mut out.new_keys);
            }
            out.ids.push(self.new_ids[id] - 1);
        }
        out.gather(chunk, places);
        out.objects = self.objects as usize;
    }

    fn push_key(&self, id: usize, list: &mut KeyList) {
        if id < self.keys.keys().len() {
            list.push(self.keys.keys().get(id));
        }
    }

    /// The requests at these places of the next chunk, with all its invalidations.
    pub(crate) fn filter(&mut self, chunk: &Chunk, mut places: &[usize]) -> Chunk {
        let (mut out, mut strays) = (Chunk::default(), chunk.stray_keys.keys().iter());
        self.meet(chunk);
        for invalidation in &chunk.invalidations {
            let before;
            (before, places) =
                places.split_at(places.partition_point(|&at| at < invalidation.after as usize));
            self.copy(chunk, before, &mut out);
            let id = invalidation.id.and_then(|id| self.new_ids[id as usize].checked_sub(1));
            match (invalidation.id, id) {
                (None, _) => strays.next().into_iter().for_each(|key| out.stray_keys.push(key)),
                (Some(old), None) => self.push_key(old as usize, &mut out.stray_keys),
                (Some(_), Some(_)) => {}
            }
            out.invalidations.push(Invalidation {
                after: out.ids.len() as u32,
                id,
                ..*invalidation
            });
        }
        self.copy(chunk, places, &mut out);
        out
    }
}
