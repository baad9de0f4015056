//! The values of the logged server, as far as their sizes depend on them.

use ahash::AHashMap;
use missmark_server::{Encoding, Facts, Limits, Makeup, Server};

use super::collection::Collection;
use super::commands::Needs;
use super::edits::{Edit, Family, Member};

/// The longest string that Redis takes.
const LONGEST: u64 = 512 << 20;

/// What a key holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Value {
    /// Something that the log does not show.
    Unknown,
    /// A string of this length.
    String(u32),
    /// An integer, with the length of its digits if that is known.
    Integer(Option<u32>),
    /// One of the [`Values`], under the key's id.
    Collection,
    /// Something for which, with its key, the server has given so many bytes.
    Measured(u32),
}

/// A command's edit, the members that it refers to, and who sent it.
#[derive(Clone, Copy)]
pub struct Change<'a> {
    pub edit: &'a Edit,
    pub members: &'a [Member],
    pub client: u32,
}

pub struct Values {
    collections: AHashMap<u32, Collection>,
    /// The members in all of them.
    members: u64,
    server: Option<Server>,
    limits: Limits,
}

impl Values {
    pub fn new(facts: Option<Facts>) -> Self {
        let server = facts.as_ref().and_then(Facts::server).or("redis".parse().ok());
        Self {
            collections: AHashMap::new(),
            members: 0,
            server,
            limits: facts.unwrap_or_default().limits,
        }
    }

    pub fn memory(&self) -> u64 {
        (2 * self.collections.capacity() * size_of::<Collection>() + 480 * self.collections.len())
            as u64
            + 80 * self.members
    }

    pub fn take(&mut self, id: u32) -> Option<Collection> {
        self.collections.remove(&id).inspect(|it| self.members -= it.len())
    }

    pub fn put(&mut self, id: u32, collection: Collection) {
        self.members += collection.len();
        self.members -= self.collections.insert(id, collection).map_or(0, |it| it.len());
    }

    pub fn copy(&self, id: u32) -> Option<Collection> {
        self.collections.get(&id).cloned()
    }

    pub fn note_read(&mut self, id: u32, client: u32) {
        self.collections
            .get_mut(&id)
            .filter(|it| it.family == Family::List)
            .into_iter()
            .for_each(|it| it.note_read(client));
    }

    /// A write's size, if it is known, and its makeup. `name` is the length of the key's name.
    #[inline(always)]
    pub fn describe(&self, id: u32, value: Value, name: u64) -> (Option<u64>, Makeup) {
        let plain = |encoding| Makeup { encoding, name, ..Makeup::default() };
        match value {
            Value::String(length) => (Some(name + u64::from(length)), plain(Encoding::String)),
            Value::Integer(digits) => {
                (digits.map(|it| name + u64::from(it)), plain(Encoding::Integer))
            }
            Value::Measured(usage) => (Some(usage.into()), plain(Encoding::Measured)),
            Value::Collection if self.collections.contains_key(&id) => {
                let (content, makeup) = self.collections[&id].describe(&self.limits);
                (Some(name + content), Makeup { name, ..makeup })
            }
            _ => (None, Makeup { is_estimated: true, ..plain(Encoding::String) }),
        }
    }

    /// Makes sure that the key has a collection of this family. `old` is `None` for an absent key.
    fn open(&mut self, id: u32, old: Option<Value>, name: u64, family: Family, typical: Member) {
        let collection = match (old, self.server) {
            (Some(Value::Collection), _)
                if self.collections.get(&id).is_some_and(|it| it.family == family) =>
            {
                return;
            }
            (Some(Value::Measured(usage)), Some(server)) => {
                Collection::of_usage(family, typical, (name, usage.into()), server, &self.limits)
            }
            _ => Collection::new(family),
        };
        self.put(id, collection);
    }

    /// Works on a collection, and keeps the count of all members right.
    fn with<T>(&mut self, id: u32, work: impl FnOnce(&mut Collection) -> T) -> Option<T> {
        let collection = self.collections.get_mut(&id)?;
        let (before, result) = (collection.len(), work(collection));
        self.members = self.members + collection.len() - before;
        Some(result)
    }

    /// The key's collection as a value; `None` if the server has deleted it for being empty.
    fn left(&self, id: u32) -> Option<Value> {
        self.collections.get(&id).filter(|it| !it.is_gone()).map(|_| Value::Collection)
    }

    /// The value after a change, or `None` if it is gone, and whether its size is only a guess.
    pub fn change(
        &mut self,
        id: u32,
        old: Option<Value>,
        name: u64,
        change: Change<'_>,
    ) -> (Option<Value>, bool) {
        let length = match old {
            Some(Value::String(length) | Value::Integer(Some(length))) => Some(u64::from(length)),
            other => other.is_none().then_some(0),
        };
        let string = |length: u64| (Some(Value::String(length.min(LONGEST) as u32)), false);
        let family = match (change.edit, length) {
            (Edit::Count, _) => return (Some(Value::Integer(None)), false),
            (&Edit::Append(more), Some(length)) => return string(length + more),
            (&Edit::Reach(least), Some(length)) => return string(length.max(least)),
            (Edit::Add(family, members, _), _) => Some((*family, members)),
            (Edit::Push { members, .. }, _) => Some((Family::List, members)),
            _ => None,
        };
        let typical = family.and_then(|(family, range)| {
            Some((family, *change.members[range.clone()].get(range.len() / 2)?))
        });
        typical.inspect(|&(family, typical)| self.open(id, old, name, family, typical));
        let edit = |collection: &mut Collection| {
            collection.edit(change.edit, change.members, change.client)
        };
        match (typical.is_some() || old == Some(Value::Collection))
            && self.with(id, edit) == Some(true)
        {
            true => (self.left(id), false),
            false => (Some(old.unwrap_or(Value::Unknown)), true),
        }
    }

    /// Takes the member that a move names from a collection, and returns it with what is left.
    pub fn take_moved(
        &mut self,
        id: u32,
        change: Change<'_>,
    ) -> Option<(Member, Family, Option<Value>)> {
        let &Edit::Move { member, from_front, .. } = change.edit else { return None };
        let take = |it: &mut Collection| match member {
            Some(at) => (it.take(change.members[at]), it.family),
            None => (it.pop(from_front), it.family),
        };
        let (taken, family) = self.with(id, take)?;
        Some((taken?, family, self.left(id)))
    }

    /// Adds a member that was moved.
    pub fn add_moved(
        &mut self,
        id: u32,
        old: Option<Value>,
        name: u64,
        (member, family): (Member, Family),
        change: Change<'_>,
    ) {
        self.open(id, old, name, family, member);
        self.with(id, |it| {
            it.insert(member, matches!(change.edit, Edit::Move { to_front: true, .. }))
        });
    }

    /// The result of a union, an intersection or a difference. A source is `None` if its key is absent.
    pub fn combine(&self, family: Family, needs: Needs, sources: &[Option<u32>]) -> Collection {
        let all: Vec<_> = sources.iter().map(|id| self.collections.get(&(*id)?)).collect();
        Collection::combined(family, &all, |have_it, first_has_it| match needs {
            Needs::Any => true,
            Needs::All => have_it == all.len(),
            Needs::First => first_has_it && have_it == 1,
        })
    }
}
