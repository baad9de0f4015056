//! A level's touches put aside, so that Belady can replay them knowing the future.

use missmark_trace::{
    Batch, Batching, Chunk, Columns, NextUses, Scratch, SpoolWriter, TraceError, WithNextUses,
    for_each_batch,
};

use crate::touch::Touch;

/// The spool is made for requests, so its column of times holds the lines' numbers, and its column
/// of sizes the flags, with the site above them.
const COLUMNS: Columns = Columns { sizes: true, times: true, ..Columns::KEYS };

pub struct TouchSpool {
    writer: SpoolWriter,
    scratch: Scratch,
    batch: Batch,
    /// Distinct ids so far.
    ids: usize,
    has_sites: bool,
}

impl TouchSpool {
    pub fn new(scratch: &Scratch) -> Self {
        let writer = SpoolWriter::new(scratch.clone());
        Self { writer, scratch: scratch.clone(), batch: Batch::default(), ids: 0, has_sites: false }
    }

    /// The most bytes held, now or during the replay.
    pub fn memory(&self) -> u64 {
        self.scratch.memory.max(self.writer.memory())
            + 8 * self.ids as u64
            + 96 * Chunk::MOST as u64
    }

    /// `ids` are as for [`Shadow::mark`](crate::classes::Shadow::mark).
    pub fn write(
        &mut self,
        touches: &[Touch],
        sites: &[u32],
        ids: &[u32],
        lines: usize,
    ) -> Result<(), TraceError> {
        self.ids = lines + 1;
        self.batch.truncate(0);
        let chunk = &mut self.batch.append(1)[0];
        chunk.objects = self.ids;
        chunk.ids.extend_from_slice(ids);
        chunk.times.extend(touches.iter().map(|touch| touch.line));
        chunk.sizes.extend(touches.iter().map(|touch| u64::from(touch.flags)));
        chunk.sizes.iter_mut().zip(sites).for_each(|(flags, &site)| *flags |= u64::from(site) << 8);
        self.has_sites |= !sites.is_empty();
        self.writer.write(self.batch.chunks())
    }

    /// Gives `feed` the touches as they were written, each with its site and when its line is next needed.
    /// `progress` is told the touches done and their share, and can stop the work.
    pub fn replay<E: From<TraceError> + Send>(
        self,
        mut progress: impl FnMut(&'static str, u64, f64) -> Result<(), E>,
        feed: impl FnMut(&[Touch], &[u32], &[u64]) + Send,
    ) -> Result<(), E> {
        let (spool, batching) =
            (self.writer.finish()?, Batching { chunks: 1, ..Batching::default() });
        let ahead = |done, share| progress("looking ahead in", done, share);
        let found = NextUses::find(&spool, &self.scratch, batching, ahead)?;
        let (mut reader, total) = (spool.read(COLUMNS, batching), spool.totals().requests);
        for_each_batch(
            &mut WithNextUses::new(&mut reader, Some(&found)),
            &mut (feed, 0, Vec::new(), Vec::new()),
            |&mut (_, done, ..), _, _, _| progress("replaying", done, done as f64 / total as f64),
            |(feed, done, touches, next_uses), batch| {
                for chunk in batch.chunks() {
                    let columns = chunk.times.iter().zip(chunk.sizes.iter());
                    touches.clear();
                    touches.extend(columns.map(|(&line, &flags)| Touch {
                        line,
                        flags: flags as u8,
                        ..Touch::default()
                    }));
                    chunk.next_uses.get(0..touches.len(), next_uses);
                    for next_use in next_uses.iter_mut() {
                        *next_use = if *next_use == 0 { u64::MAX } else { *done + *next_use };
                        *done += 1;
                    }
                    let sites =
                        chunk.sizes.iter().filter(|_| self.has_sites).map(|it| (it >> 8) as u32);
                    feed(touches, &sites.collect::<Vec<_>>(), next_uses);
                }
                Ok(())
            },
        )
    }
}
