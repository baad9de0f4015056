//! The groups that follow from the keys, and the costs that follow from the groups.

use std::sync::Arc;

use missmark_memory::{Array, footprint};
use missmark_message::{Reason, advise, quoted};
use missmark_trace::{Annotations, Chunk, Columns, Description, GroupNumbers, Groups, Problem};

pub(crate) struct Labels {
    groups: Arc<Groups>,
    numbers: GroupNumbers,
    /// Each object's group; `None` if the trace has a column of groups.
    of_objects: Option<Array<u32>>,
    is_redis: bool,
    keeps_keys: bool,
    /// By a group's number, its cost if it was given one, and whether an event has been its.
    costs: Vec<(Option<f64>, bool)>,
}

impl Labels {
    /// `None` if the trace's own columns are all that is wanted.
    pub fn new(
        annotations: &Annotations,
        trace: &Description,
        wanted: Columns,
    ) -> Result<Option<Self>, Problem> {
        let given = if wanted.costs { &annotations.group_costs[..] } else { &[] };
        let is_needed = wanted.groups && (!trace.columns.groups || !given.is_empty());
        let Some(groups) = annotations.groups.clone().filter(|_| is_needed) else {
            return Ok(None);
        };
        let (mut numbers, mut costs) = (GroupNumbers::default(), Vec::new());
        for (name, cost) in given {
            let number = groups.number(name.as_bytes(), &mut numbers)? as usize;
            costs.resize(costs.len().max(number + 1), (None, false));
            if costs[number].0.replace(cost.abs()).is_some() {
                let cause = advise!("{COST} names {} twice", quoted(name.as_bytes()));
                return Err(Problem::new(cause).because(Reason::InvalidValue));
            }
        }
        let of_objects = (!trace.columns.groups).then(Array::new);
        let (is_redis, keeps_keys) = (trace.columns.makeups, wanted.keys);
        Ok(Some(Self { groups, numbers, of_objects, is_redis, keeps_keys, costs }))
    }

    pub fn memory(&self, more: u64) -> u64 {
        self.of_objects.as_ref().map_or(0, |it| footprint(4 * (it.len() as u64 + more)))
    }

    pub fn label(&mut self, chunk: &mut Chunk) -> Result<(), Problem> {
        if let Some(of_objects) = &mut self.of_objects {
            let (keys, mut scratch) = (chunk.new_keys.keys(), Vec::new());
            of_objects.grow(chunk.objects.max(1));
            for (group, key) in of_objects[chunk.objects - keys.len()..].iter_mut().zip(keys.iter())
            {
                let name = self.groups.rule.of_key(key, self.is_redis, &mut scratch);
                *group = self.groups.number(name, &mut self.numbers)?;
            }
            let of_objects = &of_objects[..];
            chunk.values.groups.clear();
            chunk.values.groups.extend(chunk.ids.iter().map(|&id| of_objects[id as usize]));
            if !self.keeps_keys {
                chunk.new_keys.clear();
            }
        }
        if !self.costs.is_empty() {
            let cost = |&group: &u32| {
                let given = self.costs.get_mut(group as usize).and_then(|(cost, is_met)| {
                    *is_met = true;
                    *cost
                });
                given.unwrap_or(1.0)
            };
            chunk.values.costs.clear();
            chunk.values.costs.extend(chunk.values.groups.iter().map(cost));
        }
        Ok(())
    }

    /// At the end of the trace, refuses a cost for a group that it does not have.
    pub fn check_costs(&self) -> Result<(), Problem> {
        let is_unmet = |at: usize| matches!(self.costs.get(at), Some((Some(_), false)));
        let Some(unmet) = (0..self.costs.len()).find(|&at| is_unmet(at)) else { return Ok(()) };
        let names = self.groups.names();
        let met = (1..names.len()).filter(|&at| !is_unmet(at)).map(|at| quoted(&names[at]));
        let mut met: Vec<_> = met.collect();
        met.sort_unstable();
        let more = if met.len() > 20 { " and more" } else { "" };
        met.truncate(20);
        let known = if met.is_empty() { Groups::NONE.to_owned() } else { met.join(", ") };
        let name = quoted(&names[unmet]);
        let cause = advise!("{COST} names {name}, which is no group here; there are {known}{more}");
        Err(Problem::new(cause).because(Reason::InvalidValue))
    }
}
