//! oracle-general output. Each record needs its key's next request, so the trace is spooled first.

use missmark_memory::prefetch;

use super::compressing::Compressing;
use super::{Sink, Watch};
use crate::format::oracle_general::Record;
use crate::{
    Batch, Batching, Chunk, Columns, Description, Key, NextUses, Problem, Scratch, SpoolWriter,
    Tally, TraceError, WithNextUses, for_each_batch,
};

pub struct OracleGeneral {
    spool: SpoolWriter,
    scratch: Scratch,
    records: RecordWriter,
    /// The earliest and latest time, in ticks.
    times: (u64, u64),
}

struct RecordWriter {
    out: Compressing,
    /// Each id's key; `None` once a key is not a number.
    keys: Option<Vec<u64>>,
    ticks_a_second: u64,
    first_second: u64,
    position: u64,
}

impl OracleGeneral {
    pub fn new(out: Compressing, trace: &Description, scratch: &Scratch) -> Self {
        let (keys, ticks_a_second) = (Some(Vec::new()), 10_u64.pow(trace.time_decimals.into()));
        let records = RecordWriter { out, keys, ticks_a_second, first_second: 0, position: 0 };
        Self {
            spool: SpoolWriter::new(scratch.clone()),
            scratch: scratch.clone(),
            records,
            times: (u64::MAX, 0),
        }
    }
}

impl RecordWriter {
    fn memory(&self) -> u64 {
        self.out.memory() + self.keys.as_ref().map_or(0, |keys| 8 * keys.len() as u64)
    }

    fn refusal(&self, cause: String) -> TraceError {
        Problem::new(format!("{cause}; write .mmt or .csv instead")).of(self.out.file.name())
    }

    fn write(&mut self, chunk: &Chunk) -> Result<(), TraceError> {
        let (ids, times, sizes) = (&*chunk.ids, &*chunk.times, &*chunk.sizes);
        let mut next_uses = Vec::new();
        for (at, (&id, &next_use)) in
            ids.iter().zip(chunk.next_uses.get(0..ids.len(), &mut next_uses)).enumerate()
        {
            self.position += 1;
            let key = self.keys.as_ref().map_or(u64::from(id) + 1, |keys| {
                prefetch(keys, ids.get(at + 16).map_or(0, |&id| id as usize));
                keys[id as usize]
            });
            let time =
                times.get(at).map_or(0, |time| time / self.ticks_a_second - self.first_second);
            let record = Record {
                time: time as u32,
                key,
                size: sizes.get(at).map_or(1, |&size| size as u32),
                next: if next_use == 0 { -1 } else { (self.position + next_use) as i64 },
            };
            self.out.expect(Key::Number(key));
            self.out.pending.extend_from_slice(bytemuck::bytes_of(&record));
        }
        self.out.flush_if_full()
    }
}

impl Sink for OracleGeneral {
    fn write(&mut self, batch: &Batch) -> Result<(), TraceError> {
        for chunk in batch.chunks() {
            if let Some(size) = chunk.sizes.iter().find(|&&size| size > u32::MAX.into()) {
                let cause = format!("a size of {size} bytes does not fit oracle-general's 32 bits");
                return Err(self.records.refusal(cause));
            }
            match (&mut self.records.keys, chunk.new_keys.keys().numbers()) {
                (Some(keys), Some(new)) => keys.extend_from_slice(new),
                (keys, _) => *keys = None,
            }
            let widen = |(low, high): (u64, u64), &time: &u64| (low.min(time), high.max(time));
            self.times = chunk.times.iter().fold(self.times, widen);
        }
        self.spool.write(batch.chunks())
    }

    fn memory(&self) -> u64 {
        self.spool.memory() + self.records.memory()
    }

    fn finish(
        self: Box<Self>,
        _: Tally,
        batching: Batching,
        watch: Watch<'_>,
    ) -> Result<Vec<String>, TraceError> {
        let Self { spool, scratch, mut records, times } = *self;
        let mut notes = Vec::new();
        if records.keys.is_none() {
            notes.push(
                "oracle-general keys are numbers, so the objects were numbered from 1".into(),
            );
        }
        let (first, last) = (times.0 / records.ticks_a_second, times.1 / records.ticks_a_second);
        if last > u32::MAX.into() {
            if last - first > u32::MAX.into() {
                let cause = "the times span more than oracle-general's 32 bits";
                return Err(records.refusal(cause.to_owned()));
            }
            records.first_second = first;
            notes.push(format!("times count from {first}, to fit oracle-general's 32 bits"));
        }
        let (spool, own) = (spool.finish()?, records.memory());
        let memory = own + NextUses::memory_to_find(&spool, &scratch, batching);
        watch("next uses", 0, 0.0, memory)?;
        let next_uses = NextUses::find(&spool, &scratch, batching, |done, share| {
            watch("next uses", done, share, memory)
        })?;
        for_each_batch(
            &mut WithNextUses::new(
                &mut spool.read(Columns { ops: false, keys: false, ..Columns::REQUESTS }, batching),
                Some(&next_uses),
            ),
            &mut records,
            |records, _, buffers, source| {
                let status = source.status();
                watch(
                    "writing",
                    records.position,
                    status.fraction.unwrap_or(0.0),
                    own + buffers + status.memory,
                )
            },
            |records, batch| batch.chunks().iter().try_for_each(|chunk| records.write(chunk)),
        )?;
        records.out.finish().map(|()| notes)
    }
}
