//! A grid as one table, with a row for each cell.

use std::borrow::Cow;
use std::fs::File;
use std::ops::Range;
use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::{Float32Type, Float64Type};
use arrow_array::{ArrayRef, Float32Array, Float64Array, RecordBatch};
use parquet::arrow::ArrowWriter;
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;
use parquet::file::properties::WriterProperties;

use crate::frame::{damaged, write_fault};
use crate::{Artifact, Draft};
use tcsi_messages::{AtPath, Result};
use tcsi_model::{Grid, GridModel, Units};
use tcsi_tensor::{Field, Offsets};

const FILE: &str = "grid.parquet";

/// Only a model that places ids has the last.
const COLUMNS: [&str; 3] = ["value", "sd", "residual"];

/// Only a model that fills each variable on its own has this column.
const EXACT: &str = "exact";

/// The cells in a row group.
const GROUP: usize = 1 << 20;

pub(super) fn write(GridModel { grid, residuals, exact, .. }: &GridModel, draft: &Draft) -> Result<()> {
    let (path, shape) = (draft.file(FILE)?, &grid.deviations.shape);
    let fields = [&grid.values, &grid.deviations].into_iter().chain(residuals);
    let fields: Vec<Cow<'_, Field>> = fields
        .map(|own| if own.shape == *shape { Cow::Borrowed(own) } else { Cow::Owned(own.resized(shape)) })
        .collect();
    let batch = |cells: Range<usize>| {
        let column =
            |field: &Cow<'_, Field>| Arc::new(Float32Array::from(field.values[cells.clone()].to_vec())) as ArrayRef;
        let exact = exact.iter().map(|own| (EXACT, Arc::new(Float64Array::from(own[cells.clone()].to_vec())) as _));
        RecordBatch::try_from_iter(COLUMNS.into_iter().zip(fields.iter().map(column)).chain(exact))
            .expect("the fields have one shape")
    };
    let properties = WriterProperties::builder().set_dictionary_enabled(false).set_max_row_group_row_count(Some(GROUP));
    let file = File::create(&path).writing(&path)?;
    let write = || {
        let mut writer = ArrowWriter::try_new(file, batch(0..0).schema(), Some(properties.build()))?;
        let cells = grid.deviations.values.len();
        (0..cells).step_by(GROUP).try_for_each(|first| writer.write(&batch(first..cells.min(first + GROUP))))?;
        writer.close().map(drop)
    };
    write().map_err(|error| write_fault(&path, error))
}

pub(super) fn read(artifact: &Artifact, units: Units, shape: &[usize], baseline: Offsets) -> Result<GridModel> {
    let path = artifact.file(FILE)?;
    let reader = ParquetRecordBatchReaderBuilder::try_new(File::open(&path).reading(&path)?)
        .map_err(|error| damaged(&path, error))?;
    let cells = shape.iter().fold(1usize, |cells, &size| cells.saturating_mul(size));
    if reader.metadata().file_metadata().num_rows() as usize != cells {
        return Err(damaged(&path, "it does not have a row for each cell"));
    }
    let empty = || Field { shape: shape.to_vec(), values: Vec::with_capacity(cells) };
    let (mut values, mut deviations) = (empty(), empty());
    let mut residuals = reader.schema().index_of(COLUMNS[2]).is_ok().then(empty);
    let mut exact = reader.schema().index_of(EXACT).is_ok().then(|| Vec::with_capacity(cells));
    for batch in reader.with_batch_size(GROUP).build().map_err(|error| damaged(&path, error))? {
        let batch = batch.map_err(|error| damaged(&path, error))?;
        for (name, field) in COLUMNS.into_iter().zip([&mut values, &mut deviations].into_iter().chain(&mut residuals)) {
            let column = batch.column_by_name(name).and_then(|column| column.as_primitive_opt::<Float32Type>());
            field.values.extend(column.ok_or_else(|| damaged(&path, format!("it has no float32 `{name}`")))?.values());
        }
        if let Some(exact) = &mut exact {
            let column = batch.column_by_name(EXACT).and_then(|column| column.as_primitive_opt::<Float64Type>());
            exact.extend(column.ok_or_else(|| damaged(&path, format!("it has no float64 `{EXACT}`")))?.values());
        }
    }
    Ok(GridModel { residuals, exact, ..GridModel::new(Grid { units, values, deviations }, baseline) })
}
