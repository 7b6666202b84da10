//! Rows of predictions, written in batches as CSV or Parquet.

use std::borrow::Cow;
use std::fmt::Write as _;
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::{Float64Type, UInt32Type};
use arrow_array::{Array, ArrayRef, BooleanArray, Float64Array, RecordBatch, StringArray, UInt32Array};
use arrow_schema::DataType;
use parquet::arrow::ArrowWriter;
use parquet::basic::Compression;
use parquet::file::properties::WriterProperties;

use crate::whole::WholeFile;
use tcsi_messages::{AtPath, Progress, Result, TextTable, figure, grouped, printable};

/// The rows in a Parquet row group, which the writer holds in memory.
const GROUP: usize = 1 << 19;

#[derive(Debug, Clone, clap::Args)]
pub struct OutputOptions {
    /// Write to this file, whole or not at all: Parquet if its name ends in .parquet, otherwise CSV
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Write ids and titles into CSV exactly, even those that a spreadsheet would run or that hold
    /// control characters
    #[arg(long)]
    verbatim: bool,
}

impl OutputOptions {
    /// Whether neither a file nor exact CSV was asked for.
    pub fn is_default(&self) -> bool {
        self.output.is_none() && !self.verbatim
    }

    pub fn file(path: &Path) -> Self {
        Self { output: Some(path.to_owned()), verbatim: false }
    }

    /// The file that was asked for, unless the rows go to standard output.
    pub fn path(&self) -> Option<&Path> {
        self.output.as_deref().filter(|path| *path != Path::new("-"))
    }

    /// Lets `fill` write to the file that was asked for, or else to `out`.
    pub fn write(
        &self,
        out: &mut dyn Write,
        progress: &dyn Progress,
        fill: impl FnOnce(&mut Output<'_>) -> Result<()>,
    ) -> Result<()> {
        let mut output = match self.path() {
            Some(path) => Output::file(path)?,
            None => Output { path: "standard output".into(), draft: None, format: Encoder::Csv(Csv::new(out)) },
        };
        if let Encoder::Csv(csv) = &mut output.format {
            csv.verbatim = self.verbatim;
        }
        fill(&mut output)?;
        if let Encoder::Csv(Csv { altered: count @ 1.., .. }) = output.format {
            progress.warn(&format!(
                "{} ids or titles were escaped for spreadsheets and terminals; --verbatim or -o FILE.parquet keeps them exact",
                grouped(count)
            ));
        }
        output.finish()
    }
}

/// What takes rows, a batch at a time.
pub type Sink<'a> = &'a mut dyn FnMut(Batch) -> Result<()>;

/// Some rows, by column.
#[derive(Default)]
pub struct Batch(Vec<(String, ArrayRef)>);

impl Batch {
    pub fn add_texts(&mut self, name: &str, texts: impl IntoIterator<Item = impl AsRef<str>>) {
        self.add(name, StringArray::from_iter_values(texts));
    }

    pub fn add_numbers(&mut self, name: &str, numbers: Vec<f64>) {
        self.add(name, Float64Array::from(numbers));
    }

    pub fn add_counts(&mut self, name: &str, counts: Vec<u32>) {
        self.add(name, UInt32Array::from(counts));
    }

    pub fn add_flags(&mut self, name: &str, flags: Vec<bool>) {
        self.add(name, BooleanArray::from(flags));
    }

    /// The rows as people read them. Texts come first, and a flag that is never set is left out.
    pub fn grid(&self) -> TextTable {
        let shown = self.0.iter().filter(|(_, column)| column.as_boolean_opt().is_none_or(BooleanArray::has_true));
        let (names, columns): (Vec<&String>, Vec<&ArrayRef>) = shown.map(|(name, column)| (name, column)).unzip();
        let labels = columns.iter().rposition(|column| column.data_type() == &DataType::Utf8);
        let mut grid = TextTable::new(labels.map_or(0, |last| last + 1), names);
        for row in 0..columns.first().map_or(0, |column| column.len()) {
            grid.push(columns.iter().map(|column| match column.data_type() {
                DataType::Float64 => figure(column.as_primitive::<Float64Type>().value(row)),
                DataType::UInt32 => column.as_primitive::<UInt32Type>().value(row).to_string(),
                DataType::Boolean => if column.as_boolean().value(row) { "yes" } else { "" }.to_owned(),
                _ => column.as_string::<i32>().value(row).to_owned(),
            }));
        }
        grid
    }

    pub fn into_records(self) -> RecordBatch {
        let columns = self.0.into_iter().map(|(name, column)| (name, column, false));
        RecordBatch::try_from_iter_with_nullable(columns).expect("a batch has columns of equal length")
    }

    /// A mode may be called `rank` or `cold`, so a name that is taken gets an underscore.
    fn add(&mut self, name: &str, column: impl Array + 'static) {
        let mut name = name.to_owned();
        while self.0.iter().any(|(taken, _)| *taken == name) {
            name.push('_');
        }
        self.0.push((name, Arc::new(column)));
    }
}

/// Where batches go. The first, which may have no rows, settles the columns.
pub struct Output<'a> {
    path: PathBuf,
    /// The file that is being written, and will replace `path`.
    draft: Option<WholeFile>,
    format: Encoder<'a>,
}

