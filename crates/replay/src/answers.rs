//! What a cache made of some events.

use missmark_action::Action;
use missmark_memory::Array;

/// A column that plays no part is empty.
#[derive(Clone, Copy, Default)]
pub(crate) struct Answers<'a> {
    pub hits: &'a [bool],
    pub sizes: &'a [u64],
    pub actions: &'a [Action],
    /// Under write-back, whether each makes its object dirty, and so will cost a write.
    pub dirtied: &'a [bool],
}

impl Answers<'_> {
    pub fn split_at(self, len: usize) -> (Self, Self) {
        fn split<T>(column: &[T], len: usize) -> (&[T], &[T]) {
            column.split_at(len.min(column.len()))
        }
        let (hits, sizes) = (split(self.hits, len), split(self.sizes, len));
        let (actions, dirtied) = (split(self.actions, len), split(self.dirtied, len));
        (
            Self { hits: hits.0, sizes: sizes.0, actions: actions.0, dirtied: dirtied.0 },
            Self { hits: hits.1, sizes: sizes.1, actions: actions.1, dirtied: dirtied.1 },
        )
    }
}

/// Which objects have been written during their stay. A miss starts a new stay, so this needs to
/// know nothing of evictions.
#[derive(Default)]
pub(crate) struct DirtyBits(Array<u8>);

impl DirtyBits {
    /// Marks each write that is the first of its stay. One that is not admitted is a stay of its own.
    pub fn mark(
        &mut self,
        ids: &[u32],
        objects: usize,
        answers: Answers<'_>,
        dirtied: &mut [bool],
    ) {
        self.0.grow(objects);
        let (dirty, events) = (&mut *self.0, answers.actions.iter().zip(answers.hits));
        for ((&id, dirtied), (&action, &hit)) in ids.iter().zip(dirtied).zip(events) {
            let (was_dirty, is_write) =
                (dirty[id as usize] & u8::from(hit), action == Action::WRITE);
            dirty[id as usize] = was_dirty | u8::from(is_write);
            *dirtied = is_write & (was_dirty == 0);
        }
    }
}
