//! A trace's requests, a batch at a time.

use std::sync::Mutex;

use missmark::{Batches, Key};
use pyo3::exceptions::{PyIndexError, PyRuntimeError};
use pyo3::prelude::*;
use pyo3::types::{PyByteArray, PyList};

use crate::interrupt::{Stop, interruptibly};
use crate::keywords::Keywords;
use crate::source::Source;
use crate::spelling::exception;
use crate::work::warnings;

/// A batch's ids, sizes, times and writes as native bytes. An absent column is empty.
type Columns<'py> = [Bound<'py, PyByteArray>; 4];

#[pyclass(module = "missmark._native")]
pub struct Reader {
    /// Lent to another thread for each read. Ctrl-C leaves it there.
    batches: Mutex<Option<Batches>>,
    #[pyo3(get)]
    ticks_per_unit: u64,
}

impl Reader {
    fn slot(&mut self) -> &mut Option<Batches> {
        self.batches.get_mut().unwrap_or_else(|poisoned| poisoned.into_inner())
    }
}

fn interrupted() -> PyErr {
    PyRuntimeError::new_err("the reading of this trace was interrupted")
}

#[pymethods]
impl Reader {
    #[new]
    fn new(source: &Source, keywords: Keywords<'_>) -> PyResult<Self> {
        let (trace, resources) = (keywords.reading(source.0.clone())?, keywords.resources()?);
        let batches =
            interruptibly(keywords.py(), &keywords.stop, move || trace.batches(&resources))?;
        Ok(Self { ticks_per_unit: batches.ticks_per_unit(), batches: Some(batches).into() })
    }

    /// The next batch, or `None` after the last.
    fn read<'py>(&mut self, py: Python<'py>) -> PyResult<Option<Columns<'py>>> {
        let mut batches = self.slot().take().ok_or_else(interrupted)?;
        let (batch, batches) =
            interruptibly(py, &Stop::default(), move || Ok((batches.next(), batches)))?;
        *self.slot() = Some(batches);
        Ok(batch.transpose().map_err(exception)?.map(|batch| {
            [
                bytemuck::cast_slice(&batch.ids),
                bytemuck::cast_slice(batch.sizes.as_deref().unwrap_or_default()),
                bytemuck::cast_slice(batch.times.as_deref().unwrap_or_default()),
                bytemuck::cast_slice(batch.writes.as_deref().unwrap_or_default()),
            ]
            .map(|bytes| PyByteArray::new(py, bytes))
        }))
    }

    /// Complete after the last batch.
    fn warnings(&mut self) -> Vec<String> {
        self.slot().iter().flat_map(|batches| warnings(batches.summary())).collect()
    }

    /// The keys of ids that were read: as native 64-bit numbers if all are numbers, or else as a list.
    fn keys<'py>(&mut self, py: Python<'py>, ids: &[u8]) -> PyResult<Bound<'py, PyAny>> {
        let batches = self.slot().as_ref().ok_or_else(interrupted)?;
        let keys = ids.as_chunks().0.iter().map(|id| batches.key(u32::from_ne_bytes(*id)));
        let keys: Option<Vec<_>> = keys.collect();
        let keys = keys.ok_or_else(|| PyIndexError::new_err("an id is not one of this trace's"))?;
        let number =
            |key: &Key<'_>| if let Key::Number(number) = *key { Some(number) } else { None };
        if let Some(numbers) = keys.iter().map(number).collect::<Option<Vec<u64>>>() {
            return Ok(PyByteArray::new(py, bytemuck::cast_slice(&numbers)).into_any());
        }
        let list = PyList::empty(py);
        for key in &keys {
            let mut text = Vec::new();
            key.write_to(&mut text);
            match number(key) {
                Some(number) => list.append(number)?,
                // Bytes that are not UTF-8 are escaped, so different keys stay different.
                None => list.append(
                    PyByteArray::new(py, &text)
                        .call_method1("decode", ("utf-8", "surrogateescape"))?,
                )?,
            }
        }
        Ok(list.into_any())
    }
}
