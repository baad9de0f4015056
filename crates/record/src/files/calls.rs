//! What each system call does to descriptors, offsets and files.

use std::path::{Path, PathBuf};
use std::rc::Rc;

use super::disk::{Disk, FileId, Offset};
use super::iolog::Iolog;
use super::processes::{Open, Process};
use super::syntax::{Call, leading_number, path_in};

pub const TRACED: &str = "\
    read write readv writev pread64 pwrite64 preadv pwritev preadv2 pwritev2 \
    sendfile sendfile64 copy_file_range splice lseek _llseek \
    open openat openat2 creat close close_range dup dup2 dup3 fcntl fcntl64 \
    truncate ftruncate truncate64 ftruncate64 fallocate fstat fstat64 newfstatat statx \
    rename renameat renameat2 link linkat unlink unlinkat mknod mknodat chdir fchdir \
    clone clone3 fork vfork";

pub struct Kernel {
    pub disk: Disk,
    pub iolog: Iolog,
}

/// Where a transfer starts.
#[derive(Clone, Copy)]
struct Start {
    /// In place of the descriptor's own offset, which then stays.
    given: Option<u64>,
    appends: bool,
}

/// `NULL` and `-1` stand for the descriptor's own offset.
fn at(offset: &str) -> Start {
    Start { given: leading_number(offset), appends: false }
}

const OWN: Start = Start { given: None, appends: false };

impl Kernel {
    pub fn new(iolog: Iolog) -> Self {
        Self { disk: Disk::default(), iolog }
    }

