//! Takes simulations through some requests one at a time, and notes what each holds.
//!
//! A tuned policy need not know its victims: Belady by objects never chooses one. So each runs beside
//! its reference model, which is asked what is cached, and which must agree on every hit.

use std::ops::Range;

use missmark_online::Phases;
use missmark_replay::{PlacedChunk, Simulation, Task, refusal};
use missmark_trace::KeyList;

use super::{Slot, Step};
use crate::{Capacity, Error};

const MOST_SLOTS: usize = 64;

struct Follower {
    simulation: Simulation,
    slots: Vec<Option<u32>>,
    steps: Vec<Step>,
}

pub struct Walk {
    followers: Vec<Follower>,
    capacity: Capacity,
    /// The requests to note, from 0.
    window: Range<u64>,
    keys: KeyList,
    phases: Phases,
}

fn name(keys: &KeyList, id: u32) -> String {
    let mut text = Vec::new();
    keys.keys().get(id as usize).write_to(&mut text);
    String::from_utf8(text).unwrap_or_else(|error| missmark_message::printable(error.as_bytes()))
}

impl Follower {
    /// Finds what it holds as the window starts.
    fn fill_slots(&mut self, objects: usize) {
        let order = self.simulation.marks().order;
        let mut held: Vec<_> = order.iter().map(|&id| id as u32).collect();
        if held.is_empty() {
            held.extend((0..objects as u32).filter(|&id| self.simulation.holds(id)));
        }
        self.slots = held.into_iter().map(Some).collect();
    }

    /// Serves the request at this place in the chunk.
    fn step(
        &mut self,
        placed: PlacedChunk<'_>,
        at: usize,
        keys: &KeyList,
        phase: Option<u64>,
    ) -> Result<(), Error> {
        let (id, simulation) = (placed.chunk.ids[at], &mut self.simulation);
        let misses = simulation.counts().misses;
        simulation.feed_part(placed, at..at + 1)?;
        if let Some(difference) = simulation.verdict().and_then(|verdict| verdict.difference) {
            let who = simulation.describe();
            return Err(refusal!(
                PolicyFault,
                "{who} differs from its model: {difference}. This is a fault in missmark"
            ));
        }
        let has_left = |slot: &mut Option<u32>| slot.take_if(|id| !simulation.holds(*id));
        let evicted = self.slots.iter_mut().filter_map(has_left).map(|id| name(keys, id)).collect();
        let hit = simulation.counts().misses == misses;
        if !hit && simulation.holds(id) {
            match self.slots.iter_mut().find(|slot| slot.is_none()) {
                Some(free) => *free = Some(id),
                None => self.slots.push(Some(id)),
            }
        }
        let slots = (self.slots.len() <= MOST_SLOTS).then(|| {
            let marks = simulation.marks();
            let slot = |id: u32| Slot {
                key: name(keys, id),
                marks: marks.counts.get(&id.into()).copied().unwrap_or(0),
                has_hand: marks.hand == Some(id.into()),
            };
            self.slots.iter().map(|id| id.map(slot)).collect()
        });
        let request = placed.start + at as u64 + 1;
        self.steps.push(Step { request, key: name(keys, id), hit, evicted, phase, slots });
        Ok(())
    }
}

impl Walk {
    pub fn new(simulations: Vec<Simulation>, capacity: Capacity, window: Range<u64>) -> Self {
        let follower = |simulation| Follower { simulation, slots: Vec::new(), steps: Vec::new() };
        let (followers, phases) = (
            simulations.into_iter().map(follower).collect(),
            Phases::new(capacity.amount(), 0, false),
        );
        Self { followers, capacity, window, keys: KeyList::default(), phases }
    }

    pub fn into_steps(self) -> impl Iterator<Item = Vec<Step>> {
        self.followers.into_iter().map(|follower| follower.steps)
    }
}

impl Task for Walk {
    fn describe(&self) -> String {
        "the explanation".to_owned()
    }

    fn memory(&self, objects: u64) -> u64 {
        let objects = objects.min(self.window.end);
        let steps = (self.window.end - self.window.start)
            * 64
            * (4 + self.capacity.amount().min(MOST_SLOTS as u64));
        let each = self.followers.iter().map(|it| it.simulation.memory(objects) + steps);
        each.sum::<u64>() + Phases::memory(objects) + self.keys.memory()
    }

    fn feed(&mut self, placed: PlacedChunk<'_>) -> Result<(), Error> {
        if placed.start >= self.window.end {
            return Ok(());
        }
        let (ids, objects) = (&placed.chunk.ids, placed.chunk.objects);
        let placed = PlacedChunk { objects, ..placed };
        self.keys.extend(placed.chunk.new_keys.keys());
        let [first, end] = [self.window.start, self.window.end]
            .map(|it| it.saturating_sub(placed.start).min(ids.len() as u64) as usize);
        self.phases.add(&ids[..first], objects);
        self.followers.iter_mut().try_for_each(|it| it.simulation.feed_part(placed, 0..first))?;
        for at in first..end {
            self.phases.add(&ids[at..=at], objects);
            let phase = (!self.capacity.is_bytes()).then_some(self.phases.count);
            for follower in &mut self.followers {
                if follower.steps.is_empty() {
                    follower.fill_slots(objects);
                }
                follower.step(placed, at, &self.keys, phase)?;
            }
        }
        Ok(())
    }

    fn finish(&mut self) -> Result<(), Error> {
        Ok(())
    }

    fn abandon(&mut self) {
        let mut simulations: Vec<_> = self.followers.drain(..).map(|it| it.simulation).collect();
        simulations.iter_mut().for_each(Task::abandon);
        *self = Self::new(simulations, self.capacity, self.window.clone());
    }
}
