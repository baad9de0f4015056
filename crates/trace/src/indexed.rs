//! Traces whose requests can be had by their position, so that blocks are made in parallel.

use std::ops::Range;
use std::sync::Arc;

use rayon::prelude::*;

use crate::decoder::RecordSource;
use crate::records::size_too_large;
use crate::{Batching, Chunk, Ops, Problem, Records, Shape, Status, limits};

/// Reads of numeric keys, perhaps with sizes, that can be had by position: arrays, or a formula.
pub trait InMemory: Send + Sync {
    /// What stands for the format's name.
    #[doc(hidden)]
    fn kind(&self) -> &'static str {
        "in-memory"
    }

    /// How many requests there are.
    fn requests(&self) -> u64;

    /// Whether the requests have sizes.
    fn has_sizes(&self) -> bool;

    /// Fills the empty `keys`, and `sizes` if they are wanted, with the requests at these positions.
    fn read(&self, positions: Range<u64>, keys: &mut Vec<u64>, sizes: Option<&mut Vec<u64>>);
}

impl InMemory for Vec<u64> {
    fn requests(&self) -> u64 {
        self.len() as u64
    }

    fn has_sizes(&self) -> bool {
        false
    }

    fn read(&self, positions: Range<u64>, keys: &mut Vec<u64>, _: Option<&mut Vec<u64>>) {
        keys.extend_from_slice(&self[positions.start as usize..positions.end as usize]);
    }
}

/// Each request's key and size.
impl InMemory for Vec<(u64, u64)> {
    fn requests(&self) -> u64 {
        self.len() as u64
    }

    fn has_sizes(&self) -> bool {
        true
    }

    fn read(&self, positions: Range<u64>, keys: &mut Vec<u64>, sizes: Option<&mut Vec<u64>>) {
        let requests = &self[positions.start as usize..positions.end as usize];
        keys.extend(requests.iter().map(|(key, _)| key));
        sizes.into_iter().for_each(|sizes| sizes.extend(requests.iter().map(|(_, size)| size)));
    }
}

pub struct Blocks {
    trace: Arc<dyn InMemory>,
    shape: Shape,
    next: u64,
    blocks_a_round: usize,
}

impl Blocks {
    pub fn new(trace: Arc<dyn InMemory>, shape: Shape, batching: Batching) -> Self {
        Self { trace, shape, next: 0, blocks_a_round: batching.chunks }
    }

    fn make(&self, start: u64, out: &mut Records) -> Result<(), Problem> {
        out.reset(self.shape);
        if self.shape.ops != Ops::Write {
            let end = self.trace.requests().min(start.saturating_add(Chunk::MOST as u64));
            let sizes = self.shape.columns.sizes.then_some(&mut out.values.sizes);
            self.trace.read(start..end, &mut out.keys.values, sizes);
        }
        let Some(at) = out.sizes.iter().position(|&size| size > limits::OBJECT_BYTES) else {
            return Ok(());
        };
        Err(Problem::new(format!(
            "at index {}, {}",
            start + at as u64,
            size_too_large(out.sizes[at])
        )))
    }
}

impl RecordSource for Blocks {
    fn fill(&mut self, out: &mut Vec<Records>, spare: &mut Vec<Records>) -> Result<bool, Problem> {
        let starts =
            (self.next..self.trace.requests()).step_by(Chunk::MOST).take(self.blocks_a_round);
        let mut blocks: Vec<_> = starts.map(|at| (at, spare.pop().unwrap_or_default())).collect();
        let made: Vec<_> =
            blocks.par_iter_mut().map(|(start, records)| self.make(*start, records)).collect();
        made.into_iter().collect::<Result<(), _>>()?;
        self.next = self.next.saturating_add((blocks.len() * Chunk::MOST) as u64);
        out.extend(blocks.into_iter().map(|(_, records)| records));
        Ok(self.next < self.trace.requests())
    }

    fn status(&self) -> Status {
        let fraction = self.next as f64 / self.trace.requests().max(1) as f64;
        Status { memory: 0, fraction: Some(fraction.min(1.0)), pass: None }
    }

    fn is_serial(&self) -> bool {
        false
    }
}
