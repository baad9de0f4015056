//! Where a trace's requests come from.

use std::path::PathBuf;

use missmark::{Generator, Trace, parse};
use pyo3::prelude::*;

use crate::arrays::Arrays;
use crate::keywords::Keywords;
use crate::spelling::exception;

/// A trace that has not been told how it is read.
#[pyclass(frozen, module = "missmark._native")]
pub struct Source(pub Trace);

#[pymethods]
impl Source {
    #[staticmethod]
    fn file(path: PathBuf) -> Self {
        Self(if path.as_os_str() == "-" { Trace::stdin() } else { Trace::file(path) })
    }

    #[staticmethod]
    fn arrays(arrays: Arrays) -> Self {
        Self(Trace::in_memory("keys", arrays))
    }

    #[staticmethod]
    fn table(csv: &[u8]) -> Self {
        Self(Trace::from_bytes("table", csv).format("csv").header(true).delimiter(b','))
    }

    #[staticmethod]
    fn generated(pattern: &str, keywords: Keywords<'_>) -> PyResult<Self> {
        let generator = Generator::new(parse::pattern(pattern).map_err(exception)?);
        keywords.generator(generator)?.trace().map(Self).map_err(exception)
    }
}
