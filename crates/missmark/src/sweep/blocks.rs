//! Policies for equal sizes at a capacity in bytes, which on a trace of blocks is so many whole blocks.

use missmark_policy::{PolicyError, Recipe};
use missmark_replay::Session;

use super::Method;
use crate::{Capacity, Error};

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

/// The bytes of a block, if any of these jobs counts blocks.
pub fn block_for(jobs: &[(Method, Capacity)], session: &mut Session) -> Result<Option<u64>, Error> {
    if !jobs.iter().any(is_in_blocks) {
        return Ok(None);
    }
    let differ = "its blocks differ in size; give the sizes in objects";
    block_bytes(session)?.map(Some).ok_or_else(|| session.unsuited(differ.to_owned()))
}

/// What to simulate for a policy that counts blocks of this size.
pub fn in_objects(
    recipe: &Recipe,
    capacity: Capacity,
    block: u64,
) -> Result<(Recipe, Capacity), Error> {
    Ok(match capacity.amount() / block {
        // A cache smaller than a block holds nothing, whatever its policy.
        0 => ("fifo".parse()?, capacity),
        blocks => (recipe.clone(), Capacity::Objects(blocks)),
    })
}
