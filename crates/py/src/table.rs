//! A table in Arrow's layout, as the columnar reader takes it.

use std::ops::Range;
use std::sync::Arc;

use bytes::Bytes;
use missmark_trace::Problem;
use missmark_trace::format::columnar::{Column, ColumnReader, Table};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

/// The types that can have a role. A `width` is in bytes.
#[derive(Clone, Copy)]
pub enum Type {
    Null,
    Boolean,
    Integer {
        width: usize,
        is_signed: bool,
    },
    Float {
        width: usize,
    },
    /// A duration or a time of day is its seconds.
    Decimal {
        width: usize,
        scale: u8,
    },
    /// In ticks of so many nanoseconds.
    Instant {
        width: usize,
        tick: i64,
    },
    /// Each between two offsets of this width.
    Strings {
        width: usize,
        is_binary: bool,
    },
    Views {
        is_binary: bool,
    },
    FixedBinary {
        width: usize,
    },
}

impl Type {
    /// From a format string of the Arrow C data interface.
    pub fn of(format: &str) -> Option<Self> {
        let decimals = |unit: &u8| b"smun".iter().position(|it| it == unit).map(|at| 3 * at as u8);
        Some(match format.as_bytes() {
            b"n" => Self::Null,
            b"b" => Self::Boolean,
            // Polars has integers of 128 bits.
            b"_pli128" | b"_plu128" => Self::Integer { width: 16, is_signed: true },
            b"e" => Self::Float { width: 2 },
            b"f" => Self::Float { width: 4 },
            b"g" => Self::Float { width: 8 },
            [it @ (b'u' | b'z')] => Self::Strings { width: 4, is_binary: *it == b'z' },
            [it @ (b'U' | b'Z')] => Self::Strings { width: 8, is_binary: *it == b'Z' },
            [b'v', it @ (b'u' | b'z')] => Self::Views { is_binary: *it == b'z' },
            [b'w', b':', ..] => Self::FixedBinary { width: format[2..].parse().ok()? },
            [b'd', b':', ..] => {
                let mut numbers = format.split(',').skip(1);
                let scale = numbers.next()?.parse().ok().filter(|&scale| scale <= 38)?;
                let bits: usize = numbers.next().unwrap_or("128").parse().ok()?;
                Self::Decimal { width: bits / 8, scale }
            }
            b"tdD" => Self::Instant { width: 4, tick: 86_400_000_000_000 },
            b"tdm" => Self::Instant { width: 8, tick: 1_000_000 },
            [b't', b's', unit, b':', ..] => {
                Self::Instant { width: 8, tick: 10_i64.pow((9 - decimals(unit)?).into()) }
            }
            [b't', b't', unit @ (b's' | b'm')] => {
                Self::Decimal { width: 4, scale: decimals(unit)? }
            }
            [b't', b't' | b'D', unit] => Self::Decimal { width: 8, scale: decimals(unit)? },
            [letter] => {
                let at = b"csil".iter().position(|it| it.eq_ignore_ascii_case(letter))?;
                Self::Integer { width: 1 << at, is_signed: letter.is_ascii_lowercase() }
            }
            _ => return None,
        })
    }

    /// The length of [`Array::values`] for so many rows.
    pub fn bytes_for(self, rows: usize) -> usize {
        match self {
            Self::Null => 0,
            Self::Boolean => rows.div_ceil(8),
            Self::Strings { width, .. } => width * (rows + 1),
            Self::Views { .. } => 16 * rows,
            Self::Integer { width, .. }
            | Self::Float { width }
            | Self::Decimal { width, .. }
            | Self::Instant { width, .. }
            | Self::FixedBinary { width } => width * rows,
        }
    }
}

/// One column of one batch.
pub struct Array {
    pub kind: Type,
    /// Where its rows lie in the buffers.
    pub rows: Range<usize>,
    /// A bit for each row, or empty if none is null.
    pub validity: Bytes,
    /// Numbers, offsets or views.
    pub values: Bytes,
    /// The bytes of the strings.
    pub data: Vec<Bytes>,
    /// If there is one, the values are places in it.
    pub dictionary: Option<Box<Array>>,
}

fn bit(bits: &[u8], at: usize) -> Option<bool> {
    Some(bits.get(at / 8)? >> (at % 8) & 1 == 1)
}

/// Bytes are spelt in hex, so that a key that is given back to Python is a `str`.
#[inline(always)]
fn push_string(bytes: &[u8], is_binary: bool, out: &mut Column) {
    if is_binary {
        let digits = bytes.iter().flat_map(|byte| [byte >> 4, byte & 15]);
        out.push_text(&digits.map(|it| b"0123456789abcdef"[usize::from(it)]).collect::<Vec<_>>());
    } else {
        out.push_text(bytes);
    }
}

impl Array {
    #[inline(always)]
    fn value(&self, at: usize, width: usize) -> Option<&[u8]> {
        self.values.get(at * width..(at + 1) * width)
    }

    #[inline(always)]
    pub fn integer(&self, at: usize, width: usize, is_signed: bool) -> Option<i128> {
        let bytes = self.value(at, width)?;
        match (bytes.try_into(), is_signed) {
            (Ok(word), true) => Some(i64::from_le_bytes(word).into()),
            (Ok(word), false) => Some(u64::from_le_bytes(word).into()),
            (Err(_), _) => {
                let sign = -i128::from(is_signed && bytes.last()? >> 7 == 1);
                let shift = |sum: i128, &byte| Some(sum.checked_mul(256)? + i128::from(byte));
                bytes.iter().rev().try_fold(sign, shift)
            }
        }
    }

