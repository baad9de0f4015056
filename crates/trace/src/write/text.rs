//! CSV and key-a-line output.

use super::compressing::Compressing;
use super::{Sink, Watch};
use crate::format::needs_formula_guard;
use crate::text::{BYTE_ORDER_MARK, quoted};
use crate::{
    Batch, Batching, Columns, Description, Key, KeyList, Problem, Request, Tally, TraceError, Ttl,
    limits,
};

pub struct Text {
    out: Compressing,
    keys: KeyList,
    /// The decimals of a time in a table; `None` for a list of keys.
    table: Option<u8>,
    columns: Columns,
    field: Vec<u8>,
}

impl Text {
    pub fn csv(mut out: Compressing, trace: &Description) -> Self {
        let has = trace.columns;
        let names = [
            ("time", has.times),
            ("key", true),
            ("size", has.sizes),
            ("op", has.ops),
            ("ttl", has.ttls),
            ("bare_size", has.bare_sizes),
        ];
        let names: Vec<_> = names.iter().filter(|(_, has)| *has).map(|(name, _)| *name).collect();
        out.pending.extend_from_slice(format!("{}\n", names.join(",")).as_bytes());
        Self { table: Some(trace.time_decimals), columns: has, ..Self::keys(out) }
    }

    pub fn keys(out: Compressing) -> Self {
        Self {
            out,
            keys: KeyList::default(),
            table: None,
            columns: Columns::KEYS,
            field: Vec::new(),
        }
    }

    #[inline(always)]
    fn write_row(&mut self, row: Request<'_>) -> Result<(), TraceError> {
        if matches!(row.key, Key::Text(b"key")) && self.is_lone_column() {
            self.add_operations()?;
        }
        self.out.expect(row.key);
        let (has, start) = (self.columns, self.out.pending.len());
        if let Some(decimals) = self.table.filter(|_| has.times) {
            write_time(row.time, decimals, &mut self.out.pending);
            self.out.pending.push(b',');
        }
        self.write_key(row.key)?;
        let line = &mut self.out.pending;
        if has.sizes {
            line.push(b',');
            write_number(row.size, line);
        }
        if has.ops {
            line.push(b',');
            line.extend_from_slice(row.op.name().as_bytes());
        }
        if has.ttls {
            line.push(b',');
            match Ttl::WORDS.iter().find(|(_, ttl)| *ttl == row.ttl) {
                Some((word, _)) => line.extend_from_slice(word.as_bytes()),
                None => match row.ttl.long_units() {
                    Some(units) => write_number(units, line),
                    None => write_time(row.ttl.0, Ttl::DECIMALS, line),
                },
            }
        }
        if has.bare_sizes {
            line.push(b',');
            row.bare_size.into_iter().for_each(|size| write_number(size.into(), line));
        }
        line.push(b'\n');
        if line.len() - start > limits::LINE_BYTES {
            return Err(self.refusal("makes a line too long to be read; write .mmt"));
        }
        self.out.flush_if_full()
    }

    fn is_lone_column(&self) -> bool {
        let has = self.columns;
        self.table.is_some() && !(has.times || has.sizes || has.ops || has.ttls || has.bare_sizes)
    }

    /// Handles a key that is spelt like the header. Its row would be read as the header again, as
    /// in joined files. A second column tells them apart, if the rows so far can still be given
    /// one.
    #[cold]
    fn add_operations(&mut self) -> Result<(), TraceError> {
        if self.out.read_back.is_none() {
            self.field = b"key".to_vec();
            return Err(self.refusal("would be taken for the header; write .keys or .mmt"));
        }
        let rows = std::mem::replace(&mut self.out.pending, b"key,op\n".to_vec());
        let mut is_quoted = false;
        for &byte in &rows[b"key\n".len()..] {
            is_quoted ^= byte == b'"';
            match byte {
                b'\n' if !is_quoted => self.out.pending.extend_from_slice(b",read\n"),
                byte => self.out.pending.push(byte),
            }
        }
        self.columns.ops = true;
        Ok(())
    }

    /// The error for the latest text key.
    #[cold]
    fn refusal(&self, fault: &str) -> TraceError {
        Problem::new(format!("the key {} {fault}", quoted(&self.field))).of(self.out.file.name())
    }

    fn write_key(&mut self, key: Key<'_>) -> Result<(), TraceError> {
        let line = &mut self.out.pending;
        if let Key::Number(_) = key {
            key.write_to(line);
            return Ok(());
        }
        self.field.clear();
        key.write_to(&mut self.field);
        let field = &self.field[..];
        if field.is_empty() || memchr::memchr(0, field).is_some() {
            return Err(self.refusal("cannot be written as text; write .mmt"));
        }
        let fragile = field.trim_ascii() != field
            || field.starts_with(BYTE_ORDER_MARK)
            || memchr::memchr2(b'\n', b'\r', field).is_some();
        if self.table.is_none() && (fragile || field == b"*" || field.starts_with(b"# ")) {
            return Err(self.refusal("cannot stand alone on a line; write csv"));
        }
        let is_guarded = needs_formula_guard(field);
        let is_quoted =
            fragile || is_guarded || field.iter().any(|byte| b",\";|\t#".contains(byte));
        if self.table.is_some() && is_quoted {
            line.push(b'"');
            line.extend(is_guarded.then_some(b'\''));
            line.extend(
                field
                    .iter()
                    .flat_map(|&byte| std::iter::repeat_n(byte, 1 + usize::from(byte == b'"'))),
            );
            line.push(b'"');
        } else {
            line.extend_from_slice(field);
        }
        Ok(())
    }
}

fn write_number(number: u64, line: &mut Vec<u8>) {
    line.extend_from_slice(itoa::Buffer::new().format(number).as_bytes());
}

fn write_time(ticks: u64, decimals: u8, line: &mut Vec<u8>) {
    let unit = 10_u64.pow(decimals.into());
    write_number(ticks / unit, line);
    if !ticks.is_multiple_of(unit) {
        // Adding the unit pads the fraction with zeros, behind a 1 that becomes the point.
        let point = line.len();
        write_number(unit + ticks % unit, line);
        line[point] = b'.';
        while line.pop_if(|digit| *digit == b'0').is_some() {}
    }
}

impl Sink for Text {
    fn write(&mut self, batch: &Batch) -> Result<(), TraceError> {
        let mut keys = std::mem::take(&mut self.keys);
        for chunk in batch.chunks() {
            keys.extend(chunk.new_keys.keys());
            chunk.for_each_row(
                |id| keys.keys().get(id as usize),
                |row, count| (0..count.max(1)).try_for_each(|_| self.write_row(row)),
            )?;
        }
        self.keys = keys;
        Ok(())
    }

    fn memory(&self) -> u64 {
        self.keys.memory() + self.out.memory()
    }

    fn finish(
        self: Box<Self>,
        _: Tally,
        _: Batching,
        _: Watch<'_>,
    ) -> Result<Vec<String>, TraceError> {
        self.out.finish().map(|()| Vec::new())
    }
}
