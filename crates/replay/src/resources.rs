//! The threads, memory and disk that work may use, and who watches it.

use std::fmt;
use std::ops::ControlFlow;
use std::path::PathBuf;
use std::sync::Arc;

use crate::Budget;

pub(crate) type Watcher = Arc<dyn Fn(Progress<'_>) -> ControlFlow<()> + Send + Sync>;

/// How far one pass over one trace has come.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress<'a> {
    /// Tells apart the traces that are worked on at once.
    pub lane: usize,
    /// The trace's name.
    pub trace: &'a str,
    /// What the pass does.
    pub phase: &'a str,
    /// Requests done in this pass.
    pub requests: u64,
    /// The share of the trace that is done, if its length is known.
    pub fraction: Option<f64>,
}

/// What work may use. No result depends on it.
#[derive(Clone, Default)]
#[must_use]
pub struct Resources {
    pub(crate) threads: Option<usize>,
    pub(crate) memory: Option<u64>,
    pub(crate) temp_dir: Option<PathBuf>,
    pub(crate) watcher: Option<Watcher>,
    /// Set for work on one of several traces, which already runs on a pool and has its share.
    pub(crate) share: Option<Arc<Budget>>,
}

impl Resources {
    /// A thread for each core, most of the free memory, and the system's temporary folder.
    pub fn new() -> Self {
        Self::default()
    }

    /// Uses this many threads.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: Some(threads), ..self }
    }

    /// Holds at most this many bytes. Simulations that do not fit together run in waves.
    pub fn memory(self, bytes: u64) -> Self {
        Self { memory: Some(bytes), ..self }
    }

    /// Puts temporary files in this folder.
    pub fn temp_dir(self, folder: impl Into<PathBuf>) -> Self {
        Self { temp_dir: Some(folder.into()), ..self }
    }

    /// Tells `watcher` of the progress at least once for each batch of requests. It can stop the work.
    pub fn watch(
        self,
        watcher: impl Fn(Progress<'_>) -> ControlFlow<()> + Send + Sync + 'static,
    ) -> Self {
        Self { watcher: Some(Arc::new(watcher)), ..self }
    }
}

impl fmt::Debug for Resources {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Resources");
        fields.field("threads", &self.threads).field("memory", &self.memory);
        fields.field("temp_dir", &self.temp_dir).finish_non_exhaustive()
    }
}
