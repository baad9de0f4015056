//! The descriptors that the program gets from missmark, such as a shell's redirections.
#![allow(unsafe_code)]

use std::os::fd::BorrowedFd;
use std::rc::Rc;

use rustix::fs::{OFlags, SeekFrom, fcntl_getfl, fstat, seek, tell};
use rustix::io::{FdFlags, fcntl_getfd};

use super::file_table::{FileTable, Offset};
use super::processes::{OpenFile, Process};

/// The program's working folder and open files as it starts.
pub fn process(files: &mut FileTable) -> Process {
    let process = Process::default();
    process.folder.replace(std::env::current_dir().unwrap_or_default());
    let entries = std::fs::read_dir("/proc/self/fd").into_iter().flatten().flatten();
    let mut earlier: Vec<(BorrowedFd<'_>, Rc<OpenFile>)> = Vec::new();
    for entry in entries {
        let Some(number) = entry.file_name().to_str().and_then(|name| name.parse::<u16>().ok())
        else {
            continue;
        };
        // SAFETY: the descriptor was just listed as open, and no thread closes one before the
        // recording starts.
        let fd = unsafe { BorrowedFd::borrow_raw(number.into()) };
        let mut describe = || {
            fcntl_getfd(fd).ok().filter(|flags| !flags.contains(FdFlags::CLOEXEC))?;
            let file = files.find(&entry.path().read_link().ok()?)?;
            let same = earlier
                .iter()
                .find(|(other, open)| open.file == file && share_an_offset(fd, *other));
            if let Some((_, open)) = same {
                return Some(open.clone());
            }
            files.observe_size(file, fstat(fd).ok()?.st_size as u64);
            Some(OpenFile::new(
                file,
                Offset::at(tell(fd).ok()?),
                fcntl_getfl(fd).ok()?.contains(OFlags::APPEND),
            ))
        };
        if let Some(open) = describe() {
            process.assign(number.into(), Some(open.clone()));
            earlier.push((fd, open));
        }
    }
    process
}

/// Moves one descriptor a byte on and back, to see whether the other follows, as after `2>&1`.
/// The call that would just say so, `kcmp`, is forbidden in most containers.
fn share_an_offset(one: BorrowedFd<'_>, other: BorrowedFd<'_>) -> bool {
    if tell(one) != tell(other) || seek(one, SeekFrom::Current(1)).is_err() {
        return false;
    }
    let followed = tell(one) == tell(other);
    let _ = seek(one, SeekFrom::Current(-1));
    followed
}
