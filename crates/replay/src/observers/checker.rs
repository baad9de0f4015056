//! A tuned policy against its reference model, request by request.

use std::collections::{HashMap, VecDeque};

use missmark_action::Action;
use missmark_model::prompts::{Optimum, usable};
use missmark_model::{Annotation, IllegalChoice, Limit, Model, Request};
use missmark_policy::{Capacity, Mode, Recipe, Requests};
use missmark_trace::{mark, prompts_in};

use super::{Answers, Observer};
use crate::{Error, Stride, refusal};

/// How a policy compared with its reference model, request by request.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Verdict {
    /// The model's misses, as far as it could follow the policy's random choices.
    pub model_misses: u64,
    /// The first request on which policy and model differ, counted from 1 with the warm-up.
    pub first_difference: Option<u64>,
    /// How the two first differed, in words.
    pub difference: Option<String>,
}

impl Verdict {
    /// Whether policy and model gave the same answer to every request.
    pub fn agree(&self) -> bool {
        self.first_difference.is_none()
    }
}

pub(crate) struct Checker {
    recipe: Recipe,
    limit: Limit,
    mode: Mode,
    /// The events so far, in which next uses are counted.
    events: u64,
    /// The reference model; `None` once it has finished or cannot follow the tuned policy.
    model: Option<Model>,
    /// What stands for Belady's model in a prefix cache.
    optimum: Option<Optimum>,
    /// For each object, where its last request said that the next would be. By bytes, both
    /// Beladys read the same next uses, so those are checked as well.
    promised: HashMap<u32, Option<u64>>,
    misses: u64,
    difference: Option<(u64, String)>,
}

impl Checker {
    pub fn new(recipe: &Recipe, capacity: Capacity, mode: Mode) -> Result<Self, Error> {
        let limit = match capacity {
            Capacity::Objects(objects) => Limit::Objects(objects),
            Capacity::Bytes(bytes) => Limit::Bytes(bytes),
        };
        let (recipe, promised) = (recipe.clone(), HashMap::new());
        let mut checker = Self {
            recipe,
            limit,
            mode,
            events: 0,
            model: None,
            optimum: None,
            promised,
            misses: 0,
            difference: None,
        };
        checker.restart();
        if checker.model.is_none() {
            let name = checker.recipe.label();
            return Err(refusal!(
                Undefined,
                "policy {name} has no reference model to be verified against"
            ));
        }
        Ok(checker)
    }

    pub fn model(&self) -> Option<&Model> {
        self.model.as_ref()
    }

    /// Checks the tuned policy's answers, given the random choices that it made on the way.
    fn check(&mut self, stride: Stride<'_>, marks: &[u64], hits: &[bool], choices: Vec<u32>) {
        let Stride { requests, start, is_counted, .. } = stride;
        let mut choices = VecDeque::from(choices);
        let Some(mut model) = self.model.take() else { return };
        let (offline, mut position) = (self.recipe.is_offline(), start);
        let (mut prompts, mut usable_from) = (prompts_in(marks).peekable(), None);
        for (at, (&id, &hit)) in requests.ids.iter().zip(hits).enumerate() {
            if let Some(prompt) = prompts.next_if(|prompt| prompt.start == at) {
                usable_from =
                    Some(at + self.unusable(&model, requests.part(prompt.clone()), &marks[prompt]));
            }
            let (event, action) =
                (self.events, requests.actions.get(at).copied().unwrap_or_default());
            self.events += 1;
            let next_use = requests.next_uses.get(at).filter(|&&it| it > 0).map(|it| event + it);
            let due = Some(event).filter(|_| !action.ends_a_life());
            if offline
                && action != Action::IDLE_DELETE
                && self.promised.insert(id, next_use).is_some_and(|it| it != due)
            {
                self.note(position, || "its object's next use was worked out wrongly".to_owned());
            }
            requests.times.get(at).into_iter().for_each(|&time| model.set_time(time));
            let is_write = action.kind() == Action::STORE && !action.is(Action::RETIME);
            model.foresee(is_write, requests.ends.get(at).copied().unwrap_or(u64::MAX));
            let (cost, prediction) =
                requests.annotations.get(at).map(|it| (it.cost, it.prediction)).unzip();
            model.annotate(Annotation { cost, prediction });
            let request = Request {
                key: id.into(),
                size: requests.sizes.get(at).copied().unwrap_or(1),
                next_use,
            };
            let expected = match self.act(&mut model, action, request, &mut choices) {
                Ok(expected) => usable_from.map_or(expected, |first| at >= first),
                Err(illegal) => return self.note(position, || illegal.to_string()),
            };
            self.misses += u64::from(!expected && is_counted && action.is_request());
            // Belady may drop an object that is not read again at any time.
            if expected != hit && !(offline && action.ends_a_life()) {
                let [tuned, model] = [hit, expected].map(|hit| if hit { "hit" } else { "miss" });
                let before = if action.is_request() { "" } else { ", at an event just before it" };
                self.note(position, || {
                    format!("a {tuned} in the tuned policy, a {model} in the model{before}")
                });
            }
            position += u64::from(action.is_request());
        }
        if !choices.is_empty() {
            let last = position.saturating_sub(1);
            self.note(last, || {
                "the tuned policy has made more random choices than the model".to_owned()
            });
        }
        self.model = Some(model);
    }

