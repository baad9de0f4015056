//! What each system call does to descriptors, offsets and files.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use super::file_table::{FileId, FileTable, Offset};
use super::iolog::Iolog;
use super::processes::{OpenFile, Process};
use super::syntax::{Syscall, leading_number, path_in};

/// The system calls that strace is told to report.
pub const TRACED: &str = "\
    read write readv writev pread64 pwrite64 preadv pwritev preadv2 pwritev2 \
    sendfile sendfile64 copy_file_range splice lseek _llseek \
    open openat openat2 creat close close_range dup dup2 dup3 fcntl fcntl64 \
    truncate ftruncate truncate64 ftruncate64 fallocate fstat fstat64 newfstatat statx \
    rename renameat renameat2 link linkat unlink unlinkat mknod mknodat chdir fchdir \
    mmap mmap2 clone clone3 fork vfork";

/// A replica of the kernel's bookkeeping, which turns system calls into transfers with offsets.
pub struct Kernel {
    pub files: FileTable,
    pub iolog: Iolog,
    mapped: BTreeSet<FileId>,
}

/// Where a transfer starts.
#[derive(Clone, Copy)]
struct Start {
    /// The offset that the call gives, if any. The descriptor's own is then neither used nor moved.
    given: Option<u64>,
    appends: bool,
}

/// The start that an offset argument gives. `NULL` and `-1` stand for the descriptor's own offset.
fn at(offset: &str) -> Start {
    Start { given: leading_number(offset), appends: false }
}

const OWN: Start = Start { given: None, appends: false };

impl Kernel {
    pub fn new(iolog: Iolog) -> Self {
        Self { files: FileTable::default(), iolog, mapped: BTreeSet::new() }
    }

