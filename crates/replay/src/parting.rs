//! A trace parted into one for each group, as caches of their own would see them.

use std::collections::HashMap;

use missmark_action::Action;
use missmark_memory::{Array, footprint};
use missmark_trace::{Chunk, Scratch, Spool, SpoolWriter};

use crate::{Error, PlacedChunk, Task};

/// Numbers each group's objects by themselves. An object that several groups ask for has a number
/// in each.
#[derive(Default)]
pub struct Members {
    /// For each object, its first group plus 1, and its number there.
    homes: Array<[u32; 2]>,
    /// Its number in each further group.
    guests: HashMap<(u32, u32), u32>,
    further: HashMap<u32, Vec<[u32; 2]>>,
    /// How many objects each group has.
    pub objects: Vec<u32>,
}

impl Members {
    /// The most bytes held for so many objects.
    pub fn memory(&self, objects: u64) -> u64 {
        footprint(8 * objects) + 64 * self.guests.len() as u64 + 128 * self.further.len() as u64
    }

    /// Gets ready for a chunk's ids and groups.
    pub fn grow(&mut self, chunk: &Chunk) {
        self.homes.grow(chunk.objects);
        let groups = chunk.groups.iter().fold(0, |most, &group| most.max(group as usize + 1));
        self.objects.resize(self.objects.len().max(groups), 0);
    }

    /// An object's number in a group, and whether it is new there.
    #[inline]
    pub fn number(&mut self, id: u32, group: u32) -> (u32, bool) {
        let (home, next) = (&mut self.homes[id as usize], self.objects[group as usize]);
        if home[0] == 0 {
            *home = [group + 1, next];
        }
        let is_home = home[0] == group + 1;
        let number =
            if is_home { home[1] } else { *self.guests.entry((id, group)).or_insert(next) };
        if number == next {
            self.objects[group as usize] += 1;
            if !is_home {
                self.further.entry(id).or_default().push([group, number]);
            }
        }
        (number, number == next)
    }

    /// Each group that has the object, with its number there.
    fn all(&self, id: u32) -> impl Iterator<Item = [u32; 2]> {
        let [group, number] = self.homes[id as usize];
        let further = self.further.get(&id).into_iter().flatten().copied();
        group.checked_sub(1).map(|group| [group, number]).into_iter().chain(further)
    }
}

/// One group's events, for [`Session::enter`](crate::Session::enter).
pub struct Part {
    pub(crate) spool: Spool,
    pub(crate) warmup_events: u64,
    /// The largest size among them; 0 without sizes.
    pub largest: u64,
}

#[derive(Default)]
struct Draft {
    /// The events that have not been spooled yet.
    chunk: Chunk,
    /// The places of those whose values are still to be copied from the chunk at hand.
    places: Vec<usize>,
    warmup_events: u64,
    largest: u64,
    /// In a key-value cache, each key's size as this group last saw it.
    sizes: Vec<u64>,
}

/// The task that parts a trace. A removal goes to every group that has had its object.
pub struct Parting {
    scratch: Scratch,
    resizes: bool,
    members: Members,
    drafts: Vec<Draft>,
    unspooled: usize,
    spool: SpoolWriter,
}

/// A group's events are spooled when it has so many, or when all together have the second number.
const SEGMENT: usize = 1 << 15;
const MOST_UNSPOOLED: usize = 1 << 20;

impl Parting {
    /// `resizes` says whether a key that changes its size is admitted again.
    pub fn new(scratch: Scratch, resizes: bool) -> Self {
        let (members, drafts, unspooled) = Default::default();
        Self {
            spool: SpoolWriter::new(scratch.clone()),
            scratch,
            resizes,
            members,
            drafts,
            unspooled,
        }
    }

    /// The parts, by the groups' numbers.
    pub fn into_parts(self) -> Result<Vec<Part>, Error> {
        let part =
            |(spool, Draft { warmup_events, largest, .. })| Part { spool, warmup_events, largest };
        Ok(self.spool.finish_parts()?.into_iter().zip(self.drafts).map(part).collect())
    }

    fn spool(&mut self, group: usize) -> Result<(), Error> {
        let mut chunk = std::mem::take(&mut self.drafts[group].chunk);
        (chunk.objects, self.unspooled) =
            (self.members.objects[group] as usize, self.unspooled - chunk.ids.len());
        if chunk.ids.is_empty() { Ok(()) } else { Ok(self.spool.write_part(group, &[chunk])?) }
    }
}

impl Draft {
    fn copy_values(&mut self, from: &Chunk, warmup: usize, resizes: bool) {
        let Self { chunk: Chunk { ids, values, .. }, places, sizes, .. } = self;
        let first = ids.len() - places.len();
        values.gather(from, places);
        values.groups.clear();
        self.warmup_events += places.partition_point(|&at| at < warmup) as u64;
        self.largest = values.sizes.iter().skip(first).fold(self.largest, |most, &it| most.max(it));
        for at in (first..values.sizes.len()).take_while(|_| resizes) {
            let (id, action) = (ids[at] as usize, &mut values.actions[at]);
            sizes.resize(sizes.len().max(id + 1), 0);
            if !action.is_removal() {
                let size = values.sizes[at];
                *action = action.resized(std::mem::replace(&mut sizes[id], size) != size);
            }
        }
        places.clear();
    }
}

impl Task for Parting {
    fn describe(&self) -> String {
        "parting the groups".to_owned()
    }

    fn memory(&self, objects: u64) -> u64 {
        let sizes = 16 * objects * u64::from(self.resizes);
        self.members.memory(objects) + sizes + 48 * self.unspooled as u64 + self.spool.memory()
    }

    fn result_bytes(&self) -> u64 {
        self.spool.memory()
    }

    fn feed(&mut self, PlacedChunk { chunk, warmup, .. }: PlacedChunk<'_>) -> Result<(), Error> {
        self.members.grow(chunk);
        self.drafts.resize_with(self.members.objects.len(), Draft::default);
        for (at, (&id, &group)) in chunk.ids.iter().zip(&chunk.groups).enumerate() {
            let mut add = |[group, number]: [u32; 2]| {
                let draft = &mut self.drafts[group as usize];
                draft.chunk.ids.push(number);
                draft.places.push(at);
                self.unspooled += 1;
            };
            match chunk.actions.get(at) {
                Some(&Action::IDLE_DELETE) => {}
                Some(it) if it.is_removal() || it.is(Action::RETIME) => {
                    self.members.all(id).for_each(add)
                }
                _ => add([group, self.members.number(id, group).0]),
            }
        }
        let is_crowded = self.unspooled > MOST_UNSPOOLED;
        for group in 0..self.drafts.len() {
            let draft = &mut self.drafts[group];
            if !draft.places.is_empty() {
                draft.copy_values(chunk, warmup, self.resizes);
            }
            if is_crowded || draft.chunk.ids.len() >= SEGMENT {
                self.spool(group)?;
            }
        }
        Ok(())
    }

    fn finish(&mut self) -> Result<(), Error> {
        (0..self.drafts.len()).try_for_each(|group| self.spool(group))?;
        self.members = Members::default();
        self.drafts.iter_mut().for_each(|draft| draft.sizes = Vec::new());
        Ok(())
    }

    fn abandon(&mut self) {
        *self = Self::new(self.scratch.clone(), self.resizes);
    }
}
