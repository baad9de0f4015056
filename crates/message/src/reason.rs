//! Why work was refused, in a form that a program can act on.

/// Why work gave no result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reason {
    /// The operating system refused to read or write a file.
    Io(std::io::ErrorKind),
    /// A file is damaged, cut short, or not a trace that can be read.
    BadInput,
    /// A file could be read in several ways. The message names the option that settles it.
    Ambiguous,
    /// The trace lacks what the work needs: sizes, times, addresses, or enough requests.
    Unsuited,
    /// No policy has that name.
    UnknownPolicy,
    /// An option has a value that it does not take.
    InvalidValue,
    /// Options were given that do not go together, or one that is needed was not.
    Conflict,
    /// The work is not defined for this policy or unit.
    Undefined,
    /// The work is past one of missmark's limits.
    TooLarge,
    /// Even one simulation does not fit the memory budget.
    Memory,
    /// A baseline or another build measured other work, so the two cannot be compared.
    Mismatch,
    /// A policy of the user's own broke its rules.
    PolicyFault,
    /// The machine did not give what was needed, such as threads or another program.
    System,
    /// The watcher asked to stop.
    Stopped,
}
