//! What a trace says of each event beside its object, for the policies that read that.

use std::ops::Range;

use missmark_action::Action;
use missmark_policy::{Annotation, Recipe};
use missmark_trace::{Chunk, Op, part};

use crate::microseconds;

/// Those of these events, or none if the policy has no use for them.
pub(crate) fn annotations(
    recipe: &Recipe,
    chunk: &Chunk,
    events: Range<usize>,
    time_decimals: u8,
) -> Vec<Annotation> {
    let is_read = recipe.sees_requests()
        || (recipe.reads_costs() && !chunk.costs.is_empty())
        || recipe.reads_predictions();
    if !is_read {
        return Vec::new();
    }
    let times = microseconds(part(&chunk.times, events.clone()), Some(time_decimals));
    let is_write = |action: &Action| action.kind() == Action::WRITE || action.is(Action::STORE);
    let annotation = |(nth, at): (usize, usize)| Annotation {
        cost: chunk.costs.get(at).copied().unwrap_or(1.0),
        prediction: chunk.predictions.get(at).copied().unwrap_or(0.0),
        micros: times.get(nth).copied(),
        size: chunk.sizes.get(at).copied(),
        is_write: chunk.actions.get(at).is_some_and(is_write)
            || (chunk.ops.get(at) == Some(&Op::Write)
                && chunk.actions.get(at).is_none_or(|it| it.is_request())),
    };
    events.enumerate().map(annotation).collect()
}
