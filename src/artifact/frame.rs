//! Small tables held whole in memory, and their Parquet form.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::{Float32Type, Float64Type, Int64Type, TimestampMillisecondType, UInt32Type};
use arrow_array::{
    Array, ArrayRef, BooleanArray, Float32Array, Float64Array, Int64Array, RecordBatch, RecordBatchReader, StringArray,
    TimestampMillisecondArray, UInt32Array,
};
use arrow_schema::{DataType, TimeUnit};
use bytes::Bytes;
use parquet::arrow::arrow_reader::{ArrowReaderMetadata, ParquetRecordBatchReaderBuilder};
use parquet::arrow::{ArrowWriter, ProjectionMask};
use parquet::basic::Compression;
use parquet::errors::ParquetError;
use parquet::file::properties::WriterProperties;
use rayon::prelude::*;

use super::stored::Stored;
use tcsi_messages::{AtPath, Error, Result};
use tcsi_tensor::{Cells, Matrix, NO_INDEX};

/// The most tasks that read one table.
const PARTS: usize = 16;

/// One column's values. Each variant's gap is stored as a Parquet null.
#[derive(Debug, Clone, PartialEq)]
pub enum Column {
    /// `NO_INDEX` is a gap.
    Index(Vec<u32>),
    Integer(Vec<Option<i64>>),
    /// NaN is a gap.
    Number(Vec<f64>),
    /// Numbers for which half the space matters more than digits past the seventh.
    Single(Vec<f32>),
    Text(Vec<Option<String>>),
    Flag(Vec<bool>),
    /// Milliseconds since 1970-01-01 UTC.
    Time(Vec<i64>),
}

/// Named columns of equal length.
#[derive(Debug, Clone, Default)]
pub struct Frame {
    pub columns: Vec<(String, Column)>,
    /// The file that was read, for messages.
    path: PathBuf,
}

impl Column {
    /// 0, 1, …, `count` − 1.
    pub fn counting(count: usize) -> Self {
        Self::Index((0..count as u32).collect())
    }

    pub fn texts(texts: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self::Text(texts.into_iter().map(|text| Some(text.into())).collect())
    }

    fn to_array(&self) -> ArrayRef {
        match self {
            Self::Index(values) => {
                Arc::new(values.iter().map(|&index| (index != NO_INDEX).then_some(index)).collect::<UInt32Array>())
            }
            Self::Integer(values) => Arc::new(values.iter().collect::<Int64Array>()),
            Self::Number(values) => {
                Arc::new(values.iter().map(|&value| (!value.is_nan()).then_some(value)).collect::<Float64Array>())
            }
            Self::Single(values) => Arc::new(Float32Array::from(values.clone())),
            Self::Text(values) => Arc::new(values.iter().collect::<StringArray>()),
            Self::Flag(values) => Arc::new(BooleanArray::from(values.clone())),
            Self::Time(values) => Arc::new(TimestampMillisecondArray::from(values.clone()).with_timezone("UTC")),
        }
    }

    fn from_array(array: &dyn Array) -> Option<Self> {
        Some(match array.data_type() {
            DataType::UInt32 => {
                Self::Index(array.as_primitive::<UInt32Type>().iter().map(|index| index.unwrap_or(NO_INDEX)).collect())
            }
            DataType::Int64 => Self::Integer(array.as_primitive::<Int64Type>().iter().collect()),
            DataType::Float64 => Self::Number(
                array.as_primitive::<Float64Type>().iter().map(|value| value.unwrap_or(f64::NAN)).collect(),
            ),
            DataType::Float32 => Self::Single(array.as_primitive::<Float32Type>().values().to_vec()),
            DataType::Utf8 => Self::Text(array.as_string::<i32>().iter().map(|text| text.map(str::to_owned)).collect()),
            DataType::Boolean => Self::Flag(array.as_boolean().values().iter().collect()),
            DataType::Timestamp(TimeUnit::Millisecond, _) => {
                Self::Time(array.as_primitive::<TimestampMillisecondType>().values().to_vec())
            }
            _ => return None,
        })
    }
}

impl Frame {
    pub fn with(mut self, name: impl Into<String>, column: Column) -> Self {
        self.columns.push((name.into(), column));
        self
    }

    /// Adds the columns of `matrix` as `c0`, `c1`, ….
    pub fn with_matrix(self, matrix: &Matrix) -> Self {
        (0..matrix.columns())
            .fold(self, |frame, k| frame.with(format!("c{k}"), Column::Number(matrix.column(k).collect())))
    }

    /// Adds an index column for each of the modes `names`.
    pub fn with_cells(self, names: &[&str], cells: &Cells) -> Self {
        names
            .iter()
            .zip(&cells.indices)
            .fold(self, |frame, (&name, indices)| frame.with(name, Column::Index(indices.clone())))
    }

    pub fn get(&self, name: &str) -> Option<&Column> {
        self.columns.iter().find(|(candidate, _)| candidate == name).map(|(_, column)| column)
    }

    pub fn indices(&self, name: &str) -> Result<&[u32]> {
        match self.get(name) {
            Some(Column::Index(values)) => Ok(values),
            _ => Err(self.lacks(name, "uint32")),
        }
    }

    pub fn numbers(&self, name: &str) -> Result<&[f64]> {
        match self.get(name) {
            Some(Column::Number(values)) => Ok(values),
            _ => Err(self.lacks(name, "float64")),
        }
    }