    /// How many of a prompt's events come before its usable blocks, as the first block comes last.
    fn unusable(&mut self, model: &Model, prompt: Requests<'_>, marks: &[u64]) -> usize {
        let from_first = || (0..marks.len()).rev().map(|at| (at, u64::from(prompt.ids[at])));
        let is_resident = |(at, key): (usize, u64)| {
            let holds = self.optimum.as_ref().map_or_else(|| model.holds(key), |it| it.holds(key));
            holds || marks[at] & mark::HELD != 0 || marks[at] & mark::BLOCK == 0
        };
        let usable = usable(from_first().map(is_resident));
        let next_use = |at: usize| {
            Some(prompt.next_uses[at]).filter(|&it| it > 0).map(|it| self.events + at as u64 + it)
        };
        self.optimum
            .iter_mut()
            .for_each(|it| it.serve(from_first().map(|(at, key)| (key, next_use(at)))));
        marks.len() - usable
    }

    /// The answer that a tuned policy must give to an event.
    fn act(
        &self,
        model: &mut Model,
        action: Action,
        request: Request,
        choices: &mut VecDeque<u32>,
    ) -> Result<bool, IllegalChoice> {
        let is_access = !action.is_removal() && action != Action::IDLE_DELETE;
        if !is_access || action.takes() || action.stays_out() && !model.holds(request.key) {
            model.skip();
        }
        Ok(match action.kind() {
            Action::IDLE_DELETE => false,
            _ if action.takes() => model.remove(request.key),
            Action::DELETE | Action::EXPIRY => model.remove(request.key),
            Action::OFFER => !model.offer(request, choices)?,
            _ => {
                let is_resident = model.holds(request.key);
                if self.mode == Mode::Removals {
                    model.resize(request);
                }
                if is_resident || !action.stays_out() {
                    model.access(request, choices)?;
                }
                is_resident
            }
        })
    }

    fn note(&mut self, position: u64, what: impl FnOnce() -> String) {
        self.difference.get_or_insert_with(|| (position + 1, what()));
    }
}

impl Observer for Checker {
    fn observe(&mut self, answers: &mut Answers<'_>) -> Result<(), Error> {
        self.check(
            answers.stride,
            answers.stride.part_of(&answers.chunk.prompts),
            answers.hits,
            std::mem::take(&mut answers.choices),
        );
        Ok(())
    }

    fn memory(&self, objects: u64) -> u64 {
        let promises = if self.recipe.is_offline() { 88 * objects } else { 0 };
        let weights = if self.mode == Mode::Removals { 119 * objects } else { 0 };
        promises + weights + missmark_model::memory_bound(self.recipe.name(), self.limit, objects)
    }

    fn forgets(&self) -> bool {
        false
    }

    fn finish(&mut self) {
        if let Some(position) = std::mem::take(&mut self.promised).into_values().flatten().min() {
            self.note(position, || "a next use that was worked out for it never came".to_owned());
        }
        (self.model, self.optimum) = (None, None);
    }

    fn restart(&mut self) {
        self.model =
            missmark_model::build(self.recipe.name(), self.recipe.parameters(), self.limit);
        (self.promised, self.misses, self.difference) = (HashMap::new(), 0, None);
        self.events = 0;
        let (Limit::Objects(blocks) | Limit::Bytes(blocks)) = self.limit;
        self.optimum =
            (self.recipe.is_optimum() && self.mode == Mode::Prompts).then(|| Optimum::new(blocks));
    }
}

impl From<&Checker> for Verdict {
    fn from(checker: &Checker) -> Self {
        let (first_difference, difference) = checker.difference.clone().unzip();
        Self { model_misses: checker.misses, first_difference, difference }
    }
}

#[cfg(test)]
mod tests {
    use missmark_policy::Setup;

    use super::*;

    #[test]
    fn wrong_next_uses_are_caught_even_though_both_sides_read_them() {
        for (next_uses, caught_at) in
            [([2, 0, 0], None), ([0, 0, 0], Some(3)), ([2, 5, 0], Some(7))]
        {
            let (recipe, capacity) = ("belady".parse::<Recipe>().unwrap(), Capacity::Objects(1));
            let setup = Setup { objects: 2, record_choices: true, ..Setup::new(capacity, 0) };
            let (mut tuned, mut hits) = (recipe.build(&setup).unwrap(), [false; 3]);
            let requests = Requests {
                ids: &[0, 1, 0],
                next_uses: &next_uses,
                objects: 2,
                ..Requests::default()
            };
            tuned.replay(requests, &mut hits);
            let mut checker = Checker::new(&recipe, capacity, Mode::Plain).unwrap();
            checker.check(
                Stride { requests, offset: 0, start: 0, is_counted: true },
                &[],
                &hits,
                Vec::new(),
            );
            checker.finish();
            assert_eq!(Verdict::from(&checker).first_difference, caught_at);
        }
    }
}
