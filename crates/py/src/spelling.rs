//! Messages and errors in Python's terms.

use missmark::{Error, ErrorKind, Reason, Setting, setting};
use pyo3::PyErr;
use pyo3::exceptions::{PyMemoryError, PyRuntimeError, PyValueError};

/// A setting as its keyword argument, with a value if one is given.
pub fn keyword(setting: Setting, value: Option<&str>) -> String {
    let name = match setting {
        setting::DECIMAL_MARK => "decimal",
        setting::OUTPUT_FORMAT => "to",
        setting::IN_BYTES => "bytes",
        setting::COUNTING => "count",
        setting::FROM => "start",
        setting::VERIFIED => "verify",
        setting::HOST => "preset",
        _ => &setting.name().replace("_column", "_col"),
    };
    match value {
        None => format!("{name}="),
        Some("true") => format!("{name}=True"),
        Some("false") => format!("{name}=False"),
        Some(number) if number.parse::<u64>().is_ok() => format!("{name}={number}"),
        Some(text) => format!("{name}={text:?}"),
    }
}

/// The built-in exception that suits an error.
pub fn exception(error: Error) -> PyErr {
    let message = error.message().spelled(keyword);
    match (error.reason(), error.kind()) {
        (Reason::Stopped | Reason::PolicyFault, _) => PyRuntimeError::new_err(message),
        (_, ErrorKind::Io(kind)) => std::io::Error::new(kind, message).into(),
        (_, ErrorKind::Memory) => PyMemoryError::new_err(message),
        _ => PyValueError::new_err(message),
    }
}
