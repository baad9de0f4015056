//! Why a job could not be done.

use missmark_policy::PolicyError;
use missmark_trace::TraceError;

/// Why a job could not be done. Each message says what to do about it.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// A file could not be read or written.
    #[error(transparent)]
    Trace(#[from] TraceError),
    /// A policy is unknown, or not defined for this work.
    #[error(transparent)]
    Policy(#[from] PolicyError),
    /// The settings make no sense, or none for this trace.
    #[error("{0}")]
    Usage(String),
    /// The work does not fit the memory budget.
    #[error("{0}")]
    Memory(String),
    /// A user's own policy broke the rules.
    #[error("policy {policy} {fault}")]
    Misbehaved {
        /// Its name.
        policy: String,
        /// What it did.
        fault: String,
    },
    /// The watcher asked to stop.
    #[error("stopped on request")]
    Stopped,
}
