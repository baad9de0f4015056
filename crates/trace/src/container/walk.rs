//! What the kinds of archive share: each is a stream of files.

use std::io::{self, Read};

use crate::Problem;
use crate::text::printable;

/// A pass through an archive. Reading it gives the content of the file that [`Self::next_file`]
/// last returned.
pub trait Walk: Read + Send {
    /// The name of the archive's format.
    fn kind(&self) -> &'static str;

    /// The bytes that are known to need decompressing or streaming to reach the next file.
    fn cost_of_next(&self) -> u64;

    /// Moves to the next file; `None` once the archive, and whatever holds it, has been checked to
    /// its end.
    fn next_file(&mut self) -> Result<Option<File>, Problem>;
}

pub struct File {
    /// The path in the archive, without a leading `./`.
    pub path: Vec<u8>,
    /// What kind of file it is, if that kind cannot be read.
    pub obstacle: Option<String>,
}

impl File {
    pub fn new(path: &[u8], obstacle: Option<String>) -> Self {
        Self { path: path.strip_prefix(b"./").unwrap_or(path).to_vec(), obstacle }
    }
}

/// The part of a path after its last slash.
pub fn base_name(path: &[u8]) -> &[u8] {
    path.rsplit(|&byte| byte == b'/').next().unwrap_or(path)
}

/// Whether an entry is neither a folder nor one of the files that macOS adds.
pub fn is_content(path: &[u8]) -> bool {
    !matches!(base_name(path), [] | [b'.', b'_', ..] | b".DS_Store")
}

pub fn explain(kind: &str, error: &io::Error) -> Problem {
    if error.get_ref().is_some_and(|inner| inner.is::<Problem>()) {
        return Problem::io("read it", error);
    }
    let fault = match error.kind() {
        io::ErrorKind::UnexpectedEof => "is cut short (truncated)".to_owned(),
        _ => format!("is damaged ({})", printable(error.to_string().as_bytes())),
    };
    Problem::new(format!("the {kind} archive {fault}; fetch or make the file again"))
}
