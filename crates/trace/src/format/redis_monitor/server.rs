//! Runs the steps of a log in order, as the logged server did, and leaves plain events: reads,
//! writes, deletes and changes of TTL. So every command and every copy sees the same trace.
//!
//! The server has a key only if the log has written it. But a replay's read may start a life too,
//! so deletes and changes of TTL, which do nothing to a dead key, also go to keys that were read.

use std::sync::Arc;

use ahash::AHashMap;
use missmark_server::{Facts, Makeup};

use super::commands::Needs;
use super::edits::Edit;
use super::keyspace::{Keyspace, NEVER, parts_of};
use super::steps::{Action, Draft, If, IfEnd};
use super::values::{Change, Value, Values};
use crate::records::Counted;
use crate::request::UNKNOWN_SIZE;
use crate::resolver::Resolver;
use crate::tally::Passed;
use crate::{Key, KeyList, Op, Preload, Problem, Records, Request, Ttl};

const AHEAD: usize = 24;

/// During a snapshot, when each key was last used. No event comes out until it ends.
type Snapshot = Option<AHashMap<u32, u64>>;

pub struct Server {
    keyspace: Keyspace,
    values: Values,
    snapshot: Snapshot,
    /// The keys that are there from the start, until the log gives its first time.
    preload: Option<Arc<Preload>>,
    /// The latest time so far.
    now: u64,
    ids: Vec<u32>,
    /// What the parser made of the block at hand.
    parsed: Records,
}

impl Server {
    pub fn new(facts: Option<Facts>, preload: Option<Arc<Preload>>) -> Self {
        let (keyspace, snapshot, now, ids, parsed) = Default::default();
        Self { keyspace, values: Values::new(facts), snapshot, preload, now, ids, parsed }
    }

    fn take_preload(&mut self, time: u64) -> Result<(), Problem> {
        let (Some(preload), mut keys) = (self.preload.take(), KeyList::default()) else {
            return Ok(());
        };
        preload.for_each(time, true, |row| {
            keys.clear();
            keys.push(row.key);
            self.keyspace.identify(keys.keys(), &mut self.ids)?;
            let value = row.size.try_into().map_or(Value::Unknown, Value::Measured);
            self.keyspace.write(self.ids[0], time.saturating_add(row.ttl.ticks(1_000_000)), value);
            Ok(())
        })
    }
}

impl Resolver for Server {
    fn resolve(&mut self, out: &mut Records) -> Result<(), Problem> {
        let draft = out.draft.take().and_then(|draft| draft.downcast::<Draft>().ok());
        let Some(Draft { steps, edits, members }) = draft.as_deref() else { return Ok(()) };
        steps.first().map_or(Ok(()), |first| self.take_preload(first.time))?;
        out.start_again(&mut self.parsed);
        let keys = self.parsed.keys.keys();
        self.keyspace.identify(keys, &mut self.ids)?;
        let (mut at, mut copied) = (0, Counted::default());
        for command in steps.chunk_by(|_, next| !next.starts_command) {
            out.copy_between(&self.parsed, &mut copied, at);
            self.keyspace.prefetch(self.ids.get(at + AHEAD).copied().unwrap_or(0));
            let (time, requests) = (command[0].time, out.len());
            self.now = self.now.max(time);
            let edit = edits.get(command[0].edit as usize).unwrap_or(&Edit::Unknown);
            let mut run = Run {
                keyspace: &mut self.keyspace,
                values: &mut self.values,
                snapshot: &mut self.snapshot,
                change: Change { edit, members, client: command[0].client },
                first: (self.ids[at], keys.get(at)),
                now: self.now,
                time,
                out,
                has_requests: false,
                has_invalidations: false,
            };
            let mut goes_on = true;
            for step in command {
                let ids = &self.ids[at..][..step.keys as usize];
                at += ids.len();
                goes_on = goes_on && run.step(step.action, ids)?;
            }
            if !run.has_invalidations && run.out.len() == requests && run.snapshot.is_none() {
                let what = if run.has_requests { Passed::Other } else { Passed::Skipped };
                out.pass_over(what, 1);
            }
        }
        out.copy_between(&self.parsed, &mut copied, at);
        Ok(())
    }

