//! The writes that reach the backend under write-back.

use missmark_action::Action;
use missmark_memory::{Array, footprint};

use super::{Answers, Observer};
use crate::Error;

/// Marks each write that is the first of its object's stay in the cache. A miss starts a new stay,
/// so this needs to know nothing of evictions.
#[derive(Default)]
pub(crate) struct WriteBack {
    /// For each object, 1 if it has been written during its stay.
    dirty: Array<u8>,
}

impl Observer for WriteBack {
    fn observe(
        &mut self,
        Answers { stride, hits, dirtied, .. }: &mut Answers<'_>,
    ) -> Result<(), Error> {
        self.dirty.grow(stride.requests.objects);
        let (dirty, events) = (&mut *self.dirty, stride.requests.actions.iter().zip(*hits));
        dirtied.extend(stride.requests.ids.iter().zip(events).map(|(&id, (&action, &hit))| {
            let (was_dirty, is_write) =
                (dirty[id as usize] & u8::from(hit), action == Action::WRITE);
            dirty[id as usize] = was_dirty | u8::from(is_write);
            is_write & (was_dirty == 0)
        }));
        Ok(())
    }

    fn memory(&self, objects: u64) -> u64 {
        footprint(objects)
    }

    fn forgets(&self) -> bool {
        true
    }

    fn finish(&mut self) {
        self.restart();
    }

    fn restart(&mut self) {
        *self = Self::default();
    }
}
