//! Recording a program.

use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

pub use missmark_record::{End, Recorded};
use missmark_replay::{Budget, refusal};

use crate::{Error, Resources};

/// A program to be run and recorded. It keeps this process's input and output.
///
/// ```no_run
/// let recorded = missmark::Recording::new(["sort", "words.txt"], "sort.mmr").memory()?;
/// println!("{} accesses", recorded.count);
/// # Ok::<(), missmark::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Recording {
    command: Vec<OsString>,
    output: PathBuf,
    limit: u64,
    libraries: bool,
    interrupted: Arc<AtomicBool>,
    resources: Resources,
}

impl Recording {
    /// The program and its arguments, and the trace to write.
    pub fn new(
        command: impl IntoIterator<Item = impl Into<OsString>>,
        output: impl Into<PathBuf>,
    ) -> Self {
        Self {
            command: command.into_iter().map(Into::into).collect(),
            output: output.into(),
            limit: u64::MAX,
            libraries: false,
            interrupted: Arc::default(),
            resources: Resources::new(),
        }
    }

    /// Stops the recording, and the program, after this many accesses.
    pub fn limit(self, limit: u64) -> Self {
        Self { limit, ..self }
    }

    /// Whether [`files`](Self::files) also records the pages of programs and libraries.
    pub fn libraries(self, libraries: bool) -> Self {
        Self { libraries, ..self }
    }

    /// Stops the recording and the program when the flag is set, and keeps what was recorded.
    pub fn until(self, interrupted: Arc<AtomicBool>) -> Self {
        Self { interrupted, ..self }
    }

    /// What the recording may use.
    pub fn resources(self, resources: Resources) -> Self {
        Self { resources, ..self }
    }

    /// Records its memory accesses, with Valgrind. A file called `.mmr` also gets its children's,
    /// and the names of its functions and lines. Any other gets lackey's text, far more slowly.
    pub fn memory(&self) -> Result<Recorded, Error> {
        if self.libraries {
            return Err(refusal!(
                Conflict,
                "{LIBRARIES} is for a recording of files; one of memory always has them"
            ));
        }
        self.record(|recording| Ok(recording.memory(&self.output)?))
    }

    /// Records its file reads and writes, and its children's, with the pages of mapped files that
    /// they touch. The times are stretched, since the program runs more slowly.
    pub fn files(&self) -> Result<Recorded, Error> {
        self.record(|recording| Ok(recording.files(&self.output, self.libraries)?))
    }

    fn record(
        &self,
        tool: impl FnOnce(missmark_record::Recording<'_>) -> Result<Recorded, Error> + Send,
    ) -> Result<Recorded, Error> {
        if self.command.is_empty() {
            return Err(refusal!(Conflict, "a recording needs a program"));
        }
        if self.output.as_os_str() == "-" {
            return Err(refusal!(Conflict, "standard output belongs to the program; name a file"));
        }
        let Self { command, limit, interrupted, .. } = self;
        Budget::with(&self.resources, |budget| {
            let scratch = budget.scratch();
            tool(missmark_record::Recording {
                keeps_output: true,
                command,
                limit: *limit,
                scratch,
                interrupted,
            })
        })
    }
}
