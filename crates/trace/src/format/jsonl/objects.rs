//! Lines of JSON to rows, and those to requests.

use std::borrow::Cow;
use std::cell::{Cell, RefCell};

use missmark_message::advise;
use serde_json::value::RawValue;

use super::DEPTH;
use super::members::{text_of, visit_fields, visit_flat};
use super::names::{Names, Use};
use crate::format::mooncake::bad_json;
use crate::format::table::{ChosenColumns, Fields, RowFormat};
use crate::format::{Parser, walk_lines};
use crate::oddities::Oddity;
use crate::tally::Passed;
use crate::text::{bad_field, printable, quoted};
use crate::{Problem, Records};

const LATE_FIELD: Oddity =
    Oddity { name: "late field", warning: |_, names| too_late(&names.to_string()) };

fn too_late(name: &str) -> String {
    advise!(
        "the field {name} first appears after the first MiB, so it is read only if it is named \
         with {SIZE_COLUMN}, {TIME_COLUMN}, {OP_COLUMN} or {TTL_COLUMN}"
    )
}

pub struct Objects {
    pub columns: ChosenColumns,
    pub names: Names,
    /// Whether the command would show operations, or TTLs, if the sample had had any.
    pub misses_ops: bool,
    pub misses_ttls: bool,
    /// Whether the trace is being copied, so that a field which is left out is lost for good.
    pub must_miss_nothing: bool,
}

impl Fields for Vec<Cow<'_, [u8]>> {
    fn count(&self) -> usize {
        self.len()
    }

    #[inline(always)]
    fn get(&self, index: usize) -> Option<&[u8]> {
        self[..].get(index).map(|cell| &**cell)
    }

    fn span(&self, first: usize, _: usize) -> &[u8] {
        &self[first]
    }
}

/// What the names in a block are for.
struct Uses<'a> {
    names: &'a Names,
    /// The last line's names in order, with their uses. The next line has mostly the same, which
    /// saves looking them up.
    last: Vec<(Vec<u8>, Use)>,
    met: ahash::AHashMap<Vec<u8>, Use>,
}

impl Uses<'_> {
    #[inline(always)]
    fn of(&mut self, nth: usize, name: &[u8]) -> Use {
        // Names are too short to be worth a call that compares them.
        let is_same =
            |it: &[u8]| it.len() == name.len() && it.iter().zip(name).all(|(a, b)| a == b);
        match self.last.get(nth) {
            Some((last, what)) if is_same(last) => *what,
            _ => self.look_up(nth, name),
        }
    }

    #[inline(never)]
    fn look_up(&mut self, nth: usize, name: &[u8]) -> Use {
        let what = (self.met.get(name).copied())
            .unwrap_or_else(|| *self.met.entry(name.to_vec()).or_insert(self.names.use_of(name)));
        if nth == self.last.len() {
            self.last.push((Vec::new(), what));
        }
        name.clone_into(&mut self.last[nth].0);
        self.last[nth].1 = what;
        what
    }
}

/// What is kept from line to line of a block.
struct Reader<'a> {
    objects: &'a Objects,
    row: Vec<Cow<'a, [u8]>>,
    path: Vec<u8>,
    uses: Uses<'a>,
    /// Whether this line has an operation or a TTL that the sample lacked.
    has_late: bool,
    /// A field of this line that the run has no column for.
    left_out: Option<String>,
}

impl<'a> Reader<'a> {
    fn new(objects: &'a Objects) -> Self {
        Self {
            objects,
            row: vec![Cow::default(); objects.names.width()],
            path: Vec::new(),
            uses: Uses { names: &objects.names, last: Vec::new(), met: Default::default() },
            has_late: false,
            left_out: None,
        }
    }

    #[inline(always)]
    fn keep(&mut self, name: &[u8], what: Use, value: Cow<'a, [u8]>) {
        match what {
            Use::None | Use::Parent => {}
            _ if value.is_empty() => {}
            Use::Column(at) => self.row[at] = value,
            _ => self.keep_late(name, what, value),
        }
    }

    #[inline(never)]
    fn keep_late(&mut self, name: &[u8], what: Use, value: Cow<'a, [u8]>) {
        let is_left_out = match what {
            Use::LateOp(at) => {
                (self.row[at], self.has_late) = (value, true);
                self.objects.misses_ops
            }
            Use::LateTtl(at) => {
                (self.row[at], self.has_late) = (value, true);
                self.objects.misses_ttls
            }
            _ => true,
        };
        if is_left_out {
            self.left_out = Some(quoted(name));
        }
    }

    fn read(&mut self, line: &'a [u8]) -> Result<(), Problem> {
        let names = &self.objects.names;
        names.places().for_each(|at| self.row[at] = Cow::Borrowed(b""));
        self.has_late = false;
        let mut nth = 0;
        let flat = visit_flat(line, |name, value| {
            let what = self.uses.of(nth, name);
            self.keep(name, what, Cow::Borrowed(value));
            nth += 1;
        });
        if flat.is_some() { Ok(()) } else { self.read_nested(line) }
    }

    fn read_nested(&mut self, line: &'a [u8]) -> Result<(), Problem> {
        let mut path = std::mem::take(&mut self.path);
        path.clear();
        let (this, mut fault) = (RefCell::new(&mut *self), Ok(()));
        let (nth, latest) = (Cell::new(0), Cell::new(Use::None));
        let is_wanted = |path: &[u8]| {
            latest.set(this.borrow_mut().uses.of(nth.replace(nth.get() + 1), path));
            latest.get() != Use::None
        };
        let mut keep = |path: &[u8], value: &'a RawValue| {
            let what = latest.get();
            match (text_of(value), what) {
                (Some(text), _) => this.borrow_mut().keep(path, what, text),
                (None, Use::None | Use::Parent | Use::TooLate) => {}
                (None, _) => {
                    fault = Err(bad_field(&printable(path), value.get().as_bytes(), "one value"));
                }
            }
        };
        let read = visit_fields(line, &mut path, DEPTH, &is_wanted, &mut keep);
        self.path = path;
        read.map_err(|error| bad_json(&error)).and(fault)
    }

    #[inline(always)]
    fn push(&mut self, line: &'a [u8], out: &mut Records) -> Result<(), Problem> {
        self.left_out = None;
        self.read(line)?;
        let objects = self.objects;
        if !self.has_late && self.left_out.is_none() {
            return objects.columns.parse_row(&self.row, out);
        }
        if let Some(name) = self.left_out.as_ref().filter(|_| objects.must_miss_nothing) {
            return Err(Problem::new(too_late(name)));
        }
        objects.names.fuller().unwrap_or(&objects.columns).parse_row(&self.row, out)?;
        if let Some(name) = self.left_out.take() {
            out.remark_on_last(LATE_FIELD, name);
        }
        Ok(())
    }
}

impl Parser for Objects {
    fn parse(&self, block: &[u8], out: &mut Records) -> Result<(), Problem> {
        let mut reader = Reader::new(self);
        walk_lines(block, out, |line, out| {
            let push = |out: &mut Records| reader.push(line, out);
            out.take_line(push, || line.starts_with(b"#").then_some(Passed::Title))
        })
    }
}
