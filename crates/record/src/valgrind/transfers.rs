//! The tool's packets of file reads and writes, as an iolog. The tool asks the kernel for each
//! transfer's inode and offset, so nothing has to be worked out here.

use std::collections::HashMap;
use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::process::ExitStatus;

use missmark_trace::TraceError;
use missmark_trace::recording::{Numbers, Packet};

use super::{Tool, whole_packets};
use crate::End;
use crate::files::{FileId, FileTable, Iolog, Offset, is_virtual};
use crate::follow::Recorder;

const FILE_MET: u64 = 2;
const FILE_MADE: u64 = 3;
const FILE_WRITTEN: u64 = 5;

pub struct TransferRecorder {
    tool: Tool,
    iolog: Iolog,
    with_code: bool,
    files: FileTable,
    /// The file of each device and inode; `None` for one that is left out.
    inodes: HashMap<[u64; 3], Option<FileId>>,
}

impl TransferRecorder {
    pub fn new(tool: Tool, iolog: Iolog, with_code: bool) -> Self {
        Self { tool, iolog, with_code, files: FileTable::default(), inodes: HashMap::new() }
    }

    fn add_file(&mut self, inode: [u64; 3], path: &[u8]) {
        let path = Path::new(OsStr::from_bytes(path.strip_suffix(b" (deleted)").unwrap_or(path)));
        let name = path.file_name().unwrap_or_default().as_bytes();
        let is_valgrinds = name.starts_with(b"valgrind_proc_") || name.starts_with(b"vgpreload_");
        self.inodes
            .insert(inode, (!is_valgrinds && !is_virtual(path)).then(|| self.files.add(path)));
    }

    fn take_record(&mut self, numbers: &mut Numbers<'_>) -> Result<(), TraceError> {
        let (record, inode) = (numbers.number(), numbers.numbers());
        if let FILE_MET | FILE_MADE = record {
            let path = numbers.text();
            if record == FILE_MADE || !self.inodes.contains_key(&inode) {
                self.add_file(inode, path);
            }
            return Ok(());
        }
        let [time, offset, length] = numbers.numbers();
        if let Some(&Some(file)) = self.inodes.get(&inode) {
            self.iolog.add(file, record == FILE_WRITTEN, Offset::at(offset), length);
        }
        self.iolog.commit(time)
    }
}

impl Recorder for TransferRecorder {
    const TOOL: &str = "valgrind";
    const NOUN: &str = "file reads or writes";

    fn options(&self, log: &Path) -> Vec<OsString> {
        let code = self.with_code.then_some("--code=yes");
        self.tool
            .options(log)
            .into_iter()
            .chain(["--files=yes"].into_iter().chain(code).map(OsString::from))
            .collect()
    }

    fn whole(log: &[u8]) -> usize {
        whole_packets(log)
    }

    fn take(&mut self, mut log: &[u8]) -> Result<(), TraceError> {
        while let Some(packet) = Packet::take(&mut log) {
            let mut numbers =
                Numbers::of(if self.tool.follow(&packet) { &[] } else { packet.records });
            while numbers.has_more() {
                self.take_record(&mut numbers)?;
            }
        }
        Ok(())
    }

    fn count(&self) -> u64 {
        self.iolog.count()
    }

    fn processes(&self) -> Option<Vec<i32>> {
        Some(self.tool.processes())
    }

    fn finish(self, end: End, _: ExitStatus) -> Result<Vec<String>, TraceError> {
        self.iolog.finish(&self.files).map(|_| self.tool.warnings(end))
    }
}
