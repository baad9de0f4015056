//! Where a trace's requests come from.

use std::path::PathBuf;

use missmark::{Generator, Trace, parse};
use pyo3::prelude::*;
use pyo3::types::PyCapsule;

use crate::borrowed::{Arrays, table_of};
use crate::keywords::Keywords;
use crate::spelling::exception;
use crate::table::{ArrowTable, LaidOut};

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
    fn stream(capsule: &Bound<'_, PyCapsule>) -> PyResult<Self> {
        Ok(Self(Trace::from_table("table", table_of(capsule)?)))
    }

    #[staticmethod]
    fn buffers(rows: usize, columns: Vec<LaidOut>) -> PyResult<Self> {
        Ok(Self(Trace::from_table("table", ArrowTable::of_buffers(rows, columns)?)))
    }

    #[staticmethod]
    fn generated(pattern: &str, keywords: Keywords<'_>) -> PyResult<Self> {
        let generator = Generator::new(parse::pattern(pattern).map_err(exception)?);
        keywords.generator(generator)?.trace().map(Self).map_err(exception)
    }
}
