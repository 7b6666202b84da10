//! Writes a table again in its own form, with some fields set and some rows added.

mod arrays;
mod change;
mod dates;
mod raw;
mod spelling;
mod text;
mod typed;

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use arrow_array::RecordBatch;
use flate2::write::GzEncoder;
use parquet::arrow::ArrowWriter;
use parquet::basic::Compression;
use parquet::file::metadata::KeyValue;
use parquet::file::properties::WriterProperties;

use super::cell::Cell;
use super::delimited::Delimited;
use super::{ColumnRoles, TableReader};
use crate::rows::{Batch, OutputOptions};
use crate::whole::WholeFile;
pub use change::{Change, Changes, Filling, NewField};
use spelling::Spelling;
use tcsi_messages::{AtPath, Error, Progress, Result};
use text::TextCopy;
use typed::TypedCopy;

/// What a copy of delimited text may be called, beside what the text itself is.
const TEXT_EXTENSIONS: [&str; 5] = ["csv", "tsv", "tab", "txt", "dat"];

/// A copy that is to be written. Its name gives its format.
pub struct Rewrite<'t> {
    table: &'t TableReader,
    path: PathBuf,
    form: OutputForm<'t>,
}

enum OutputForm<'t> {
    /// The table's own text, and whether it is to be gzipped.
    Text(&'t Delimited, bool),
    Parquet,
    Csv,
}

impl<'t> Rewrite<'t> {
    pub fn new(table: &'t TableReader, path: &Path) -> Result<Self> {
        let extension = |path: &Path| path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
        let own = extension(path);
        let form = match (table.body.own_text(), own.as_str()) {
            (_, "parquet") => OutputForm::Parquet,
            (Some(text), "gz") => OutputForm::Text(text, true),
            (Some(text), _) if TEXT_EXTENSIONS.contains(&&*own) || (own == extension(table.path()) && own != "zip") => {
                OutputForm::Text(text, false)
            }
            (None, "csv") => {
                table.heading.every_column().into_iter().try_for_each(|column| table.check_readable(column))?;
                OutputForm::Csv
            }
            _ => return Err(Error::usage(format!("{}: a table's name must end in .csv or .parquet", path.display()))),
        };
        Ok(Self { table, path: path.to_owned(), form })
    }

    pub fn write(&self, roles: &ColumnRoles, changes: Changes<'_>, progress: &dyn Progress) -> Result<()> {
        let (table, path) = (self.table, self.path.as_path());
        let spelling = &Spelling::learn(table, roles, &changes)?;
        let typed = TypedCopy { table, roles, spelling };
        if let OutputForm::Csv = self.form {
            let options = OutputOptions::file(path);
            return options.write(&mut io::sink(), progress, |csv| {
                typed.write(changes, |batch| csv.write(as_text(table, &batch)))
            });
        }
        let whole = WholeFile::begin(path)?;
        let file = whole.file()?;
        match self.form {
            OutputForm::Text(text, is_gzipped) => {
                let copy = TextCopy::new(table, text, roles, spelling, &changes)?;
                if is_gzipped {
                    let mut out = BufWriter::new(GzEncoder::new(file, flate2::Compression::default()));
                    copy.write(changes, &mut out, path)?;
                    out.into_inner().map_err(io::Error::from).and_then(GzEncoder::finish).writing(path)?;
                } else {
                    let mut out = BufWriter::new(file);
                    copy.write(changes, &mut out, path)?;
                    out.flush().writing(path)?;
                }
            }
            _ => {
                let mut writer = None;
                typed.write(changes, |batch| write_parquet(&mut writer, &file, &batch).writing(path))?;
                writer.map(ArrowWriter::close).transpose().map_err(io::Error::from).writing(path)?;
            }
        }
        whole.finish()
    }
}

/// The copy of `table` as Arrow batches.
pub fn rewritten(table: &TableReader, roles: &ColumnRoles, changes: Changes<'_>) -> Result<Vec<RecordBatch>> {
    let (spelling, mut batches) = (&Spelling::learn(table, roles, &changes)?, Vec::new());
    TypedCopy { table, roles, spelling }.write(changes, |batch| {
        batches.push(batch);
        Ok(())
    })?;
    Ok(batches)
}

/// The first batch settles the schema, whose metadata is where pandas keeps its index.
fn write_parquet(writer: &mut Option<ArrowWriter<File>>, file: &File, batch: &RecordBatch) -> io::Result<()> {
    let writer = match writer {
        Some(writer) => writer,
        None => {
            let metadata =
                batch.schema_ref().metadata().iter().map(|(key, value)| KeyValue::new(key.clone(), value.clone()));
            let mut metadata: Vec<KeyValue> = metadata.collect();
            metadata.sort_by(|a, b| a.key.cmp(&b.key));
            let properties =
                WriterProperties::builder().set_compression(Compression::SNAPPY).set_key_value_metadata(Some(metadata));
            writer.insert(ArrowWriter::try_new(file.try_clone()?, batch.schema(), Some(properties.build()))?)
        }
    };
    Ok(writer.write(batch)?)
}

fn as_text(table: &TableReader, records: &RecordBatch) -> Batch {
    let mut batch = Batch::default();
    for ((name, notation), array) in table.names().iter().zip(&table.heading.notations).zip(records.columns()) {
        let cell = |row| notation.period.map_or_else(|| Cell::of(array, row), |frequency| frequency.cell(array, row));
        batch.add_texts(name, (0..array.len()).map(|row| cell(row).to_string()));
    }
    batch
}
