//! Policies for equal sizes at a capacity in bytes, which on a trace of blocks is so many whole blocks.

use missmark_policy::{PolicyError, Recipe};
use missmark_replay::Task;

use super::{Evaluation, Method};
use crate::size::Size;
use crate::{Capacity, Error, Row};

/// Whether the policy can have this capacity only as a number of blocks.
pub fn counts_blocks(recipe: &Recipe, capacity: Capacity) -> bool {
    matches!(recipe.check(capacity), Err(PolicyError::UnitOnly { .. }))
}

pub fn is_in_blocks((method, capacity): &(Method, Capacity)) -> bool {
    method.recipe().is_some_and(|recipe| counts_blocks(recipe, *capacity))
}

impl Evaluation {
    /// Whether all objects weigh one block. In a key-value cache they need not.
    pub fn has_blocks(&self) -> bool {
        let summary = self.session.summary();
        summary.description.has_blocks && summary.workload.kv.is_none()
    }

    /// As [`rows`](Self::rows): such jobs are simulated by objects, and their rows put back in bytes.
    pub(super) fn rows_in_blocks(
        &mut self,
        jobs: &[(Method, Capacity)],
        every: &dyn Fn(Capacity) -> Option<u64>,
        extra: Vec<&mut dyn Task>,
    ) -> Result<(Vec<Row>, Vec<Vec<Row>>), Error> {
        let totals = self.session.totals()?;
        let block = (totals.footprint / totals.objects.max(1)).max(1);
        // A cache smaller than a block holds nothing, whatever its policy.
        let any_policy = Method::Simulate("fifo".parse()?);
        let by_objects = |job: &(Method, Capacity)| match job.1.amount() / block {
            _ if !is_in_blocks(job) => job.clone(),
            0 => (any_policy.clone(), job.1),
            blocks => (job.0.clone(), Capacity::Objects(blocks)),
        };
        let simulated: Vec<_> = jobs.iter().map(by_objects).collect();
        let every = |capacity| {
            let mut pairs = jobs.iter().zip(&simulated).filter(|(_, it)| it.1 == capacity);
            pairs.find_map(|(job, _)| every(job.1))
        };
        let (mut rows, mut windows) = self.rows(&simulated, every, extra)?;
        for (at, (method, capacity)) in jobs.iter().enumerate().filter(|it| is_in_blocks(it.1)) {
            windows[at].iter_mut().chain([&mut rows[at]]).for_each(|row: &mut Row| {
                (row.policy, row.offline) = (method.label().to_owned(), method.is_offline());
                (row.capacity, row.size) = (*capacity, Size::Fixed(*capacity).to_string());
                row.bytes = Some(row.requests.saturating_mul(block));
                row.missed_bytes = Some(row.misses.saturating_mul(block));
            });
        }
        Ok((rows, windows))
    }
}
