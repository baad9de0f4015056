//! Takes simulations through some requests one at a time, and notes what each holds.
//!
//! A tuned policy need not know its victims: Belady by objects never chooses one. So each runs beside
//! its reference model, which is asked what is cached, and which must agree on every hit.

use std::ops::Range;

use missmark_online::Phases;
use missmark_replay::{PlacedChunk, Simulation, Task, refusal};
use missmark_trace::KeyList;

use super::{Explanation, Slot, Step};
use crate::{Capacity, Error, Summary};

const MOST_SLOTS: usize = 64;

/// A [`Step`] with ids in place of keys. A long key is held once, however many slots show it.
struct Note {
    request: u64,
    id: u32,
    hit: bool,
    evicted: Vec<u32>,
    phase: Option<u64>,
    slots: Option<Vec<Option<SlotNote>>>,
}

/// A [`Slot`]'s id, its marks, and whether it has the hand.
type SlotNote = (u32, u64, bool);

/// An [`Explanation`] whose steps are spelt out only as they are asked for.
pub struct Notes {
    pub summary: Summary,
    capacity: Capacity,
    policies: Vec<(String, Vec<Note>)>,
    keys: KeyList,
}

impl Notes {
    fn step(&self, note: &Note) -> Step {
        let Note { request, id, hit, phase, .. } = *note;
        let name = |&id: &u32| name(&self.keys, id);
        let slot = |(id, marks, has_hand)| Slot { key: name(&id), marks, has_hand };
        let slots = note.slots.as_ref().map(|all| all.iter().map(|it| it.map(slot)).collect());
        let evicted = note.evicted.iter().map(name).collect();
        Step { request, key: name(&id), hit, evicted, phase, slots }
    }

    /// The rows of [`Explanation::fields`].
    #[cfg(feature = "cli")]
    pub fn fields(&self) -> impl Iterator<Item = crate::Fields> + Clone {
        let policies = self.policies.iter();
        policies.flat_map(|(policy, notes)| notes.iter().map(|it| self.step(it).fields(policy)))
    }

    /// Spells out every step. One that fails `keeps_slots` loses its slots.
    pub fn explanation(&self, keeps_slots: fn(&Step) -> bool) -> Explanation {
        let step = |note| match self.step(note) {
            step if keeps_slots(&step) => step,
            step => Step { slots: None, ..step },
        };
        let policies =
            self.policies.iter().map(|it| (it.0.clone(), it.1.iter().map(step).collect()));
        let (summary, policies) = (self.summary.clone(), policies.collect());
        Explanation { summary, capacity: self.capacity, policies }
    }
}

struct Follower {
    simulation: Simulation,
    slots: Vec<Option<u32>>,
    steps: Vec<Note>,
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
    /// Finds what the cache holds as the window starts.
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
        let evicted = self.slots.iter_mut().filter_map(has_left).collect();
        let hit = simulation.counts().misses == misses;
        if !hit && simulation.holds(id) {
            match self.slots.iter_mut().find(|slot| slot.is_none()) {
                Some(free) => *free = Some(id),
                None => self.slots.push(Some(id)),
            }
        }
        let slots = (self.slots.len() <= MOST_SLOTS).then(|| {
            let marks = simulation.marks();
            let slot = |id: u32| {
                let count = marks.counts.get(&id.into()).copied().unwrap_or(0);
                (id, count, marks.hand == Some(id.into()))
            };
            self.slots.iter().map(|id| id.map(slot)).collect()
        });
        let request = placed.start + at as u64 + 1;
        self.steps.push(Note { request, id, hit, evicted, phase, slots });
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

    /// What was noted of the simulations, which have these `names`.
    pub fn into_notes(self, names: impl Iterator<Item = String>, summary: Summary) -> Notes {
        let policies = names.zip(self.followers.into_iter().map(|it| it.steps)).collect();
        Notes { summary, capacity: self.capacity, policies, keys: self.keys }
    }
}

impl Task for Walk {
    fn describe(&self) -> String {
        "the explanation".to_owned()
    }

    fn memory(&self, objects: u64) -> u64 {
        let objects = objects.min(self.window.end);
        let slots = self.capacity.amount().min(MOST_SLOTS as u64);
        let step = 256 + slots * size_of::<Option<SlotNote>>() as u64;
        let steps = (self.window.end - self.window.start) * step;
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
                follower.step(placed, at, phase)?;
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
