//! Runs the steps of a log in order, as the logged server did, and leaves plain events: reads,
//! writes, deletes and changes of TTL. So every command and every copy sees the same trace.
//!
//! The server has a key only if the log has written it. But a replay's read may start a life too,
//! so deletes and changes of TTL, which do nothing to a dead key, also go to keys that were read.

use super::commands::Needs;
use super::keyspace::{Keyspace, NEVER, parts_of};
use super::steps::{Action, If, IfEnd, Step};
use crate::records::Counted;
use crate::request::UNKNOWN_SIZE;
use crate::resolver::Resolver;
use crate::tally::Passed;
use crate::{Key, KeyList, Op, Problem, Records, Request, Ttl};

const AHEAD: usize = 24;

#[derive(Default)]
pub struct Server {
    keyspace: Keyspace,
    /// The latest time so far.
    now: u64,
    ids: Vec<u32>,
    /// What the parser made of the block at hand.
    parsed: Records,
}

impl Resolver for Server {
    fn resolve(&mut self, out: &mut Records) -> Result<(), Problem> {
        let steps = out.draft.take().and_then(|draft| draft.downcast::<Vec<Step>>().ok());
        let Some(steps) = steps else { return Ok(()) };
        out.start_again(&mut self.parsed);
        let keys = self.parsed.keys.keys();
        self.keyspace.identify(keys, &mut self.ids)?;
        let (mut at, mut copied) = (0, Counted::default());
        for command in steps.chunk_by(|_, next| !next.starts_command) {
            out.copy_between(&self.parsed, &mut copied, at);
            self.keyspace.prefetch(self.ids.get(at + AHEAD).copied().unwrap_or(0));
            let (time, requests) = (command[0].time, out.len());
            self.now = self.now.max(time);
            let (keyspace, now) = (&mut self.keyspace, self.now);
            let first = (self.ids[at], keys.get(at));
            let mut run = Run {
                keyspace,
                first,
                now,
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
            if !run.has_invalidations && run.out.len() == requests {
                let what = if run.has_requests { Passed::Other } else { Passed::Skipped };
                out.pass_over(what, 1);
            }
        }
        out.copy_between(&self.parsed, &mut copied, at);
        Ok(())
    }

    fn memory(&self) -> u64 {
        self.keyspace.memory() + self.parsed.memory() + 4 * self.ids.capacity() as u64
    }
}

/// One command as it runs.
struct Run<'a> {
    keyspace: &'a mut Keyspace,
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
            Action::Write { only, value, ttl } if self.meets(first, only) => {
                self.write(first, value, ttl)?;
            }
            Action::Delete => ids.iter().try_for_each(|&id| self.delete(id))?,
            Action::Expire { only, ttl } => self.expire(first, only, ttl)?,
            Action::RequireAbsent => return Ok(!ids.iter().any(|&id| self.has(id))),
            Action::Pop => {
                let found = ids.iter().find(|&&id| self.has(id));
                found.map_or(Ok(()), |&id| self.write(id, None, Ttl::KEPT))?;
            }
            Action::Transfer if self.has(first) => {
                ids.iter().try_for_each(|&id| self.write(id, None, Ttl::KEPT))?;
            }
            Action::Store(needs) => self.store(first, needs, &ids[1..])?,
            Action::Carry { only, keeps_source } if first != ids[1] => {
                self.carry(first, ids[1], only, keeps_source)?;
            }
            Action::Flush => self.flush(Some(&self.database_of(first)))?,
            Action::FlushAll => self.flush(None)?,
            Action::Swap if first != ids[1] => self.swap([first, ids[1]])?,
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
    fn read(&mut self, id: u32) -> Result<(), Problem> {
        self.keyspace.read(id, self.now);
        self.emit(id, Op::Read, None, Ttl::NONE)
    }

    /// Writes a key. An expiry in the past deletes it instead, as in [`Self::expire`].
    #[inline(always)]
    fn write(&mut self, id: u32, value: Option<u32>, ttl: Ttl) -> Result<(), Problem> {
        if ttl == Ttl::SHORTEST {
            return self.delete(id);
        }
        let entry = self.keyspace.entry(id);
        if ttl == Ttl::KEPT && entry.is_present(self.now) {
            self.keyspace.write(id, entry.end, value.or(entry.value()));
        } else {
            self.keyspace.write(id, self.end_after(ttl), value);
        }
        self.emit(id, Op::Write, value, ttl)
    }

    fn delete(&mut self, id: u32) -> Result<(), Problem> {
        self.keyspace.delete(id);
        self.emit(id, Op::Delete, None, Ttl::NONE)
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
        if has_members { self.write(result, None, Ttl::NONE) } else { self.discard(result) }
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
        if !keeps_source {
            self.discard(from)?;
        }
        if source.is_present(self.now) {
            self.write(to, source.value(), self.ttl_until(source.end))?;
        }
        Ok(())
    }

    fn flush(&mut self, database: Option<&[u8]>) -> Result<(), Problem> {
        self.keyspace.empty(database).iter().try_for_each(|&(id, _)| self.delete(id))
    }

    /// Exchanges two databases. A key's database is part of its name, so each key is deleted and
    /// written under the other.
    fn swap(&mut self, sides: [u32; 2]) -> Result<(), Problem> {
        let databases = sides.map(|id| self.database_of(id));
        let held = databases.each_ref().map(|database| self.keyspace.empty(Some(database)));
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
            for (id, (_, entry)) in ids.into_iter().zip(held) {
                self.write(id, entry.value(), self.ttl_until(entry.end))?;
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn emit(&mut self, id: u32, op: Op, value: Option<u32>, ttl: Ttl) -> Result<(), Problem> {
        *if op.is_request() { &mut self.has_requests } else { &mut self.has_invalidations } = true;
        let key = if id == self.first.0 { self.first.1 } else { self.keyspace.key(id) };
        let name = parts_of(key).1.len() as u32;
        let size = value.map_or(UNKNOWN_SIZE, |value| u64::from(name) + u64::from(value));
        let bare_size = value.is_none().then_some(name);
        self.out.push(Request { key, size, time: self.time, op, ttl, bare_size })
    }
}
