//! Rows to requests, where the columns are found by name or chosen by the user.

use std::sync::Arc;

use missmark_message::advise;

use super::header::{filled, is_comment};
use super::ops::OpNames;
use super::roles::{Layout, plain_name};
use super::units::Units;
use super::{Cells, Clock, Dialect, Fields, Notation, OpSpelling, RowFormat, is_number, keeps_ttl};
use crate::annotations::Annotation;
use crate::extent::{Extent, past_the_end};
use crate::format::{Plan, Sample, Tick, TimeUnit};
use crate::oddities::Oddity;
use crate::request::UNKNOWN_SIZE;
use crate::tally::Passed;
use crate::text::{bad_field, decimal, hex, missing_field, quoted};
use crate::warnings::Heeds;
use crate::{
    Annotations, BlockSize, Columns, Description, Groups, Key, Op, Ops, Problem, ReadOptions,
    Records, Request, Ttl,
};

pub struct ChosenColumns {
    layout: Layout,
    groups: Option<Arc<Groups>>,
    is_annotated: bool,
    notation: Notation,
    clock: Option<Clock>,
    time_unit: TimeUnit,
    spelling: OpSpelling,
    units: Units,
    offsets_are_hex: bool,
    has_short_rows: bool,
    /// Whether a write may leave a key's end as it is, which takes a column of TTLs to say.
    has_writes_in_place: bool,
    /// Whether each row is one read with its size in bytes, which is all that most runs need to know.
    rows_are_reads: bool,
}

impl ChosenColumns {
    /// Chooses the columns, and also returns the choices that the user should see.
    pub fn new(dialect: &Dialect, options: &ReadOptions) -> Result<(Self, Vec<String>), Problem> {
        let names = OpNames::of(options)?;
        let (mut layout, mut notes) = (Layout::choose(dialect, options, &names)?, Vec::new());
        let units = Units::of(dialect, &layout, options)?;
        notes.extend(units.describe(&layout));
        layout.key.iter().try_for_each(|&column| check_keys_are_whole(dialect, column))?;
        let wholes: Vec<_> =
            layout.size.into_iter().chain(layout.offset.filter(|_| !options.hex)).collect();
        let [_, cost, prediction] = layout.annotations;
        let fractions = [layout.time, layout.ttl, cost, prediction].into_iter().flatten();
        let notation = Notation::of(dialect, options, &wholes, fractions);
        // A column that nobody asked for is left out if it makes no sense.
        let format = options.time_format.as_deref();
        let time_unit = TimeUnit::of(options)?.unwrap_or_default();
        let is_asked_for =
            options.time_column.is_some() || options.time_unit.is_some() || format.is_some();
        let clock_of = |column| Clock::of(dialect.column(column), notation, format, time_unit);
        let clock = match layout.time.map(clock_of) {
            Some(Err(problem)) if !is_asked_for => {
                notes.push(format!("times are not read: {problem}"));
                layout.time = None;
                None
            }
            clock => clock.map(|clock| clock.unwrap_or_else(Clock::Failed)),
        };
        let spelling = {
            let cells = layout.op.iter().flat_map(|&column| dialect.column(column));
            OpSpelling::of(cells, names, layout.offset.is_some())
        };
        let is_foreign = |column| {
            dialect.column(column).next().is_some()
                && dialect.column(column).all(|it| spelling.parse(it).is_none())
        };
        if layout.op.is_some_and(is_foreign) && !spelling.is_given() {
            notes.push(advise!("operations are not read: say what they mean with {OP_NAMES}"));
            layout.op.take_if(|_| options.op_column.is_none() && options.ops == Ops::All);
        }
        let is_count = |name: &Vec<u8>| plain_name(name) == b"opcount";
        if options.count_column.is_none() && dialect.header.iter().flatten().any(is_count) {
            notes.push(advise!("each row is one request; {COUNT_COLUMN}=op_count repeats it"));
        }
        notes.insert(0, layout.describe(dialect));
        let (offsets_are_hex, has_short_rows) = (options.hex, dialect.has_short_rows);
        let has_usual_ttl = options.replayed.usual_ttl;
        let has_writes_in_place =
            layout.op.is_some_and(|column| has_usual_ttl || dialect.column(column).any(keeps_ttl));
        let is_annotated = layout.annotations.iter().any(Option::is_some);
        let rows_are_reads = layout.op.or(layout.count).or(layout.offset).is_none()
            && units.size == 1
            && !is_annotated;
        Ok((
            Self {
                layout,
                groups: options.annotations.groups.clone(),
                is_annotated,
                notation,
                clock,
                time_unit,
                spelling,
                units,
                offsets_are_hex,
                has_short_rows,
                has_writes_in_place,
                rows_are_reads,
            },
            notes,
        ))
    }

