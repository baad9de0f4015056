//! A row's part for each group.

use std::cmp::Reverse;

use missmark_replay::{ByGroup, GroupCounts, fields};
use serde_json::Value;

use super::OTHER;
use crate::row::tidy;
use crate::{Fields, Row};

/// What the requests would cost if all missed, and what those that missed did cost.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Costs {
    /// Of all requests.
    pub all: f64,
    /// Of the misses.
    pub missed: f64,
}

impl Costs {
    pub(crate) fn fields(self) -> Fields {
        fields! { "cost": rounded(self.all), "missed_cost": rounded(self.missed) }
    }
}

/// A sum of costs, without the last digits, which depend on the order of adding.
fn rounded(cost: f64) -> Value {
    let is_whole = cost.fract() == 0.0;
    tidy(if is_whole { cost } else { format!("{cost:.11e}").parse().unwrap_or(cost) })
}

/// One group's part of a [`Row`].
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct GroupRow {
    /// Its name; `(none)` for the requests that have none, and `(other)` for the sum of the rest.
    pub name: String,
    /// Its requests.
    pub requests: u64,
    /// Its misses in the cache that all groups share.
    pub misses: u64,
    /// The bytes that it requested, when the capacity is in bytes.
    pub bytes: Option<u64>,
    /// The bytes of its misses, likewise.
    pub missed_bytes: Option<u64>,
    /// In a key-value cache, its reads of keys that were not alive.
    pub cold_misses: Option<u64>,
    /// Its costs, if the trace has any.
    pub costs: Option<Costs>,
    /// The mean share of the capacity that its objects took. An offline policy has none.
    pub room_share: Option<f64>,
    /// What it gets under the best [split](crate::Sweep::split).
    pub share: Option<Share>,
    pub(crate) number: usize,
    /// Its misses in each window.
    pub(crate) over_time: Vec<u64>,
}

/// A group's own cache, and how that does.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Share {
    /// The cache's size, in the row's unit.
    pub allotted: u64,
    /// The group's misses there.
    pub misses: u64,
    /// Their bytes, when the capacity is in bytes.
    pub missed_bytes: Option<u64>,
    /// Their cost, if the trace has costs.
    pub missed_cost: Option<f64>,
}

fn sum<T: std::ops::Add<Output = T>>(one: Option<T>, other: Option<T>) -> Option<T> {
    Some(one? + other?)
}

impl GroupRow {
    /// The misses that its flat row shows: those under the split, if there is one.
    pub(crate) fn shown_misses(&self) -> u64 {
        self.share.map_or(self.misses, |share| share.misses)
    }

    fn plus(mut self, other: Self) -> Self {
        self.over_time.resize(self.over_time.len().max(other.over_time.len()), 0);
        self.over_time.iter_mut().zip(other.over_time).for_each(|(sum, misses)| *sum += misses);
        let costs =
            |(a, b): (Costs, Costs)| Costs { all: a.all + b.all, missed: a.missed + b.missed };
        let share = |(a, b): (Share, Share)| Share {
            allotted: a.allotted + b.allotted,
            misses: a.misses + b.misses,
            missed_bytes: sum(a.missed_bytes, b.missed_bytes),
            missed_cost: sum(a.missed_cost, b.missed_cost),
        };
        Self {
            requests: self.requests + other.requests,
            misses: self.misses + other.misses,
            bytes: sum(self.bytes, other.bytes),
            missed_bytes: sum(self.missed_bytes, other.missed_bytes),
            cold_misses: sum(self.cold_misses, other.cold_misses),
            costs: self.costs.zip(other.costs).map(costs),
            room_share: sum(self.room_share, other.room_share),
            share: self.share.zip(other.share).map(share),
            ..self
        }
    }

