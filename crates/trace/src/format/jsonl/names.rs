//! What each field of a line is for, even one that the sample did not have.

use crate::ReadOptions;
use crate::format::table::{Cells, ChosenColumns, Dialect, is_usual_name, plain_name};

/// What a field is read for. A number is the field's place in the row.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Use {
    None,
    Column(usize),
    /// An object with a column inside it.
    Parent,
    /// An operation, or below a TTL, that the sample lacked. A line without one has a meaning too,
    /// so such a field may first appear anywhere.
    LateOp(usize),
    LateTtl(usize),
    /// A field that would have been a column, had the sample shown it.
    TooLate,
}

pub struct Names {
    sample: Dialect,
    options: ReadOptions,
    /// The sample's fields that are read, each with its place.
    read: Vec<(usize, Vec<u8>)>,
    /// The columns for a line with a late operation or TTL, which follow the sample's fields.
    fuller: Option<ChosenColumns>,
    late_op: Option<usize>,
    late_ttl: Option<usize>,
}

fn is_op(name: &[u8]) -> bool {
    matches!(&*plain_name(name), b"op" | b"operation")
}

/// The columns that would be chosen if the sample had these fields too.
fn with_fields(sample: &Dialect, more: &[&[u8]], options: &ReadOptions) -> Option<ChosenColumns> {
    let known = sample.header.iter().flatten().cloned();
    let names: Cells = known.chain(more.iter().map(|name| name.to_vec())).collect();
    Some(ChosenColumns::new(&Dialect::of_fields(names, sample.rows.clone()), options).ok()?.0)
}

impl Names {
    pub fn new(sample: Dialect, columns: &ChosenColumns, options: &ReadOptions) -> Self {
        let names = sample.header.clone().unwrap_or_default();
        let read: Vec<_> = columns.columns().map(|at| (at, names[at].clone())).collect();
        // A name that is there already gets a blank in its place, which no role matches.
        let has_op = names.iter().any(|name| is_op(name)) || sample.op_columns().next().is_some();
        let has_ttl = names.iter().any(|name| plain_name(name) == b"ttl");
        let more: [&[u8]; 2] =
            [if has_op { b"" } else { b"op" }, if has_ttl { b"" } else { b"ttl" }];
        let fuller = with_fields(&sample, &more, options);
        let [late_op, late_ttl] = [names.len(), names.len() + 1]
            .map(|at| fuller.as_ref()?.columns().find(|&column| column == at));
        Self { sample, options: options.clone(), read, fuller, late_op, late_ttl }
    }

    /// How many cells a row has.
    pub fn width(&self) -> usize {
        self.sample.width + 2
    }

    /// The cells that a line can fill.
    #[inline(always)]
    pub fn places(&self) -> impl Iterator<Item = usize> {
        self.read.iter().map(|(at, _)| *at).chain(self.late_op).chain(self.late_ttl)
    }

    pub fn fuller(&self) -> Option<&ChosenColumns> {
        self.fuller.as_ref()
    }

    pub fn may_bring_ttls(&self) -> bool {
        self.late_ttl.is_some()
    }

    pub fn use_of(&self, name: &[u8]) -> Use {
        if let Some((at, _)) = self.read.iter().find(|(_, read)| read == name) {
            return Use::Column(*at);
        }
        let is_inside = |read: &[u8]| read.get(name.len()) == Some(&b'.') && read.starts_with(name);
        if self.read.iter().any(|(_, read)| is_inside(read)) {
            return Use::Parent;
        }
        if self.sample.header.iter().flatten().any(|known| known == name) || !is_usual_name(name) {
            return Use::None;
        }
        let is_chosen =
            |columns: ChosenColumns| columns.columns().any(|at| at == self.sample.width);
        match (self.late_op, self.late_ttl) {
            (Some(at), _) if is_op(name) => Use::LateOp(at),
            (_, Some(at)) if plain_name(name) == b"ttl" => Use::LateTtl(at),
            _ if with_fields(&self.sample, &[name], &self.options).is_some_and(is_chosen) => {
                Use::TooLate
            }
            _ => Use::None,
        }
    }
}