    /// Applies a call that succeeded. `None` if its arguments are not as they should be.
    pub fn apply(&mut self, process: &mut Process, call: &Syscall<'_>) -> Option<()> {
        let (length, returned) = (call.result, call.returned);
        let resolve_path = |folder: Option<&str>, path| resolve_path(process, folder, path);
        match (call.name, &call.arguments[..]) {
            ("read" | "readv", [fd, ..]) => self.read(process, fd, OWN, length),
            ("write" | "writev", [fd, ..]) => self.write(process, fd, OWN, length),
            ("pread64" | "preadv" | "preadv2", [fd, _, _, offset, ..]) => {
                self.read(process, fd, at(offset), length)
            }
            ("pwrite64" | "pwritev" | "pwritev2", [fd, _, _, offset, flags @ ..]) => {
                let appends = flags.iter().any(|flags| flags.contains("RWF_APPEND"));
                self.write(process, fd, Start { appends, ..at(offset) }, length);
            }
            ("sendfile" | "sendfile64", [to, from, offset, _]) => {
                self.read(process, from, at(offset), length);
                self.write(process, to, OWN, length);
            }
            ("copy_file_range" | "splice", [from, from_offset, to, to_offset, ..]) => {
                self.read(process, from, at(from_offset), length);
                self.write(process, to, at(to_offset), length);
            }
            ("lseek", [fd, by, whence]) => {
                self.seek(process, fd, by.parse().ok()?, whence, call.result)
            }
            ("_llseek", [fd, by, to, whence]) => {
                self.seek(process, fd, by.parse().ok()?, whence, leading_number(to)?)
            }
            ("open", [_, flags, ..]) | ("openat" | "openat2", [_, _, flags, ..]) => {
                self.open(process, returned, flags)
            }
            ("creat", _) => self.open(process, returned, "O_TRUNC"),
            ("close_range", [first, last, flags]) => {
                let range = leading_number(first)?..=leading_number(last)?;
                if flags.contains("UNSHARE") {
                    process.descriptors = Rc::new((*process.descriptors).clone());
                }
                if !flags.contains("CLOEXEC") {
                    process.descriptors.borrow_mut().retain(|number, _| !range.contains(number));
                }
            }
            ("dup" | "dup2" | "dup3", [fd, ..])
            | ("fcntl" | "fcntl64", [fd, "F_DUPFD" | "F_DUPFD_CLOEXEC", ..]) => {
                process.assign(call.result, self.opened(process, fd));
            }
            ("fcntl" | "fcntl64", [fd, "F_SETFL", flags]) => {
                self.opened(process, fd)
                    .inspect(|open| open.appends.set(flags.contains("O_APPEND")));
            }
            ("ftruncate" | "ftruncate64", [fd, size]) => {
                let size = leading_number(size)?;
                self.opened(process, fd).inspect(|open| self.files.resize(open.file, size));
            }
            ("truncate" | "truncate64", [path, size]) => {
                let (path, size) = (resolve_path(None, path)?, leading_number(size)?);
                let file = self.files.find(&path.canonicalize().unwrap_or(path));
                file.inspect(|&file| self.files.resize(file, size));
            }
            ("fallocate", [fd, mode, start, length]) if !mode.contains("KEEP_SIZE") => {
                let end = Offset::at(leading_number(start)?).plus(leading_number(length)?);
                self.opened(process, fd).inspect(|open| self.files.extend(open.file, end));
            }
            ("fstat" | "fstat64", [fd, status])
            | ("newfstatat", [fd, "\"\"", status, _])
            | ("statx", [fd, "\"\"", _, _, status]) => {
                let size = status.split_once("_size=").and_then(|(_, size)| leading_number(size));
                let size = size.filter(|_| status.contains("S_IFREG"));
                if let Some((size, open)) =
                    size.and_then(|size| Some((size, self.opened(process, fd)?)))
                {
                    self.files.observe_size(open.file, size);
                }
            }
            ("rename", [from, to]) => {
                self.files.rename(&resolve_path(None, from)?, &resolve_path(None, to)?, false)
            }
            ("renameat" | "renameat2", [from_folder, from, to_folder, to, flags @ ..]) => {
                let exchange = flags.iter().any(|flags| flags.contains("RENAME_EXCHANGE"));
                self.files.rename(
                    &resolve_path(Some(from_folder), from)?,
                    &resolve_path(Some(to_folder), to)?,
                    exchange,
                );
            }
            ("link", [from, to]) => {
                let file = self.files.find(&resolve_path(None, from)?);
                let to = resolve_path(None, to)?;
                file.inspect(|&file| self.files.link(file, to));
            }
            ("linkat", [from_folder, from, to_folder, to, flags]) => {
                let file = match *from {
                    "\"\"" => self.opened(process, from_folder).map(|open| open.file),
                    _ if flags.contains("AT_SYMLINK_FOLLOW") => self.behind_symlink(
                        process,
                        &path_in(from)?,
                        resolve_path(Some(from_folder), from)?,
                    ),
                    _ => self.files.find(&resolve_path(Some(from_folder), from)?),
                };
                let to = resolve_path(Some(to_folder), to)?;
                file.inspect(|&file| self.files.link(file, to));
            }
            ("unlink", [path]) => _ = self.files.remove(&resolve_path(None, path)?),
            ("unlinkat", [folder, path, _]) => {
                _ = self.files.remove(&resolve_path(Some(folder), path)?)
            }
            ("mknod", [path, mode, ..]) if mode.contains("S_IFIFO") => {
                self.files.ignore(resolve_path(None, path)?)
            }
            ("mknodat", [folder, path, mode, ..]) if mode.contains("S_IFIFO") => {
                self.files.ignore(resolve_path(Some(folder), path)?);
            }
            ("mmap" | "mmap2", [_, _, _, _, fd, _]) => {
                let file = self.opened(process, fd).map(|open| open.file);
                self.mapped.extend(file);
            }
            ("chdir" | "fchdir", [path]) => {
                let folder = resolve_path(None, path)?;
                process.folder.replace(folder.canonicalize().unwrap_or(folder));
            }
            (name, _) if name.contains("read") || name.contains("write") => return None,
            _ => {}
        }
        Some(())
    }

    /// A warning if the program has mapped files of its own, whose pages it then reads with no call.
    pub fn unseen_mappings(&self) -> Option<String> {
        let data = self.mapped.iter().filter(|&&file| !self.files.is_code(file));
        // The C library maps its tables for nearly every program.
        let is_table = |name: &String| name.contains("/locale/") || name.contains("/gconv/");
        let mut names = data.map(|&file| self.files.name(file)).filter(|name| !is_table(name));
        let (first, more) = (names.next()?, names.count());
        let more = if more > 0 { format!(" and {more} more") } else { String::new() };
        Some(format!(
            "the program mapped {first}{more} into memory, and strace sees no reads or writes \
             through a mapping, so the trace lacks them"
        ))
    }