    /// `None` if the call's arguments are not as they should be.
    pub fn apply(&mut self, process: &mut Process, call: &Call<'_>) -> Option<()> {
        let (length, returned) = (call.result, call.returned);
        let place = |folder: Option<&str>, path| place(process, folder, path);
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
                self.opened(process, fd).inspect(|open| self.disk.resize(open.file, size));
            }
            ("truncate" | "truncate64", [path, size]) => {
                let (path, size) = (place(None, path)?, leading_number(size)?);
                let file = self.disk.find(&path.canonicalize().unwrap_or(path));
                file.inspect(|&file| self.disk.resize(file, size));
            }
            ("fallocate", [fd, mode, start, length]) if !mode.contains("KEEP_SIZE") => {
                let end = Offset::at(leading_number(start)?).plus(leading_number(length)?);
                self.opened(process, fd).inspect(|open| self.disk.extend(open.file, end));
            }
            ("fstat" | "fstat64", [fd, status])
            | ("newfstatat", [fd, "\"\"", status, _])
            | ("statx", [fd, "\"\"", _, _, status]) => {
                let size = status.split_once("_size=").and_then(|(_, size)| leading_number(size));
                let size = size.filter(|_| status.contains("S_IFREG"));
                if let Some((size, open)) =
                    size.and_then(|size| Some((size, self.opened(process, fd)?)))
                {
                    self.disk.reveal(open.file, size);
                }
            }
            ("rename", [from, to]) => {
                self.disk.rename(&place(None, from)?, &place(None, to)?, false)
            }
            ("renameat" | "renameat2", [from_folder, from, to_folder, to, flags @ ..]) => {
                let exchange = flags.iter().any(|flags| flags.contains("RENAME_EXCHANGE"));
                self.disk.rename(
                    &place(Some(from_folder), from)?,
                    &place(Some(to_folder), to)?,
                    exchange,
                );
            }
            ("link", [from, to]) => {
                let file = self.disk.find(&place(None, from)?);
                let to = place(None, to)?;
                file.inspect(|&file| self.disk.link(file, to));
            }
            ("linkat", [from_folder, from, to_folder, to, flags]) => {
                let file = match *from {
                    "\"\"" => self.opened(process, from_folder).map(|open| open.file),
                    _ if flags.contains("AT_SYMLINK_FOLLOW") => self.behind_symlink(
                        process,
                        &path_in(from)?,
                        place(Some(from_folder), from)?,
                    ),
                    _ => self.disk.find(&place(Some(from_folder), from)?),
                };
                let to = place(Some(to_folder), to)?;
                file.inspect(|&file| self.disk.link(file, to));
            }
            ("unlink", [path]) => _ = self.disk.remove(&place(None, path)?),
            ("unlinkat", [folder, path, _]) => _ = self.disk.remove(&place(Some(folder), path)?),
            ("mknod", [path, mode, ..]) if mode.contains("S_IFIFO") => {
                self.disk.ignore(place(None, path)?)
            }
            ("mknodat", [folder, path, mode, ..]) if mode.contains("S_IFIFO") => {
                self.disk.ignore(place(Some(folder), path)?);
            }
            ("chdir" | "fchdir", [path]) => {
                let folder = place(None, path)?;
                process.folder.replace(folder.canonicalize().unwrap_or(folder));
            }
            (name, _) if name.contains("read") || name.contains("write") => return None,
            _ => {}
        }
        Some(())
    }

    /// A call that cannot be followed may have moved this descriptor's offset.
    pub fn lose_offset(&mut self, process: &Process, fd: &str) {
        let descriptors = process.descriptors.borrow();
        let open = leading_number(fd).and_then(|number| descriptors.get(&number));
        open.inspect(|open| open.offset.set(self.disk.unknown()));
    }

    /// What a descriptor such as `3</path>` stands for, if that is a file.
    fn opened(&mut self, process: &Process, fd: &str) -> Option<Rc<Open>> {
        let (number, path) = (leading_number(fd)?, path_in(fd)?);
        // Closing on exec is not followed, so the number may have gone to a pipe or the like.
        if !path.is_absolute() || path.as_os_str().as_encoded_bytes().starts_with(b"/memfd:") {
            return None;
        }
        let known = process.descriptors.borrow().get(&number).cloned();
        known.or_else(|| {
            // It came in some other way, as over a socket.
            let open = Open::new(self.disk.find(&path)?, self.disk.unknown(), false);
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
        self.disk.find(&path.canonicalize().unwrap_or(path))
    }

    fn open(&mut self, process: &Process, returned: &str, flags: &str) {
        let has = |flag| flags.contains(flag);
        let file = path_in(returned).and_then(|path| {
            if has("O_TMPFILE") || has("O_CREAT") && has("O_EXCL") {
                return Some(self.disk.create(&path));
            }
            let file = if has("O_DIRECTORY") { None } else { self.disk.find(&path) };
            file.inspect(|&file| {
                if has("O_TRUNC") {
                    self.disk.resize(file, 0);
                }
            })
        });
        if let Some(number) = leading_number(returned) {
            process
                .assign(number, file.map(|file| Open::new(file, Offset::at(0), has("O_APPEND"))));
        }
    }

    fn seek(&mut self, process: &Process, fd: &str, by: i64, whence: &str, to: u64) {
        let Some(open) = self.opened(process, fd) else { return };
        let before = open.offset.replace(Offset::at(to));
        match (whence, to.checked_add_signed(by.saturating_neg())) {
            ("SEEK_CUR", Some(offset)) => self.disk.learn(before, offset),
            ("SEEK_END", Some(size)) => self.disk.reveal(open.file, size),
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
            self.disk.append(open.file, length)
        } else {
            let offset = start.given.map_or(open.offset.get(), Offset::at);
            self.disk.extend(open.file, offset.plus(length));
            offset
        };
        if start.given.is_none() {
            open.offset.set(offset.plus(length));
        }
        self.iolog.add(open.file, true, offset, length);
    }
}

/// A path that a call names, spelled as the kernel would report it.
fn place(process: &Process, folder: Option<&str>, path: &str) -> Option<PathBuf> {
    let folder = folder.and_then(path_in).unwrap_or_else(|| process.folder.borrow().clone());
    let path = folder.join(path_in(path)?);
    let resolved = || Some(path.parent()?.canonicalize().ok()?.join(path.file_name()?));
    Some(resolved().unwrap_or(path))
}
