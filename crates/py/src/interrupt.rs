//! Work done beside the interpreter, which stays free to run other threads and to take Ctrl-C.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::sync::{Mutex, OnceLock};
use std::time::Duration;

use missmark::Error;
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

use crate::spelling::exception;

const SIGNAL_CHECK: Duration = Duration::from_millis(50);
/// Work that is told to stop does so within a batch. If it is blocked on a pipe, it is left behind.
const STOPPING: Duration = Duration::from_secs(1);

/// Set to stop the work, perhaps with the exception that is the reason.
#[derive(Default)]
pub struct Stop {
    flag: AtomicBool,
    reason: OnceLock<PyErr>,
}

impl Stop {
    pub fn flag(&self) -> &AtomicBool {
        &self.flag
    }

    pub fn is_set(&self) -> bool {
        self.flag.load(Relaxed)
    }

    pub fn set(&self, reason: PyErr) {
        let _ = self.reason.set(reason);
        self.flag.store(true, Relaxed);
    }
}

/// Does `work` on a thread of its own, since only the main one can notice a signal.
pub fn interruptibly<T: Send + 'static>(
    py: Python<'_>,
    stop: &Stop,
    work: impl FnOnce() -> Result<T, Error> + Send + 'static,
) -> PyResult<T> {
    let (sender, receiver) = channel();
    std::thread::Builder::new().spawn(move || _ = sender.send(work()))?;
    let receiver = Mutex::new(receiver);
    let wait = |time| {
        py.detach(|| {
            receiver.lock().map_or(Err(RecvTimeoutError::Disconnected), |it| it.recv_timeout(time))
        })
    };
    loop {
        match (wait(SIGNAL_CHECK), stop.reason.get()) {
            (Err(RecvTimeoutError::Timeout), _) => {}
            (_, Some(reason)) => return Err(reason.clone_ref(py)),
            (Ok(result), None) => return result.map_err(exception),
            (Err(_), None) => {
                return Err(PyRuntimeError::new_err("missmark failed inside; please report it"));
            }
        }
        if let Err(interrupt) = py.check_signals() {
            stop.set(interrupt.clone_ref(py));
            let _ = wait(STOPPING);
            return Err(interrupt);
        }
    }
}
