//! A hash, set, sorted set or list of the logged server: its members' lengths, and their sums.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::ops::Range;

use missmark_server::{Encoding, Limits, Makeup, Server, string_bytes};

use super::edits::{Adding, Edit, Family, Member};

/// The most members that are made up for a collection of which only the bytes are known.
const MOST_MADE_UP: u64 = 1 << 20;

#[derive(Clone, Default)]
struct Sums {
    members: u64,
    content: u64,
    packed: u64,
    /// The bytes of the members as strings of their own.
    strings: u64,
    /// What has once been so. A collection never goes back to its compact encoding.
    most_members: u64,
    longest: u32,
    width: u8,
    has_text: bool,
}

impl Sums {
    fn add(&mut self, member: &Member, family: Family) {
        self.change(member, family, u64::wrapping_add);
        self.most_members = self.most_members.max(self.members);
        self.longest = self.longest.max(member.lengths[0]).max(member.lengths[1]);
        (self.width, self.has_text) =
            (self.width.max(member.width), self.has_text || member.width == 0);
    }

    fn change(&mut self, member: &Member, family: Family, by: impl Fn(u64, u64) -> u64) {
        let [text, value] = member.lengths.map(u64::from);
        let strings =
            string_bytes(text) + if family == Family::Hash { string_bytes(value) } else { 0 };
        (self.members, self.content) = (by(self.members, 1), by(self.content, text + value));
        (self.packed, self.strings) =
            (by(self.packed, member.packed.into()), by(self.strings, strings));
    }

    fn makeup(&self, family: Family, limits: &Limits) -> Makeup {
        let fits = |[members, length]: [u32; 2]| {
            self.most_members <= members.into() && self.longest <= length
        };
        let (encoding, bytes) = match family {
            Family::List => (Encoding::List, self.packed),
            Family::Hash if fits(limits.hash) => (Encoding::Packed, self.packed),
            Family::Hash => (Encoding::HashTable, self.strings),
            Family::SortedSet if fits(limits.sorted_set) => (Encoding::Packed, self.packed),
            Family::SortedSet => (Encoding::SkipList, self.strings),
            Family::Set if !self.has_text && fits([limits.integers, u32::MAX]) => {
                (Encoding::Integers, self.members * u64::from(self.width))
            }
            Family::Set if fits(limits.set) => (Encoding::SmallSet, self.packed),
            Family::Set => (Encoding::SetTable, self.strings),
        };
        let padding = (bytes + Makeup::PADDING_BIAS * self.members).saturating_sub(self.content);
        Makeup { encoding, members: self.members, padding, ..Makeup::default() }
    }
}

/// A client's read of a list, and what that client has pushed since.
#[derive(Clone, Copy, Default)]
struct Reader {
    client: u32,
    held: u64,
    pushed: u64,
}

/// The trees keep every choice of a member the same from one reading to the next.
#[derive(Clone)]
pub struct Collection {
    pub family: Family,
    sums: Sums,
    list: VecDeque<Member>,
    table: BTreeMap<u64, Member>,
    /// A sorted set's scores, as integers of the same order, with their members.
    ranks: BTreeSet<(i64, u64)>,
    readers: [Reader; 4],
    /// Whether the log leaves open which members there are, and how many.
    guesses_members: bool,
    guesses_count: bool,
}

fn ordered(score: f64) -> i64 {
    let bits = (score + 0.0).to_bits() as i64;
    bits ^ ((bits >> 63) as u64 >> 1) as i64
}

/// The indices from `start` to `stop`, both included, among so many members.
fn span([start, stop]: [i64; 2], members: u64) -> Range<usize> {
    let from_start = |index: i64| if index < 0 { index + members as i64 } else { index };
    let start = from_start(start).clamp(0, members as i64);
    start as usize..from_start(stop).saturating_add(1).clamp(start, members as i64) as usize
}

impl Collection {
    pub fn new(family: Family) -> Self {
        let (sums, list, table, ranks, readers) = Default::default();
        Self {
            family,
            sums,
            list,
            table,
            ranks,
            readers,
            guesses_members: false,
            guesses_count: false,
        }
    }

