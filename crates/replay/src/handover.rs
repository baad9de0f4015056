//! A tier that is served one event at a time, to see what becomes of each: one that hands its
//! victims down, or one of a prefix cache, whose next tier must know all of each prompt.

use missmark_action::Action;
use missmark_memory::{Array, footprint};
use missmark_policy::{Requests, Simulator};
use missmark_trace::{Chunk, mark, prompts_in};

#[derive(Default)]
pub(crate) struct Handover {
    is_exclusive: bool,
    /// 1 for each resident.
    is_resident: Array<u8>,
    /// Each resident's size, group, cost and prediction when it was admitted, if there are any.
    admitted: Array<[u64; 4]>,
}

/// What goes on of an event that an exclusive tier has served, and whose object it then `holds`.
fn handed_down(action: Action, hit: bool, holds: bool) -> Option<Action> {
    match action.kind() {
        Action::READ if hit => None,
        Action::STORE if holds && action.is(Action::DEMOTION) => None,
        Action::READ | Action::STORE if holds => Some(action.taking()),
        _ => Some(action),
    }
}

impl Handover {
    pub fn new(is_exclusive: bool) -> Self {
        Self { is_exclusive, ..Self::default() }
    }

    pub fn is_exclusive(&self) -> bool {
        self.is_exclusive
    }

    pub fn memory(&self, objects: u64) -> u64 {
        let admitted = if self.admitted.is_empty() { 0 } else { footprint(32 * objects) };
        u64::from(self.is_exclusive) * footprint(objects) + admitted
    }

    /// Returns the events for the next tier, and the place in `chunk` of the event that caused each.
    pub fn serve(
        &mut self,
        cache: &mut dyn Simulator,
        chunk: &Chunk,
        requests: Requests<'_>,
    ) -> (Chunk, Vec<usize>) {
        let (mut ids, mut actions, mut marks, mut places) = (vec![], vec![], vec![], vec![]);
        let (mut departed, mut demoted) = (Vec::new(), Vec::new());
        let values =
            chunk.sizes.len() + chunk.groups.len() + chunk.costs.len() + chunk.predictions.len();
        if self.is_exclusive {
            self.is_resident.grow(requests.objects.max(1));
            self.admitted.grow(if values > 0 { requests.objects } else { 0 });
            cache.take_departures(&mut departed);
        }
        let whole = chunk.prompts.is_empty().then_some(0..chunk.ids.len());
        for prompt in prompts_in(&chunk.prompts).chain(whole) {
            let at_first = |at: usize| {
                let is_held = cache.contains(chunk.ids[at]);
                Some(chunk.prompts.get(at)? & !mark::LAST | (mark::HELD * u64::from(is_held)))
            };
            let held: Vec<_> = prompt.clone().map_while(at_first).collect();
            for at in prompt.clone() {
                let (id, action) =
                    (chunk.ids[at], chunk.actions.get(at).copied().unwrap_or_default());
                let (mark, mut hit) = (held.get(at - prompt.start).copied().unwrap_or(0), [false]);
                cache.replay(requests.part(at..at + 1), &mut hit);
                let holds = action != Action::IDLE_DELETE && cache.contains(id);
                let passed = handed_down(action, hit[0], holds && self.is_exclusive);
                let mut push = |id, action, mark| {
                    ids.push(id);
                    actions.push(action);
                    marks.push(mark);
                    places.push(at);
                    ids.len() - 1
                };
                if let Some(action) =
                    passed.or((mark & mark::BLOCK != 0).then_some(Action::IDLE_DELETE))
                {
                    push(id, action, mark);
                }
                if !self.is_exclusive || action == Action::IDLE_DELETE {
                    continue;
                }
                self.is_resident[id as usize] = holds.into();
                if values > 0 && holds && (!hit[0] || action.is_resized()) {
                    self.admitted[id as usize] = values_at(chunk, at);
                }
                cache.take_departures(&mut departed);
                for victim in departed.drain(..).filter(|&it| !cache.contains(it)) {
                    if std::mem::take(&mut self.is_resident[victim as usize]) != 0 {
                        let place = push(victim, Action::DEMOTION, 0);
                        demoted.extend(self.admitted.get(victim as usize).map(|&it| (place, it)));
                    }
                }
            }
            marks.last_mut().into_iter().for_each(|last| *last |= mark::LAST);
        }
        let mut passed = Chunk { ids, ..Chunk::default() };
        passed.gather(chunk, &places);
        passed.actions = actions;
        passed.prompts.iter_mut().zip(marks).for_each(|(old, new)| *old = new);
        demoted.into_iter().for_each(|(at, values)| set_values(&mut passed, at, values));
        (passed, places)
    }
}

fn values_at(chunk: &Chunk, at: usize) -> [u64; 4] {
    let bits = |column: &[f64]| column.get(at).map(|it| it.to_bits());
    let group = chunk.groups.get(at).map(|&it| it.into());
    [chunk.sizes.get(at).copied(), group, bits(&chunk.costs), bits(&chunk.predictions)]
        .map(Option::unwrap_or_default)
}

fn set_values(chunk: &mut Chunk, at: usize, [size, group, cost, prediction]: [u64; 4]) {
    fn set<T>(column: &mut [T], at: usize, value: T) {
        if let Some(slot) = column.get_mut(at) {
            *slot = value;
        }
    }
    set(&mut chunk.sizes, at, size);
    set(&mut chunk.groups, at, group as u32);
    set(&mut chunk.costs, at, f64::from_bits(cost));
    set(&mut chunk.predictions, at, f64::from_bits(prediction));
}
