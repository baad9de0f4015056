//! Serving a prefix cache, where a block is of use only if all before it in its prompt are resident.

use missmark_policy::{Requests, Simulator};
use missmark_trace::{mark, prompts_in};

/// Serves whole prompts. A block counts as a hit if it could be used when its prompt came.
pub(crate) fn serve(
    cache: &mut dyn Simulator,
    requests: Requests<'_>,
    marks: &[u64],
    hits: &mut [bool],
) {
    for prompt in prompts_in(marks) {
        // The first block comes last.
        let is_lacking = |&at: &usize| {
            marks[at] & (mark::BLOCK | mark::HELD) == mark::BLOCK
                && !cache.contains(requests.ids[at])
        };
        let usable = prompt.clone().rfind(is_lacking).map_or(prompt.start, |at| at + 1);
        cache.replay(requests.part(prompt.clone()), &mut hits[prompt.clone()]);
        hits[prompt.start..usable].fill(false);
        hits[usable..prompt.end].fill(true);
    }
}
