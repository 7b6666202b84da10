//! Parquet and Arrow IPC: one file, or a folder of parts as Spark, Hive and pyarrow write it.

use std::borrow::Cow;
use std::cell::OnceCell;
use std::fs;
use std::iter::repeat_n;
use std::path::Path;
use std::sync::Arc;

use arrow_array::{ArrayRef, Int64Array, RecordBatch, StringArray};
use arrow_schema::{DataType, Field, Schema, SchemaRef};

use super::cell::{Cell, is_readable};
use super::decode::normalised;
use super::pandas::{self, Frequency, Pandas};
use super::part::{Location, TablePart, Types, find_parts};
use super::records::trim;
use super::{TableFile, quoted};
use crate::archive::expansion_limit;
use crate::guard::guarded;
use tcsi_messages::{AtPath, Error, Result};

/// The columns are those of the first part, then the keys of its folders, and then pandas's range index.
pub(super) struct Columnar {
    parts: Vec<TablePart>,
    schema: SchemaRef,
    pandas: Pandas,
}

/// Rows of one part.
pub(super) struct PartRows<'t> {
    part: &'t TablePart,
    columns: Vec<ArrowColumn<'t>>,
    pub(super) rows: usize,
    pub(super) rows_before: u64,
}

enum ArrowColumn<'t> {
    /// With the text of its values, made when it is first asked for.
    Array(ArrayRef, OnceCell<Vec<String>>),
    Periods(ArrayRef, OnceCell<Vec<String>>, Frequency),
    Constant(&'t str),
}

impl Columnar {
    pub(super) fn open(source: &TableFile) -> Result<Self> {
        let name = source.name();
        let only = |location| vec![TablePart { name: name.to_owned(), location, keys: Vec::new() }];
        let mut parts = match (source.in_memory(), source.location()) {
            (Some(held), _) => only(Location::Memory(held.clone())),
            (_, Some(folder)) if folder.is_dir() => find_parts(folder, &[], 0)?,
            (_, file) => only(Location::File(file.expect("an unpacked source lies on disk").to_owned())),
        };
        let first = parts.first().ok_or_else(|| Error::input(name, "is a folder with no Parquet files in it"))?;
        let schema = first.reader(None, 1, Types::Parquet)?.schema();
        for part in &mut parts {
            part.keys.retain(|(key, _)| schema.index_of(key).is_err());
        }
        let mut pandas = Pandas::of(&schema);
        // Each of several parts would have a range of its own.
        pandas.index.take_if(|_| parts.len() > 1 || !parts[0].keys.is_empty());
        Ok(Self { parts, schema, pandas })
    }

    fn stored_names(&self) -> impl Iterator<Item = &str> {
        let fields = self.schema.fields().iter().map(|field| field.name().as_str());
        let keys = self.parts[0].keys.iter().map(|(key, _)| key.as_str());
        fields.chain(keys).chain(self.pandas.index.iter().map(|index| index.name.as_str()))
    }

    pub(super) fn period(&self, column: usize) -> Option<Frequency> {
        self.pandas.periods.get(self.schema.fields().get(column)?.name())?.clone().ok()
    }

    /// pandas's range index for `count` rows that have `before` above them, if it is called `name`.
    fn range(&self, name: &str, before: u64, count: usize) -> Option<ArrayRef> {
        let index = self.pandas.index.as_ref().filter(|index| index.name == name)?;
        Some(Arc::new(Int64Array::from_iter_values(index.values(before, count))))
    }

    pub(super) fn names(&self) -> Vec<String> {
        self.stored_names().map(|name| normalised(trim(name)).into_owned()).collect()
    }

    pub(super) fn check_readable(&self, column: usize) -> Result<()> {
        let Some(field) = self.schema.fields().get(column) else { return Ok(()) };
        let cause = if !is_readable(field.data_type()) {
            format!("the type {}, which is not read", quoted(&field.data_type().to_string()))
        } else if let Some(Err(kind)) = self.pandas.periods.get(field.name()) {
            format!("periods of {}, which are not read; save it after `.dt.to_timestamp()`", quoted(kind))
        } else {
            return Ok(());
        };
        Err(Error::input(&self.parts[0].name, format!("column {} has {cause}", quoted(field.name()))))
    }

    /// Visits all that the parts store, in the types of their writer, with the keys of their folders as text.
    pub(super) fn for_each_whole_batch(
        &self,
        size: usize,
        mut visit: impl FnMut(RecordBatch) -> Result<()>,
    ) -> Result<()> {
        let (mut first, mut rows_before): (Option<SchemaRef>, _) = (None, 0);
        for part in &self.parts {
            let mut reader =
                part.reader(None, size, Types::Writer).or_else(|_| part.reader(None, size, Types::Parquet))?;
            let stored = reader.schema();
            let schema = first.get_or_insert_with(|| self.whole_schema(&stored).into());
            while let Some(records) = guarded(&part.name, "Parquet or Arrow", || reader.next().transpose())? {
                let rows = records.num_rows();
                let repeated = |key| Arc::new(StringArray::from_iter_values(repeat_n(key, rows))) as ArrayRef;
                let added = |name: &str| part.key(name).map(repeated).or_else(|| self.range(name, rows_before, rows));
                let column = |(position, field): (usize, &Arc<Field>)| match stored.fields().get(position) {
                    Some(own) if own.name() == field.name() => Some(records.column(position).clone()),
                    _ => records.column_by_name(field.name()).cloned().or_else(|| added(field.name())),
                };
                let columns = schema.fields().iter().enumerate().filter_map(column).collect();
                let unlike = |_| Error::input(&part.name, "has other columns or types than the first part");
                visit(RecordBatch::try_new(schema.clone(), columns).map_err(unlike)?)?;
                rows_before += rows as u64;
            }
        }
        Ok(())
    }