    /// As a flat row. `all_misses` is the sum over the groups of the misses shown.
    fn fields(&self, row: &Row, all_misses: u64) -> Fields {
        let (misses, mut fields) = (self.shown_misses(), row.naming_fields());
        let miss_ratio = misses as f64 / self.requests as f64;
        fields.extend(fields! {
            "group": &*self.name,
            "requests": self.requests,
            "misses": misses,
            "miss_ratio": miss_ratio,
            "miss_share": misses as f64 / all_misses.max(1) as f64,
            "request_share": self.requests as f64 / row.requests as f64,
            "room_share": self.room_share,
        });
        let missed_bytes = self.share.map_or(self.missed_bytes, |share| share.missed_bytes);
        if let Some((bytes, missed)) = self.bytes.zip(missed_bytes) {
            let ratio = missed as f64 / bytes as f64;
            fields.extend(
                fields! { "bytes": bytes, "missed_bytes": missed, "byte_miss_ratio": ratio },
            );
        }
        if let Some(cold) = self.cold_misses {
            fields.extend(fields! { "hit_ratio": 1.0 - miss_ratio, "cold_misses": cold });
        }
        if let Some(costs) = self.costs {
            let missed = self.share.and_then(|share| share.missed_cost).unwrap_or(costs.missed);
            fields.extend(Costs { missed, ..costs }.fields());
        }
        if let Some(share) = self.share {
            fields.extend(fields! { "allotted": share.allotted, "shared_misses": self.misses });
            let shared = |it: Costs| fields! { "shared_missed_cost": rounded(it.missed) };
            fields.extend(self.costs.into_iter().flat_map(shared));
        }
        fields.extend(row.closing_fields());
        fields
    }
}

impl Row {
    /// A flat row for each group, or else its own.
    pub(crate) fn flat_rows(&self) -> impl Iterator<Item = Fields> + Clone {
        let all_misses = self.groups.iter().map(GroupRow::shown_misses).sum();
        let own = Some(self).filter(|row| row.groups.is_empty()).into_iter().map(Self::fields);
        own.chain(self.groups.iter().map(move |group| group.fields(self, all_misses)))
    }
}

/// Gives a row its costs if it `has_costs`, and its groups if those have `names`. `room` is the
/// capacity that was simulated.
pub fn attribute(row: &mut Row, found: &ByGroup, names: &[Box<[u8]>], has_costs: bool, room: u64) {
    let total = |of: fn(&GroupCounts) -> f64| found.counts.iter().map(of).sum();
    row.costs =
        has_costs.then(|| Costs { all: total(|it| it.cost), missed: total(|it| it.missed_cost) });
    row.warmup_missed_cost = found.warmup_missed_cost;
    let bytes = |bytes: u64, requests: u64| {
        row.bytes.and(Some(row.block.map_or(bytes, |it| it * requests)))
    };
    let group = |(number, (counts, name)): (usize, (&GroupCounts, &[u8]))| GroupRow {
        name: name_of(name),
        requests: counts.requests,
        misses: counts.misses,
        bytes: bytes(counts.bytes, counts.requests),
        missed_bytes: bytes(counts.missed_bytes, counts.misses),
        cold_misses: row.kv.map(|_| counts.cold_misses),
        costs: has_costs.then_some(Costs { all: counts.cost, missed: counts.missed_cost }),
        room_share: found.room(counts).map(|held| held / room as f64),
        share: None,
        number,
        over_time: counts.over_time.clone(),
    };
    let groups = found.counts.iter().zip(names.iter().map(|it| &it[..])).enumerate().map(group);
    // A group that only writes has no requests, and still takes room.
    let groups = groups.filter(|it| it.requests > 0 || it.room_share > Some(0.0)).collect();
    row.groups = groups;
}

/// Bytes that are no text are escaped, so that two names stay two.
pub(super) fn name_of(bytes: &[u8]) -> String {
    String::from_utf8(bytes.to_vec()).unwrap_or_else(|_| bytes.escape_ascii().to_string())
}

/// Puts the groups with most misses first, and sums up those after the `top` ones.
pub fn rank(groups: &mut Vec<GroupRow>, top: usize) {
    groups.sort_by_cached_key(|it| (Reverse(it.shown_misses()), it.name.clone()));
    let rest = groups.split_off(top.min(groups.len())).into_iter().reduce(GroupRow::plus);
    groups.extend(rest.map(|rest| GroupRow { name: OTHER.to_owned(), ..rest }));
    groups.shrink_to_fit();
}
