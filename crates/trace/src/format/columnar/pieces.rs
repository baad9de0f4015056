//! Columns to records, a bounded piece at a time: the columns are decoded side by side, and then
//! the pieces are.

use std::sync::Arc;

use rayon::prelude::*;

use super::{Column, ColumnReader, Table, in_row};
use crate::decoder::RecordSource;
use crate::format::table::{ChosenColumns, Fields, RowFormat};
use crate::text::quoted;
use crate::{Batching, Problem, Records, Shape, Status, limits};

/// A piece has at most this many rows, and about this many bytes, judged by the rows before it.
const PIECE_ROWS: usize = 1 << 16;
const PIECE_BYTES: usize = 1 << 20;
const PIECES_A_CHUNK: usize = 2;

pub struct Pieces {
    table: Arc<dyn Table>,
    chosen: ChosenColumns,
    shape: Shape,
    sizes_may_be_unknown: bool,
    /// Those of the columns that are needed, each with its place in the table.
    readers: Vec<(usize, Box<dyn ColumnReader>)>,
    width: usize,
    pieces_a_round: usize,
    bytes_a_row: usize,
    rows_done: u64,
    /// What the pieces of the last round took.
    round_bytes: usize,
}

/// Some rows. A column that is not needed is `None`.
struct Piece {
    rows_before: u64,
    rows: usize,
    columns: Vec<Option<Column>>,
}

struct Row<'a>(&'a [Option<Column>], usize);

impl Row<'_> {
    #[inline(always)]
    fn column(&self, index: usize) -> Option<&Column> {
        self.0.get(index)?.as_ref()
    }
}

impl Fields for Row<'_> {
    fn count(&self) -> usize {
        self.0.len()
    }

    #[inline(always)]
    fn get(&self, index: usize) -> Option<&[u8]> {
        Some(self.column(index)?.text(self.1))
    }

    /// Nothing lies between cells that are stored apart.
    fn span(&self, first: usize, _: usize) -> &[u8] {
        self.get(first).unwrap_or_default()
    }

    #[inline(always)]
    fn whole(&self, index: usize) -> Option<u64> {
        self.column(index)?.whole(self.1)
    }

    #[inline(always)]
    fn microseconds(&self, index: usize) -> Option<u64> {
        self.column(index)?.microseconds(self.1)
    }
}

impl Pieces {
    /// `widths` are the bytes that a cell of each column is expected to take.
    pub fn new(
        table: Arc<dyn Table>,
        chosen: ChosenColumns,
        shape: Shape,
        sizes_may_be_unknown: bool,
        widths: &[usize],
        batching: Batching,
    ) -> Result<Self, Problem> {
        let reader = |index: usize| {
            let reader = table.column(index).ok_or_else(|| {
                let name = quoted(table.names()[index].as_bytes());
                Problem::new(format!(
                    "the column {name} holds lists or the like; \
                     choose one of numbers, text or times"
                ))
            });
            Ok((index, reader?))
        };
        let needed = chosen.needed(shape.columns);
        Ok(Self {
            readers: needed.iter().copied().map(reader).collect::<Result<_, Problem>>()?,
            bytes_a_row: needed.iter().map(|&index| widths[index]).sum(),
            table,
            chosen,
            shape,
            sizes_may_be_unknown,
            width: widths.len(),
            pieces_a_round: batching.chunks * PIECES_A_CHUNK,
            rows_done: 0,
            round_bytes: 0,
        })
    }

    /// The next pieces, and the fault that ended them early, if any.
    fn decode(&mut self) -> (Vec<Piece>, Result<(), Problem>) {
        let most = (PIECE_BYTES / self.bytes_a_row.max(1)).clamp(1, PIECE_ROWS);
        let (total, width) = (self.table.rows(), self.width);
        let piece = |rows_before: u64| Piece {
            rows_before,
            rows: (total - rows_before).min(most as u64) as usize,
            columns: (0..width).map(|_| None).collect(),
        };
        let starts = (self.rows_done..total).step_by(most).take(self.pieces_a_round);
        let mut pieces: Vec<_> = starts.map(piece).collect();
        let decoded: Vec<_> = (self.readers.par_iter_mut())
            .map(|(index, reader)| {
                let mut columns = Vec::new();
                let outcome = pieces.iter().try_for_each(|piece| {
                    let mut column = Column::with_capacity(piece.rows);
                    reader.read(piece.rows, &mut column).map(|()| columns.push(column))
                });
                (*index, columns, outcome)
            })
            .collect();
        let mut end = Ok(());
        for (index, columns, outcome) in decoded {
            if columns.len() < pieces.len() {
                pieces.truncate(columns.len());
                end = outcome;
            }
            for (piece, column) in pieces.iter_mut().zip(columns) {
                piece.columns[index] = Some(column);
            }
        }
        (pieces, end)
    }
}

impl Piece {
    fn parse(&self, chosen: &ChosenColumns, out: &mut Records) -> Result<(), Problem> {
        let columns = || self.columns.iter().flatten();
        let may_be_long = columns().map(Column::longest).sum::<usize>() > limits::LINE_BYTES;
        let is_long =
            |at| columns().map(|it| it.text(at).len()).sum::<usize>() > limits::LINE_BYTES;
        for at in 0..self.rows {
            out.lines += 1;
            if may_be_long && is_long(at) {
                out.bad_line(Problem::new("the cells are longer than the limit of 1 MiB"))?;
                continue;
            }
            let row = Row(&self.columns, at);
            out.take_line(
                #[inline(always)]
                |out| chosen.parse_row(&row, out),
                || None,
            )?;
        }
        Ok(())
    }

    fn memory(&self) -> usize {
        self.columns.iter().flatten().map(Column::memory).sum()
    }
}

impl RecordSource for Pieces {
    fn fill(&mut self, out: &mut Vec<Records>, spare: &mut Vec<Records>) -> Result<bool, Problem> {
        let (pieces, end) = self.decode();
        let mut parsed: Vec<_> = pieces.iter().map(|_| spare.pop().unwrap_or_default()).collect();
        let (chosen, shape, unknown) = (&self.chosen, self.shape, self.sizes_may_be_unknown);
        let outcomes: Vec<_> = (parsed.par_iter_mut().zip(&pieces).with_max_len(1))
            .map(|(records, piece)| {
                records.reset(shape);
                records.sizes_may_be_unknown = unknown;
                piece.parse(chosen, records)
            })
            .collect();
        self.round_bytes = pieces.iter().map(Piece::memory).sum();
        for ((mut records, outcome), piece) in parsed.into_iter().zip(outcomes).zip(pieces) {
            for remark in records.remarks.iter_mut().map(|remark| &mut remark.what) {
                let Some(row) = remark.line.map(|line| piece.rows_before + line) else { continue };
                remark.line = self.table.line_of(row);
                if remark.line.is_none() {
                    remark.example.insert_str(0, &format!("row {row}, "));
                }
            }
            self.rows_done = piece.rows_before + records.lines;
            self.bytes_a_row = piece.memory() / piece.rows;
            out.push(records);
            outcome.map_err(|problem| in_row(&*self.table, self.rows_done, problem))?;
        }
        end.map(|()| self.rows_done < self.table.rows())
    }

    fn status(&self) -> Status {
        let held: u64 = self.readers.iter().map(|(_, reader)| reader.memory()).sum();
        let fraction = self.rows_done as f64 / self.table.rows().max(1) as f64;
        Status { memory: held + self.round_bytes as u64, fraction: Some(fraction), pass: None }
    }

    fn is_serial(&self) -> bool {
        true
    }
}
