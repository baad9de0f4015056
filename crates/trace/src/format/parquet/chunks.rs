//! One column's values, through one row group after another.

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use parquet::basic::Compression;
use parquet::column::reader::ColumnReaderImpl;
use parquet::data_type::DataType;
use parquet::errors::{ParquetError, Result};
use parquet::file::metadata::ParquetMetaData;
use parquet::file::serialized_reader::SerializedPageReader;
use parquet::schema::types::ColumnDescPtr;

use super::Parquet;
use super::damage::{contain, damaged};
use super::pages::{FileBytes, Pages, RESIDENT_BYTES};
use crate::Problem;
use crate::format::columnar::{Column, ColumnReader};
use crate::mapping::Mapping;
use crate::text::quoted;

/// Values are decoded this many at a time, as a string keeps its whole page alive.
const STEP: usize = 2048;

/// Appends decoded values, none of them null.
pub type Append<T> = Box<dyn Fn(&[T], &mut Column) + Send>;

pub struct Chunks<T: DataType> {
    mapping: Arc<Mapping>,
    bytes: Arc<FileBytes>,
    footer: Arc<ParquetMetaData>,
    leaf: usize,
    column: ColumnDescPtr,
    append: Append<T::T>,
    /// How many row groups have been started, and the reader of the last with its rows to come.
    groups: usize,
    chunk: Option<(ColumnReaderImpl<T>, usize)>,
    held: Arc<AtomicUsize>,
    levels: Vec<i16>,
    values: Vec<T::T>,
}

impl<T: DataType> Chunks<T> {
    pub fn new(file: &Parquet, leaf: usize, append: Append<T::T>) -> Self {
        Self {
            mapping: file.mapping.clone(),
            bytes: Arc::new(FileBytes::new(file.mapping.clone())),
            footer: file.footer.clone(),
            leaf,
            column: file.footer.file_metadata().schema_descr().column(leaf),
            append,
            groups: 0,
            chunk: None,
            held: Arc::default(),
            levels: Vec::new(),
            values: Vec::new(),
        }
    }

    /// Starts the next row group that has rows.
    fn next_chunk(&mut self) -> Result<(ColumnReaderImpl<T>, usize)> {
        let group = loop {
            let group = self.footer.row_groups().get(self.groups).ok_or_else(uneven)?;
            self.groups += 1;
            if group.num_rows() > 0 {
                break group;
            }
        };
        let (chunk, rows) = (group.column(self.leaf), group.num_rows() as usize);
        let pages = Pages {
            pages: SerializedPageReader::new(self.bytes.clone(), chunk, rows, None)?,
            held: self.held.clone(),
            dictionary_bytes: 0,
            entry_bytes: size_of::<T::T>(),
        };
        Ok((ColumnReaderImpl::new(self.column.clone(), Box::new(pages)), rows))
    }

    /// Appends some of so many rows, and says how many.
    fn step(&mut self, most: usize, out: &mut Column) -> Result<usize> {
        let (mut reader, left) = self.chunk.take().map_or_else(|| self.next_chunk(), Ok)?;
        let rows = most.min(left).min(STEP);
        self.levels.clear();
        self.values.clear();
        // At the end one more is asked for, which must not be there.
        let asked = rows + usize::from(rows == left);
        if reader.read_records(asked, Some(&mut self.levels), None, &mut self.values)?.0 != rows {
            return Err(uneven());
        }
        if self.values.len() == rows {
            (self.append)(&self.values, out);
        } else {
            let (mut values, present) = (&self.values[..], self.column.max_def_level());
            for run in self.levels.chunk_by(|a, b| a == b) {
                match run[0] {
                    level if level == present => {
                        (self.append)(values.split_off(..run.len()).ok_or_else(uneven)?, out);
                    }
                    level if level < present => run.iter().for_each(|_| out.push_null()),
                    _ => return Err(uneven()),
                }
            }
        }
        self.chunk = (rows < left).then_some((reader, left - rows));
        Ok(rows)
    }

    fn explain(&self, why: &str) -> Problem {
        let name = quoted(self.column.path().string().as_bytes());
        let group = self.footer.row_groups().get(self.groups.saturating_sub(1));
        let codec =
            match group.and_then(|it| it.columns().get(self.leaf)).map(|it| it.compression()) {
                Some(Compression::BROTLI(_)) => "brotli",
                Some(Compression::LZO) => "lzo",
                _ => return damaged(&format!("row group {}, column {name}", self.groups), why),
            };
        Problem::new(format!(
            "the column {name} is compressed with {codec}, which is not read; \
             write the file with snappy, zstd, gzip or lz4"
        ))
    }
}

fn uneven() -> ParquetError {
    ParquetError::General("it does not have one value for each row".to_owned())
}

impl<T: DataType> ColumnReader for Chunks<T> {
    fn read(&mut self, mut rows: usize, out: &mut Column) -> Result<(), Problem> {
        let outcome = contain(|| {
            while rows > 0 {
                rows -= self.step(rows, out)?;
            }
            Ok(())
        });
        self.mapping.check()?;
        outcome.map_err(|why| self.explain(&why))
    }

    fn memory(&self) -> u64 {
        (self.held.load(Relaxed) + self.mapping.len().min(2 * RESIDENT_BYTES)) as u64
    }
}
