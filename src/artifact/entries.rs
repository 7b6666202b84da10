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

use super::frame::{damaged, metadata_of, write_fault};
use super::stored::{Opened, Stored};
use tcsi_messages::{AtPath, Result};
use tcsi_tensor::{ENTRIES_PER_GROUP, Entries, EntryGroups};

/// The entries that are decoded at once. They stay in the cache, and the allocator reuses their memory.
const BATCH: usize = 1 << 13;

pub struct EntryWriter {
    path: PathBuf,
    schema: SchemaRef,
    writer: ArrowWriter<File>,
    count: u64,
}

impl EntryWriter {
    pub fn create(path: &Path, modes: &[&str]) -> Result<Self> {
        let indices = modes.iter().map(|&name| Field::new(name, DataType::UInt32, false));
        let schema =
            Arc::new(Schema::new(indices.chain([Field::new("value", DataType::Float64, false)]).collect::<Vec<_>>()));
        let properties = WriterProperties::builder()
            .set_compression(Compression::SNAPPY)
            .set_max_row_group_row_count(Some(ENTRIES_PER_GROUP))
            .build();
        let writer = ArrowWriter::try_new(File::create(path).writing(path)?, schema.clone(), Some(properties))
            .map_err(|error| write_fault(path, error))?;
        Ok(Self { path: path.to_owned(), schema, writer, count: 0 })
    }

    pub fn write(&mut self, entries: Entries) -> Result<()> {
        self.count += entries.len() as u64;
        let indices = entries.cells.indices.into_iter().map(|column| Arc::new(UInt32Array::from(column)) as ArrayRef);
        let columns = indices.chain([Arc::new(Float64Array::from(entries.values)) as ArrayRef]).collect();
        let batch = RecordBatch::try_new(self.schema.clone(), columns).expect("entries have a column for each mode");
        self.writer.write(&batch).map_err(|error| write_fault(&self.path, error))
    }

    /// Closes the file, and gives the number of entries in it.
    pub fn finish(self) -> Result<u64> {
        self.writer.close().map_err(|error| write_fault(&self.path, error))?;
        Ok(self.count)
    }
}

/// Reads a file's row groups, in any order and from any thread.
pub struct EntryReader {
    file: Stored,
    metadata: ArrowReaderMetadata,
    shape: Vec<usize>,
}

impl EntryReader {
    pub(super) fn open(file: Stored, shape: Vec<usize>) -> Result<Self> {
        let path = &file.path;
        let metadata = metadata_of(&file)?;
        let expected = shape.iter().map(|_| &DataType::UInt32).chain([&DataType::Float64]);
        if !metadata.schema().fields().iter().map(|field| field.data_type()).eq(expected) {
            return Err(damaged(path, "its columns are not a uint32 for each mode and a float64"));
        }
        Ok(Self { file, metadata, shape })
    }

    pub fn len(&self) -> usize {
        self.metadata.metadata().file_metadata().num_rows() as usize
    }

    /// The entries to reserve memory for, whatever a damaged file claims.
    fn room_for(&self, group: usize) -> usize {
        (self.metadata.metadata().row_group(group).num_rows() as usize).min(ENTRIES_PER_GROUP)
    }

    /// The least and the greatest index of `mode` in a row group, if the file records them.
    fn bounds(&self, group: usize, mode: usize) -> Option<(u32, u32)> {
        match self.metadata.metadata().row_group(group).column(mode).statistics()? {
            Statistics::Int32(bounds) => Some((bounds.min_opt()?.cast_unsigned(), bounds.max_opt()?.cast_unsigned())),
            _ => None,
        }
    }

    /// Every row group in turn.
    pub fn batches(&self) -> impl Iterator<Item = Result<Entries>> {
        (0..self.groups()).map(|group| self.group(group))
    }

    /// Shows `visit` what `narrow` leaves of a row group, a batch at a time.
    fn decode(
        &self,
        group: usize,
        narrow: impl FnOnce(Builder) -> Builder,
        mut visit: impl FnMut(&RecordBatch) -> Result<()>,
    ) -> Result<()> {
        let builder = Builder::new_with_metadata(self.file.open()?, self.metadata.clone());
        let builder = narrow(builder.with_row_groups(vec![group]).with_batch_size(BATCH));
        let mut batches = builder.build().map_err(|error| damaged(&self.file.path, error))?;
        batches.try_for_each(|batch| visit(&batch.map_err(|error| damaged(&self.file.path, error))?))
    }

