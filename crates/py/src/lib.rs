//! The native part of the Python package. `python/missmark/_native.pyi` has its types.

mod borrowed;
mod interrupt;
mod keywords;
mod policy;
mod reader;
mod source;
mod spelling;
mod table;
mod work;

use pyo3::prelude::*;

#[pymodule]
mod _native {
    use std::ffi::OsString;

    use pyo3::prelude::*;

    #[pymodule_export]
    use crate::reader::Reader;
    #[pymodule_export]
    use crate::source::Source;
    #[pymodule_export]
    use crate::work::{
        bounds, compare, convert, cpu, explain, folder, mrc, report, run, simulations, stats,
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    /// Runs a command line, and returns its exit status.
    #[pyfunction]
    fn main(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
        py.detach(|| missmark::cli::main(arguments))
    }
}
