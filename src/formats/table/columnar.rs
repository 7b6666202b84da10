//! Parquet and Arrow IPC: one file, or a folder of parts as Spark, Hive and pyarrow write it.

use std::borrow::Cow;
use std::cell::OnceCell;
use std::fs::{self, File};
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use arrow_array::{ArrayRef, RecordBatch, RecordBatchIterator, RecordBatchReader, StringArray};
use arrow_ipc::reader::{FileReader, StreamReader};
use arrow_schema::{DataType, Field, Schema, SchemaRef};
use foldhash::HashSet;
use parquet::arrow::ProjectionMask;
use parquet::arrow::arrow_reader::{ArrowReaderOptions, ParquetRecordBatchReaderBuilder};

use super::cell::{Cell, is_readable};
use super::declared_sizes::Inspector;
use super::decode::normalised;
use super::records::trim;
use super::source::{ARROW_FILE_MAGIC, ARROW_STREAM_MAGIC, PARQUET_MAGIC};
use super::{Source, quoted};
use crate::error::{AtPath, Error, Result};
use crate::formats::archive::expansion_limit;
use crate::formats::guard::guarded;

/// How deep the `key=value` folders may go. Links can make a folder hold itself.
const DEEPEST: usize = 16;

/// The columns are those of the first part, and then the keys of its folders.
pub(super) struct Columnar {
    parts: Vec<Part>,
    schema: SchemaRef,
}

struct Part {
    /// For messages.
    name: PathBuf,
    location: PathBuf,
    /// The `key=value` folders above it.
    keys: Vec<(String, String)>,
}

/// Which types a Parquet file is read in.
#[derive(Clone, Copy, PartialEq)]
enum Types {
    /// Its own, which are enough to read it. A writer's Arrow types only add ways to fail.
    Parquet,
    /// Those of the program that wrote it, with their time zones and categories.
    Writer,
}

/// Rows of one part.
pub(super) struct Batch<'t> {
    part: &'t Part,
    columns: Vec<Column<'t>>,
    pub(super) rows: usize,
    pub(super) rows_before: u64,
}

enum Column<'t> {
    /// With the text of its values, made when it is first asked for.
    Array(ArrayRef, OnceCell<Vec<String>>),
    Constant(&'t str),
}

impl Columnar {
    pub(super) fn open(source: &Source) -> Result<Self> {
        let (name, location) = (source.name(), source.location().expect("an unpacked source lies on disk"));
        let mut parts = Vec::new();
        if location.is_dir() {
            find_parts(location, &[], 0, &mut parts)?;
        } else {
            parts.push(Part { name: name.to_owned(), location: location.to_owned(), keys: Vec::new() });
        }
        let first = parts.first().ok_or_else(|| Error::input(name, "is a folder with no Parquet files in it"))?;
        let schema = first.reader(None, 1, Types::Parquet)?.schema();
        for part in &mut parts {
            part.keys.retain(|(key, _)| schema.index_of(key).is_err());
        }
        Ok(Self { parts, schema })
    }

    fn stored_names(&self) -> impl Iterator<Item = &str> {
        let fields = self.schema.fields().iter().map(|field| field.name().as_str());
        fields.chain(self.parts[0].keys.iter().map(|(key, _)| key.as_str()))
    }

    pub(super) fn names(&self) -> Vec<String> {
        self.stored_names().map(|name| normalised(trim(name)).into_owned()).collect()
    }

    pub(super) fn check_readable(&self, column: usize) -> Result<()> {
        match self.schema.fields().get(column) {
            Some(field) if !is_readable(field.data_type()) => {
                let (name, kind) = (quoted(field.name()), quoted(&field.data_type().to_string()));
                Err(Error::input(&self.parts[0].name, format!("column {name} has the type {kind}, which is not read")))
            }
            _ => Ok(()),
        }
    }

