//! Tables that are stored by column, in a file or in memory. Their columns are chosen as a
//! delimited table's are, and only those that the run needs are read.

mod column;
mod pieces;

pub use column::Column;

use super::table::{Cells, ChosenColumns, Dialect};
use crate::decoder::RecordSource;
use crate::{Batching, Description, Place, Problem, ReadOptions, Shape};
use pieces::Pieces;

/// Columns are chosen by this many of the first rows, and by this many bytes of each cell.
const SAMPLE_ROWS: u64 = 200;
const SAMPLE_CELL_BYTES: usize = 256;

/// Named columns of one length.
pub trait Table: Send + Sync {
    /// The columns' names, in order.
    fn names(&self) -> Vec<String>;

    /// How many rows there are.
    fn rows(&self) -> u64;

    /// Starts to read a column from its top; `None` if its type can have no role, as a list cannot.
    fn column(&self, index: usize) -> Option<Box<dyn ColumnReader>>;

    /// The line that messages give for a row, counted from 1. Without one they name the row.
    fn line_of(&self, _row: u64) -> Option<u64> {
        None
    }
}

/// One column of a [`Table`], read from top to bottom.
pub trait ColumnReader: Send {
    /// Appends exactly this many cells, which the table must still have.
    fn read(&mut self, rows: usize, out: &mut Column) -> Result<(), Problem>;

    /// The bytes that it holds between reads.
    fn memory(&self) -> u64 {
        0
    }
}

/// Chooses the columns, describes them, and starts to read those that `shape_of` then wants.
pub(crate) fn open(
    table: std::sync::Arc<dyn Table>,
    options: &ReadOptions,
    batching: Batching,
    description: &mut Description,
    shape_of: impl FnOnce(&mut Description) -> Result<Shape, Problem>,
) -> Result<Box<dyn RecordSource>, Problem> {
    // Names are never data here, and a fraction is always spelt with a point.
    let options = &ReadOptions { header: Some(true), decimal_mark: Some(b'.'), ..options.clone() };
    let (dialect, widths) = sample(&*table)?;
    let (chosen, notes) = ChosenColumns::new(&dialect, options)?;
    description.details = notes;
    chosen.describe(options, description);
    description.heeds.lines = true;
    let has_ttls = description.columns.ttls && chosen.gives_ttls(&dialect);
    let shape = shape_of(description)?;
    description.gives_ttls = description.columns.ttls && has_ttls;
    let sizes_may_be_unknown = !description.heeds.blocks || shape.lenient;
    Ok(Box::new(Pieces::new(table, chosen, shape, sizes_may_be_unknown, &widths, batching)?))
}

/// The first rows as text, and the bytes that a cell of each column takes in them.
fn sample(table: &dyn Table) -> Result<(Dialect, Vec<usize>), Problem> {
    let names: Cells = table.names().into_iter().map(String::into_bytes).collect();
    let mut rows = vec![Cells::new(); table.rows().min(SAMPLE_ROWS) as usize];
    if rows.is_empty() || names.is_empty() {
        return Err(Problem::new("the trace is empty: it has no requests"));
    }
    let mut widths = Vec::new();
    for index in 0..names.len() {
        let mut column = Column::default();
        match table.column(index) {
            Some(mut reader) => reader.read(rows.len(), &mut column)?,
            None => rows.iter().for_each(|_| column.push_null()),
        }
        widths.push(column.memory() / rows.len());
        for (at, row) in rows.iter_mut().enumerate() {
            let cell = column.text(at);
            row.push(cell[..cell.len().min(SAMPLE_CELL_BYTES)].to_vec());
        }
    }
    Ok((Dialect::of_fields(names, rows), widths))
}

/// Names the row, counted from 1, that has the problem.
fn in_row(table: &dyn Table, row: u64, problem: Problem) -> Problem {
    match table.line_of(row) {
        Some(line) => problem.at(Place::Line(line)),
        None => {
            Problem { place: None, cause: format!("in row {row}, {}", problem.cause), ..problem }
        }
    }
}
