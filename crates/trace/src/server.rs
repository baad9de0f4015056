//! The server that a trace was recorded from.

use std::fs::File;
use std::os::unix::fs::FileExt;
use std::sync::{Arc, Mutex, PoisonError};

use missmark_server::Facts;

use crate::{Batching, Columns, Location, Trace};

/// A server's facts, which its recorder goes on changing while the trace is written.
#[derive(Clone, Debug)]
pub struct SharedFacts(Arc<Mutex<Facts>>);

impl SharedFacts {
    /// Shares them.
    pub fn new(facts: Facts) -> Self {
        Self(Arc::new(Mutex::new(facts)))
    }

    /// The facts as they are now.
    pub fn get(&self) -> Facts {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    /// Sets what the keys took beyond the sizes of the snapshot, in thousandths.
    pub fn set_unreported(&self, thousandths: u16) {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).unreported = thousandths;
    }

    /// Sets the server's hits and misses.
    pub fn count(&self, hits: u64, misses: u64) {
        let mut facts = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        (facts.hits, facts.misses) = (hits, misses);
    }
}

impl Trace {
    /// The facts of its server, if it is a recording in a plain file. Any other costs one short read.
    pub fn recorded_server(&self) -> Option<Facts> {
        let start = match &self.parts()[0] {
            Location::File(path) if path.is_file() => {
                let mut start = [0; 16];
                File::open(path)
                    .and_then(|file| file.read_exact_at(&mut start, 0))
                    .ok()
                    .map(|()| start)
            }
            Location::Memory(_, bytes) => bytes.first_chunk().copied(),
            _ => None,
        };
        start.filter(|&start| crate::packed::names_a_server(start))?;
        Some(
            self.open(Columns::default(), Batching::default())
                .ok()?
                .description()
                .server
                .as_ref()?
                .get(),
        )
    }
}