    /// Visits all that the parts store, in the types of their writer, with the keys of their folders as text.
    pub(super) fn for_each_whole_batch(
        &self,
        size: usize,
        mut visit: impl FnMut(RecordBatch) -> Result<()>,
    ) -> Result<()> {
        let mut first: Option<SchemaRef> = None;
        for part in &self.parts {
            let mut reader =
                part.reader(None, size, Types::Writer).or_else(|_| part.reader(None, size, Types::Parquet))?;
            let stored = reader.schema();
            let schema = first.get_or_insert_with(|| {
                let keys = part.keys.iter().map(|(key, _)| Arc::new(Field::new(key, DataType::Utf8, true)));
                Arc::new(
                    Schema::new(Vec::from_iter(stored.fields().iter().cloned().chain(keys)))
                        .with_metadata(stored.metadata().clone()),
                )
            });
            while let Some(records) = guarded(&part.name, "Parquet or Arrow", || reader.next().transpose())? {
                let key = |name: &str| {
                    let (_, value) = part.keys.iter().find(|(key, _)| key == name)?;
                    Some(Arc::new(StringArray::from_iter_values(std::iter::repeat_n(value, records.num_rows())))
                        as ArrayRef)
                };
                let column = |(position, field): (usize, &Arc<Field>)| match stored.fields().get(position) {
                    Some(own) if own.name() == field.name() => Some(records.column(position).clone()),
                    _ => records.column_by_name(field.name()).cloned().or_else(|| key(field.name())),
                };
                let columns = schema.fields().iter().enumerate().filter_map(column).collect();
                let unlike = |_| Error::input(&part.name, "has other columns or types than the first part");
                visit(RecordBatch::try_new(schema.clone(), columns).map_err(unlike)?)?;
            }
        }
        Ok(())
    }

    /// The rows of every part. Columns other than `wanted` are empty.
    pub(super) fn batches(&self, wanted: &[usize], size: usize) -> impl Iterator<Item = Result<Batch<'_>>> {
        let mut names: Vec<Option<&str>> = self.stored_names().map(|_| None).collect();
        let stored: Vec<&str> = self.stored_names().collect();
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
                    next.map(|records| part.batch(&records, &names, &mut rows_before)).transpose()
                });
                next.transpose()
            })
        })
    }
}

/// Adds the files under `folder` in the order of their names, leaving out `_SUCCESS`, `.crc` files and the like.
fn find_parts(folder: &Path, keys: &[(String, String)], depth: usize, parts: &mut Vec<Part>) -> Result<()> {
    if depth > DEEPEST {
        return Err(Error::input(folder, format!("lies more than {DEEPEST} folders deep")));
    }
    let entries = fs::read_dir(folder).and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
    let mut paths: Vec<PathBuf> = entries.reading(folder)?;
    paths.sort();
    for path in paths {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let key = name.split_once('=').filter(|_| path.is_dir());
        if name == "_delta_log" {
            return Err(Error::input(folder, "is a Delta table, whose files hold deleted rows too; export it first"));
        } else if name.starts_with('.') || (name.starts_with('_') && key.is_none()) || name.ends_with(".crc") {
            continue;
        } else if path.is_dir() {
            let key = key.map(|(key, value)| (unescape(key), unescape(value)));
            find_parts(&path, &keys.iter().cloned().chain(key).collect::<Vec<_>>(), depth + 1, parts)?;
        } else {
            parts.push(Part { name: path.clone(), location: path, keys: keys.to_vec() });
        }
    }
    Ok(())
}

/// Undoes Hive's percent-encoding of a folder's name.
fn unescape(name: &str) -> String {
    if name == "__HIVE_DEFAULT_PARTITION__" {
        return String::new();
    }
    let mut pieces = name.split('%');
    let mut bytes = pieces.next().unwrap_or_default().as_bytes().to_vec();
    for piece in pieces {
        let escaped =
            piece.split_at_checked(2).and_then(|(code, rest)| Some((u8::from_str_radix(code, 16).ok()?, rest)));
        let (byte, rest) = escaped.unwrap_or((b'%', piece));
        bytes.push(byte);
        bytes.extend(rest.bytes());
    }
    normalised(trim(&String::from_utf8_lossy(&bytes))).into_owned()
}

