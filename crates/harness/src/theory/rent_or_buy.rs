//! A trace's gaps between requests, as seasons.

use missmark_memory::{Array, footprint, prefetch};
use missmark_online::{Prices, Seasons, Strategy};
use missmark_trace::{Columns, Trace};

use super::Fold;
use crate::{Budget, Error, Session, Summary};

/// A day is one request, or `by_time` one unit of the trace's time, where a day begun counts whole.
pub fn seasons(
    prices: Prices,
    strategies: &[Strategy],
    by_time: bool,
    trace: &Trace,
    budget: &Budget,
) -> Result<(Summary, Seasons), Error> {
    let mut session =
        Session::open(trace, budget, Columns { times: by_time, ..Columns::default() }, 1)?;
    let description = &session.summary().description;
    if by_time && !description.columns.times {
        return Err(session.refusal("--clock time needs times, and this trace has none".to_owned()));
    }
    let ticks_a_day = 10_u64.pow(description.time_decimals.into());
    let mut task = Fold::new(
        "measuring the gaps",
        |state: Option<&(Seasons, _, _)>, objects| {
            footprint(8 * objects) + state.map_or(0, |state| state.0.memory())
        },
        || (Seasons::new(prices, strategies), Array::<u64>::new(), 0),
        |(seasons, last, seen), placed| {
            last.grow(placed.objects);
            let (ids, times) = (&*placed.chunk.ids, &*placed.chunk.times);
            for (at, &id) in ids.iter().enumerate() {
                prefetch(last, ids.get(at + 24).map_or(0, |&id| id as usize));
                let now = times.get(at).copied().unwrap_or(placed.start + at as u64);
                let gap = now.saturating_sub(std::mem::replace(&mut last[id as usize], now));
                if id == *seen {
                    *seen += 1;
                } else {
                    seasons.add(if by_time { gap.div_ceil(ticks_a_day) } else { gap });
                }
            }
            Ok(())
        },
        |(seasons, _, _)| seasons,
    );
    session.replay(vec![&mut task])?;
    Ok((session.summary().clone(), task.into_result()))
}