    fn memory(&self) -> u64 {
        let snapshot = self.snapshot.as_ref().map_or(0, |it| 34 * it.capacity() as u64);
        self.keyspace.memory()
            + self.values.memory()
            + snapshot
            + self.parsed.memory()
            + 4 * self.ids.capacity() as u64
    }
}

/// One command as it runs.
struct Run<'a> {
    keyspace: &'a mut Keyspace,
    values: &'a mut Values,
    snapshot: &'a mut Snapshot,
    change: Change<'a>,
    /// The command's first key, whose text is at hand in the block; the keyspace's copy would be a
    /// cache miss.
    first: (u32, Key<'a>),
    now: u64,
    time: u64,
    out: &'a mut Records,
    has_requests: bool,
    has_invalidations: bool,
}

impl Run<'_> {
    /// Does one step, and returns whether the command goes on.
    #[inline(always)]
    fn step(&mut self, action: Action, ids: &[u32]) -> Result<bool, Problem> {
        let first = ids[0];
        match action {
            Action::Read => ids.iter().try_for_each(|&id| self.read(id))?,
            Action::Write { only, value, ttl } if self.meets(first, only) => match value {
                Some(value) => self.write(first, value, ttl)?,
                None => self.edit(first)?,
            },
            Action::Delete => ids.iter().try_for_each(|&id| self.delete(id))?,
            Action::Expire { only, ttl } => self.expire(first, only, ttl)?,
            Action::RequireAbsent => return Ok(!ids.iter().any(|&id| self.has(id))),
            Action::Pop => {
                let found = ids.iter().find(|&&id| self.has(id));
                found.map_or(Ok(()), |&id| self.edit(id))?;
            }
            Action::Transfer if self.has(first) => self.transfer(first, ids[1])?,
            Action::Store(needs) => self.store(first, needs, &ids[1..])?,
            Action::Carry { only, keeps_source } if first != ids[1] => {
                self.carry(first, ids[1], only, keeps_source)?;
            }
            Action::Flush => self.flush(Some(&self.database_of(first)))?,
            Action::FlushAll => self.flush(None)?,
            Action::Swap if first != ids[1] => self.swap([first, ids[1]])?,
            Action::Snapshot => *self.snapshot = Some(AHashMap::new()),
            Action::Hold { usage, ttl, idle } => {
                self.write(first, Value::Measured(usage), ttl)?;
                self.snapshot.iter_mut().for_each(|it| {
                    _ = it.insert(first, self.now.saturating_sub(1000 * u64::from(idle)))
                });
            }
            Action::Begin => self.begin()?,
            Action::Write { .. } | Action::Transfer | Action::Carry { .. } | Action::Swap => {}
        }
        Ok(true)
    }

    #[inline(always)]
    fn has(&self, id: u32) -> bool {
        self.keyspace.entry(id).is_present(self.now)
    }

    #[inline(always)]
    fn meets(&self, id: u32, only: If) -> bool {
        only == If::Always || self.has(id) == (only == If::Present)
    }

    fn database_of(&self, id: u32) -> Vec<u8> {
        parts_of(self.keyspace.key(id)).0.to_vec()
    }

    fn end_after(&self, ttl: Ttl) -> u64 {
        self.now.saturating_add(ttl.ticks(1_000_000))
    }

    fn ttl_until(&self, end: u64) -> Ttl {
        if end == NEVER { Ttl::NONE } else { Ttl::micros(end - self.now) }
    }

    #[inline(always)]
    fn key(&self, id: u32) -> Key<'_> {
        if id == self.first.0 { self.first.1 } else { self.keyspace.key(id) }
    }

    fn name_length(&self, id: u32) -> u64 {
        parts_of(self.key(id)).1.len() as u64
    }

    fn value(&self, id: u32) -> Option<Value> {
        self.has(id).then(|| self.keyspace.entry(id).value())
    }

    /// Frees the key's collection, if it has one, before it gets another value.
    #[inline(always)]
    fn release(&mut self, id: u32) {
        if self.keyspace.entry(id).value() == Value::Collection {
            self.values.take(id);
        }
    }

    #[inline(always)]
    fn read(&mut self, id: u32) -> Result<(), Problem> {
        match self.keyspace.entry(id) {
            entry if entry.end <= self.now => self.release(id),
            entry if entry.value() == Value::Collection => {
                self.values.note_read(id, self.change.client)
            }
            _ => {}
        }
        self.keyspace.read(id, self.now);
        self.emit(id, Op::Read, None, Ttl::NONE)
    }

    /// Writes a key, whose collection must be in place. An expiry in the past deletes it instead, as
    /// in [`Self::expire`].
    #[inline(always)]
    fn write(&mut self, id: u32, value: Value, ttl: Ttl) -> Result<(), Problem> {
        self.write_guess(id, value, ttl, false)
    }

    #[inline(always)]
    fn write_guess(
        &mut self,
        id: u32,
        value: Value,
        ttl: Ttl,
        is_guess: bool,
    ) -> Result<(), Problem> {
        if ttl == Ttl::SHORTEST {
            return self.delete(id);
        }
        if value != Value::Collection {
            self.release(id);
        }
        let end = if ttl == Ttl::KEPT && self.has(id) {
            self.keyspace.entry(id).end
        } else {
            self.end_after(ttl)
        };
        self.keyspace.write(id, end, value);
        let (size, makeup) = self.values.describe(id, value, self.name_length(id));
        self.emit(
            id,
            Op::Write,
            Some((size, Makeup { is_estimated: makeup.is_estimated || is_guess, ..makeup })),
            ttl,
        )
    }

    /// Makes the command's edit.
    fn edit(&mut self, id: u32) -> Result<(), Problem> {
        match self.values.change(id, self.value(id), self.name_length(id), self.change) {
            (Some(value), is_guess) => self.write_guess(id, value, Ttl::KEPT, is_guess),
            (None, _) => {
                self.values.take(id);
                self.delete(id)
            }
        }
    }

    fn transfer(&mut self, from: u32, to: u32) -> Result<(), Problem> {
        if self.value(from) != Some(Value::Collection) {
            return [from, to].into_iter().try_for_each(|id| self.edit(id));
        }
        let Some((member, family, left)) = self.values.take_moved(from, self.change) else {
            return Ok(());
        };
        self.values.add_moved(
            to,
            self.value(to),
            self.name_length(to),
            (member, family),
            self.change,
        );
        match left.is_some() || from == to {
            true => self.write(from, Value::Collection, Ttl::KEPT)?,
            false => self.delete(from)?,
        }
        self.write(to, Value::Collection, Ttl::KEPT)
    }

    fn delete(&mut self, id: u32) -> Result<(), Problem> {
        self.release(id);
        self.keyspace.delete(id);
        self.emit(id, Op::Delete, None, Ttl::NONE)
    }

    /// Ends the snapshot. Each key that is there is written at the time of its last use.
    fn begin(&mut self) -> Result<(), Problem> {
        let Some(last_uses) = self.snapshot.take() else { return Ok(()) };
        let present = (0..self.keyspace.len()).filter(|&id| self.has(id));
        let mut held: Vec<_> =
            present.map(|id| (last_uses.get(&id).copied().unwrap_or(self.now), id)).collect();
        held.sort_unstable();
        held.into_iter().try_for_each(|(time, id)| {
            let entry = self.keyspace.entry(id);
            let (size, makeup) = self.values.describe(id, entry.value(), self.name_length(id));
            let ttl = if entry.end == NEVER { Ttl::NONE } else { Ttl::micros(entry.end - time) };
            self.time = time;
            self.emit(id, Op::Write, Some((size, Makeup { is_preloaded: true, ..makeup })), ttl)
        })
    }

    fn expire(&mut self, id: u32, only: IfEnd, ttl: Ttl) -> Result<(), Problem> {
        let entry = self.keyspace.entry(id);
        let is_alive = self.now < entry.end;
        let (old, new) = (if is_alive { entry.end } else { NEVER }, self.end_after(ttl));
        let fails = (only.is_unset && old != NEVER)
            || (only.is_set && old == NEVER)
            || (only.is_sooner && old >= new)
            || (only.is_later && old <= new);
        if fails {
            return Ok(());
        }
        if ttl == Ttl::SHORTEST {
            return self.delete(id);
        }
        if is_alive {
            self.keyspace.expire(id, new);
        }
        self.emit(id, Op::Expire, None, ttl)
    }

    fn store(&mut self, result: u32, needs: Needs, sources: &[u32]) -> Result<(), Problem> {
        sources.iter().try_for_each(|&id| self.read(id))?;
        let has_members = match needs {
            Needs::Any => sources.iter().any(|&id| self.has(id)),
            Needs::All => sources.iter().all(|&id| self.has(id)),
            Needs::First => self.has(sources[0]),
        };
        let are_known =
            sources.iter().all(|&id| self.value(id).is_none_or(|it| it == Value::Collection));
        match self.change.edit {
            _ if !has_members => self.discard(result),
            &Edit::Combine(family) if are_known => {
                let sources: Vec<_> =
                    sources.iter().map(|&id| self.has(id).then_some(id)).collect();
                let collection = self.values.combine(family, needs, &sources);
                if collection.is_gone() {
                    return self.discard(result);
                }
                self.values.put(result, collection);
                self.write(result, Value::Collection, Ttl::NONE)
            }
            _ => self.write(result, Value::Unknown, Ttl::NONE),
        }
    }

    /// Deletes a key if any replay can hold it.
    fn discard(&mut self, id: u32) -> Result<(), Problem> {
        if self.keyspace.entry(id).is_used() { self.delete(id) } else { Ok(()) }
    }

    fn carry(&mut self, from: u32, to: u32, only: If, keeps_source: bool) -> Result<(), Problem> {
        if keeps_source {
            self.read(from)?;
        }
        if !self.meets(to, only) {
            return Ok(());
        }
        let source = self.keyspace.entry(from);
        let collection = if keeps_source { self.values.copy(from) } else { self.values.take(from) };
        if !keeps_source {
            self.discard(from)?;
        }
        if source.is_present(self.now) {
            collection.into_iter().for_each(|it| self.values.put(to, it));
            self.write(to, source.value(), self.ttl_until(source.end))?;
        }
        Ok(())
    }

    fn flush(&mut self, database: Option<&[u8]>) -> Result<(), Problem> {
        self.keyspace.empty(database).iter().try_for_each(|&(id, _)| {
            self.values.take(id);
            self.delete(id)
        })
    }

    /// Exchanges two databases. A key's database is part of its name, so each key is deleted and
    /// written under the other.
    fn swap(&mut self, sides: [u32; 2]) -> Result<(), Problem> {
        let databases = sides.map(|id| self.database_of(id));
        let held = databases.each_ref().map(|database| self.keyspace.empty(Some(database)));
        let take = |&(id, _): &(u32, _)| Some((id, self.values.take(id)?));
        let mut collections: AHashMap<_, _> = held.iter().flatten().filter_map(take).collect();
        held.iter().flatten().try_for_each(|&(id, _)| self.delete(id))?;
        for (mut held, other) in held.into_iter().zip(databases.iter().rev()) {
            held.retain(|(_, entry)| entry.is_present(self.now));
            let (mut keys, mut ids) = (KeyList::default(), Vec::new());
            for &(id, _) in &held {
                keys.push(Key::Text(
                    &[other, &b":"[..], parts_of(self.keyspace.key(id)).1].concat(),
                ));
            }
            self.keyspace.identify(keys.keys(), &mut ids)?;
            for (id, (old, entry)) in ids.into_iter().zip(held) {
                collections.remove(&old).into_iter().for_each(|it| self.values.put(id, it));
                self.write(id, entry.value(), self.ttl_until(entry.end))?;
            }
        }
        Ok(())
    }

    /// `value` is a write's size, if that is known, and its makeup.
    #[inline(always)]
    fn emit(
        &mut self,
        id: u32,
        op: Op,
        value: Option<(Option<u64>, Makeup)>,
        ttl: Ttl,
    ) -> Result<(), Problem> {
        if let Some(last_uses) = self.snapshot {
            last_uses.insert(id, self.now);
            return Ok(());
        }
        *if op.is_request() { &mut self.has_requests } else { &mut self.has_invalidations } = true;
        let key = if id == self.first.0 { self.first.1 } else { self.keyspace.key(id) };
        let (size, makeup) = value.map_or((None, 0), |(size, makeup)| (size, makeup.word()));
        let bare_size = size.is_none().then(|| parts_of(key).1.len() as u32);
        self.out.push(Request {
            key,
            size: size.unwrap_or(UNKNOWN_SIZE),
            time: self.time,
            op,
            ttl,
            bare_size,
            makeup,
        })
    }
}
