//! Policies for equal sizes at a capacity in bytes, which on a trace of blocks is so many whole blocks.

use missmark_policy::{PolicyError, Recipe};
use missmark_replay::{Session, Task};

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

/// Whether all objects weigh one block. In a key-value cache they need not.
pub fn has_blocks(session: &Session) -> bool {
    let summary = session.summary();
    summary.description.has_blocks && summary.workload.kv.is_none()
}

/// The bytes of a block. Files that were joined may have blocks of several sizes, and so have none.
fn block_bytes(session: &mut Session) -> Result<Option<u64>, Error> {
    let totals = if has_blocks(session) { session.totals()? } else { return Ok(None) };
    Ok(totals
        .footprint
        .checked_div(totals.objects)
        .filter(|&it| it > 0 && it * totals.objects == totals.footprint))
}

/// The capacity at which to simulate the policy: in whole blocks if it takes no bytes.
pub fn fit(recipe: &Recipe, capacity: Capacity, session: &mut Session) -> Result<Capacity, Error> {
    let block = if counts_blocks(recipe, capacity) { block_bytes(session)? } else { None };
    let capacity = block.map_or(capacity, |it| Capacity::Objects(capacity.amount() / it));
    Ok(recipe.check(capacity).map(|()| capacity)?)
}

impl Evaluation {
    /// As [`rows`](Self::rows): such jobs are simulated by objects, and their rows put back in bytes.
    pub(super) fn rows_in_blocks(
        &mut self,
        jobs: &[(Method, Capacity)],
        every: &dyn Fn(Capacity) -> Option<u64>,
        extra: Vec<&mut dyn Task>,
    ) -> Result<(Vec<Row>, Vec<Vec<Row>>), Error> {
        let Some(block) = block_bytes(&mut self.session)? else {
            return Err(self
                .session
                .unsuited("its blocks differ in size; give the sizes in objects".to_owned()));
        };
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
