//! What each group has of a trace.

use std::cmp::Reverse;

use missmark_replay::{Members, PlacedChunk, Task, fields};
use missmark_trace::Groups;

use super::OTHER;
use super::rows::name_of;
use crate::{Error, Fields, Stats};

/// One group's part of a trace.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct GroupStats {
    /// Its name.
    pub name: String,
    /// Its requests.
    pub requests: u64,
    /// The objects that it requests. One that several groups request counts in each.
    pub objects: u64,
    /// The bytes that it requests, or 0 without sizes.
    pub bytes: u64,
    /// The bytes of its objects, each at its first size.
    pub footprint: u64,
}

impl Stats {
    /// Keeps so many of the [groups](Self::groups), and sums up the rest in `(other)`.
    #[must_use]
    pub fn top(mut self, groups: usize) -> Self {
        let plus = |a: GroupStats, b: GroupStats| GroupStats {
            requests: a.requests + b.requests,
            objects: a.objects + b.objects,
            bytes: a.bytes.saturating_add(b.bytes),
            footprint: a.footprint.saturating_add(b.footprint),
            ..a
        };
        let rest = self.groups.split_off(groups.min(self.groups.len())).into_iter().reduce(plus);
        self.groups.extend(rest.map(|rest| GroupStats { name: OTHER.to_owned(), ..rest }));
        self
    }

    /// A flat row for each group, or else the one of [`fields`](Self::fields).
    pub fn rows(&self) -> Vec<Fields> {
        let row = |group: &GroupStats| {
            fields! {
                "trace": &*self.summary.name,
                "group": &*group.name,
                "requests": group.requests,
                "request_share": group.requests as f64 / self.summary.tally.requests as f64,
                "objects": group.objects,
                "bytes": self.bytes().map(|_| group.bytes),
                "footprint": self.bytes().map(|_| group.footprint),
            }
        };
        if self.groups.is_empty() {
            vec![self.fields()]
        } else {
            self.groups.iter().map(row).collect()
        }
    }
}

#[cfg(feature = "cli")]
impl crate::Trace {
    /// Whether nearly all of a file's first keys start with one of a few words and a colon.
    pub(crate) fn has_prefixes(&self) -> bool {
        const KEYS: usize = 1000;
        let Some(Ok(head)) = self.0.is_repeatable().then(|| self.0.head(KEYS)) else {
            return false;
        };
        let skipped = usize::from(head.description.columns.makeups);
        let is_word = |part: &&[u8]| {
            part.iter().any(u8::is_ascii_alphabetic)
                && !part.starts_with(b"http")
                && !part.contains(&b'/')
        };
        let prefixes = head.events.iter().filter_map(|event| {
            let mut parts = event.key.split(|&byte| byte == b':').skip(skipped);
            parts.next().filter(|part| is_word(part) && parts.next().is_some())
        });
        let mut prefixes: Vec<_> = prefixes.collect();
        let are_usual =
            10 * prefixes.len() >= 9 * head.events.len() && !head.description.has_blocks;
        prefixes.sort_unstable();
        prefixes.dedup();
        are_usual && (2..=head.events.len() / 10).contains(&prefixes.len())
    }
}

/// The task that counts them.
#[derive(Default)]
pub struct Census {
    members: Members,
    groups: Vec<GroupStats>,
}

impl Census {
    /// The groups with most requests come first.
    pub fn into_groups(self, groups: &Groups) -> Vec<GroupStats> {
        let named = self.groups.into_iter().zip(groups.names()).filter(|it| it.0.requests > 0);
        let mut all: Vec<_> =
            named.map(|(it, name)| GroupStats { name: name_of(&name), ..it }).collect();
        all.sort_by_cached_key(|it| (Reverse(it.requests), it.name.clone()));
        all
    }
}

impl Task for Census {
    fn describe(&self) -> String {
        "counting the groups".to_owned()
    }

    fn memory(&self, objects: u64) -> u64 {
        self.members.memory(objects) + size_of_val(&*self.groups) as u64
    }

    fn feed(&mut self, PlacedChunk { chunk, .. }: PlacedChunk<'_>) -> Result<(), Error> {
        self.members.grow(chunk);
        self.groups.resize(self.members.objects.len(), GroupStats::default());
        for (at, (&id, &group)) in chunk.ids.iter().zip(&chunk.groups).enumerate() {
            let is_new = u64::from(self.members.number(id, group).1);
            let (it, size) =
                (&mut self.groups[group as usize], chunk.sizes.get(at).map_or(0, |&it| it.max(1)));
            (it.requests, it.objects) = (it.requests + 1, it.objects + is_new);
            it.bytes = it.bytes.saturating_add(size);
            it.footprint = it.footprint.saturating_add(size * is_new);
        }
        Ok(())
    }

    fn finish(&mut self) -> Result<(), Error> {
        self.members = Members::default();
        Ok(())
    }

    fn abandon(&mut self) {
        *self = Self::default();
    }
}
