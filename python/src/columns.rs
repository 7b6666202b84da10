//! Arrow columns from numpy's arrays and back, for callers that have no Arrow library.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::{Date32Type, Int32Type};
use arrow_array::{Array, ArrayRef, DictionaryArray, LargeStringArray, make_array};
use arrow_buffer::{Buffer, MutableBuffer, NullBuffer};
use arrow_data::ArrayData;
use arrow_schema::{DataType, TimeUnit};
use pyo3::IntoPyObjectExt;
use pyo3::buffer::PyBuffer;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::values::Values;

/// numpy's names for the types of fixed width.
const KINDS: [(&str, DataType); 16] = [
    ("i1", DataType::Int8),
    ("i2", DataType::Int16),
    ("i4", DataType::Int32),
    ("i8", DataType::Int64),
    ("u1", DataType::UInt8),
    ("u2", DataType::UInt16),
    ("u4", DataType::UInt32),
    ("u8", DataType::UInt64),
    ("f2", DataType::Float16),
    ("f4", DataType::Float32),
    ("f8", DataType::Float64),
    // numpy's own days are twice as wide.
    ("days", DataType::Date32),
    ("M8[s]", DataType::Timestamp(TimeUnit::Second, None)),
    ("M8[ms]", DataType::Timestamp(TimeUnit::Millisecond, None)),
    ("M8[us]", DataType::Timestamp(TimeUnit::Microsecond, None)),
    ("M8[ns]", DataType::Timestamp(TimeUnit::Nanosecond, None)),
];

/// A column from Python: its type, its bytes, a byte for each row that is 1 where it is null, whether its times are in
/// UTC, and the texts that its numbers stand for.
#[derive(FromPyObject)]
pub(crate) struct Incoming(String, PyBuffer<u8>, Option<PyBuffer<u8>>, bool, Option<Vec<String>>);

/// A column for Python: its [`Values`] or a list of texts, where it is null, and whether its times are in UTC.
pub(crate) type Outgoing = (Py<PyAny>, Option<Values>, bool);

pub(crate) fn refusal(cause: impl ToString) -> PyErr {
    PyValueError::new_err(cause.to_string())
}

impl Incoming {
    pub(crate) fn into_array(self, py: Python<'_>) -> PyResult<ArrayRef> {
        let Self(name, bytes, nulls, is_utc, texts) = self;
        let kind = match KINDS.iter().find(|(own, _)| *own == name) {
            Some((_, DataType::Timestamp(unit, _))) if is_utc => DataType::Timestamp(*unit, Some("UTC".into())),
            Some((_, kind)) => kind.clone(),
            None => return Err(refusal(format!("the type {name} is not read"))),
        };
        let mut buffer = MutableBuffer::from_len_zeroed(bytes.item_count());
        bytes.copy_to_slice(py, buffer.as_slice_mut())?;
        let nulls = nulls.map(|nulls| nulls.to_vec(py)).transpose()?;
        let nulls = nulls.map(|nulls| nulls.into_iter().map(|null| null == 0).collect::<NullBuffer>());
        let length = buffer.len() / kind.primitive_width().unwrap_or(1);
        let array = make_array(
            ArrayData::builder(kind).len(length).add_buffer(buffer.into()).nulls(nulls).build().map_err(refusal)?,
        );
        let Some(texts) = texts else { return Ok(array) };
        let codes = array.as_primitive_opt::<Int32Type>().ok_or_else(|| refusal("the codes of texts are int32"))?;
        Ok(Arc::new(DictionaryArray::try_new(codes.clone(), Arc::new(LargeStringArray::from(texts))).map_err(refusal)?))
    }
}

/// The column of this `kind` whose pieces are `chunks`.
pub(crate) fn outgoing(py: Python<'_>, kind: &DataType, chunks: &[&ArrayRef]) -> PyResult<Outgoing> {
    let flags = |flags: &mut dyn Iterator<Item = bool>| Values::new("b1", flags.map(u8::from).collect());
    let has_nulls = chunks.iter().any(|chunk| chunk.null_count() > 0);
    let nulls =
        has_nulls.then(|| flags(&mut chunks.iter().flat_map(|chunk| (0..chunk.len()).map(|row| chunk.is_null(row)))));
    let values = match kind {
        DataType::Utf8 => chunks.iter().flat_map(|chunk| chunk.as_string::<i32>()).collect::<Vec<_>>().into_py_any(py),
        DataType::LargeUtf8 => {
            chunks.iter().flat_map(|chunk| chunk.as_string::<i64>()).collect::<Vec<_>>().into_py_any(py)
        }
        DataType::Dictionary(_, words) if **words == DataType::LargeUtf8 => {
            let spelled = |chunk: &&ArrayRef| {
                let (own, words) = (chunk.as_any_dictionary(), chunk.as_any_dictionary().values().as_string::<i64>());
                let keys = if words.is_empty() { vec![0; chunk.len()] } else { own.normalized_keys() };
                let word = |(row, key)| chunk.is_valid(row).then(|| words.value(key).to_owned());
                keys.into_iter().enumerate().map(word).collect::<Vec<_>>()
            };
            chunks.iter().flat_map(spelled).collect::<Vec<_>>().into_py_any(py)
        }
        DataType::Boolean => flags(&mut chunks.iter().flat_map(|chunk| chunk.as_boolean().values())).into_py_any(py),
        DataType::Date32 => {
            let days = chunks.iter().flat_map(|chunk| chunk.as_primitive::<Date32Type>().values());
            Values::new("M8[D]", days.map(|&day| i64::from(day)).collect()).into_py_any(py)
        }
        _ => of_fixed_width(kind, chunks)?.into_py_any(py),
    };
    Ok((values?, nulls, matches!(kind, DataType::Timestamp(_, Some(_)))))
}

fn of_fixed_width(kind: &DataType, chunks: &[&ArrayRef]) -> PyResult<Values> {
    let zoneless = if let DataType::Timestamp(unit, _) = kind { &DataType::Timestamp(*unit, None) } else { kind };
    let found = KINDS.iter().find(|(_, own)| own == zoneless).zip(kind.primitive_width());
    let ((name, _), width) = found.ok_or_else(|| refusal(format!("numpy has no type for {kind}")))?;
    let mut bytes = MutableBuffer::new(width * chunks.iter().map(|chunk| chunk.len()).sum::<usize>());
    for data in chunks.iter().map(|chunk| chunk.to_data()) {
        bytes.extend_from_slice(&data.buffers()[0][data.offset() * width..][..data.len() * width]);
    }
    Ok(Values::of_buffer(name, width, Buffer::from(bytes)))
}
