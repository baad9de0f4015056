//! The Arrow C stream interface: <https://arrow.apache.org/docs/format/CStreamInterface.html>.
//!
//! The producer is trusted to keep to that specification, as it gives no lengths with its buffers.

use std::ffi::{CStr, c_char, c_int, c_void};
use std::sync::Arc;

use bytes::Bytes;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyCapsule;

use crate::table::{Array, ArrowTable, Type};

#[repr(C)]
struct ArrowSchema {
    format: *const c_char,
    name: *const c_char,
    metadata: *const c_char,
    flags: i64,
    n_children: i64,
    children: *const *const Self,
    dictionary: *const Self,
    release: Option<unsafe extern "C" fn(*mut Self)>,
    private_data: *mut c_void,
}

#[repr(C)]
struct ArrowArray {
    length: i64,
    null_count: i64,
    offset: i64,
    n_buffers: i64,
    n_children: i64,
    buffers: *const *const u8,
    children: *const *const Self,
    dictionary: *const Self,
    release: Option<unsafe extern "C" fn(*mut Self)>,
    private_data: *mut c_void,
}

#[repr(C)]
struct ArrowArrayStream {
    get_schema: Option<Get<ArrowSchema>>,
    get_next: Option<Get<ArrowArray>>,
    get_last_error: Option<unsafe extern "C" fn(*mut Self) -> *const c_char>,
    release: Option<unsafe extern "C" fn(*mut Self)>,
    private_data: *mut c_void,
}

type Get<T> = unsafe extern "C" fn(*mut ArrowArrayStream, *mut T) -> c_int;

// Only a structure that the stream filled is ever owned. Its children are borrowed.
impl Drop for ArrowSchema {
    fn drop(&mut self) {
        if let Some(release) = self.release {
            // SAFETY: the structure is ours, and has not been released.
            unsafe { release(self) }
        }
    }
}

impl Drop for ArrowArray {
    fn drop(&mut self) {
        if let Some(release) = self.release {
            // SAFETY: the structure is ours, and has not been released.
            unsafe { release(self) }
        }
    }
}

/// One buffer, which keeps its batch from being released.
struct Buffer {
    start: *const u8,
    len: usize,
    _batch: Arc<Batch>,
}

struct Batch(ArrowArray);

// SAFETY: exported data never changes, and its release is tied to no thread.
unsafe impl Send for Batch {}
// SAFETY: as above.
unsafe impl Sync for Batch {}
// SAFETY: as above.
unsafe impl Send for Buffer {}

impl AsRef<[u8]> for Buffer {
    fn as_ref(&self) -> &[u8] {
        // SAFETY: the length is the one that the array's type implies, and the batch is alive.
        unsafe { items(self.start, self.len as i64) }
    }
}

/// # Safety
/// `start` is null, or points to `len` items that stay as they are for `'a`.
unsafe fn items<'a, T>(start: *const T, len: i64) -> &'a [T] {
    // SAFETY: by the caller.
    if start.is_null() { &[] } else { unsafe { std::slice::from_raw_parts(start, len as usize) } }
}

/// # Safety
/// `start` is null, or points to a C string.
unsafe fn string(start: *const c_char) -> String {
    // SAFETY: by the caller.
    let text = (!start.is_null()).then(|| unsafe { CStr::from_ptr(start) });
    text.unwrap_or_default().to_string_lossy().into_owned()
}

/// The array with its buffers, or `None` if its type can have no role.
///
/// # Safety
/// The array is part of `batch`, and the schema describes it.
unsafe fn import(schema: &ArrowSchema, array: &ArrowArray, batch: &Arc<Batch>) -> Option<Array> {
    // SAFETY: by the caller, and by the specification of these fields.
    let (format, starts, dictionary) = unsafe {
        let dictionary = match schema.dictionary.as_ref().zip(array.dictionary.as_ref()) {
            Some((schema, array)) => Some(Box::new(import(schema, array, batch)?)),
            None => None,
        };
        (string(schema.format), items(array.buffers, array.n_buffers), dictionary)
    };
    let buffer = |at: usize, len: usize| {
        let start = starts.get(at).copied().unwrap_or_default();
        Bytes::from_owner(Buffer { start, len, _batch: batch.clone() })
    };
    let (kind, end) = (Type::of(&format)?, (array.offset + array.length) as usize);
    let mut imported = Array {
        kind,
        rows: array.offset as usize..end,
        validity: if array.null_count == 0 { Bytes::new() } else { buffer(0, end.div_ceil(8)) },
        values: buffer(1, if end == 0 { 0 } else { kind.bytes_for(end) }),
        data: Vec::new(),
        dictionary,
    };
    match kind {
        Type::Strings { width, .. } if end > 0 => {
            imported.data.push(buffer(2, imported.integer(end, width, true)? as usize));
        }
        Type::Views { .. } => {
            // The last buffer holds the lengths of those between it and the views.
            let count = starts.len().saturating_sub(3);
            let lengths = buffer(2 + count, 8 * count);
            let lengths = lengths.as_chunks().0.iter().map(|it| u64::from_le_bytes(*it) as usize);
            imported.data.extend(lengths.zip(2..).map(|(len, at)| buffer(at, len)));
        }
        _ => {}
    }
    Some(imported)
}

/// Takes every batch of the stream in a capsule. No cell is copied.
pub fn table_of(capsule: &Bound<'_, PyCapsule>) -> PyResult<ArrowTable> {
    let stream = capsule.pointer_checked(Some(c"arrow_array_stream"))?.cast::<ArrowArrayStream>();
    let stream = stream.as_ptr();
    // SAFETY: a capsule of this name holds a stream, and releases it when it is destroyed.
    let (Some(get_schema), Some(get_next), Some(get_last_error), Some(_)) = (unsafe {
        ((*stream).get_schema, (*stream).get_next, (*stream).get_last_error, (*stream).release)
    }) else {
        return Err(PyValueError::new_err("the Arrow stream has been read already"));
    };
    let check = |status: c_int| match status {
        0 => Ok(()),
        _ => {
            // SAFETY: the last call failed, which is when its error may be asked for.
            let why = unsafe { string(get_last_error(stream)) };
            Err(PyValueError::new_err(format!("the table cannot be read: {why}")))
        }
    };
    // SAFETY: zeros are a released structure, which the stream fills.
    let schema = unsafe {
        let mut schema: ArrowSchema = std::mem::zeroed();
        check(get_schema(stream, &raw mut schema))?;
        schema
    };
    // SAFETY: the schema is filled, and outlives these borrows of it.
    let (format, fields, names) = unsafe {
        let fields = items(schema.children, schema.n_children);
        let names = fields.iter().map(|&field| string((*field).name));
        (string(schema.format), fields, names.collect())
    };
    if format != "+s" {
        return Err(PyValueError::new_err("the Arrow stream holds one column, not a table"));
    }
    let mut table = ArrowTable::new(names);
    loop {
        // SAFETY: as for the schema. An array may be moved, and one left released ends the stream.
        let batch = unsafe {
            let mut array: ArrowArray = std::mem::zeroed();
            check(get_next(stream, &raw mut array))?;
            Arc::new(Batch(array))
        };
        let ArrowArray { release: Some(_), offset, length, children, n_children, .. } = batch.0
        else {
            return Ok(table);
        };
        // SAFETY: a batch has one child for each field of the schema, in order.
        let arrays = unsafe {
            let pairs = fields.iter().zip(items(children, n_children));
            pairs.map(|(&field, &array)| import(&*field, &*array, &batch)).collect()
        };
        table.append(arrays, offset as usize..(offset + length) as usize);
    }
}
