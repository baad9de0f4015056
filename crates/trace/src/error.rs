//! Why a trace could not be read or written.

use std::panic::AssertUnwindSafe;
use std::sync::Arc;
use std::{fmt, io};

use missmark_message::{Reason, printable};

/// Where in a file something is wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Place {
    /// A line, counted from 1.
    Line(u64),
    /// A byte, counted from 0.
    Byte(u64),
}

/// A fault, before it is known which file it belongs to.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{cause}")]
pub struct Problem {
    /// Where the fault is, if it has a place.
    pub place: Option<Place>,
    /// What is wrong and what to do, as `advise!` writes it.
    pub cause: String,
    /// What kind of fault it is.
    pub reason: Reason,
    /// The operating system's error behind the fault. That is only ever read, so it is safe to
    /// unwind past.
    pub io: Option<Arc<AssertUnwindSafe<io::Error>>>,
}

impl Problem {
    /// A fault without a place.
    #[cold]
    pub fn new(cause: impl Into<String>) -> Self {
        Self { place: None, cause: cause.into(), reason: Reason::BadInput, io: None }
    }

    /// The fault with another reason than bad input.
    #[must_use]
    pub fn because(self, reason: Reason) -> Self {
        Self { reason, ..self }
    }

    /// The fault with a place in its file.
    #[must_use]
    pub fn at(self, place: Place) -> Self {
        Self { place: Some(place), ..self }
    }

    /// An error of the operating system, met while `doing` something.
    pub fn io(doing: &str, error: &io::Error) -> Self {
        if let Some(problem) = error.get_ref().and_then(|inner| inner.downcast_ref::<Self>()) {
            return problem.clone();
        }
        let copy = error.raw_os_error().map_or_else(
            || io::Error::new(error.kind(), error.to_string()),
            io::Error::from_raw_os_error,
        );
        let (io, reason) = (Some(Arc::new(AssertUnwindSafe(copy))), Reason::Io(error.kind()));
        Self { io, reason, ..Self::new(format!("cannot {doing}: {error}")) }
    }

    /// The fault as an error of the file with this name.
    pub fn of(self, name: &str) -> TraceError {
        TraceError { name: name.to_owned(), problem: self }
    }
}

/// Lets a fault pass unchanged through `Read` implementations.
impl From<Problem> for io::Error {
    fn from(problem: Problem) -> Self {
        Self::other(problem)
    }
}

/// A fault and the file that has it.
#[derive(Clone, Debug)]
pub struct TraceError {
    /// The file, as the user named it.
    pub name: String,
    /// The fault.
    pub problem: Problem,
}

impl fmt::Display for TraceError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&printable(self.name.as_bytes()))?;
        match self.problem.place {
            Some(Place::Line(line)) => write!(f, ", line {line}")?,
            Some(Place::Byte(offset)) => write!(f, ", byte {offset}")?,
            None => {}
        }
        write!(f, ": {}", self.problem.cause)
    }
}

impl std::error::Error for TraceError {}
