use std::fmt;

use missmark_harness::Error as Inner;

/// Why a sweep gave no results. Its message is the command line's.
#[derive(Debug)]
pub struct Error(pub(crate) Inner);

/// The broad cause of an [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The operating system refused to read or write a file.
    Io(std::io::ErrorKind),
    /// The trace is damaged, is not recognised, or does not suit the sweep.
    Trace,
    /// A policy, size or other setting is not valid.
    Usage,
    /// Even one simulation does not fit the memory budget.
    Memory,
    /// A [`Policy`](crate::Policy) broke its rules.
    Policy,
}

impl Error {
    /// The broad cause.
    pub fn kind(&self) -> ErrorKind {
        match &self.0 {
            Inner::Trace(error) => error.problem.io.map_or(ErrorKind::Trace, ErrorKind::Io),
            Inner::Policy(_) | Inner::Usage(_) => ErrorKind::Usage,
            Inner::Memory(_) => ErrorKind::Memory,
            Inner::Misbehaved { .. } => ErrorKind::Policy,
            Inner::Stopped => ErrorKind::Io(std::io::ErrorKind::Interrupted),
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl std::error::Error for Error {}