    /// `stored`, and the columns that the first part has without storing them.
    fn whole_schema(&self, stored: &Schema) -> Schema {
        let keys = self.parts[0].keys.iter().map(|(key, _)| Field::new(key, DataType::Utf8, true));
        let index = self.pandas.index.iter().map(|index| Field::new(&index.name, DataType::Int64, true));
        let mut metadata = stored.metadata().clone();
        if let Some(text) = self.pandas.with_stored_index() {
            metadata.insert(pandas::KEY.to_owned(), text);
        }
        Schema::new(Vec::from_iter(stored.fields().iter().cloned().chain(keys.chain(index).map(Arc::new))))
            .with_metadata(metadata)
    }

    /// The rows of every part. Columns other than `wanted` are empty.
    pub(super) fn batches(&self, wanted: &[usize], size: usize) -> impl Iterator<Item = Result<PartRows<'_>>> {
        let stored: Vec<&str> = self.stored_names().collect();
        let mut names = vec![None; stored.len()];
        for &column in wanted.iter().filter(|&&column| self.check_readable(column).is_ok()) {
            names[column] = Some(stored[column]);
        }
        self.parts.iter().flat_map(move |part| {
            let (names, mut rows_before) = (names.clone(), 0);
            let mut reader =
                Some(part.reader(Some(&names.iter().flatten().copied().collect::<Vec<_>>()), size, Types::Parquet));
            std::iter::from_fn(move || {
                let next = reader.take()?.and_then(|mut open| {
                    let next = guarded(&part.name, "Parquet or Arrow", || open.next().transpose())?;
                    reader = Some(Ok(open));
                    next.map(|records| self.batch(part, &records, &names, &mut rows_before)).transpose()
                });
                next.transpose()
            })
        })
    }

    /// Arranges `records` as the table's columns, of which those with a name are wanted.
    fn batch<'t>(
        &self,
        part: &'t TablePart,
        records: &RecordBatch,
        names: &[Option<&str>],
        rows_before: &mut u64,
    ) -> Result<PartRows<'t>> {
        let fields = records.schema_ref().fields();
        let column = |(position, name): (usize, &Option<&str>)| {
            let Some(name) = *name else { return Ok(ArrowColumn::Constant("")) };
            let in_place = fields.get(position).is_some_and(|field| field.name() == name);
            let stored = if in_place { Some(records.column(position)) } else { records.column_by_name(name) };
            let stored = stored.filter(|array| is_readable(array.data_type())).cloned();
            let column = |array| match self.period(position) {
                Some(frequency) => ArrowColumn::Periods(array, OnceCell::new(), frequency),
                None => ArrowColumn::Array(array, OnceCell::new()),
            };
            let array = stored.or_else(|| self.range(name, *rows_before, records.num_rows()));
            let found = array.map(column).or_else(|| part.key(name).map(ArrowColumn::Constant));
            let lack = || format!("lacks the column {}, which the first part has", quoted(name));
            found.ok_or_else(|| Error::input(&part.name, lack()))
        };
        let columns = names.iter().enumerate().map(column).collect::<Result<_>>()?;
        let batch = PartRows { part, columns, rows: records.num_rows(), rows_before: *rows_before };
        *rows_before = rows_before.saturating_add(batch.rows as u64);
        if let Location::File(path) = &part.location
            && *rows_before > expansion_limit(fs::metadata(path).reading(&part.name)?.len()) / 4
        {
            return Err(Error::input(&part.name, "claims far more rows than a file of its size can tell apart"));
        }
        Ok(batch)
    }
}

impl PartRows<'_> {
    pub(super) fn path(&self) -> &Path {
        &self.part.name
    }

    #[inline]
    pub(super) fn cell(&self, column: usize, row: usize) -> Cell<'_> {
        match &self.columns[column] {
            ArrowColumn::Array(array, _) => Cell::of(array.as_ref(), row),
            ArrowColumn::Periods(array, _, frequency) => frequency.cell(array.as_ref(), row),
            ArrowColumn::Constant(text) => Cell::Text(Cow::Borrowed(text)),
        }
    }

    pub(super) fn text(&self, column: usize, row: usize) -> &str {
        match (self.cell(column, row), &self.columns[column]) {
            (Cell::Text(Cow::Borrowed(text)), _) => text,
            (Cell::Empty, _) | (_, ArrowColumn::Constant(_)) => "",
            (_, ArrowColumn::Array(_, texts) | ArrowColumn::Periods(_, texts, _)) => {
                &texts.get_or_init(|| (0..self.rows).map(|row| self.cell(column, row).to_string()).collect())[row]
            }
        }
    }
}
