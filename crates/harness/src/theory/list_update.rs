//! List update on a trace, or on a rule's worst input.

use missmark_online::lists::{List, MOST_ITEMS, Rule, Step, potential};
use missmark_trace::{Chunk, Columns, Key, Problem, Trace};

use super::{Fold, tasks};
use crate::{Budget, Error, STRIDE, Session, Summary};

/// A list whose items are a trace's objects.
pub struct ListUpdate<'a> {
    /// The requests.
    pub trace: &'a Trace,
    /// If given, the list starts as the keys 1 to this; otherwise in order of first appearance.
    pub items: Option<u32>,
}

fn check_short(items: u64) -> Result<u32, Error> {
    u32::try_from(items).ok().filter(|&items| items <= MOST_ITEMS).ok_or_else(|| {
        Error::Usage(format!(
            "the optimal cost is found for up to {MOST_ITEMS} items, and this list has {items}"
        ))
    })
}

fn narrowed(cost: u128) -> Result<u64, Error> {
    cost.try_into().map_err(|_| Error::Usage("the cost is above 2^64".to_owned()))
}

impl ListUpdate<'_> {
    fn open<'b>(&'b self, budget: &'b Budget, is_short: bool) -> Result<(Session<'b>, u32), Error> {
        let mut session = Session::open(
            self.trace,
            budget,
            Columns { keys: self.items.is_some(), ..Columns::default() },
            4,
        )?;
        let items = match self.items {
            Some(items) if is_short => check_short(items.into())?,
            None if is_short => check_short(session.totals()?.objects)?,
            items => items.unwrap_or(0),
        };
        Ok((session, items))
    }

    /// The chunk's requests as items. `by_id` learns the item of each new object.
    fn requests(&self, chunk: &Chunk, by_id: &mut Vec<u32>) -> Result<Vec<u32>, Error> {
        let Some(items) = self.items else { return Ok(chunk.ids.to_vec()) };
        for key in chunk.new_keys.keys().iter() {
            let Key::Number(number @ 1..) = key else { return Err(self.stranger(key, items)) };
            by_id.push(
                u32::try_from(number - 1)
                    .ok()
                    .filter(|&item| item < items)
                    .ok_or_else(|| self.stranger(key, items))?,
            );
        }
        Ok(chunk.ids.iter().map(|&id| by_id[id as usize]).collect())
    }

    fn stranger(&self, key: Key<'_>, items: u32) -> Error {
        let mut text = Vec::new();
        key.write_to(&mut text);
        let key = missmark_trace::text::quoted(&text);
        Problem::new(format!("the key {key} is not an item: with --items, keys are 1 to {items}"))
            .of(&self.trace.name())
            .into()
    }

    /// Each rule's cost.
    pub fn costs(&self, rules: &[Rule], budget: &Budget) -> Result<(Summary, Vec<u64>), Error> {
        let (mut session, items) = self.open(budget, rules.contains(&Rule::Optimal))?;
        let task = |&rule: &Rule| {
            Fold::new(
                rule.name(),
                move |_, objects| List::memory(rule, objects.max(items.into())) + 4 * objects,
                // Only the optimum must know the items that have not been requested yet.
                move || {
                    (
                        List::new(
                            rule,
                            if rule == Rule::Optimal { items } else { self.items.unwrap_or(0) },
                        ),
                        Vec::new(),
                    )
                },
                move |(list, by_id), placed| {
                    list.serve(
                        &self.requests(placed.chunk, by_id)?,
                        placed.objects.max(items as usize),
                    );
                    Ok(())
                },
                |(list, _)| list.cost(),
            )
        };
        let mut lists: Vec<_> = rules.iter().map(task).collect();
        session.replay(tasks(&mut lists).collect())?;
        let costs =
            lists.into_iter().map(|list| narrowed(list.into_result())).collect::<Result<_, _>>()?;
        Ok((session.summary().clone(), costs))
    }

    /// Move-to-front's steps against the optimum.
    pub fn steps(&self, budget: &Budget) -> Result<(Summary, Vec<Step>), Error> {
        let (mut session, items) = self.open(budget, true)?;
        let mut task = Fold::new(
            "listing the steps",
            |_, _| 2 << 20,
            || (Vec::new(), Vec::new()),
            |(requests, by_id): &mut (Vec<u32>, _), placed| {
                // Enough to tell that there are too many.
                if requests.len() < 1 << 17 {
                    requests.extend(self.requests(placed.chunk, by_id)?);
                }
                Ok(())
            },
            |(requests, _)| requests,
        );
        session.replay(vec![&mut task])?;
        let too_long = |most| {
            Error::Usage(format!(
                "--potential lists up to {most} requests for {items} items; use --limit"
            ))
        };
        Ok((session.summary().clone(), potential(items, &task.into_result()).map_err(too_long)?))
    }
}

/// Each rule's cost on the input that shows `victim` not to be competitive.
pub fn worst_case(
    victim: Rule,
    rules: &[Rule],
    items: u32,
    requests: u64,
    budget: &Budget,
) -> Result<Vec<u64>, Error> {
    if victim.worst_request(items, requests, 0).is_none() {
        let name = victim.name();
        return Err(Error::Usage(format!(
            "{name} is competitive; --worst-case takes static, transpose or frequency-count"
        )));
    }
    if rules.contains(&Rule::Optimal) {
        check_short(items.into())?;
    }
    let cost = |&rule: &Rule| {
        budget.require(
            List::memory(rule, items.into()),
            "the worst case",
            || rule.name().to_owned(),
            Some(1.0),
        )?;
        let mut list = List::new(rule, items);
        for start in (0..requests).step_by(STRIDE) {
            let turn = (start..requests)
                .take(STRIDE)
                .filter_map(|at| victim.worst_request(items, requests, at));
            list.serve(&turn.collect::<Vec<_>>(), items as usize);
            budget.report(
                rule.name(),
                "playing against",
                start,
                Some(start as f64 / requests as f64),
            )?;
        }
        narrowed(list.cost())
    };
    rules.iter().map(cost).collect()
}
