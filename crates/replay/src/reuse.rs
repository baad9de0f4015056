//! Using ids again. A key that no task remembers is as good as new, so while every task forgets what
//! it evicts, memory can follow the caches and not the trace.

use missmark_trace::{Batch, IdPool};

use crate::Task;

/// With fewer keys than this, a table is fast and small enough as it is.
const FEWEST_KEYS: u64 = 1 << 20;
/// The keys that may have ids, for each that is remembered. More would make sweeps rarer, and the
/// tables too large for the processor's caches.
const SPREAD: usize = 3;

pub(crate) struct Reuse {
    /// The next sweep comes when this many keys have ids.
    due_at: usize,
    /// The same, where starting is a risk that is worth taking only to fit the budget.
    forced_at: usize,
    can_read_again: bool,
    pub has_begun: bool,
}

impl Reuse {
    pub fn new(budget: u64, can_read_again: bool) -> Self {
        let (due_at, forced_at) =
            ((budget / 512).clamp(1 << 12, FEWEST_KEYS) as usize, (budget / 512) as usize);
        Self { due_at, forced_at, can_read_again, has_begun: false }
    }

    /// The ids that are still needed, if it is time to look and dropping the rest pays. The tasks have
    /// been fed ids below `fed`, and not yet the `batch`.
    pub fn marks<'t>(
        &mut self,
        pool: &dyn IdPool,
        tasks: impl Iterator<Item = &'t (dyn Task + 't)>,
        fed: usize,
        batch: &Batch,
    ) -> Option<Vec<bool>> {
        let is_risky =
            pool.may_need_sizes() && !self.can_read_again && pool.held() < self.forced_at;
        if pool.held() < self.due_at || pool.has_needed_sizes() || (is_risky && !self.has_begun) {
            return None;
        }
        let mut marks = vec![false; pool.bound()];
        tasks.for_each(|task| task.mark_remembered(&mut marks[..fed]));
        let count = |marks: &[bool]| marks.iter().filter(|&&mark| mark).count();
        let remembered = count(&marks);
        batch
            .chunks()
            .iter()
            .flat_map(|chunk| &chunk.ids)
            .for_each(|&id| marks[id as usize] = true);
        self.due_at = self.due_at.max((SPREAD - 1) * remembered + count(&marks));
        (self.has_begun || (fed > 0 && 2 * remembered <= fed)).then_some(marks)
    }
}