enum Encoder<'a> {
    Csv(Csv<'a>),
    Parquet(File, Option<Box<ArrowWriter<File>>>),
}

impl Output<'_> {
    pub fn file(path: &Path) -> Result<Self> {
        // A device or a pipe is written in place: renaming would put a plain file where it was.
        let (file, draft) = if fs::metadata(path).is_ok_and(|found| !found.is_file()) {
            (File::create(path).writing(path)?, None)
        } else {
            let draft = WholeFile::begin(path)?;
            (draft.file()?, Some(draft))
        };
        let is_parquet = path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("parquet"));
        let format = if is_parquet { Encoder::Parquet(file, None) } else { Encoder::Csv(Csv::new(file)) };
        Ok(Self { path: path.to_owned(), draft, format })
    }

    pub fn write(&mut self, batch: Batch) -> Result<()> {
        self.format.write(&batch.into_records()).writing(&self.path)
    }

    pub fn finish(self) -> Result<()> {
        self.format.finish().writing(&self.path)?;
        self.draft.map_or(Ok(()), WholeFile::finish)
    }
}

impl Encoder<'_> {
    fn write(&mut self, batch: &RecordBatch) -> io::Result<()> {
        match self {
            Self::Csv(csv) => csv.write(batch),
            Self::Parquet(_, Some(writer)) => Ok(writer.write(batch)?),
            Self::Parquet(file, writer) => Ok(writer.insert(parquet_writer(file, batch)?.into()).write(batch)?),
        }
    }

    fn finish(self) -> io::Result<()> {
        match self {
            Self::Csv(mut csv) => csv.out.flush(),
            Self::Parquet(_, writer) => writer.into_iter().try_for_each(|writer| Ok(writer.close().map(drop)?)),
        }
    }
}

fn parquet_writer(file: &File, batch: &RecordBatch) -> io::Result<ArrowWriter<File>> {
    let properties =
        WriterProperties::builder().set_compression(Compression::SNAPPY).set_max_row_group_row_count(Some(GROUP));
    // Predictions hardly ever repeat, so a dictionary of them is work for nothing.
    let properties = ["prediction", "score", "similarity", "sd", "lower", "upper"]
        .into_iter()
        .fold(properties, |properties, column| properties.set_column_dictionary_enabled(column.into(), false));
    Ok(ArrowWriter::try_new(file.try_clone()?, batch.schema(), Some(properties.build()))?)
}

struct Csv<'a> {
    out: Box<dyn Write + 'a>,
    verbatim: bool,
    has_header: bool,
    /// The texts that were not written exactly.
    altered: u64,
}

impl<'a> Csv<'a> {
    fn new(out: impl Write + 'a) -> Self {
        Self { out: Box::new(out), verbatim: false, has_header: false, altered: 0 }
    }

    fn write(&mut self, batch: &RecordBatch) -> io::Result<()> {
        let mut lines = String::new();
        let end_field = |lines: &mut String, k: usize| lines.push(if k + 1 < batch.num_columns() { ',' } else { '\n' });
        if !std::mem::replace(&mut self.has_header, true) {
            for (k, field) in batch.schema().fields().iter().enumerate() {
                self.push_text(&mut lines, field.name());
                end_field(&mut lines, k);
            }
        }
        for row in 0..batch.num_rows() {
            for (k, column) in batch.columns().iter().enumerate() {
                let _ = match column.data_type() {
                    DataType::Float64 => write!(lines, "{:?}", column.as_primitive::<Float64Type>().value(row)),
                    DataType::UInt32 => write!(lines, "{}", column.as_primitive::<UInt32Type>().value(row)),
                    DataType::Boolean => write!(lines, "{}", column.as_boolean().value(row)),
                    _ => {
                        self.push_text(&mut lines, column.as_string::<i32>().value(row));
                        Ok(())
                    }
                };
                end_field(&mut lines, k);
            }
        }
        self.out.write_all(lines.as_bytes())
    }

    fn push_text(&mut self, lines: &mut String, text: &str) {
        let field = if self.verbatim { text.into() } else { inert(text) };
        self.altered += u64::from(field != text);
        // Some spreadsheets split at semicolons and tabs too.
        if field.contains([',', '"', '\n', '\r', ';', '\t']) {
            lines.extend(["\"", &field.replace('"', "\"\""), "\""]);
        } else {
            lines.push_str(&field);
        }
    }
}

/// `text` as neither a terminal nor a spreadsheet will act on it. An apostrophe makes a formula text;
/// a signed number is no formula, and stays as it is.
fn inert(text: &str) -> Cow<'_, str> {
    let text = printable(text);
    let is_formula = text.trim_start().starts_with(['=', '+', '-', '@']) && !text.parse().is_ok_and(f64::is_finite);
    if is_formula { format!("'{text}").into() } else { text }
}