    /// Appends the cell at this place of the buffers; `None` if they do not hold one.
    fn push(&self, at: usize, out: &mut Column) -> Option<()> {
        match self.kind {
            _ if bit(&self.validity, at) == Some(false) => out.push_null(),
            Type::Null => out.push_null(),
            Type::Boolean => out.push_boolean(bit(&self.values, at)?),
            Type::Integer { width, is_signed } => {
                let integer = self.integer(at, width, is_signed)?;
                match &self.dictionary {
                    Some(entries) => {
                        entries.push(entries.rows.clone().nth(integer.try_into().ok()?)?, out)?;
                    }
                    None => out.push_integer(integer),
                }
            }
            Type::Float { width } => match *self.value(at, width)? {
                [a, b] => out.push_half(u16::from_le_bytes([a, b])),
                [a, b, c, d] => out.push_float(f32::from_le_bytes([a, b, c, d])),
                ref bytes => out.push_double(f64::from_le_bytes(bytes.try_into().ok()?)),
            },
            Type::Decimal { width, scale } => {
                out.push_decimal(self.integer(at, width, true)?, scale)
            }
            Type::Instant { width, tick } => {
                out.push_instant(self.integer(at, width, true)? * i128::from(tick));
            }
            Type::Strings { width, is_binary } => {
                let offset = |at| usize::try_from(self.integer(at, width, true)?).ok();
                push_string(self.data.first()?.get(offset(at)?..offset(at + 1)?)?, is_binary, out);
            }
            Type::Views { is_binary } => {
                let view = self.value(at, 16)?;
                let word = |nth: usize| u32::from_le_bytes(view.as_chunks().0[nth]) as usize;
                let from = match word(0) {
                    ..=12 => &view[4..],
                    _ => self.data.get(word(2))?.get(word(3)..)?,
                };
                push_string(from.get(..word(0))?, is_binary, out);
            }
            Type::FixedBinary { width } => push_string(self.value(at, width)?, true, out),
        }
        Some(())
    }
}

/// A name, an Arrow format string, and the buffers of validity, values and strings.
pub type LaidOut = (String, String, PyBackedBytes, PyBackedBytes, PyBackedBytes);

/// Named columns, each in one or more arrays.
pub struct ArrowTable {
    names: Vec<String>,
    rows: u64,
    /// `None` for a column whose type can have no role.
    columns: Vec<Option<Vec<Arc<Array>>>>,
}

impl ArrowTable {
    pub fn new(names: Vec<String>) -> Self {
        Self { columns: vec![Some(Vec::new()); names.len()], names, rows: 0 }
    }

    /// From columns that Python has laid out without Arrow's library.
    pub fn of_buffers(rows: usize, columns: Vec<LaidOut>) -> PyResult<Self> {
        let mut table = Self::new(columns.iter().map(|column| column.0.clone()).collect());
        let array = |(_, format, validity, values, data): LaidOut| {
            let kind = Type::of(&format).ok_or_else(|| PyValueError::new_err(format))?;
            let [validity, values, data] = [validity, values, data].map(Bytes::from_owner);
            let (rows, data) = (0..rows, vec![data]);
            Ok(Some(Array { kind, rows, validity, values, data, dictionary: None }))
        };
        table.append(columns.into_iter().map(array).collect::<PyResult<_>>()?, 0..rows);
        Ok(table)
    }

    /// Appends these rows of one array for each column.
    pub fn append(&mut self, arrays: Vec<Option<Array>>, rows: Range<usize>) {
        self.rows += rows.len() as u64;
        for (column, array) in self.columns.iter_mut().zip(arrays) {
            *column = column.take().zip(array).map(|(mut arrays, array)| {
                let rows = array.rows.start + rows.start..array.rows.start + rows.end;
                arrays.push(Arc::new(Array { rows, ..array }));
                arrays
            });
        }
    }
}

impl Table for ArrowTable {
    fn names(&self) -> Vec<String> {
        self.names.clone()
    }

    fn rows(&self) -> u64 {
        self.rows
    }

    fn column(&self, index: usize) -> Option<Box<dyn ColumnReader>> {
        let arrays = self.columns[index].as_ref()?.iter().rev();
        let unread = arrays.map(|array| (array.clone(), array.rows.clone())).collect();
        Some(Box::new(Cells { name: self.names[index].clone(), unread }))
    }

    /// As in the same CSV file, whose first line is the header.
    fn line_of(&self, row: u64) -> Option<u64> {
        Some(row + 1)
    }
}

struct Cells {
    name: String,
    /// The next is last.
    unread: Vec<(Arc<Array>, Range<usize>)>,
}

impl ColumnReader for Cells {
    fn read(&mut self, mut rows: usize, out: &mut Column) -> Result<(), Problem> {
        let bad = || {
            let name = &self.name;
            Problem::new(format!(
                "the column {name:?} is damaged, or has a number of over 38 digits"
            ))
        };
        while rows > 0 {
            let (array, unread) = self.unread.last_mut().ok_or_else(bad)?;
            let taken = rows.min(unread.len());
            unread.take(taken).try_for_each(|at| array.push(at, out)).ok_or_else(bad)?;
            rows -= taken;
            if unread.start == unread.end {
                self.unread.pop();
            }
        }
        Ok(())
    }
}
