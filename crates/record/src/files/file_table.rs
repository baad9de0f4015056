//! The files that the program meets: their names, and their sizes, which appends need.
//!
//! The log is read while the program runs on, so a file's size cannot just be looked up. An append
//! to a file of unknown size gets its offset from an unknown base, which is worked out when a call
//! reveals the size, or else from the file as the program leaves it.
//!
//! ```text
//! │◀─ base, unknown ─▶│ append of 4 │ append of 6 │
//!                     base + 0      base + 4      base + 10 = final size of 110
//! ```
//!
//! Here the base turns out to be 100, so the appends were at 100 and 104.

use std::collections::{BTreeMap, HashMap};
use std::os::unix::fs::{FileExt, FileTypeExt};
use std::path::{Path, PathBuf};

use super::hard_links::HardLinks;

pub type FileId = usize;

/// So many bytes after the start of a file, or after an unknown base.
#[derive(Clone, Copy, Debug, Default)]
pub struct Offset {
    pub base: Option<usize>,
    pub bytes: u64,
}

impl Offset {
    pub fn at(bytes: u64) -> Self {
        Self { base: None, bytes }
    }

    pub fn plus(self, bytes: u64) -> Self {
        Self { bytes: self.bytes.saturating_add(bytes), ..self }
    }
}

/// An unknown offset that others are counted from.
#[derive(Default)]
struct Base {
    value: Option<u64>,
    /// The least base with which every positioned write since has stayed inside the file. If the
    /// base works out at this or below, such a write may have extended the file, and then the size
    /// does not tell the base.
    least: u64,
}

struct KnownFile {
    /// Its first path, and how many files had that path before.
    name: (PathBuf, usize),
    size: Option<Offset>,
    has_appends: bool,
    /// Whether its size changed in a way that was not seen.
    resized_unseen: bool,
}

#[derive(Default)]
pub struct FileTable {
    files: Vec<KnownFile>,
    /// The file that is now at each path. `None` for what the page cache does not hold, such as a
    /// pipe.
    paths: BTreeMap<PathBuf, Option<FileId>>,
    files_per_path: HashMap<PathBuf, usize>,
    bases: Vec<Base>,
    pub hard_links: HardLinks,
}

fn starts(path: &Path, prefixes: &[&str]) -> bool {
    prefixes.iter().any(|it| path.as_os_str().as_encoded_bytes().starts_with(it.as_bytes()))
}

/// Whether the path is of something that no disk holds, though it may pass for a regular file.
pub fn is_virtual(path: &Path) -> bool {
    !path.is_absolute() || starts(path, &["/proc/", "/sys/", "/memfd:"])
}

fn holds_pages(path: &Path) -> bool {
    match path.metadata() {
        _ if is_virtual(path) => false,
        Ok(metadata) => metadata.is_file() || metadata.file_type().is_block_device(),
        Err(_) => !starts(path, &["/dev/"]) || starts(path, &["/dev/shm/"]),
    }
}

impl FileTable {
    /// The file at a path, unless that is a device, a pipe or the like.
    pub fn find(&mut self, path: &Path) -> Option<FileId> {
        if let Some(&known) = self.paths.get(path) {
            return known;
        }
        let file = holds_pages(path).then(|| self.identify(path));
        // Unnamed pipes and sockets are not remembered: there can be any number, and a name that is
        // not an absolute path already tells them from files.
        if path.is_absolute() {
            self.paths.insert(path.to_owned(), file);
        }
        file
    }

    /// The file at a path that is new to the recording. A hard link makes it one that is known
    /// already.
    fn identify(&mut self, path: &Path) -> FileId {
        let new = self.files.len();
        let file = path.metadata().map_or(new, |it| self.hard_links.identify(&it, new));
        if file == new { self.add(path) } else { file }
    }

    /// A file that has just been made at this path.
    pub fn create(&mut self, path: &Path) -> FileId {
        let file = self.add(path);
        self.paths.insert(path.to_owned(), Some(file));
        self.resize(file, 0);
        file
    }

    /// A file that is no other, whatever its path.
    pub fn add(&mut self, path: &Path) -> FileId {
        let earlier = self.files_per_path.entry(path.to_owned()).or_default();
        let name = (path.to_owned(), std::mem::replace(earlier, *earlier + 1));
        self.files.push(KnownFile { name, size: None, has_appends: false, resized_unseen: false });
        self.files.len() - 1
    }

    /// Notes that a pipe has been made at this path, since it may be gone before it can be looked
    /// at.
    pub fn ignore(&mut self, path: PathBuf) {
        self.paths.insert(path, None);
    }

    /// Forgets the paths at or under `path`, and returns them with their files.
    pub fn remove(&mut self, path: &Path) -> Vec<(PathBuf, Option<FileId>)> {
        let under = self.paths.range(path.to_owned()..).take_while(|it| it.0.starts_with(path));
        let under: Vec<_> = under.map(|(path, &file)| (path.clone(), file)).collect();
        under.iter().for_each(|(path, _)| _ = self.paths.remove(path));
        under
    }

