//! Python's arrays of integers, read where they lie.

use std::ops::Range;

use missmark::InMemory;
use pyo3::buffer::PyUntypedBuffer;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

/// One dimension of native integers, at any stride. Each is read as unsigned, which keeps
/// different keys different.
struct Integers(PyUntypedBuffer);

impl Integers {
    fn new(array: &Bound<'_, PyAny>) -> PyResult<Self> {
        let buffer = PyUntypedBuffer::get(array)?;
        if buffer.dimensions() != 1
            || buffer.suboffsets().is_some()
            || ![1, 2, 4, 8].contains(&buffer.item_size())
        {
            return Err(PyValueError::new_err("expected a one-dimensional array of integers"));
        }
        Ok(Self(buffer))
    }

    fn len(&self) -> u64 {
        self.0.shape()[0] as u64
    }

    fn read(&self, positions: Range<u64>, out: &mut Vec<u64>) {
        match self.0.item_size() {
            1 => self.read_as::<u8>(positions, out),
            2 => self.read_as::<u16>(positions, out),
            4 => self.read_as::<u32>(positions, out),
            _ => self.read_as::<u64>(positions, out),
        }
    }

    fn read_as<T: bytemuck::Pod + Into<u64>>(&self, positions: Range<u64>, out: &mut Vec<u64>) {
        assert!(positions.end <= self.len() && size_of::<T>() == self.0.item_size());
        let (start, stride) = (self.0.buf_ptr().cast::<T>(), self.0.strides()[0]);
        out.extend(positions.map(|at| {
            // SAFETY: the exporter keeps its items in place while the buffer is held, the position
            // is within its shape, and any bytes are a `T`. Users must not write to it meanwhile.
            let item = unsafe { start.byte_offset(at as isize * stride).read_unaligned() };
            item.into()
        }));
    }
}

/// Keys, and perhaps as many sizes.
pub struct Arrays {
    keys: Integers,
    sizes: Option<Integers>,
}

impl<'py> FromPyObject<'_, 'py> for Arrays {
    type Error = PyErr;

    fn extract(pair: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        let (keys, sizes): (Bound<'py, PyAny>, Option<Bound<'py, PyAny>>) = pair.extract()?;
        let (keys, sizes) = (Integers::new(&keys)?, sizes.as_ref().map(Integers::new).transpose()?);
        match sizes.as_ref().map(Integers::len) {
            Some(count) if count != keys.len() => Err(PyValueError::new_err(format!(
                "there are {} keys and {count} object_sizes; give one size for each request",
                keys.len()
            ))),
            _ => Ok(Self { keys, sizes }),
        }
    }
}

impl InMemory for Arrays {
    fn requests(&self) -> u64 {
        self.keys.len()
    }

    fn has_sizes(&self) -> bool {
        self.sizes.is_some()
    }

    fn read(&self, positions: Range<u64>, keys: &mut Vec<u64>, sizes: Option<&mut Vec<u64>>) {
        self.keys.read(positions.clone(), keys);
        if let Some((ours, sizes)) = self.sizes.as_ref().zip(sizes) {
            ours.read(positions, sizes);
        }
    }
}