    /// One of as many members like `typical` as make the server give `usage` for a key with this name.
    pub fn of_usage(
        family: Family,
        typical: Member,
        (name, usage): (u64, u64),
        server: Server,
        limits: &Limits,
    ) -> Self {
        let weight = server.bytes(
            usage,
            Makeup { encoding: Encoding::Measured, ..Makeup::default() },
            false,
        );
        let mut new = Self { guesses_members: true, guesses_count: true, ..Self::new(family) };
        let weigh = |sums: &Sums| {
            server.bytes(name + sums.content, Makeup { name, ..sums.makeup(family, limits) }, false)
        };
        while new.len() < MOST_MADE_UP && (new.len() == 0 || weigh(&new.sums) < weight) {
            new.insert(Member { id: new.len(), ..typical }, false);
        }
        new
    }

    pub fn len(&self) -> u64 {
        self.sums.members
    }

    /// Its members' bytes, and how they are held.
    pub fn describe(&self, limits: &Limits) -> (u64, Makeup) {
        (
            self.sums.content,
            Makeup { is_estimated: self.guesses_count, ..self.sums.makeup(self.family, limits) },
        )
    }

    /// Whether the server is sure to have deleted it.
    pub fn is_gone(&self) -> bool {
        self.len() == 0 && !self.guesses_count
    }

    pub fn insert(&mut self, member: Member, at_front: bool) {
        match self.family {
            Family::List if at_front => self.list.push_front(member),
            Family::List => self.list.push_back(member),
            _ => {
                self.remove(member.id);
                self.table.insert(member.id, member);
                self.ranks.extend(
                    (self.family == Family::SortedSet).then(|| (ordered(member.score), member.id)),
                );
            }
        }
        self.sums.add(&member, self.family);
    }

    fn forget(&mut self, member: Option<Member>) -> Option<Member> {
        member.inspect(|member| self.sums.change(member, self.family, u64::wrapping_sub))
    }

    fn remove(&mut self, id: u64) -> Option<Member> {
        let member = self.table.remove(&id)?;
        self.ranks.remove(&(ordered(member.score), id));
        self.forget(Some(member))
    }

    /// Removes a member that the log has not shown, if there is one.
    fn remove_unknown(&mut self) -> Option<Member> {
        self.remove(*self.table.range(..1 << 63).next()?.0)
    }

    /// Removes a member that a command names, if it is there or may be.
    pub fn take(&mut self, member: Member) -> Option<Member> {
        self.guesses_count |= self.guesses_members;
        self.remove(member.id).or_else(|| self.remove_unknown()).map(|_| member)
    }

    pub fn pop(&mut self, at_front: bool) -> Option<Member> {
        self.guesses_members |= self.family == Family::Set;
        let member = match (self.family, at_front) {
            (Family::List, true) => self.list.pop_front(),
            (Family::List, false) => self.list.pop_back(),
            (Family::SortedSet, true) => return self.remove(self.ranks.first()?.1),
            (Family::SortedSet, false) => return self.remove(self.ranks.last()?.1),
            _ => return self.remove(*self.table.keys().next()?),
        };
        self.forget(member)
    }

    fn pop_many(&mut self, count: u64, at_front: bool) {
        (0..count.min(self.len())).for_each(|_| _ = self.pop(at_front));
    }

    pub fn note_read(&mut self, client: u32) {
        let at = self
            .readers
            .iter()
            .position(|it| it.client == client)
            .unwrap_or(self.readers.len() - 1);
        self.readers[..=at].rotate_right(1);
        self.readers[0] = Reader { client, held: self.len(), pushed: 0 };
    }

    /// A server that has evicted a list logs its refill, which the list must not grow by. So once a
    /// client has pushed as much as the list held at its read, what it held goes.
    fn push(&mut self, members: &[Member], at_front: bool, client: u32) {
        members.iter().for_each(|&member| self.insert(member, at_front));
        let is_guess = self.guesses_count;
        let Some(reader) = self.readers.iter_mut().find(|it| it.client == client && it.held > 0)
        else {
            return;
        };
        reader.pushed += members.len() as u64;
        if reader.pushed >= reader.held - u64::from(is_guess) * reader.held / 3 {
            let pushed = std::mem::take(reader).pushed;
            self.pop_many(self.len().saturating_sub(pushed), !at_front);
            (self.guesses_members, self.guesses_count) = (false, false);
        }
    }