    /// Every column that is read.
    pub fn columns(&self) -> impl Iterator<Item = usize> {
        self.layout.columns()
    }

    /// Those that must be read for the `wanted` columns, each once.
    pub fn needed(&self, wanted: Columns) -> Vec<usize> {
        let Layout { ref key, size, time, op, ttl, bare_size, offset, count, annotations } =
            self.layout;
        let others = [
            size.filter(|_| wanted.sizes || offset.is_some()),
            time.filter(|_| wanted.times),
            ttl.filter(|_| wanted.ttls),
            bare_size.filter(|_| wanted.bare_sizes),
            op,
            offset,
            count,
        ];
        let mut needed: Vec<_> =
            key.iter().copied().chain(others.into_iter().chain(annotations).flatten()).collect();
        needed.sort_unstable();
        needed.dedup();
        needed
    }

    /// Whether the first rows give any key an end.
    pub fn gives_ttls(&self, dialect: &Dialect) -> bool {
        let mut cells = self.layout.ttl.into_iter().flat_map(|column| dialect.column(column));
        cells.any(|cell| self.notation.scaled(cell, Ttl::DECIMALS).is_some_and(|ttl| ttl > 0))
    }

    /// Says what these columns give, and which options bear on them.
    pub fn describe(&self, options: &ReadOptions, trace: &mut Description) {
        let Layout { size, op, ttl, bare_size, offset, .. } = self.layout;
        let (ops, blocks) = (op.is_some(), offset.is_some());
        let [groups, costs, predictions] = self.layout.annotations.map(|it| it.is_some());
        trace.columns = Columns {
            groups,
            costs,
            predictions,
            sizes: size.is_some() || blocks,
            times: self.clock.is_some(),
            ops,
            deletes: ops,
            ttls: (ttl.is_some() || self.has_writes_in_place) && !blocks,
            bare_sizes: size.and(bare_size).is_some() && !blocks,
            ..Columns::KEYS
        };
        trace.time_decimals = self.clock.as_ref().map_or(0, Clock::decimals);
        trace.times_are_seconds = matches!(self.clock, Some(Clock::Dates(_)));
        let heeds = &mut trace.heeds;
        (heeds.columns, heeds.size_column, heeds.blocks) = (true, size.is_some(), blocks);
        heeds.time_unit = ttl.is_some() && !blocks;
        trace.has_blocks = blocks && options.block_size != Some(BlockSize::Whole);
        trace.details.extend(blocks.then(|| options.block_size.unwrap_or_default().to_string()));
    }

    /// Completes the plan that `with_parser` makes of these columns.
    pub fn plan(
        self,
        sample: &Sample<'_>,
        with_parser: impl FnOnce(Self, Columns) -> Plan,
    ) -> Plan {
        let mut found = Description::default();
        self.describe(sample.options, &mut found);
        let mut plan = with_parser(self, found.columns);
        plan.tick = Tick { decimals: found.time_decimals, is_seconds: found.times_are_seconds };
        plan.heeds = Heeds { lines: plan.heeds.lines, dialect: plan.heeds.dialect, ..found.heeds };
        if found.heeds.blocks {
            plan.columns = found.columns;
        }
        plan.has_blocks = found.has_blocks;
        plan.details.append(&mut found.details);
        plan
    }

    /// The operation, which is `None` if it touches no data, and whether it is known.
    #[inline(always)]
    fn op(&self, row: &impl Fields, out: &Records) -> Result<(Option<Op>, bool), Problem> {
        let Some(column) = self.layout.op else { return Ok((Some(Op::Read), true)) };
        let text = row.get(column).unwrap_or_default();
        // Deletes are always looked for, but only a run that tells reads from writes has to
        // understand every operation.
        let ops = || out.shape.columns.ops || out.shape.accesses || self.spelling.is_given();
        match self.spelling.parse(text) {
            Some(op) => Ok((op, true)),
            None if (!ops() || out.shape.lenient) && out.shape.ops == Ops::All => {
                Ok((Some(Op::Read), false))
            }
            None => Err(bad_field(
                "op",
                text,
                &advise!(
                    "a read, a write or a delete; say what it means with {OP_NAMES}, or give {OP_COLUMN}=none"
                ),
            )),
        }
    }

