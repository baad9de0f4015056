//! A file that appears under its name only when it is whole.

use std::fs::{File, Permissions};
use std::io::{self, Write};
use std::os::fd::AsFd;
use std::os::unix::fs::{MetadataExt, PermissionsExt};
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
        let identity = |it: std::fs::Metadata| it.is_file().then_some((it.dev(), it.ino()));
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
        if path.metadata().is_ok_and(|metadata| !metadata.is_file()) {
            return Ok((File::options().write(true).open(path)?, None));
        }
        // Through a symbolic link, the file that it points to is replaced.
        let path = path.canonicalize().or_else(|_| std::path::absolute(path))?;
        let folder = path.parent().unwrap_or(&path);
        folder.metadata()?;
        let mut paths = unfinished();
        let mut builder = tempfile::Builder::new();
        builder.prefix(".missmark-").suffix(".partial").permissions(Permissions::from_mode(0o666));
        let (file, temporary) = builder.tempfile_in(folder)?.into_parts();
        paths.push(temporary.to_path_buf());
        Ok((file, Some((temporary, path))))
    }

    /// As the user gave it.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Whether it is a file, and not a pipe or a device.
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

fn duplicate(stream: impl AsFd) -> io::Result<File> {
    stream.as_fd().try_clone_to_owned().map(File::from)
}