impl Part {
    /// A reader of at least the columns `names`, or of all.
    fn reader(&self, names: Option<&[&str]>, size: usize, types: Types) -> Result<Box<dyn RecordBatchReader>> {
        let open = || File::open(&self.location).reading(&self.name);
        let mut magic = Vec::new();
        open()?.take(8).read_to_end(&mut magic).reading(&self.name)?;
        let (file, mut inspector) = (open()?, Inspector::new(open()?).reading(&self.name)?);
        if magic.starts_with(ARROW_FILE_MAGIC) {
            guarded(&self.name, "Arrow", || inspector.check_arrow_file())?;
            Ok(Box::new(guarded(&self.name, "Arrow", || FileReader::try_new_buffered(file, None))?))
        } else if magic.starts_with(ARROW_STREAM_MAGIC) {
            guarded(&self.name, "Arrow", || inspector.check_arrow_stream())?;
            Ok(Box::new(guarded(&self.name, "Arrow", || StreamReader::try_new_buffered(file, None))?))
        } else if magic.starts_with(PARQUET_MAGIC) {
            let options = ArrowReaderOptions::new().with_skip_arrow_metadata(types == Types::Parquet);
            let builder = guarded(&self.name, "Parquet", || {
                ParquetRecordBatchReaderBuilder::try_new_with_options(file, options)
            })?;
            let metadata = builder.schema().metadata().clone();
            let fields = builder.schema().fields();
            let names: Option<HashSet<&str>> = names.map(|names| names.iter().copied().collect());
            let is_wanted = |&k: &usize| names.as_ref().is_none_or(|names| names.contains(fields[k].name().as_str()));
            let mask = ProjectionMask::roots(builder.parquet_schema(), (0..fields.len()).filter(is_wanted));
            let chunks = builder.metadata().row_groups().iter().flat_map(|group| group.columns().iter().enumerate());
            let mut chunks = chunks.filter(|&(leaf, _)| mask.leaf_included(leaf));
            guarded(&self.name, "Parquet", || chunks.try_for_each(|(_, chunk)| inspector.check_pages(chunk)))?;
            let reader =
                guarded(&self.name, "Parquet", || builder.with_projection(mask).with_batch_size(size).build())?;
            let schema = reader.schema().as_ref().clone().with_metadata(metadata);
            Ok(Box::new(RecordBatchIterator::new(reader, schema.into())))
        } else {
            Err(Error::input(&self.name, "is not Parquet; a folder is read as the Parquet parts of one table"))
        }
    }

    /// Arranges `records` as the table's columns, of which those with a name are wanted.
    fn batch(&self, records: &RecordBatch, names: &[Option<&str>], rows_before: &mut u64) -> Result<Batch<'_>> {
        let fields = records.schema_ref().fields();
        let column = |(position, name): (usize, &Option<&str>)| {
            let Some(name) = *name else { return Ok(Column::Constant("")) };
            let in_place = fields.get(position).is_some_and(|field| field.name() == name);
            let stored = if in_place { Some(records.column(position)) } else { records.column_by_name(name) };
            let key = || self.keys.iter().find(|(key, _)| key == name).map(|(_, value)| Column::Constant(value));
            let stored = stored.filter(|array| is_readable(array.data_type()));
            stored.map(|array| Column::Array(array.clone(), OnceCell::new())).or_else(key).ok_or_else(|| {
                Error::input(&self.name, format!("lacks the column {}, which the first part has", quoted(name)))
            })
        };
        let columns = names.iter().enumerate().map(column).collect::<Result<_>>()?;
        let batch = Batch { part: self, columns, rows: records.num_rows(), rows_before: *rows_before };
        *rows_before = rows_before.saturating_add(batch.rows as u64);
        if *rows_before > expansion_limit(fs::metadata(&self.location).reading(&self.name)?.len()) / 4 {
            return Err(Error::input(&self.name, "claims far more rows than a file of its size can tell apart"));
        }
        Ok(batch)
    }
}

impl Batch<'_> {
    pub(super) fn path(&self) -> &Path {
        &self.part.name
    }

    #[inline]
    pub(super) fn cell(&self, column: usize, row: usize) -> Cell<'_> {
        match &self.columns[column] {
            Column::Array(array, _) => Cell::of(array.as_ref(), row),
            Column::Constant(text) => Cell::Text(Cow::Borrowed(text)),
        }
    }

    pub(super) fn text(&self, column: usize, row: usize) -> &str {
        match (self.cell(column, row), &self.columns[column]) {
            (Cell::Text(Cow::Borrowed(text)), _) => text,
            (Cell::Empty, _) | (_, Column::Constant(_)) => "",
            (_, Column::Array(_, texts)) => {
                &texts.get_or_init(|| (0..self.rows).map(|row| self.cell(column, row).to_string()).collect())[row]
            }
        }
    }
}