    #[inline(always)]
    fn size(&self, row: &impl Fields) -> Result<u64, Problem> {
        if let Some(size @ ..UNKNOWN_SIZE) = self.layout.size.and_then(|column| row.whole(column)) {
            return Ok(size);
        }
        match self.layout.size.and_then(|column| row.get(column)) {
            Some(cell) => self.notation.size("size", cell),
            None if self.has_short_rows => Ok(UNKNOWN_SIZE),
            None => Err(missing_field("size")),
        }
    }

    /// The key, if it is one cell that is stored as a number. A volume's name is always text.
    #[inline(always)]
    fn stored_key(&self, row: &impl Fields) -> Option<Key<'static>> {
        let ([column], None) = (&self.layout.key[..], self.layout.offset) else { return None };
        row.whole(*column).map(Key::Number)
    }

    /// `key` is the key's text, unless there is a [stored key](Self::stored_key).
    #[inline(never)]
    fn push(&self, key: &[u8], row: &impl Fields, out: &mut Records) -> Result<(), Problem> {
        let (layout, wanted) = (&self.layout, out.shape.columns);
        let (Some(op), is_known) = self.op(row, out)? else {
            out.pass_over(Passed::Skipped, 1);
            return Ok(());
        };
        let mut request =
            Request { op, ..Request::bare(self.stored_key(row).unwrap_or(Key::of_text(key))) };
        let is_kept = op.is_request() || wanted.deletes;
        if wanted.times
            && is_kept
            && let Some((column, clock)) = layout.time.zip(self.clock.as_ref())
        {
            request.time = clock.read_in(row, column)?;
        }
        let count = match layout.count {
            Some(column) => self.notation.number(row, column, "count")?,
            None => 1,
        };
        let is_annotated = self.is_annotated && op.is_request();
        let annotation = is_annotated.then(|| self.annotation(row, out)).transpose()?;
        if let Some(column) = layout.offset {
            let volume = (!layout.key.is_empty()).then_some(key);
            let extent = Extent { volume, start: 0, length: 0, time: request.time, op };
            self.push_extent(extent, row, column, count, out)?;
        } else {
            if wanted.sizes && op.is_request() {
                request.size = match self.size(row)? {
                    UNKNOWN_SIZE => UNKNOWN_SIZE,
                    size => size.saturating_mul(self.units.size).min(UNKNOWN_SIZE - 1),
                };
            }
            if wanted.bare_sizes
                && let Some(cell @ [_, ..]) = layout.bare_size.and_then(|it| row.get(it))
            {
                request.bare_size = self.notation.whole("bare_size", cell)?.try_into().ok();
            }
            request.ttl = self.notation.ttl_in(self.time_unit, row, layout.ttl, out)?;
            let word = || layout.op.and_then(|column| row.get(column));
            if wanted.ttls && op == Op::Write && word().is_some_and(keeps_ttl) {
                request.ttl = Ttl::KEPT;
            }
            out.push_run(request, count, 1)?;
        }
        annotation.into_iter().for_each(|it| out.annotate(it));
        if !is_known {
            let word = layout.op.and_then(|column| row.get(column)).unwrap_or_default();
            out.remark_on_last(Oddity::UNKNOWN_OPERATION, quoted(word));
        }
        Ok(())
    }

    #[inline(never)]
    fn annotation(&self, row: &impl Fields, out: &mut Records) -> Result<Annotation, Problem> {
        let ([group, cost, prediction], wanted) = (self.layout.annotations, out.shape.columns);
        let mut annotation = Annotation::default();
        if let Some(column) = cost.filter(|_| wanted.costs) {
            let allowed = 0.0..=Annotations::HIGHEST_COST;
            annotation.cost = self.notation.real(row, column, "cost", allowed)?;
        }
        if let Some(column) = prediction.filter(|_| wanted.predictions) {
            let allowed = f64::NEG_INFINITY..=f64::INFINITY;
            annotation.prediction = self.notation.real(row, column, "prediction", allowed)?;
        }
        if let Some((column, groups)) = group.zip(self.groups.as_ref()).filter(|_| wanted.groups) {
            annotation.group = out.group_named(row.get(column).unwrap_or_default(), groups)?;
        }
        Ok(annotation)
    }

    /// Gives the extent its start and length. Without a size, a row covers one unit of offset.
    #[inline(never)]
    fn push_extent(
        &self,
        extent: Extent<'_>,
        row: &impl Fields,
        offset: usize,
        count: u64,
        out: &mut Records,
    ) -> Result<(), Problem> {
        let start = match row.whole(offset).filter(|_| !self.offsets_are_hex) {
            Some(start) => start,
            None => match row.expect(offset, "offset")? {
                cell @ [b'0', b'x' | b'X', ..] => hex("offset", cell)?,
                cell if self.offsets_are_hex => hex("offset", cell)?,
                cell => self.notation.whole("offset", cell).map_err(|it| unless_hex(it, cell))?,
            },
        };
        let bytes = |count: u64, unit| count.checked_mul(unit).ok_or_else(past_the_end);
        let length = match self.layout.size {
            Some(column) => bytes(self.notation.number(row, column, "size")?, self.units.size)?,
            None => self.units.offset,
        };
        let extent = Extent { start: bytes(start, self.units.offset)?, length, ..extent };
        match out.shape.accesses {
            true => out.push_extent_as_access(extent),
            false => out.repeat_extent(extent, count),
        }
    }

    #[inline(never)]
    fn push_joined(&self, row: &impl Fields, out: &mut Records) -> Result<(), Problem> {
        out.with_scratch(|key, out| {
            self.join_key(row, key)?;
            self.push(key, row, out)
        })
    }

    /// Parts the cells by commas, and escapes their own, so that no two keys come out alike.
    fn join_key(&self, row: &impl Fields, key: &mut Vec<u8>) -> Result<(), Problem> {
        for (nth, &column) in self.layout.key.iter().enumerate() {
            key.extend((nth > 0).then_some(b','));
            for &byte in row.expect(column, "key")? {
                key.extend(matches!(byte, b',' | b'\\').then_some(b'\\'));
                key.push(byte);
            }
        }
        if key.len() + 1 == self.layout.key.len() { Err(empty_key()) } else { Ok(()) }
    }
}