    /// Moves what is at or under `from`. A file keeps its id, as it keeps its pages in the page
    /// cache.
    pub fn rename(&mut self, from: &Path, to: &Path, exchange: bool) {
        let (there, back) = (self.remove(from), self.remove(to));
        let back = back.into_iter().filter(|_| exchange).map(|it| (it, to, from));
        for ((path, file), old, new) in there.into_iter().map(|it| (it, from, to)).chain(back) {
            let rest = path.components().skip(old.components().count());
            self.paths.insert(new.components().chain(rest).collect(), file);
        }
    }

    /// Gives a file another path.
    pub fn link(&mut self, file: FileId, to: PathBuf) {
        self.paths.insert(to, Some(file));
    }

    /// Whether the file is an ELF program or shared library, or the loader's index of those.
    pub fn is_code(&self, file: FileId) -> bool {
        let (path, mut head) = (&self.files[file].name.0, [0; 17]);
        let _ = std::fs::File::open(path).and_then(|it| it.read_exact_at(&mut head, 0));
        head.starts_with(b"\x7fELF") && matches!(head[16], 2 | 3) || path.ends_with("ld.so.cache")
    }

    pub fn resize(&mut self, file: FileId, size: u64) {
        self.files[file].size = Some(Offset::at(size));
    }

    /// Notes a size that a call has shown. A size that is known already is kept, as the call may
    /// have overlapped a write.
    pub fn observe_size(&mut self, file: FileId, size: u64) {
        match self.files[file].size {
            Some(known) if known.base.is_none() => return,
            Some(known) => self.solve_base(known, size),
            None => {}
        }
        self.resize(file, size);
    }

    /// Works out the base of `offset`, which has turned out to be `actual`.
    pub fn solve_base(&mut self, offset: Offset, actual: u64) {
        if let Some(base) = offset.base.map(|base| &mut self.bases[base]) {
            let value =
                actual.checked_sub(offset.bytes).filter(|&it| base.least == 0 || it > base.least);
            base.value = base.value.or(value);
        }
    }

    /// An offset of which nothing is known yet.
    pub fn unknown(&mut self) -> Offset {
        self.bases.push(Base::default());
        Offset { base: Some(self.bases.len() - 1), bytes: 0 }
    }

    /// Adds bytes at the end, and returns where they start.
    pub fn append(&mut self, file: FileId, length: u64) -> Offset {
        let start = self.files[file].size.unwrap_or_else(|| self.unknown());
        let file = &mut self.files[file];
        (file.size, file.has_appends) = (Some(start.plus(length)), true);
        start
    }

    /// Notes that the file now reaches at least to `end`.
    pub fn extend(&mut self, file: FileId, end: Offset) {
        let end = self.resolve(end).map_or(end, Offset::at);
        let Some(size) = &mut self.files[file].size else { return };
        match (size.base, end.base) {
            (ours, theirs) if ours == theirs => size.bytes = size.bytes.max(end.bytes),
            (Some(base), None) => {
                let least = &mut self.bases[base].least;
                *least = end.bytes.saturating_sub(size.bytes).max(*least);
            }
            _ => self.files[file].size = None,
        }
    }

    /// Works out the remaining bases from the sizes of the files as the program has left them.
    pub fn read_final_sizes(&mut self) {
        for (path, file) in std::mem::take(&mut self.paths) {
            let Some(file) = file.filter(|&file| self.files[file].has_appends) else { continue };
            let (Some(size), Ok(metadata)) = (self.files[file].size, path.metadata()) else {
                continue;
            };
            self.solve_base(size, metadata.len());
            self.files[file].resized_unseen = self.resolve(size) != Some(metadata.len());
        }
    }

    fn resolve(&self, offset: Offset) -> Option<u64> {
        Some(
            offset
                .base
                .map_or(Some(0), |base| self.bases[base].value)?
                .saturating_add(offset.bytes),
        )
    }

    /// An offset in a file, and whether it is certain.
    pub fn best_guess(&self, file: FileId, offset: Offset) -> (u64, bool) {
        let least = || offset.plus(offset.base.map_or(0, |base| self.bases[base].least)).bytes;
        self.resolve(offset)
            .map_or_else(|| (least(), false), |it| (it, !self.files[file].resized_unseen))
    }

    /// The file as one word: `%20` for a space, and `#2` after the second file of a name.
    pub fn name(&self, file: FileId) -> String {
        let (path, earlier) = &self.files[file].name;
        let mut name = String::new();
        for chunk in path.as_os_str().as_encoded_bytes().utf8_chunks() {
            let escaped =
                |bytes: &[u8]| bytes.iter().map(|byte| format!("%{byte:02X}")).collect::<String>();
            for it in chunk.valid().chars() {
                if it.is_whitespace() || it.is_control() || "%#".contains(it) {
                    name += &escaped(it.to_string().as_bytes());
                } else {
                    name.push(it);
                }
            }
            name += &escaped(chunk.invalid());
        }
        if *earlier > 0 { format!("{name}#{}", earlier + 1) } else { name }
    }
}
