//! A grid as one table, with a row for each cell.

use std::fs::File;
use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::Float32Type;
use arrow_array::{ArrayRef, Float32Array, RecordBatch};
use parquet::arrow::ArrowWriter;
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;
use parquet::file::properties::WriterProperties;

use crate::frame::{damaged, write_fault};
use crate::{Artifact, Draft};
use tcsi_messages::{AtPath, Result};
use tcsi_model::{Grid, Units};
use tcsi_tensor::Field;

const FILE: &str = "grid.parquet";

/// The cells in a row group.
const GROUP: usize = 1 << 20;

pub(super) fn write(grid: &Grid, draft: &Draft) -> Result<()> {
    let path = draft.file(FILE)?;
    let batch = |(values, deviations): (&[f32], &[f32])| {
        let column = |values: &[f32]| Arc::new(Float32Array::from(values.to_vec())) as ArrayRef;
        RecordBatch::try_from_iter([("value", column(values)), ("sd", column(deviations))])
            .expect("the fields have one shape")
    };
    let properties = WriterProperties::builder().set_dictionary_enabled(false).set_max_row_group_row_count(Some(GROUP));
    let file = File::create(&path).writing(&path)?;
    let write = || {
        let mut writer = ArrowWriter::try_new(file, batch((&[], &[])).schema(), Some(properties.build()))?;
        let mut groups = grid.values.values.chunks(GROUP).zip(grid.deviations.values.chunks(GROUP));
        groups.try_for_each(|group| writer.write(&batch(group)))?;
        writer.close().map(drop)
    };
    write().map_err(|error| write_fault(&path, error))
}

pub(super) fn read(artifact: &Artifact, units: Units, shape: &[usize]) -> Result<Grid> {
    let path = artifact.file(FILE)?;
    let reader = ParquetRecordBatchReaderBuilder::try_new(File::open(&path).reading(&path)?)
        .map_err(|error| damaged(&path, error))?;
    let cells = shape.iter().fold(1usize, |cells, &size| cells.saturating_mul(size));
    if reader.metadata().file_metadata().num_rows() as usize != cells {
        return Err(damaged(&path, "it does not have a row for each cell"));
    }
    let [mut values, mut deviations] =
        [0, 1].map(|_| Field { shape: shape.to_vec(), values: Vec::with_capacity(cells) });
    for batch in reader.with_batch_size(GROUP).build().map_err(|error| damaged(&path, error))? {
        let batch = batch.map_err(|error| damaged(&path, error))?;
        for (name, field) in [("value", &mut values), ("sd", &mut deviations)] {
            let column = batch.column_by_name(name).and_then(|column| column.as_primitive_opt::<Float32Type>());
            field.values.extend(column.ok_or_else(|| damaged(&path, format!("it has no float32 `{name}`")))?.values());
        }
    }
    Ok(Grid { units, values, deviations })
}
