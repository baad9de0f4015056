//! A packed trace as keyed records again, for when it is filtered or joined to another file.

use super::PackedReader;
use crate::decoder::RecordSource;
use crate::records::KeyedInvalidation;
use crate::tally::Passed;
use crate::{Batch, Columns, Key, KeyList, Op, Ops, Problem, Records, Request, Shape, Status};

pub struct Unpacker {
    packed: PackedReader,
    shape: Shape,
    keys: KeyList,
    batch: Batch,
    /// The deletes and the changes of TTL that have been given out.
    invalidations: (u64, u64),
}

impl Unpacker {
    /// With `ids_are_keys`, the file's own keys are not read.
    pub fn new(mut packed: PackedReader, ops: Ops, ids_are_keys: bool) -> Self {
        let shape = Shape { columns: packed.wanted, ops, ..Shape::default() };
        packed.wanted = Columns { keys: !ids_are_keys, ops: packed.columns().ops, ..packed.wanted };
        Self {
            packed,
            shape,
            keys: KeyList::default(),
            batch: Batch::default(),
            invalidations: (0, 0),
        }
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
            let mut records = fresh();
            chunk.for_each_row(
                |id| {
                    if self.packed.wanted.keys {
                        self.keys.keys().get(id as usize)
                    } else {
                        Key::Number(id.into())
                    }
                },
                |row, count| {
                    let Request { key, op, time, ttl, .. } = row;
                    match op {
                        Op::Delete => self.invalidations.0 += u64::from(count),
                        Op::Expire => self.invalidations.1 += u64::from(count),
                        _ => return records.push(row),
                    }
                    records.push_invalidation(
                        key,
                        KeyedInvalidation { op, time, ttl, count, keys: 1 },
                    );
                    Ok(())
                },
            )?;
            let is_kept =
                |&at: &usize| self.shape.ops.keeps(chunk.ops.get(at).copied().unwrap_or(Op::Read));
            records.values.gather_rare(chunk, (0..chunk.ids.len()).filter(is_kept));
            out.push(records);
        }
        if let Some(last) = out.last_mut().filter(|_| !more) {
            let tally = self.packed.tally();
            last.pass_over(Passed::Delete, tally.deletes.saturating_sub(self.invalidations.0));
            last.pass_over(
                Passed::Skipped,
                tally.skipped_records.saturating_sub(self.invalidations.1),
            );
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