    /// Forgets a descriptor's offset, which a call that cannot be followed may have moved.
    pub fn lose_offset(&mut self, process: &Process, fd: &str) {
        let descriptors = process.descriptors.borrow();
        let open = leading_number(fd).and_then(|number| descriptors.get(&number));
        open.inspect(|open| open.offset.set(self.files.unknown()));
    }

    /// What a descriptor such as `3</path>` stands for, if that is a file.
    fn opened(&mut self, process: &Process, fd: &str) -> Option<Rc<OpenFile>> {
        let (number, path) = (leading_number(fd)?, path_in(fd)?);
        // Closing on exec is not followed, so the number may have gone to a pipe or the like.
        if !path.is_absolute() || path.as_os_str().as_encoded_bytes().starts_with(b"/memfd:") {
            return None;
        }
        let known = process.descriptors.borrow().get(&number).cloned();
        known.or_else(|| {
            // No traced call opened the descriptor: it may have come over a socket.
            let open = OpenFile::new(self.files.find(&path)?, self.files.unknown(), false);
            process.assign(number, Some(open.clone()));
            Some(open)
        })
    }

    /// The file that a path leads to. `/proc/self/fd/3` is how a file without a name gets one.
    fn behind_symlink(&mut self, process: &Process, given: &Path, path: PathBuf) -> Option<FileId> {
        if given.starts_with("/proc") || given.starts_with("/dev/fd") {
            let number = leading_number(given.file_name()?.to_str()?)?;
            return process.descriptors.borrow().get(&number).map(|open| open.file);
        }
        self.files.find(&path.canonicalize().unwrap_or(path))
    }

    fn open(&mut self, process: &Process, returned: &str, flags: &str) {
        let has = |flag| flags.contains(flag);
        let file = path_in(returned).and_then(|path| {
            if has("O_TMPFILE") || has("O_CREAT") && has("O_EXCL") {
                return Some(self.files.create(&path));
            }
            let file = if has("O_DIRECTORY") { None } else { self.files.find(&path) };
            file.inspect(|&file| {
                if has("O_TRUNC") {
                    self.files.resize(file, 0);
                }
            })
        });
        if let Some(number) = leading_number(returned) {
            process.assign(
                number,
                file.map(|file| OpenFile::new(file, Offset::at(0), has("O_APPEND"))),
            );
        }
    }

    fn seek(&mut self, process: &Process, fd: &str, by: i64, whence: &str, to: u64) {
        let Some(open) = self.opened(process, fd) else { return };
        let before = open.offset.replace(Offset::at(to));
        match (whence, to.checked_add_signed(by.saturating_neg())) {
            ("SEEK_CUR", Some(offset)) => self.files.solve_base(before, offset),
            ("SEEK_END", Some(size)) => self.files.observe_size(open.file, size),
            _ => {}
        }
    }

    fn read(&mut self, process: &Process, fd: &str, start: Start, length: u64) {
        let Some(open) = self.opened(process, fd).filter(|_| length > 0) else { return };
        let offset = start
            .given
            .map_or_else(|| open.offset.replace(open.offset.get().plus(length)), Offset::at);
        self.iolog.add(open.file, false, offset, length);
    }

    fn write(&mut self, process: &Process, fd: &str, start: Start, length: u64) {
        let Some(open) = self.opened(process, fd).filter(|_| length > 0) else { return };
        // Linux appends even a write that is given an offset.
        let offset = if start.appends || open.appends.get() {
            self.files.append(open.file, length)
        } else {
            let offset = start.given.map_or(open.offset.get(), Offset::at);
            self.files.extend(open.file, offset.plus(length));
            offset
        };
        if start.given.is_none() {
            open.offset.set(offset.plus(length));
        }
        self.iolog.add(open.file, true, offset, length);
    }
}

/// A path that a call names, spelled as the kernel would report it.
fn resolve_path(process: &Process, folder: Option<&str>, path: &str) -> Option<PathBuf> {
    let folder = folder.and_then(path_in).unwrap_or_else(|| process.folder.borrow().clone());
    let path = folder.join(path_in(path)?);
    let resolved = || Some(path.parent()?.canonicalize().ok()?.join(path.file_name()?));
    Some(resolved().unwrap_or(path))
}