    pub fn singles(&self, name: &str) -> Result<&[f32]> {
        match self.get(name) {
            Some(Column::Single(values)) => Ok(values),
            _ => Err(self.lacks(name, "float32")),
        }
    }

    /// A text column, with its gaps as empty strings.
    pub fn texts(&self, name: &str) -> Result<Vec<String>> {
        match self.get(name) {
            Some(Column::Text(values)) => Ok(values.iter().map(|text| text.clone().unwrap_or_default()).collect()),
            _ => Err(self.lacks(name, "text")),
        }
    }

    /// The columns `c0`, `c1`, … as a matrix of the given shape.
    pub fn matrix(&self, rows: usize, columns: usize) -> Result<Matrix> {
        let columns: Vec<&[f64]> = (0..columns).map(|k| self.numbers(&format!("c{k}"))).collect::<Result<_>>()?;
        if columns.iter().any(|column| column.len() != rows) {
            return Err(Error::input(&self.path, format!("does not have the {rows} rows that the manifest records")));
        }
        Ok(Matrix::in_bands(rows, columns.len(), |rows, values| {
            for (row, values) in rows.zip(values.chunks_exact_mut(columns.len())) {
                values.iter_mut().zip(&columns).for_each(|(value, column)| *value = column[row]);
            }
        }))
    }

    /// The index columns of the modes `names`.
    pub fn cells(&self, names: &[&str]) -> Result<Cells> {
        Ok(Cells { indices: names.iter().map(|name| Ok(self.indices(name)?.to_vec())).collect::<Result<_>>()? })
    }

    fn lacks(&self, name: &str, kind: &str) -> Error {
        Error::input(&self.path, format!("has no {kind} column `{name}`"))
    }

    pub fn to_batch(&self) -> RecordBatch {
        let columns = self.columns.iter().map(|(name, column)| (name, column.to_array(), true));
        RecordBatch::try_from_iter_with_nullable(columns).expect("a frame has columns of equal length")
    }

    pub fn write(&self, path: &Path) -> Result<()> {
        self.encode(File::create(path).writing(path)?).map(drop).map_err(|error| write_fault(path, error))
    }

    /// The file that [`Self::write`] would make.
    pub(super) fn to_bytes(&self) -> Bytes {
        self.encode(Vec::new()).expect("memory can be written").into()
    }

    fn encode<W: io::Write + Send>(&self, out: W) -> Result<W, ParquetError> {
        let batch = self.to_batch();
        let properties = WriterProperties::builder().set_compression(Compression::SNAPPY).set_dictionary_enabled(false);
        let mut writer = ArrowWriter::try_new(out, batch.schema(), Some(properties.build()))?;
        writer.write(&batch)?;
        writer.into_inner()
    }

    pub fn read(path: &Path) -> Result<Self> {
        Self::of(&Stored { path: path.to_owned(), bytes: None })
    }

    /// Decodes the columns in parallel.
    pub(super) fn of(file: &Stored) -> Result<Self> {
        let metadata = metadata_of(file)?;
        let all = Vec::from_iter(0..metadata.schema().fields().len());
        let part = |columns: &[usize]| {
            Self::columns_of(file, metadata.clone(), ProjectionMask::roots(metadata.parquet_schema(), columns.to_vec()))
        };
        let parts: Vec<_> = all.par_chunks(all.len().div_ceil(PARTS).max(1)).map(part).collect();
        let parts: Vec<_> = parts.into_iter().collect::<Result<_>>()?;
        Ok(Self { columns: parts.into_iter().flatten().collect(), path: file.path.clone() })
    }

    fn columns_of(
        file: &Stored,
        metadata: ArrowReaderMetadata,
        columns: ProjectionMask,
    ) -> Result<Vec<(String, Column)>> {
        let (path, rows) = (&file.path, metadata.metadata().file_metadata().num_rows());
        let builder =
            ParquetRecordBatchReaderBuilder::new_with_metadata(file.open()?, metadata).with_projection(columns);
        let mut batches =
            builder.with_batch_size(rows.max(1) as usize).build().map_err(|error| damaged(path, error))?;
        let schema = batches.schema();
        let batch = batches
            .next()
            .unwrap_or_else(|| Ok(RecordBatch::new_empty(schema.clone())))
            .map_err(|error| damaged(path, error))?;
        let columns = schema.fields().iter().zip(batch.columns()).map(|(field, array)| {
            let column = Column::from_array(array).ok_or_else(|| {
                damaged(path, format!("column `{}` has the type {}", field.name(), field.data_type()))
            })?;
            Ok((field.name().clone(), column))
        });
        columns.collect()
    }
}

pub(super) fn metadata_of(file: &Stored) -> Result<ArrowReaderMetadata> {
    ArrowReaderMetadata::load(&file.open()?, Default::default()).map_err(|error| damaged(&file.path, error))
}

pub(super) fn damaged(path: &Path, cause: impl std::fmt::Display) -> Error {
    Error::input(path, format!("not the Parquet that tcsi writes: {cause}"))
}

/// A failed write, with the system's own error where Parquet wraps one.
pub(super) fn write_fault(path: &Path, error: ParquetError) -> Error {
    let source = match error {
        ParquetError::External(inner) => inner.downcast::<io::Error>().map_or_else(io::Error::other, |inner| *inner),
        other => io::Error::other(other),
    };
    Error::io(path, source)
}
