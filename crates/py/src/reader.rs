//! A trace's requests, a chunk at a time.

use std::ffi::OsString;

use missmark_cli::embedded::Call;
use missmark_harness::Resources;
use missmark_trace::{Batch, Batching, Columns, Key, KeyList, Source};
use pyo3::prelude::*;
use pyo3::types::{PyByteArray, PyList};

use crate::call::{Stop, exception, interruptibly};

/// The columns of a chunk as native bytes: ids, sizes, times and writes. An absent one is empty.
type Chunk<'py> = [Bound<'py, PyByteArray>; 4];

#[pyclass(module = "missmark._native")]
pub struct Reader {
    /// Until the end.
    source: std::sync::Mutex<Option<missmark_trace::Reader>>,
    resources: Resources,
    /// By id.
    keys: KeyList,
    /// Times are in units of `10^-time_decimals` of the trace's own.
    #[pyo3(get)]
    time_decimals: u8,
    #[pyo3(get)]
    bad_lines: u64,
}

#[pymethods]
impl Reader {
    /// `arguments` are those of a `stats`.
    #[new]
    fn new(py: Python<'_>, arguments: Vec<OsString>) -> PyResult<Self> {
        let (trace, resources) =
            Call { arguments, ..Call::default() }.input().map_err(exception)?;
        let pool = resources.clone();
        let open =
            move || pool.install(|_| Ok(trace.open(Columns::REQUESTS, Batching::default())?));
        let source = interruptibly(py, &Stop::default(), open)?;
        let time_decimals = source.description().time_decimals;
        Ok(Self {
            source: Some(source).into(),
            resources,
            keys: KeyList::default(),
            time_decimals,
            bad_lines: 0,
        })
    }

    /// The next chunks, perhaps none, or `None` after the last.
    fn read<'py>(&mut self, py: Python<'py>) -> PyResult<Option<Vec<Chunk<'py>>>> {
        let Some(mut source) = self.source.get_mut().ok().and_then(Option::take) else {
            return Ok(None);
        };
        let pool = self.resources.clone();
        let (source, batch, more) = interruptibly(py, &Stop::default(), move || {
            let mut batch = Batch::default();
            let more = pool.install(|_| Ok(source.fill(&mut batch)?))?;
            Ok((source, batch, more))
        })?;
        self.bad_lines = source.tally().bad_lines;
        self.source = more.then_some(source).into();
        let chunks = batch.chunks().iter().filter(|chunk| !chunk.ids.is_empty()).map(|chunk| {
            self.keys.extend(chunk.new_keys.keys());
            let (ids, sizes, times) = (&chunk.ids[..], &chunk.sizes[..], &chunk.times[..]);
            [
                bytemuck::cast_slice(ids),
                bytemuck::cast_slice(sizes),
                bytemuck::cast_slice(times),
                &chunk.writes[..],
            ]
            .map(|bytes| PyByteArray::new(py, bytes))
        });
        Ok(Some(chunks.collect()))
    }

    /// The keys of ids that were read: as native 64-bit numbers if all are numbers, or else as a list.
    fn keys<'py>(&self, py: Python<'py>, ids: &[u8]) -> PyResult<Bound<'py, PyAny>> {
        let (known, ids) =
            (self.keys.keys(), ids.as_chunks().0.iter().map(|id| u32::from_ne_bytes(*id) as usize));
        if ids.clone().any(|id| id >= known.len()) {
            return Err(pyo3::exceptions::PyIndexError::new_err(
                "an id is not one of this trace's",
            ));
        }
        let keys = ids.map(|id| known.get(id));
        let number = |key| if let Key::Number(number) = key { Some(number) } else { None };
        if let Some(numbers) = keys.clone().map(number).collect::<Option<Vec<u64>>>() {
            return Ok(PyByteArray::new(py, bytemuck::cast_slice(&numbers)).into_any());
        }
        let list = PyList::empty(py);
        for key in keys {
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