#[cold]
fn unless_hex(problem: Problem, offset: &[u8]) -> Problem {
    match hex("", offset) {
        Ok(_) => bad_field("offset", offset, &advise!("a decimal number, or {HEX}")),
        Err(_) => problem,
    }
}

#[cold]
fn empty_key() -> Problem {
    Problem::new("the key is missing or empty")
}

impl RowFormat for ChosenColumns {
    #[inline(always)]
    fn parse_row(&self, row: &impl Fields, out: &mut Records) -> Result<(), Problem> {
        let [column] = self.layout.key[..] else { return self.push_joined(row, out) };
        let (stored, wanted) = (self.stored_key(row), out.shape.columns);
        let key = if stored.is_some() { &[] } else { row.expect(column, "key")? };
        if key.is_empty() && stored.is_none() {
            return Err(empty_key());
        }
        if !self.rows_are_reads || wanted.times || wanted.ttls || wanted.bare_sizes {
            return self.push(key, row, out);
        }
        let size = if wanted.sizes { self.size(row)? } else { 1 };
        out.push(Request { size, ..Request::bare(stored.unwrap_or(Key::of_text(key))) })
    }

    /// A store may end in the value that it stores.
    fn may_have_a_further_field(&self, row: &impl Fields) -> bool {
        let word = self.layout.offset.and(self.layout.op).and_then(|column| row.get(column));
        word.and_then(|word| self.spelling.parse(word)) == Some(Some(Op::Write))
    }

    /// Nearly any row could be a request here, so a title must be a comment or a lone cell.
    fn is_title(&self, dialect: &Dialect, at: usize, parses: bool) -> bool {
        let row: &Cells = &dialect.title[at];
        let is_prose = row[0].contains(&b' ') && dialect.rows.iter().all(|row| filled(row) > 1);
        is_comment(row)
            || (filled(row) == 1 && (!parses || is_prose || dialect.stands_apart(at + 1)))
    }
}

/// A spreadsheet writes long numbers as `1.74467E+19`, which would merge different keys.
fn check_keys_are_whole(dialect: &Dialect, column: usize) -> Result<(), Problem> {
    let is_rounded = |cell: &&[u8]| {
        matches!(cell, [b'1'..=b'9', b'.' | b',', .., b'E' | b'e', b'+', b'1'..=b'9', _])
            && cell.len() < 14
            && is_number(cell)
    };
    let only_numbers =
        dialect.column(column).all(|cell| decimal(cell).is_some() || is_number(cell));
    match dialect.column(column).find(is_rounded).filter(|_| only_numbers) {
        Some(cell) => Err(Problem::new(format!(
            "the key {} has been rounded by a spreadsheet, so different keys may have become one; \
             export the column as text",
            quoted(cell)
        ))),
        None => Ok(()),
    }
}
