//! The columns that stand beside the requests' keys or ids.
//!
//! A new one needs a line in `columns!`, and a format that gives it. The stages between a format and
//! a user copy, slice, filter and store whatever columns there are.

use std::ops::Range;

use missmark_action::Action;

use crate::packed::planes::{self, Value};
use crate::request::{UNKNOWN_SIZE, UNKNOWN_TIME};
use crate::{Op, Problem, Request, Ttl};

/// Each line is a column's name and type, its value in a [`Request`], and its value where that is
/// unknown. A column that few formats have is not in a request: those formats append to it themselves.
macro_rules! columns {
    ($($(#[$doc:meta])* $name:ident: $type:ty $(= $of_request:expr)?, $unknown:expr;)*) => {
        /// A choice of columns: those that a trace has, or those that a command wants.
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
        pub struct Columns {
            $($(#[$doc])* pub $name: bool,)*
            /// The invalidations that lie between the requests: deletes and changes of TTL.
            pub deletes: bool,
            /// Each object's original key.
            pub keys: bool,
        }

        impl Columns {
            /// A trace of bare keys.
            pub const KEYS: Self = Self { $($name: false,)* deletes: false, keys: true };
            /// Every column.
            pub const ALL: Self = Self { $($name: true,)* deletes: true, keys: true };

            /// The columns in both.
            #[must_use]
            pub fn and(self, other: Self) -> Self {
                let (deletes, keys) = (self.deletes && other.deletes, self.keys && other.keys);
                Self { $($name: self.$name && other.$name,)* deletes, keys }
            }

            /// The columns in either.
            #[must_use]
            pub fn or(self, other: Self) -> Self {
                let (deletes, keys) = (self.deletes || other.deletes, self.keys || other.keys);
                Self { $($name: self.$name || other.$name,)* deletes, keys }
            }

            /// Whether each of [`Values::each`] is chosen. The actions always are.
            pub(crate) fn each(self) -> impl Iterator<Item = bool> {
                [$(self.$name,)* true].into_iter()
            }
        }

        /// The values of consecutive requests. A column that is not wanted, or that the trace lacks,
        /// is empty.
        #[derive(Clone, Default)]
        pub struct Values {
            $($(#[$doc])* pub $name: Vec<$type>,)*
            /// Under a workload, what each event asks of a cache. Not all events are requests then.
            pub actions: Vec<Action>,
        }

        impl Values {
            pub(crate) fn each(&self) -> impl Iterator<Item = &dyn Column> {
                [$(&self.$name as &dyn Column,)* &self.actions].into_iter()
            }

            pub(crate) fn each_mut(&mut self) -> impl Iterator<Item = &mut dyn Column> {
                [$(&mut self.$name as &mut dyn Column,)* &mut self.actions].into_iter()
            }

            #[inline(always)]
            pub(crate) fn push(&mut self, request: &Request<'_>, wanted: Columns) {
                $($(if wanted.$name {
                    self.$name.push(($of_request as fn(&Request<'_>) -> $type)(request));
                })?)*
            }

            /// Makes the wanted columns `len` long, with the values that stand for unknown ones.
            pub(crate) fn pad(&mut self, len: usize, wanted: Columns) {
                $(self.$name.resize(len * usize::from(wanted.$name), $unknown);)*
            }

            /// Appends the values of some of `other`'s requests.
            pub fn extend(&mut self, other: &Self, requests: Range<usize>) {
                $(self.$name.extend_from_slice(part(&other.$name, requests.clone()));)*
                self.actions.extend_from_slice(part(&other.actions, requests));
            }

            /// Appends the values at these places of `other`.
            pub fn gather(&mut self, other: &Self, places: &[usize]) {
                $(gather(&mut self.$name, &other.$name, places);)*
                gather(&mut self.actions, &other.actions, places);
            }
        }
    };
}

columns! {
    /// Each request's size in bytes.
    sizes: u64 = |request| request.size, UNKNOWN_SIZE;
    /// Each request's time, in the trace's ticks.
    times: u64 = |request| request.time, UNKNOWN_TIME;
    /// Each request's operation.
    ops: Op = |request| request.op, Op::Read;
    /// Each request's time to live.
    ttls: Ttl = |request| request.ttl, Ttl::NONE;
    /// Where a request does not give its value's size, 1 more than its key's; otherwise 0.
    bare_sizes: u32 = |request| request.bare_size.map_or(0, |size| size.saturating_add(1)), 0;
    /// Each write's [`Makeup`](missmark_server::Makeup) as a word, or 0.
    makeups: u64 = |request| request.makeup, 0;
    /// Each request's group, by its number among the [`Groups`](crate::Groups).
    groups: u32, 0;
    /// What each request costs if it misses.
    costs: f64, 1.0;
    /// A guess at the position of each request's next use.
    predictions: f64, 0.0;
    /// Each block's [`mark`](crate::mark) in a trace of prompts.
    prompts: u64, 0;
}

impl Columns {
    /// All that a server's own log has.
    pub const SERVER: Self =
        Self { groups: false, costs: false, predictions: false, prompts: false, ..Self::ALL };
    /// All that any other key-value trace has.
    pub const KEY_VALUE: Self = Self { makeups: false, ..Self::SERVER };
    /// All that describes the requests themselves, and nothing of how long objects live.
    pub const REQUESTS: Self =
        Self { ttls: false, bare_sizes: false, deletes: false, ..Self::KEY_VALUE };
}

/// Some of a column's values, or none if the column is empty.
pub fn part<T>(column: &[T], requests: Range<usize>) -> &[T] {
    column.get(requests).unwrap_or_default()
}

fn gather<T: Copy>(column: &mut Vec<T>, from: &[T], places: &[usize]) {
    if !from.is_empty() {
        column.extend(places.iter().map(|&at| from[at]));
    }
}

impl Values {
    /// Keeps the first `len` values of each column.
    pub fn truncate(&mut self, len: usize) {
        self.each_mut().for_each(|column| column.truncate(len));
    }

    /// Leaves the values at these places, which may repeat.
    pub fn pick(&mut self, places: &[usize]) {
        let all = std::mem::take(self);
        self.gather(&all, places);
    }

    /// Appends the values at these places of those columns of `other` that are in no [`Request`].
    pub(crate) fn gather_rare(&mut self, other: &Self, places: impl Iterator<Item = usize>) {
        if other.groups.len() + other.costs.len() + other.predictions.len() + other.prompts.len()
            > 0
        {
            let places: Vec<_> = places.collect();
            gather(&mut self.groups, &other.groups, &places);
            gather(&mut self.prompts, &other.prompts, &places);
            gather(&mut self.costs, &other.costs, &places);
            gather(&mut self.predictions, &other.predictions, &places);
        }
    }

    /// Empties the columns that are not wanted.
    pub fn retain(&mut self, wanted: Columns) {
        self.each_mut().zip(wanted.each()).filter(|it| !it.1).for_each(|it| it.0.truncate(0));
    }

    /// The bytes of all values.
    pub fn memory(&self) -> u64 {
        self.each().map(Column::memory).sum()
    }
}

/// A column of any type, as a temporary store needs it.
pub(crate) trait Column: Sync {
    fn len(&self) -> usize;

    fn truncate(&mut self, len: usize);

    fn memory(&self) -> u64;

    /// Whether every value fits 32 bits.
    fn is_narrow(&self) -> bool;

    fn copy_narrow(&self, to: &mut [u32]);

    fn extend_narrow(&mut self, from: &[u32]);

    /// Appends the values as byte planes, as [`planes::encode`] does.
    fn encode(&self, frames: &mut Vec<u8>) -> Result<usize, Problem>;

    /// Appends the values that byte planes hold, as [`planes::decode`] does.
    fn decode(&mut self, frames: &[u8], width: usize, count: usize) -> Result<(), Problem>;
}

impl<T: Value> Column for Vec<T> {
    fn len(&self) -> usize {
        self.len()
    }

    fn truncate(&mut self, len: usize) {
        self.truncate(len);
    }

    fn memory(&self) -> u64 {
        size_of_val(&**self) as u64
    }

    fn is_narrow(&self) -> bool {
        size_of::<T>() <= 4 || planes::width(self) <= 4
    }

    fn copy_narrow(&self, to: &mut [u32]) {
        to.iter_mut().zip(self).for_each(|(slot, value)| *slot = value.widened() as u32);
    }

    fn extend_narrow(&mut self, from: &[u32]) {
        self.extend(from.iter().map(|&value| T::truncated(value.into())));
    }

    fn encode(&self, frames: &mut Vec<u8>) -> Result<usize, Problem> {
        planes::encode(self, 1, frames)
    }

    fn decode(&mut self, frames: &[u8], width: usize, count: usize) -> Result<(), Problem> {
        planes::decode(frames, width, count, self)
    }
}
