//! A packed trace as keyed records again, for when it is filtered or joined to another file.

use super::PackedReader;
use crate::decoder::RecordSource;
use crate::tally::Passed;
use crate::{Batch, Columns, KeyList, Op, Ops, Problem, Records, Request, Shape, Status};

pub struct Unpacker {
    packed: PackedReader,
    shape: Shape,
    keys: KeyList,
    batch: Batch,
}

impl Unpacker {
    pub fn new(mut packed: PackedReader, ops: Ops) -> Self {
        let shape = Shape { columns: packed.wanted, ops, ..Shape::default() };
        packed.wanted = Columns { keys: true, ops: packed.columns().ops, ..packed.wanted };
        Self { packed, shape, keys: KeyList::default(), batch: Batch::default() }
    }
}

impl RecordSource for Unpacker {
    fn fill(&mut self, out: &mut Vec<Records>, spare: &mut Vec<Records>) -> Result<bool, Problem> {
        self.batch.truncate(0);
        let more = self.packed.fill(&mut self.batch)?;
        let mut fresh = || {
            let mut records = spare.pop().unwrap_or_default();
            records.reset(self.shape);
            records
        };
        for chunk in self.batch.chunks() {
            self.keys.extend(chunk.new_keys.keys());
            let (keys, mut records) = (self.keys.keys(), fresh());
            for (at, &id) in chunk.ids.iter().enumerate() {
                records.push(Request {
                    size: chunk.sizes.get(at).copied().unwrap_or(1),
                    time: chunk.times.get(at).copied().unwrap_or(0),
                    op: if chunk.writes.get(at).is_some_and(|&it| it != 0) {
                        Op::Write
                    } else {
                        Op::Read
                    },
                    ..Request::bare(keys.get(id as usize))
                })?;
            }
            out.push(records);
        }
        if let Some(last) = out.last_mut().filter(|_| !more) {
            let tally = self.packed.tally();
            last.pass_over(Passed::Delete, tally.deletes);
            last.pass_over(Passed::Skipped, tally.skipped_records);
        }
        Ok(more)
    }

    fn status(&self) -> Status {
        let status = self.packed.status();
        Status { memory: status.memory + self.keys.memory() + self.batch.memory(), ..status }
    }

    fn is_serial(&self) -> bool {
        true
    }
}
