//! One file of a Parquet or Arrow table, and finding those of a folder.

use std::fs::{self, File};
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use arrow_array::{RecordBatchIterator, RecordBatchReader};
use arrow_ipc::reader::{FileReader, StreamReader};
use arrow_schema::{DataType, Schema, TimeUnit};
use foldhash::HashSet;
use parquet::arrow::ProjectionMask;
use parquet::arrow::arrow_reader::{ArrowReaderMetadata, ArrowReaderOptions, ParquetRecordBatchReaderBuilder};
use parquet::basic::Type;
use parquet::errors::ParquetError;

use super::declared_sizes::Inspector;
use super::decode::normalised;
use super::records::trim;
use super::source::{ARROW_FILE_MAGIC, ARROW_STREAM_MAGIC, PARQUET_MAGIC};
use super::{Held, delta, pandas};
use crate::guard::guarded;
use tcsi_messages::{AtPath, Error, Result};

/// How deep the `key=value` folders may go. Links can make a folder hold itself.
const DEEPEST: usize = 16;

type BatchReader = Box<dyn RecordBatchReader>;

pub(super) struct TablePart {
    /// For messages.
    pub(super) name: PathBuf,
    pub(super) location: Location,
    /// The `key=value` folders above it.
    pub(super) keys: Vec<(String, String)>,
}

pub(super) enum Location {
    File(PathBuf),
    Memory(Held),
}

/// Which types a Parquet file is read in.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Types {
    /// Its own, which are enough to read it. A writer's Arrow types only add ways to fail.
    Parquet,
    /// Those of the program that wrote it, with their time zones and categories.
    Writer,
}

/// The files under `folder` in the order of their names, leaving out `_SUCCESS`, `.crc` files and the like.
pub(super) fn find_parts(folder: &Path, keys: &[(String, String)], depth: usize) -> Result<Vec<TablePart>> {
    if depth > DEEPEST {
        return Err(Error::input(folder, format!("lies more than {DEEPEST} folders deep")));
    }
    let entries = fs::read_dir(folder).and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
    let mut paths: Vec<PathBuf> = entries.reading(folder)?;
    paths.sort();
    let mut parts = Vec::new();
    for path in paths {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let key = name.split_once('=').filter(|_| path.is_dir());
        if name == "_delta_log" {
            return Err(Error::input(folder, "is a Delta table, whose files hold deleted rows too; export it first"));
        } else if name.starts_with('.') || (name.starts_with('_') && key.is_none()) || name.ends_with(".crc") {
            continue;
        } else if path.is_dir() {
            let key = key.map(|(key, value)| (unescape(key), unescape(value)));
            parts.extend(find_parts(&path, &keys.iter().cloned().chain(key).collect::<Vec<_>>(), depth + 1)?);
        } else {
            parts.push(TablePart { name: path.clone(), location: Location::File(path), keys: keys.to_vec() });
        }
    }
    Ok(parts)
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

impl TablePart {
    /// The value of the folder `name=value` above this part.
    pub(super) fn key(&self, name: &str) -> Option<&str> {
        self.keys.iter().find(|(key, _)| key == name).map(|(_, value)| value.as_str())
    }

    /// A reader of at least the columns `names`, or of all.
    pub(super) fn reader(&self, names: Option<&[&str]>, size: usize, types: Types) -> Result<BatchReader> {
        let path = match &self.location {
            Location::File(path) => path,
            Location::Memory(held) => return Ok(Box::new(held.reader(size))),
        };
        let open = || File::open(path).reading(&self.name);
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
            guarded(&self.name, "Parquet", || parquet_reader(file, inspector, names, size, types))
        } else {
            Err(Error::input(&self.name, "is not Parquet; a folder is read as the Parquet parts of one table"))
        }
    }
}

fn parquet_reader(
    file: File,
    mut inspector: Inspector,
    names: Option<&[&str]>,
    size: usize,
    types: Types,
) -> Result<BatchReader, Box<dyn std::error::Error>> {
    let options = ArrowReaderOptions::new().with_skip_arrow_metadata(types == Types::Parquet);
    let metadata = with_wide_timestamps(ArrowReaderMetadata::load(&file, options)?)?;
    let (fields, names) = (metadata.schema().fields(), names.map(|names| HashSet::from_iter(names.iter().copied())));
    let is_wanted = |&k: &usize| names.as_ref().is_none_or(|names| names.contains(fields[k].name().as_str()));
    let mask = ProjectionMask::roots(metadata.parquet_schema(), (0..fields.len()).filter(is_wanted));
    for group in metadata.metadata().row_groups() {
        for (_, chunk) in group.columns().iter().enumerate().filter(|&(leaf, _)| mask.leaf_included(leaf)) {
            let has_deltas = inspector.check_pages(chunk)?;
            if has_deltas {
                delta::check_counts(file.try_clone()?, chunk)?;
            }
        }
    }
    let mut notes = metadata.schema().metadata().clone();
    let pairs = metadata.metadata().file_metadata().key_value_metadata().into_iter().flatten();
    for pair in pairs.filter(|pair| pair.key == pandas::KEY) {
        notes.insert(pair.key.clone(), pair.value.clone().unwrap_or_default());
    }
    let builder = ParquetRecordBatchReaderBuilder::new_with_metadata(file, metadata);
    let reader = builder.with_projection(mask).with_batch_size(size).build()?;
    let schema = reader.schema().as_ref().clone().with_metadata(notes);
    Ok(Box::new(RecordBatchIterator::new(reader, schema.into())))
}

/// Has Spark's INT96 times read in microseconds. In nanoseconds, those outside 1677 to 2262 would wrap around.
fn with_wide_timestamps(metadata: ArrowReaderMetadata) -> Result<ArrowReaderMetadata, ParquetError> {
    let stored = metadata.parquet_schema().root_schema().get_fields();
    let is_int96 = |k: usize| stored[k].is_primitive() && stored[k].get_physical_type() == Type::INT96;
    if !(0..stored.len()).any(is_int96) {
        return Ok(metadata);
    }
    let fields = metadata.schema().fields().iter().enumerate().map(|(k, field)| match field.data_type() {
        DataType::Timestamp(_, zone) if is_int96(k) => {
            Arc::new(field.as_ref().clone().with_data_type(DataType::Timestamp(TimeUnit::Microsecond, zone.clone())))
        }
        _ => field.clone(),
    });
    let schema = Schema::new(Vec::from_iter(fields)).with_metadata(metadata.schema().metadata().clone());
    ArrowReaderMetadata::try_new(metadata.metadata().clone(), ArrowReaderOptions::new().with_schema(schema.into()))
}
