//! The transfers, kept in a temporary file until their offsets are known, and then written as a
//! version 3 iolog.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::File;
use std::io::{self, BufReader, BufWriter, Read, Seek, Write};
use std::path::Path;

use missmark_trace::write::Stream;
use missmark_trace::{Scratch, TraceError};

use super::file_table::{FileId, FileTable, Offset};
use crate::Recording;

pub struct Iolog {
    out: Stream,
    scratch: Scratch,
    spill: BufWriter<File>,
    /// The transfers of the current call: file, whether it is a write, offset and length.
    added: Vec<(FileId, bool, Offset, u64)>,
    count: u64,
    limit: u64,
    began: Option<u64>,
    /// The latest call's time, in microseconds since the first.
    now: u64,
}

impl Iolog {
    pub fn new(recording: &Recording<'_>, output: &Path) -> Result<Self, TraceError> {
        Ok(Self {
            out: Stream::create(output, "fio", false)?,
            scratch: recording.scratch.clone(),
            spill: BufWriter::new(recording.scratch.file()?),
            added: Vec::new(),
            count: 0,
            limit: recording.limit,
            began: None,
            now: 0,
        })
    }

    pub fn count(&self) -> u64 {
        self.count
    }

    pub fn add(&mut self, file: FileId, is_write: bool, offset: Offset, length: u64) {
        self.added.push((file, is_write, offset, length));
    }

    /// Writes the current call's transfers to the temporary file, as far as the limit.
    pub fn commit(&mut self, time: u64) -> Result<(), TraceError> {
        self.now = time.saturating_sub(*self.began.get_or_insert(time)).max(self.now);
        for (file, is_write, offset, length) in
            self.added.drain(..).take((self.limit - self.count).min(2) as usize)
        {
            let base = offset.base.map_or(0, |base| base as u64 + 1);
            let words = [self.now, file as u64, is_write.into(), base, offset.bytes, length];
            let written = self.spill.write_all(words.map(u64::to_le_bytes).as_flattened());
            written.map_err(|error| self.scratch.io_error("write", &error))?;
            self.count += 1;
        }
        Ok(())
    }

    /// Writes the log, and returns a warning if any of its offsets is a guess.
    pub fn finish(mut self, files: &FileTable) -> Result<Vec<String>, TraceError> {
        let failed = |error: io::Error| self.scratch.io_error("read", &error);
        self.spill.rewind().map_err(failed)?;
        let mut spill = BufReader::new(self.spill.get_ref());
        let (mut names, mut guessed) = (BTreeMap::new(), BTreeSet::new());
        self.out.write(b"fio version 3 iolog\n")?;
        for _ in 0..self.count {
            let mut words = [[0; 8]; 6];
            spill.read_exact(words.as_flattened_mut()).map_err(failed)?;
            let [time, file, is_write, base, bytes, length] = words.map(u64::from_le_bytes);
            let (file, base) = (file as FileId, (base as usize).checked_sub(1));
            let is_new = !names.contains_key(&file);
            let name = names.entry(file).or_insert_with(|| files.name(file));
            if is_new {
                self.out.write(format!("{time} {name} add\n{time} {name} open\n").as_bytes())?;
            }
            let (offset, is_certain) = files.best_guess(file, Offset { base, bytes });
            guessed.extend((!is_certain).then_some(file));
            let action = if is_write == 1 { "write" } else { "read" };
            self.out.write(format!("{time} {name} {action} {offset} {length}\n").as_bytes())?;
        }
        for name in names.values() {
            self.out.write(format!("{} {name} close\n", self.now).as_bytes())?;
        }
        self.out.finish()?;
        let warning = guessed.first().map(|file| {
            let others = if guessed.len() > 1 {
                format!(" and {} more", guessed.len() - 1)
            } else {
                String::new()
            };
            format!(
                "some offsets in {}{others} are guesses, because the calls do not show where the \
                 appends started, or where a received or hidden descriptor stood",
                names[file]
            )
        });
        Ok(warning.into_iter().collect())
    }
}
