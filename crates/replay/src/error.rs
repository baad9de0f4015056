//! Why work gave no results.

use std::panic::AssertUnwindSafe;
use std::sync::Arc;
use std::{fmt, io};

use missmark_message::{Message, Reason};
use missmark_policy::PolicyError;
use missmark_trace::{Place, TraceError};

/// Why work gave no results. Its message says what to do about it.
#[derive(Clone, Debug)]
pub struct Error {
    reason: Reason,
    message: Message,
    file: Option<(String, Option<Place>)>,
    io: Option<Arc<AssertUnwindSafe<io::Error>>>,
}

/// The broad cause of an [`Error`]; [`Error::reason`] says more.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The operating system refused to read or write a file.
    Io(io::ErrorKind),
    /// The trace is damaged, is not recognised, or does not suit the work.
    Trace,
    /// A policy, size or other setting is not valid.
    Usage,
    /// Even one simulation does not fit the memory budget.
    Memory,
    /// A policy of your own broke its rules.
    Policy,
}

impl Error {
    #[doc(hidden)]
    pub fn new(reason: Reason, message: String) -> Self {
        Self { reason, message: message.into(), file: None, io: None }
    }

    /// The error with the trace's name added, unless it says which trace it is about.
    pub(crate) fn naming(self, trace: &str) -> Self {
        let name = missmark_message::printable(trace.as_bytes());
        let is_named = self.file.is_some() || self.to_string().starts_with(&name);
        if is_named {
            self
        } else {
            Self { message: self.message.after(&format!("{name}: ")), ..self }
        }
    }

    /// What went wrong.
    pub fn reason(&self) -> Reason {
        self.reason
    }

    /// The broad cause.
    pub fn kind(&self) -> ErrorKind {
        match self.reason {
            Reason::Io(kind) => ErrorKind::Io(kind),
            Reason::Stopped => ErrorKind::Io(io::ErrorKind::Interrupted),
            Reason::Memory => ErrorKind::Memory,
            Reason::PolicyFault => ErrorKind::Policy,
            _ if self.file.is_some() => ErrorKind::Trace,
            _ => ErrorKind::Usage,
        }
    }

    /// The whole text, with the options that it names.
    pub fn message(&self) -> &Message {
        &self.message
    }

    /// The file that the error is about, as the user named it.
    pub fn file(&self) -> Option<&str> {
        self.file.as_ref().map(|(name, _)| name.as_str())
    }

    /// Where in its [`file`](Self::file) the error is.
    pub fn place(&self) -> Option<Place> {
        self.file.as_ref()?.1
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.message.fmt(f)
    }
}

/// The source of an [`ErrorKind::Io`] is the [`io::Error`].
impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        Some(&self.io.as_ref()?.0)
    }
}

#[doc(hidden)]
impl From<TraceError> for Error {
    fn from(error: TraceError) -> Self {
        let whole = Self::new(error.problem.reason, error.to_string());
        Self { file: Some((error.name, error.problem.place)), io: error.problem.io, ..whole }
    }
}

#[doc(hidden)]
impl From<PolicyError> for Error {
    fn from(error: PolicyError) -> Self {
        let reason = match error {
            PolicyError::Unknown { .. } => Reason::UnknownPolicy,
            PolicyError::UnitOnly { .. } => Reason::Undefined,
            _ => Reason::InvalidValue,
        };
        Self::new(reason, error.to_string())
    }
}

#[doc(hidden)]
impl From<(Reason, String)> for Error {
    fn from((reason, message): (Reason, String)) -> Self {
        Self::new(reason, message)
    }
}
