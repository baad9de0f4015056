//! A command run beside the interpreter, which stays free to run other threads and to take Ctrl-C.

use std::ffi::OsString;
use std::ops::ControlFlow;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::sync::{Arc, Mutex, OnceLock};
use std::time::Duration;

use missmark_cli::embedded::Call;
use missmark_harness::Error;
use pyo3::exceptions::{PyMemoryError, PyRuntimeError, PyValueError};
use pyo3::prelude::*;

use crate::arrays::Arrays;
use crate::policy;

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
    pub fn is_set(&self) -> bool {
        self.flag.load(Relaxed)
    }

    pub fn set(&self, reason: PyErr) {
        let _ = self.reason.set(reason);
        self.flag.store(true, Relaxed);
    }
}

/// The built-in exception that suits an error, with the command line's message.
pub fn exception(error: Error) -> PyErr {
    let message = error.to_string();
    match error {
        Error::Trace(error) => match error.problem.io {
            Some(kind) => std::io::Error::new(kind, message).into(),
            None => PyValueError::new_err(message),
        },
        Error::Policy(_) | Error::Usage(_) => PyValueError::new_err(message),
        Error::Memory(_) => PyMemoryError::new_err(message),
        Error::Misbehaved { .. } | Error::Stopped => PyRuntimeError::new_err(message),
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

type Own = Vec<(String, Py<PyAny>)>;

fn call(arguments: Vec<OsString>, own: Own, stop: &Arc<Stop>) -> Call {
    let own =
        own.into_iter().map(|(name, make)| policy::recipe(&name, make, stop.clone())).collect();
    let stop = stop.clone();
    let watcher =
        Arc::new(
            move |_: missmark_harness::Progress<'_>| {
                if stop.is_set() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
            },
        );
    Call { arguments, own, watcher: Some(watcher), ..Call::default() }
}

/// The rows as JSON, the heading, and the warnings.
#[pyfunction]
pub fn answer(
    py: Python<'_>,
    arguments: Vec<OsString>,
    own: Own,
    arrays: Option<Arrays>,
    only: Option<Vec<usize>>,
) -> PyResult<(String, String, Vec<String>)> {
    let stop = Arc::default();
    let call =
        Call { arrays: arrays.map(|it| Arc::new(it) as _), only, ..call(arguments, own, &stop) };
    let answer = interruptibly(py, &stop, move || call.answer())?;
    Ok((serde_json::Value::from(answer.rows).to_string(), answer.heading, answer.warnings))
}

/// The policy and size of each simulation of a `run`.
#[pyfunction]
pub fn plan(arguments: Vec<OsString>, own: Own) -> PyResult<Vec<(String, String)>> {
    call(arguments, own, &Arc::default()).plan().map_err(exception)
}