    fn append(&self, group: usize, narrow: impl FnOnce(Builder) -> Builder, entries: &mut Entries) -> Result<()> {
        self.decode(group, narrow, |batch| {
            for (mode, indices) in entries.cells.indices.iter_mut().enumerate() {
                indices.extend_from_slice(self.checked_indices(batch.column(mode), mode)?);
            }
            entries.values.extend_from_slice(batch.column(self.shape.len()).as_primitive::<Float64Type>().values());
            Ok(())
        })
    }

    fn checked_indices<'a>(&self, column: &'a ArrayRef, mode: usize) -> Result<&'a [u32]> {
        let indices = column.as_primitive::<UInt32Type>().values();
        match indices.iter().copied().max() {
            Some(largest) if largest as usize >= self.shape[mode] => Err(damaged(
                &self.file.path,
                format!("index {largest} lies outside a mode of size {}", self.shape[mode]),
            )),
            _ => Ok(indices),
        }
    }
}

impl EntryGroups for EntryReader {
    fn order(&self) -> usize {
        self.shape.len()
    }

    fn groups(&self) -> usize {
        self.metadata.metadata().num_row_groups()
    }

    fn group(&self, group: usize) -> Result<Entries> {
        let mut entries = Entries::with_capacity(self.shape.len(), self.room_for(group));
        self.append(group, |builder| builder, &mut entries)?;
        Ok(entries)
    }

    /// One mode's indices in a row group. No other column is decoded.
    fn indices(&self, group: usize, mode: usize) -> Result<Vec<u32>> {
        let column = ProjectionMask::roots(self.metadata.parquet_schema(), [mode]);
        let mut indices = Vec::with_capacity(self.room_for(group));
        let append = |batch: &RecordBatch| self.checked_indices(batch.column(0), mode).map(|more| indices.extend(more));
        self.decode(group, |builder| builder.with_projection(column), append)?;
        Ok(indices)
    }

    /// Tables are ingested in the order of the first mode, so for that mode most groups are decided by their
    /// statistics alone.
    fn append_within(&self, group: usize, mode: usize, range: Range<u32>, entries: &mut Entries) -> Result<()> {
        match self.bounds(group, mode) {
            Some((least, most)) if most < range.start || least >= range.end => Ok(()),
            Some((least, most)) if range.contains(&least) && range.contains(&most) => {
                self.append(group, |builder| builder, entries)
            }
            _ => {
                let inside =
                    BooleanArray::from_iter(self.indices(group, mode)?.iter().map(|index| range.contains(index)));
                let selection = RowSelection::from_filters(&[inside]);
                self.append(group, |builder| builder.with_row_selection(selection), entries)
            }
        }
    }
}

type Builder = ParquetRecordBatchReaderBuilder<Opened>;

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_range_of_a_mode_reads_the_same_entries_as_filtering_them_all() {
        let count = ENTRIES_PER_GROUP as u32 + 1000;
        let mut entries = Entries::with_capacity(2, count as usize);
        (0..count).for_each(|k| entries.push([k / 100, k % 7], k.into()));
        let file = tempfile::NamedTempFile::new().unwrap();
        let mut writer = EntryWriter::create(file.path(), &["a", "b"]).unwrap();
        writer.write(entries.clone()).unwrap();
        writer.finish().unwrap();
        let reader = EntryReader::open(Stored { path: file.path().to_owned(), bytes: None }, vec![6000, 7]).unwrap();

        assert_eq!(reader.indices(1, 1).unwrap(), entries.cells.indices[1][ENTRIES_PER_GROUP..]);
        for (mode, range) in [(0, 10..20), (0, 5000..6000), (0, 30..30), (1, 2..4)] {
            let mut read = Entries::with_capacity(2, 0);
            (0..reader.groups()).for_each(|group| reader.append_within(group, mode, range.clone(), &mut read).unwrap());
            let inside: Vec<u32> =
                (0..count).filter(|&k| range.contains(&entries.cells.indices[mode][k as usize])).collect();
            assert!(read == entries.select(&inside), "mode {mode}, {range:?}");
        }
    }
}