    fn add(&mut self, mut member: Member, Adding { only_new, only_old, increments }: Adding) {
        self.guesses_count |= self.guesses_members;
        let old = self.table.get(&member.id).map(|it| it.score);
        if if old.is_some() { only_new } else { only_old } {
            return;
        }
        // A member that is named for the first time is taken for one of those that were there.
        if old.is_none() {
            self.remove_unknown();
        }
        member.score += old.filter(|_| increments).unwrap_or(0.0);
        self.insert(member, false);
    }

    /// Makes an edit. Returns whether that is one for this family.
    pub fn edit(&mut self, edit: &Edit, members: &[Member], client: u32) -> bool {
        let is_list = self.family == Family::List;
        match edit.clone() {
            Edit::Add(family, range, adding) if family == self.family => {
                members[range].iter().for_each(|&it| self.add(it, adding))
            }
            Edit::Remove(range) if !is_list => {
                members[range].iter().for_each(|&it| _ = self.take(it))
            }
            Edit::Push { members: range, at_front, most } if is_list => {
                self.push(&members[range], at_front, client);
                self.pop_many(self.len().saturating_sub(most), true);
            }
            Edit::Pop { count, at_front } => self.pop_many(count, at_front),
            Edit::KeepRanks(ranks) if is_list => {
                let kept = span(ranks, self.len());
                self.pop_many(self.len() - kept.end as u64, false);
                self.pop_many(kept.start as u64, true);
            }
            Edit::RemoveRanks(ranks) if self.family == Family::SortedSet => {
                let (span, all) = (span(ranks, self.len()), self.ranks.iter().map(|it| it.1));
                let after = self.ranks.len() - span.end;
                let gone: Vec<_> = match span.start <= after {
                    true => all.skip(span.start).take(span.len()).collect(),
                    false => all.rev().skip(after).take(span.len()).collect(),
                };
                gone.into_iter().for_each(|id| _ = self.remove(id));
            }
            Edit::RemoveScores([low, high]) if self.family == Family::SortedSet => {
                while let Some(&(_, id)) =
                    self.ranks.range((ordered(low), 0)..).next().filter(|it| it.0 <= ordered(high))
                {
                    self.remove(id);
                }
            }
            Edit::Replace { index, member } if is_list => {
                let at = span([index; 2], self.len()).next();
                let old = at.map(|at| std::mem::replace(&mut self.list[at], members[member]));
                self.forget(old).inspect(|_| self.sums.add(&members[member], Family::List));
            }
            Edit::Insert { pivot, is_after } if is_list => {
                if let Some(at) = self.list.iter().position(|it| it.id == members[pivot].id) {
                    self.list.insert(at + usize::from(is_after), members[pivot + 1]);
                    self.sums.add(&members[pivot + 1], Family::List);
                }
            }
            Edit::RemoveEqual { member, count } if is_list => {
                self.remove_equal(members[member], count)
            }
            _ => return false,
        }
        true
    }

    /// Removes so many from the front, or if that is negative from the back, or with 0 all.
    fn remove_equal(&mut self, member: Member, count: i64) {
        let equal = self.list.iter().filter(|it| it.id == member.id).count() as u64;
        let removed = if count == 0 { equal } else { equal.min(count.unsigned_abs()) };
        let (first, mut seen) = (if count < 0 { equal - removed } else { 0 }, 0);
        self.list.retain(|it| {
            seen += u64::from(it.id == member.id);
            it.id != member.id || !(first + 1..=first + removed).contains(&seen)
        });
        (0..removed).for_each(|_| _ = self.forget(Some(member)));
    }

    /// The members of the `sources` that pass a test of how many have them, and whether the first does.
    pub fn combined(
        family: Family,
        sources: &[Option<&Self>],
        keeps: impl Fn(usize, bool) -> bool,
    ) -> Self {
        let mut result = Self::new(family);
        for source in sources.iter().flatten() {
            result.guesses_count |= source.guesses_members;
            for member in source.table.values() {
                let has =
                    |it: &Option<&Self>| it.is_some_and(|it| it.table.contains_key(&member.id));
                if keeps(sources.iter().filter(|it| has(it)).count(), has(&sources[0])) {
                    result.insert(*member, false);
                }
            }
        }
        Self { guesses_members: result.guesses_count, ..result }
    }
}
