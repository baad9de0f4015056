//! A file that appears under its name only when it is whole.

use std::fs::{File, Metadata, Permissions};
use std::io::{self, Write};
use std::os::fd::AsFd;
use std::os::unix::fs::{MetadataExt, PermissionsExt, fchown};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use tempfile::TempPath;

use crate::{Location, Problem, TraceError};

/// The temporary names in use, for a signal handler to remove.
static UNFINISHED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

fn unfinished() -> MutexGuard<'static, Vec<PathBuf>> {
    UNFINISHED.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Removes every unfinished file and calls `exit`. No file is started or finished meanwhile.
pub fn remove_unfinished_files<T>(exit: impl FnOnce() -> T) -> T {
    let paths = unfinished();
    for path in paths.iter() {
        let _ = std::fs::remove_file(path);
    }
    exit()
}

/// A file being written. Dropping it unfinished leaves nothing behind.
pub struct OutputFile {
    name: String,
    file: File,
    /// The temporary name and the final one. A pipe or device is written directly.
    names: Option<(TempPath, PathBuf)>,
}

impl OutputFile {
    /// Starts the file, or standard output for `-`. It must not be one of `inputs`.
    pub fn create(path: &Path, inputs: &[Location]) -> Result<Self, TraceError> {
        let name = path.to_string_lossy().into_owned();
        let identity = |it: Metadata| it.is_file().then_some((it.dev(), it.ino()));
        let of_input = |input: &Location| match input {
            Location::File(path) => identity(path.metadata().ok()?),
            Location::Stdin => identity(duplicate(io::stdin()).ok()?.metadata().ok()?),
            _ => None,
        };
        let own = path.metadata().ok().and_then(identity);
        if own.is_some() && inputs.iter().any(|input| of_input(input) == own) {
            let cause = "this is the input, which is never overwritten; choose another name";
            return Err(Problem::new(cause).of(&name));
        }
        match Self::start(path) {
            Ok((file, names)) => Ok(Self { name, file, names }),
            Err(error) => Err(Problem::io("create it", &error).of(&name)),
        }
    }

    fn start(path: &Path) -> io::Result<(File, Option<(TempPath, PathBuf)>)> {
        if path.as_os_str() == "-" {
            return Ok((duplicate(io::stdout())?, None));
        }
        let replaced = path.metadata().ok();
        if replaced.as_ref().is_some_and(|it| !it.is_file()) {
            return Ok((File::options().write(true).open(path)?, None));
        }
        let path = behind_links(path)?;
        let folder = path.parent().unwrap_or(&path);
        folder.metadata()?;
        let mut paths = unfinished();
        let mut builder = tempfile::Builder::new();
        let mode = replaced.as_ref().map_or(0o666, |it| it.mode() & 0o600);
        builder.prefix(".missmark-").suffix(".partial").permissions(Permissions::from_mode(mode));
        let (file, temporary) = builder.tempfile_in(folder)?.into_parts();
        replaced.inspect(|replaced| inherit_access(&file, replaced));
        paths.push(temporary.to_path_buf());
        Ok((file, Some((temporary, path))))
    }

    /// The file's name, as the user gave it.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Whether the output is a regular file, and not a pipe or a device.
    pub(super) fn has_name(&self) -> bool {
        self.names.is_some()
    }

    /// Another handle to the file, if it is one that can seek.
    pub(crate) fn seekable(&self) -> Option<File> {
        self.names.as_ref().and_then(|_| self.file.try_clone().ok())
    }

    /// Appends bytes.
    pub fn write(&mut self, bytes: &[u8]) -> Result<(), TraceError> {
        self.file.write_all(bytes).map_err(|error| Problem::io("write it", &error).of(&self.name))
    }

    /// Writes all of the file, and puts it under its name.
    pub fn write_whole(mut self, bytes: &[u8]) -> Result<(), TraceError> {
        self.write(bytes)?;
        self.finish()
    }

    /// Puts the file under its name.
    pub fn finish(mut self) -> Result<(), TraceError> {
        let failed = |error: &io::Error| Problem::io("write it", error).of(&self.name);
        // Some file systems report a full disk only now.
        self.names
            .iter()
            .try_for_each(|_| self.file.sync_data())
            .map_err(|error| failed(&error))?;
        let Some((temporary, path)) = self.names.take() else { return Ok(()) };
        let mut paths = unfinished();
        paths.retain(|other| *other != *temporary);
        temporary.persist(path).map_err(|refused| failed(&refused.error))
    }
}

impl Drop for OutputFile {
    fn drop(&mut self) {
        if let Some((temporary, _)) = self.names.take() {
            let mut paths = unfinished();
            paths.retain(|other| *other != *temporary);
            drop(temporary);
        }
    }
}

/// The absolute path that a symbolic link leads to, whether or not a file is there yet.
fn behind_links(path: &Path) -> io::Result<PathBuf> {
    let mut path = std::path::absolute(path)?;
    // As many links as Linux follows.
    for _ in 0..40 {
        let Ok(target) = path.read_link() else { return Ok(path) };
        path = path.parent().unwrap_or(&path).join(target);
    }
    path.canonicalize()
}

/// Gives a private file the owner, group and mode of the one that it replaces, as far as is allowed.
fn inherit_access(file: &File, replaced: &Metadata) {
    let (owner, group, mode) =
        (Some(replaced.uid()), Some(replaced.gid()), replaced.mode() & 0o777);
    let has_group = fchown(file, owner, group).or_else(|_| fchown(file, None, group)).is_ok();
    // Another group gets only what everyone had.
    let mode = if has_group { mode } else { mode & (0o707 | mode << 3) };
    // Some file systems have no modes.
    let _ = file.set_permissions(Permissions::from_mode(mode));
}

fn duplicate(stream: impl AsFd) -> io::Result<File> {
    stream.as_fd().try_clone_to_owned().map(File::from)
}
