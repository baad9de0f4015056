//! Apache Parquet, as a table that is stored by column.

mod cells;
mod chunks;
mod damage;
mod pages;

use std::io::{self, BufRead, Write};
use std::sync::Arc;

use parquet::file::metadata::{ParquetMetaData, ParquetMetaDataReader};

use super::columnar::{ColumnReader, Table};
use super::{Fit, Format, Reading};
use crate::Problem;
use crate::input::{Block, Input};
use crate::mapping::Mapping;
use damage::{contain, damaged};
use pages::FileBytes;

pub const FORMAT: Format = Format {
    name: "parquet",
    summary: "an Apache Parquet table, one request a row",
    layout: "Columns are found by their usual names, or chosen with --key-col and its kin, as a \
             csv table's are, and only those that the run needs are read. A null size is unknown, \
             and a null key is a bad row. Pages may be plain, or in snappy, zstd, gzip or lz4.",
    example: "",
    hints: &["parquet"],
    fit: |sample| Fit::Certain.when(starts(sample.bytes)),
    reading: Reading::Columnar(open),
};

const MAGIC: &[u8] = b"PAR1";

/// Whether a file starts with the magic number and then, unlike text, with a header's first field.
pub fn starts(bytes: &[u8]) -> bool {
    matches!(bytes.strip_prefix(MAGIC), Some([0x15, ..]))
}

struct Parquet {
    mapping: Arc<Mapping>,
    footer: Arc<ParquetMetaData>,
    /// Each column's name, and its place among the schema's leaves.
    columns: Vec<(String, usize)>,
}

fn open(mut input: Input) -> Result<Arc<dyn Table>, Problem> {
    if input.peek(MAGIC.len()) != MAGIC {
        input.failure()?;
        return Err(Problem::new("this is not a Parquet file: it does not start with PAR1"));
    }
    let mapping = match input.is_mapped().then(|| input.take_block(0)) {
        Some(Block::Mapped(mapping, _)) => mapping,
        _ => Arc::new(copy_to_disk(input)?),
    };
    let footer = read_footer(&mapping);
    mapping.check()?;
    let footer = Arc::new(footer?);
    let schema = footer.file_metadata().schema_descr();
    // A structure's fields are columns of their own. A list or a map is one, whatever it holds.
    let mut columns: Vec<_> = (schema.columns().iter().enumerate())
        .map(|(leaf, column)| match column.max_rep_level() {
            0 => (column.path().string(), leaf),
            _ => (schema.get_column_root(leaf).name().to_owned(), leaf),
        })
        .collect();
    columns.dedup_by(|a, b| {
        a.0 == b.0 && schema.get_column_root_idx(a.1) == schema.get_column_root_idx(b.1)
    });
    Ok(Arc::new(Parquet { mapping, footer, columns }))
}

/// The footer says where everything is, so a stream must be had whole before any of it is read.
fn copy_to_disk(mut input: Input) -> Result<Mapping, Problem> {
    let failed = |error: io::Error| {
        let folder = std::env::temp_dir();
        Problem::io(&format!("copy it to a temporary file in {}", folder.display()), &error)
    };
    let mut file = tempfile::tempfile().map_err(failed)?;
    while let bytes @ [_, ..] = input.fill_buf().map_err(|error| Problem::io("read it", &error))? {
        let len = bytes.len();
        file.write_all(bytes).map_err(failed)?;
        input.consume(len);
    }
    input.gauge().check()?;
    Mapping::new(&file).map_err(failed)
}

fn read_footer(mapping: &Arc<Mapping>) -> Result<ParquetMetaData, Problem> {
    if mapping.len() < 3 * MAGIC.len() || !mapping.ends_with(MAGIC) {
        return Err(Problem::new(
            "this Parquet file has no footer; it is cut short (truncated), or still being written",
        ));
    }
    let bytes = FileBytes::new(mapping.clone());
    let footer = contain(|| ParquetMetaDataReader::new().parse_and_finish(&bytes))
        .map_err(|why| damaged("its footer", &why))?;
    let promised = footer.file_metadata().num_rows();
    let found = (footer.row_groups().iter())
        .try_fold(0_i64, |sum, group| sum.checked_add(group.num_rows()).filter(|&it| it >= sum));
    if found != Some(promised) {
        return Err(damaged(
            "its footer",
            &format!("the row groups do not add up to {promised} rows"),
        ));
    }
    Ok(footer)
}

impl Table for Parquet {
    fn names(&self) -> Vec<String> {
        self.columns.iter().map(|(name, _)| name.clone()).collect()
    }

    fn rows(&self) -> u64 {
        self.footer.file_metadata().num_rows() as u64
    }

    fn column(&self, index: usize) -> Option<Box<dyn ColumnReader>> {
        cells::reader(self, self.columns[index].1)
    }
}
