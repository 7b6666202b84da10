//! Numbers that numpy reads in place.

use arrow_buffer::{ArrowNativeType, Buffer};
use pyo3::prelude::*;
use pyo3::types::PyDict;

/// A flat, read-only array. numpy keeps this object alive for as long as it looks at the memory.
#[pyclass(frozen, module = "tcsi._native")]
pub(crate) struct Values {
    buffer: Buffer,
    /// numpy's name for the type, such as `f8`.
    kind: String,
    length: usize,
}

impl Values {
    pub(crate) fn new<T: ArrowNativeType>(kind: &str, values: Vec<T>) -> Self {
        Self::of_buffer(kind, size_of::<T>(), Buffer::from_vec(values))
    }

    /// The items of `width` bytes in `buffer`.
    pub(crate) fn of_buffer(kind: &str, width: usize, buffer: Buffer) -> Self {
        Self { kind: kind.to_owned(), length: buffer.len() / width, buffer }
    }
}

#[pymethods]
impl Values {
    #[getter]
    fn __array_interface__<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let interface = PyDict::new(py);
        interface.set_item("version", 3)?;
        interface.set_item("shape", (self.length,))?;
        interface
            .set_item("typestr", format!("{}{}", if cfg!(target_endian = "big") { '>' } else { '<' }, self.kind))?;
        interface.set_item("data", (self.buffer.as_ptr() as usize, true))?;
        Ok(interface)
    }
}
