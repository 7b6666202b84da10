//! Entries as Parquet, written and read in batches: a uint32 column for each mode, and `value`.

use std::fs::File;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::{Float64Type, UInt32Type};
use arrow_array::{ArrayRef, BooleanArray, Float64Array, RecordBatch, UInt32Array};
use arrow_schema::{DataType, Field, Schema, SchemaRef};
use parquet::arrow::arrow_reader::{ArrowReaderMetadata, ParquetRecordBatchReaderBuilder, RowSelection};
use parquet::arrow::{ArrowWriter, ProjectionMask};
use parquet::basic::Compression;
use parquet::file::properties::WriterProperties;
use parquet::file::statistics::Statistics;

use super::frame::{damaged, write_fault};
use super::stored::{Opened, Stored};
use crate::error::{AtPath, Result};
use crate::tensor::{Cells, Entries};

/// The entries in a row group, which is the unit of reading.
const GROUP: usize = 1 << 19;

/// Entries in groups, which can be read in any order and from any thread.
pub(crate) trait Source: Sync {
    fn groups(&self) -> usize;
    /// One mode's indices in a group.
    fn indices(&self, group: usize, mode: usize) -> Result<Vec<u32>>;
    /// The entries of a group whose index in `mode` lies in `range`.
    fn group_within(&self, group: usize, mode: usize, range: Range<u32>) -> Result<Entries>;
}

pub(crate) struct EntryWriter {
    path: PathBuf,
    schema: SchemaRef,
    writer: ArrowWriter<File>,
    count: u64,
}

impl EntryWriter {
    pub(crate) fn create(path: &Path, modes: &[&str]) -> Result<Self> {
        let indices = modes.iter().map(|&name| Field::new(name, DataType::UInt32, false));
        let schema =
            Arc::new(Schema::new(indices.chain([Field::new("value", DataType::Float64, false)]).collect::<Vec<_>>()));
        let properties = WriterProperties::builder()
            .set_compression(Compression::SNAPPY)
            .set_max_row_group_row_count(Some(GROUP))
            .build();
        let writer = ArrowWriter::try_new(File::create(path).writing(path)?, schema.clone(), Some(properties))
            .map_err(|error| write_fault(path, error))?;
        Ok(Self { path: path.to_owned(), schema, writer, count: 0 })
    }

    pub(crate) fn write(&mut self, entries: Entries) -> Result<()> {
        self.count += entries.len() as u64;
        let indices = entries.cells.indices.into_iter().map(|column| Arc::new(UInt32Array::from(column)) as ArrayRef);
        let columns = indices.chain([Arc::new(Float64Array::from(entries.values)) as ArrayRef]).collect();
        let batch = RecordBatch::try_new(self.schema.clone(), columns).expect("entries have a column for each mode");
        self.writer.write(&batch).map_err(|error| write_fault(&self.path, error))
    }

    /// Closes the file, and gives the number of entries in it.
    pub(crate) fn finish(self) -> Result<u64> {
        self.writer.close().map_err(|error| write_fault(&self.path, error))?;
        Ok(self.count)
    }
}

/// Reads a file's row groups, in any order and from any thread.
pub(crate) struct EntryReader {
    file: Stored,
    metadata: ArrowReaderMetadata,
    shape: Vec<usize>,
}

impl EntryReader {
    pub(super) fn open(file: Stored, shape: Vec<usize>) -> Result<Self> {
        let path = &file.path;
        let metadata =
            ArrowReaderMetadata::load(&file.open()?, Default::default()).map_err(|error| damaged(path, error))?;
        let expected = shape.iter().map(|_| &DataType::UInt32).chain([&DataType::Float64]);
        if !metadata.schema().fields().iter().map(|field| field.data_type()).eq(expected) {
            return Err(damaged(path, "its columns are not a uint32 for each mode and a float64"));
        }
        Ok(Self { file, metadata, shape })
    }

    pub(crate) fn len(&self) -> usize {
        self.metadata.metadata().file_metadata().num_rows() as usize
    }

    pub(crate) fn groups(&self) -> usize {
        self.metadata.metadata().num_row_groups()
    }

    /// The entries of one row group.
    pub(crate) fn group(&self, group: usize) -> Result<Entries> {
        self.entries(&self.batch(group, |builder| builder)?)
    }

    /// The least and the greatest index of `mode` in a row group, if the file records them.
    fn bounds(&self, group: usize, mode: usize) -> Option<(u32, u32)> {
        match self.metadata.metadata().row_group(group).column(mode).statistics()? {
            Statistics::Int32(bounds) => Some((bounds.min_opt()?.cast_unsigned(), bounds.max_opt()?.cast_unsigned())),
            _ => None,
        }
    }

    /// Every row group in turn.
    pub(crate) fn batches(&self) -> impl Iterator<Item = Result<Entries>> {
        (0..self.groups()).map(|group| self.group(group))
    }

