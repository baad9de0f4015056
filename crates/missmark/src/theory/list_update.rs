//! List update on a trace, or on a rule's worst input.

use missmark_message::{advise, quoted};
use missmark_online::lists::{List, MOST_ITEMS, potential};
use missmark_replay::{Budget, STRIDE, Session, refusal};
use missmark_trace::{Chunk, Columns, Problem};

use super::fold::{Fold, tasks};
use super::{Rule, Step};
use crate::{Error, Key, Reason, Resources, Summary, Trace};

/// Rules for reordering a list whose items are a trace's objects. Reaching position `i` costs `i`,
/// and a swap costs 1.
///
/// ```
/// use missmark::theory::{ListUpdate, Rule};
///
/// let trace = missmark::Trace::from_keys([3, 3, 3]);
/// let (_, costs) = ListUpdate::new([Rule::Static]).items(3).run(&trace)?;
/// assert_eq!(costs[0].cost, 9);
/// # Ok::<(), missmark::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct ListUpdate {
    rules: Vec<Rule>,
    items: Option<u32>,
    resources: Resources,
}

/// What a rule paid.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct ListCost {
    /// The rule.
    pub rule: Rule,
    /// The requests that it served.
    pub requests: u64,
    /// Their cost in all.
    pub cost: u64,
}

fn check_short(items: u64) -> Result<u32, Error> {
    u32::try_from(items).ok().filter(|&items| items <= MOST_ITEMS).ok_or_else(|| {
        refusal!(
            TooLarge,
            "the optimal cost is found for up to {MOST_ITEMS} items, and this list has {items}"
        )
    })
}

fn narrowed(cost: u128) -> Result<u64, Error> {
    cost.try_into().map_err(|_| refusal!(TooLarge, "the cost is above 2^64"))
}

impl ListUpdate {
    /// The list starts in the order of first appearance.
    pub fn new(rules: impl IntoIterator<Item = Rule>) -> Self {
        Self { rules: rules.into_iter().collect(), items: None, resources: Resources::new() }
    }

    /// Starts the list as the keys 1 to `items` instead.
    pub fn items(self, items: u32) -> Self {
        Self { items: Some(items), ..self }
    }

    /// What the work may use.
    pub fn resources(self, resources: Resources) -> Self {
        Self { resources, ..self }
    }

    /// Each rule's cost on the trace.
    pub fn run(&self, trace: &Trace) -> Result<(Summary, Vec<ListCost>), Error> {
        Budget::with(&self.resources, |budget| self.costs(trace, budget))
    }

    /// Move-to-front's steps against the optimum, each with the potential that proves its factor of 4.
    pub fn potential(&self, trace: &Trace) -> Result<(Summary, Vec<Step>), Error> {
        Budget::with(&self.resources, |budget| self.steps(trace, budget))
    }

    /// Each rule's cost on so many requests of the input that shows `victim` not to be
    /// competitive. It needs the [`items`](Self::items).
    pub fn worst_case(&self, victim: Rule, requests: u64) -> Result<Vec<ListCost>, Error> {
        let items = self.items.filter(|&items| items > 0);
        let items = items.ok_or_else(|| refusal!(Conflict, "{WORST_CASE} needs {ITEMS}"))?;
        Budget::with(&self.resources, |budget| {
            worst_case(victim, &self.rules, items, requests, budget)
        })
    }

    fn open(
        &self,
        trace: &Trace,
        budget: &Budget,
        is_short: bool,
    ) -> Result<(Session, u32), Error> {
        let columns = Columns { keys: self.items.is_some(), ..Columns::default() };
        let mut session = trace.session(budget, columns, &[], 4)?;
        let items = match self.items {
            Some(items) if is_short => check_short(items.into())?,
            None if is_short => check_short(session.totals()?.objects)?,
            items => items.unwrap_or(0),
        };
        Ok((session, items))
    }

    /// The chunk's requests as items. `by_id` learns the item of each new object.
    fn requests(
        &self,
        trace: &Trace,
        chunk: &Chunk,
        by_id: &mut Vec<u32>,
    ) -> Result<Vec<u32>, Error> {
        let Some(items) = self.items else { return Ok(chunk.ids.to_vec()) };
        for key in chunk.new_keys.keys().iter() {
            let Key::Number(number @ 1..) = key else { return Err(stranger(trace, key, items)) };
            by_id.push(
                u32::try_from(number - 1)
                    .ok()
                    .filter(|&item| item < items)
                    .ok_or_else(|| stranger(trace, key, items))?,
            );
        }
        Ok(chunk.ids.iter().map(|&id| by_id[id as usize]).collect())
    }

    fn costs(&self, trace: &Trace, budget: &Budget) -> Result<(Summary, Vec<ListCost>), Error> {
        let (mut session, items) = self.open(trace, budget, self.rules.contains(&Rule::Optimal))?;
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
                        &self.requests(trace, placed.chunk, by_id)?,
                        placed.objects.max(items as usize),
                    );
                    Ok(())
                },
                |(list, _)| list.cost(),
            )
        };
        let mut lists: Vec<_> = self.rules.iter().map(task).collect();
        session.replay(tasks(&mut lists).collect())?;
        let requests = session.summary().tally.requests;
        let cost = |(list, &rule): (Fold<'_, _, _>, _)| {
            Ok(ListCost { rule, requests, cost: narrowed(list.into_result())? })
        };
        let costs = lists.into_iter().zip(&self.rules).map(cost).collect::<Result<_, Error>>()?;
        Ok((session.summary().clone(), costs))
    }

    fn steps(&self, trace: &Trace, budget: &Budget) -> Result<(Summary, Vec<Step>), Error> {
        let (mut session, items) = self.open(trace, budget, true)?;
        let mut task = Fold::new(
            "listing the steps",
            |_, _| 2 << 20,
            || (Vec::new(), Vec::new()),
            |(requests, by_id): &mut (Vec<u32>, _), placed| {
                // Enough to tell that there are too many.
                if requests.len() < 1 << 17 {
                    requests.extend(self.requests(trace, placed.chunk, by_id)?);
                }
                Ok(())
            },
            |(requests, _)| requests,
        );
        session.replay(vec![&mut task])?;
        let too_long = |most| {
            refusal!(
                TooLarge,
                "{POTENTIAL} lists up to {most} requests for {items} items; use {LIMIT}"
            )
        };
        Ok((session.summary().clone(), potential(items, &task.into_result()).map_err(too_long)?))
    }
}

fn stranger(trace: &Trace, key: Key<'_>, items: u32) -> Error {
    let mut text = Vec::new();
    key.write_to(&mut text);
    let cause =
        advise!("the key {} is not an item: with {ITEMS}, keys are 1 to {items}", quoted(&text));
    Problem::new(cause).because(Reason::Unsuited).of(&trace.name()).into()
}

fn worst_case(
    victim: Rule,
    rules: &[Rule],
    items: u32,
    requests: u64,
    budget: &Budget,
) -> Result<Vec<ListCost>, Error> {
    if victim.worst_request(items, requests, 0).is_none() {
        let name = victim.name();
        return Err(refusal!(
            Undefined,
            "{name} is competitive; {WORST_CASE} takes static, transpose or frequency-count"
        ));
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
        Ok(ListCost { rule, requests, cost: narrowed(list.cost())? })
    };
    rules.iter().map(cost).collect()
}
