//! Tables and arrays, and the tasks that fit and complete them.

use std::ffi::CStr;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Arc;

use arrow_array::ffi_stream::{FFI_ArrowArrayStream, RecordBatchStreamReader};
use arrow_array::{RecordBatch, RecordBatchIterator, RecordBatchReader};
use arrow_schema::ArrowError;
use pyo3::buffer::PyBuffer;
use pyo3::prelude::*;
use pyo3::types::PyCapsule;
use tcsi::{FilledTable, Fit, HoldOut, Method, Side};

use crate::columns::{Incoming, Outgoing, outgoing, refusal};
use crate::errors::OrRaise;
use crate::model::Model;
use crate::task::{Pairs, Task, options};
use crate::values::Values;

const STREAM: &CStr = c"arrow_array_stream";

#[pyclass(frozen, from_py_object, module = "tcsi._native")]
#[derive(Clone)]
pub(crate) struct Table(pub(crate) tcsi::Table);

#[pyclass(frozen, module = "tcsi._native")]
pub(crate) struct Array(Arc<tcsi::Array>);

/// Side information: a mode and a table of it, or a mode, a recipe, its table if any, and its flags.
#[derive(FromPyObject)]
enum Described {
    Table(String, Table),
    Recipe(String, String, Option<Table>, Pairs),
}

/// The fit that `flags` describe, by the `usual` method unless they name one.
fn fit(usual: Method, flags: Pairs, described: Vec<Described>) -> tcsi::Result<Fit> {
    let side = |described| match described {
        Described::Table(mode, table) => Side::table(&mode, table.0),
        Described::Recipe(mode, recipe, table, flags) => {
            Side::recipe(&mode, &recipe, table.map(|table| table.0), options(flags))
        }
    };
    Ok(Fit::from_options(usual, &options(flags))?.sides(described.into_iter().map(side)))
}

#[pymethods]
impl Table {
    /// Takes the stream in `capsule`, which is what `__arrow_c_stream__` gives.
    #[staticmethod]
    #[allow(unsafe_code)]
    fn from_stream(py: Python<'_>, name: &str, capsule: &Bound<'_, PyCapsule>) -> PyResult<Self> {
        let pointer = capsule.pointer_checked(Some(STREAM))?;
        // SAFETY: by the Arrow PyCapsule interface, a capsule of this name holds a stream, which its consumer moves out.
        let stream = unsafe { FFI_ArrowArrayStream::from_raw(pointer.as_ptr().cast()) };
        let read = || {
            let reader = RecordBatchStreamReader::try_new(stream)?;
            Ok::<_, ArrowError>((reader.schema(), reader.collect::<Result<_, _>>()?))
        };
        // Arrow asserts on some layouts that it does not know.
        let read = py.detach(|| panic::catch_unwind(AssertUnwindSafe(read)));
        let read = read.unwrap_or_else(|_| Err(ArrowError::CDataInterface("a column has an unknown layout".into())));
        let (schema, batches) =
            read.map_err(|error| refusal(format!("{name}: is no table that can be read: {error}")))?;
        tcsi::Table::new(name, schema, batches).map(Self).or_raise()
    }

    #[staticmethod]
    fn from_columns(py: Python<'_>, name: &str, columns: Vec<(String, Incoming)>) -> PyResult<Self> {
        let columns = columns.into_iter().map(|(name, column)| Ok((name, column.into_array(py)?, true)));
        let batch = RecordBatch::try_from_iter_with_nullable(columns.collect::<PyResult<Vec<_>>>()?);
        let batch = batch.map_err(|error| refusal(format!("{name}: {error}")))?;
        tcsi::Table::new(name, batch.schema(), vec![batch]).map(Self).or_raise()
    }

    #[pyo3(signature = (requested_schema = None))]
    fn __arrow_c_stream__<'py>(
        &self,
        py: Python<'py>,
        requested_schema: Option<Bound<'py, PyAny>>,
    ) -> PyResult<Bound<'py, PyCapsule>> {
        // The interface lets a producer keep its own schema.
        drop(requested_schema);
        let batches: Vec<_> = self.0.batches().iter().cloned().map(Ok).collect();
        let stream = FFI_ArrowArrayStream::new(Box::new(RecordBatchIterator::new(batches, self.0.schema())));
        PyCapsule::new_with_value(py, stream, STREAM)
    }

    fn names(&self) -> Vec<String> {
        self.0.schema().fields().iter().map(|field| field.name().clone()).collect()
    }

    fn column(&self, py: Python<'_>, position: usize) -> PyResult<Outgoing> {
        let schema = self.0.schema();
        let field = schema.fields().get(position).ok_or_else(|| refusal(format!("there is no column {position}")))?;
        outgoing(
            py,
            field.data_type(),
            &self.0.batches().iter().map(|batch| batch.column(position)).collect::<Vec<_>>(),
        )
    }

    #[pyo3(signature = (flags, described, test))]
    fn fit(&self, flags: Pairs, described: Vec<Described>, test: Option<Self>) -> Task {
        let (table, test) = (self.0.clone(), test.map(|test| HoldOut::Rows(test.0)));
        Task::new(move |listener| {
            test.into_iter()
                .fold(fit(Method::CGSI, flags, described)?, Fit::hold_out)
                .run_with(&table, listener)
                .map(Model::new)
        })
    }

    fn complete(&self, flags: Pairs, described: Vec<Described>) -> Task {
        let table = self.0.clone();
        Task::new(move |listener| {
            let FilledTable { values, deviations, marks, value_columns, time_column, origins, .. } =
                fit(Method::AUTO, flags, described)?.complete_table(&table, listener)?;
            Ok((Self(values), deviations.map(Self), marks.map(Self), value_columns, time_column, Self(origins)))
        })
    }
}

#[pymethods]
impl Array {
    /// Copies `values`, which are flat. `modes` has a name for each axis, with its labels if any, or nothing.
    #[new]
    fn new(
        py: Python<'_>,
        name: &str,
        shape: Vec<usize>,
        values: PyBuffer<f64>,
        modes: Vec<(String, Option<Table>)>,
    ) -> PyResult<Self> {
        let mut array = tcsi::Array::new(name, &shape, values.to_vec(py)?).or_raise()?;
        for (axis, (name, labels)) in modes.iter().enumerate() {
            array = array.mode(axis, name, labels.as_ref().map(|labels| &labels.0)).or_raise()?;
        }
        Ok(Self(Arc::new(array)))
    }

    fn fit(&self, flags: Pairs, described: Vec<Described>) -> Task {
        let array = self.0.clone();
        Task::new(move |listener| fit(Method::CGSI, flags, described)?.run_with(&*array, listener).map(Model::new))
    }

    fn complete(&self, flags: Pairs, described: Vec<Described>) -> Task {
        let array = self.0.clone();
        Task::new(move |listener| {
            let filled = fit(Method::AUTO, flags, described)?.complete_array(&array, listener)?;
            let marks = filled.marks.map(|marks| Values::new("u1", marks.into_iter().map(u8::from).collect()));
            Ok((Values::new("f8", filled.values), filled.deviations.map(|values| Values::new("f8", values)), marks))
        })
    }
}