    fn batch(&self, group: usize, narrow: impl FnOnce(Builder) -> Builder) -> Result<RecordBatch> {
        let file = self.file.open()?;
        let rows = self.metadata.metadata().row_group(group).num_rows() as usize;
        let builder = Builder::new_with_metadata(file, self.metadata.clone())
            .with_row_groups(vec![group])
            .with_batch_size(rows.max(1));
        let mut batches = narrow(builder).build().map_err(|error| damaged(&self.file.path, error))?;
        let empty = || Ok(RecordBatch::new_empty(self.metadata.schema().clone()));
        batches.next().unwrap_or_else(empty).map_err(|error| damaged(&self.file.path, error))
    }

    fn entries(&self, batch: &RecordBatch) -> Result<Entries> {
        let order = self.shape.len();
        let indices = (0..order).map(|mode| self.checked_indices(batch.column(mode), mode)).collect::<Result<_>>()?;
        Ok(Entries {
            cells: Cells { indices },
            values: batch.column(order).as_primitive::<Float64Type>().values().to_vec(),
        })
    }

    fn checked_indices(&self, column: &ArrayRef, mode: usize) -> Result<Vec<u32>> {
        let indices = column.as_primitive::<UInt32Type>().values();
        match indices.iter().copied().max() {
            Some(largest) if largest as usize >= self.shape[mode] => Err(damaged(
                &self.file.path,
                format!("index {largest} lies outside a mode of size {}", self.shape[mode]),
            )),
            _ => Ok(indices.to_vec()),
        }
    }
}

impl Source for EntryReader {
    fn groups(&self) -> usize {
        self.groups()
    }

    /// One mode's indices in a row group. No other column is decoded.
    fn indices(&self, group: usize, mode: usize) -> Result<Vec<u32>> {
        let column = ProjectionMask::roots(self.metadata.parquet_schema(), [mode]);
        let batch = self.batch(group, |builder| builder.with_projection(column))?;
        self.checked_indices(batch.column(0), mode)
    }

    /// The entries of a row group whose index in `mode` lies in `range`. Tables are ingested in the
    /// order of the first mode, so for that mode most groups are decided by their statistics alone.
    fn group_within(&self, group: usize, mode: usize, range: Range<u32>) -> Result<Entries> {
        match self.bounds(group, mode) {
            Some((least, most)) if most < range.start || least >= range.end => {
                Ok(Entries::with_capacity(self.shape.len(), 0))
            }
            Some((least, most)) if range.contains(&least) && range.contains(&most) => self.group(group),
            _ => {
                let inside =
                    BooleanArray::from_iter(self.indices(group, mode)?.iter().map(|index| range.contains(index)));
                let selection = RowSelection::from_filters(&[inside]);
                self.entries(&self.batch(group, |builder| builder.with_row_selection(selection))?)
            }
        }
    }
}

impl Source for Entries {
    fn groups(&self) -> usize {
        self.len().div_ceil(GROUP)
    }

    fn indices(&self, group: usize, mode: usize) -> Result<Vec<u32>> {
        Ok(self.cells.indices[mode][group * GROUP..self.len().min((group + 1) * GROUP)].to_vec())
    }

    fn group_within(&self, group: usize, mode: usize, range: Range<u32>) -> Result<Entries> {
        let positions = (group * GROUP) as u32..self.len().min((group + 1) * GROUP) as u32;
        Ok(self
            .select(&positions.filter(|&k| range.contains(&self.cells.indices[mode][k as usize])).collect::<Vec<_>>()))
    }
}

type Builder = ParquetRecordBatchReaderBuilder<Opened>;

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_range_of_a_mode_reads_the_same_entries_as_filtering_them_all() {
        let count = GROUP as u32 + 1000;
        let mut entries = Entries::with_capacity(2, count as usize);
        (0..count).for_each(|k| entries.push([k / 100, k % 7], k.into()));
        let file = tempfile::NamedTempFile::new().unwrap();
        let mut writer = EntryWriter::create(file.path(), &["a", "b"]).unwrap();
        writer.write(entries.clone()).unwrap();
        writer.finish().unwrap();
        let reader = EntryReader::open(Stored { path: file.path().to_owned(), bytes: None }, vec![6000, 7]).unwrap();

        assert_eq!(reader.indices(1, 1).unwrap(), entries.cells.indices[1][GROUP..]);
        for (mode, range) in [(0, 10..20), (0, 5000..6000), (0, 30..30), (1, 2..4)] {
            let mut read = Entries::with_capacity(2, 0);
            (0..reader.groups())
                .for_each(|group| read.append(&reader.group_within(group, mode, range.clone()).unwrap()));
            let inside: Vec<u32> =
                (0..count).filter(|&k| range.contains(&entries.cells.indices[mode][k as usize])).collect();
            assert!(read == entries.select(&inside), "mode {mode}, {range:?}");
        }
    }
}
