//! A table's rows in whichever format, as blocks.

use super::columnar::Columnar;
use super::decode::Lines;
use super::delimited::{Delimited, Head};
use super::heading::{Heading, Marks};
use super::json::JsonLines;
use super::options::Decimal;
use super::row::{Block, BlockRows, Row};
use super::source::FileKind;
use super::sparse::{self, Declared};
use super::{Delimiter, TableFile, TableOptions, workbook};
use tcsi_messages::{Error, Result};

/// The rows of a binary table that make a block.
pub(super) const BATCH: usize = 1 << 16;

/// A block of a wide table has fewer rows, and about this many fields.
const BATCH_CELLS: usize = 1 << 20;

pub(super) struct Body {
    pub(super) source: TableFile,
    pub(super) format: TableFormat,
    /// Whether `source` is text that was made from a file of another kind.
    is_converted: bool,
    pub(super) declared: Option<Declared>,
}

pub(super) enum TableFormat {
    Delimited(Delimited),
    Json(JsonLines),
    Columnar(Columnar),
}

impl Body {
    /// Finds the table in `source`. The heading has no notations yet.
    pub(super) fn open(source: TableFile, options: &TableOptions) -> Result<(Self, Heading)> {
        let (source, content) = source.unpack()?;
        let (body, mut heading) = match content {
            FileKind::Text => Self::text(source, options)?,
            FileKind::Scipy => Self::listed(sparse::scipy::convert(&source)?)?,
            FileKind::Workbook => {
                let sheet = workbook::sheet_as_csv(&source, options.sheet.as_deref())?;
                let options =
                    TableOptions { delimiter: Some(Delimiter::Byte(b',')), encoding: None, ..options.clone() };
                let (body, heading) = Self::converted(source.with_text(sheet), &options)?;
                (body, Heading { is_sheet: true, ..heading })
            }
            FileKind::Columnar => {
                let columnar = Columnar::open(&source)?;
                let names = columnar.names();
                Self::new(source, TableFormat::Columnar(columnar), Some(names))
            }
        };
        heading.marks = Marks::new(&options.missing);
        Ok((body, heading))
    }

    fn text(source: TableFile, options: &TableOptions) -> Result<(Self, Heading)> {
        let head = Head::read(&source, options)?;
        let start: String = head.text.chars().filter(|letter| !letter.is_whitespace()).take(2).collect();
        // With a comment or a title above them, objects are still no delimited text.
        let has_object =
            head.text.lines().take(3).any(|line| line.starts_with("{\"") && line.trim_end().ends_with('}'));
        match if has_object && !start.starts_with('[') { "{}" } else { start.as_str() } {
            "{\"" | "{}" => {
                let json = JsonLines::open(&source, head.encoding)?;
                let names = json.names();
                Ok(Self::new(source, TableFormat::Json(json), Some(names)))
            }
            "[{" | "{'" => Err(Error::input(
                source.name(),
                "is a JSON array or Python's notation, not JSON Lines; save it with a JSON object on each line, or as CSV",
            )),
            _ if options.skip_rows.is_some_and(|rows| rows > 0) => Self::delimited(source, head, options),
            _ => match sparse::convert(&source, &head)? {
                Some(converted) => Self::listed(converted),
                None => Self::delimited(source, head, options),
            },
        }
    }

    fn delimited(source: TableFile, head: Head, options: &TableOptions) -> Result<(Self, Heading)> {
        let (text, header) = Delimited::open(head, source.name(), options)?;
        Ok(Self::new(source, TableFormat::Delimited(text), header))
    }

    fn converted(source: TableFile, options: &TableOptions) -> Result<(Self, Heading)> {
        let head = Head::read(&source, options)?;
        Self::delimited(source, head, options).map(|(body, heading)| (Self { is_converted: true, ..body }, heading))
    }

    /// The CSV that a sparse format has become.
    fn listed((source, declared): (TableFile, Option<Declared>)) -> Result<(Self, Heading)> {
        let options = TableOptions {
            delimiter: Some(Delimiter::Byte(b',')),
            header: Some(true),
            skip_rows: Some(0),
            ..TableOptions::default()
        };
        Self::converted(source, &options).map(|(body, heading)| (Self { declared, ..body }, heading))
    }

    fn new(source: TableFile, format: TableFormat, header: Option<Vec<String>>) -> (Self, Heading) {
        let (path, has_header) = (source.name().to_owned(), header.is_some());
        let width = if let TableFormat::Delimited(text) = &format { text.width() } else { 0 };
        let names = header.unwrap_or_else(|| (1..=width).map(|number| number.to_string()).collect());
        let heading = Heading { path, names, has_header, ..Heading::default() };
        (Self { source, format, is_converted: false, declared: None }, heading)
    }

    /// The decimal mark of `column`, if the format fixes it.
    pub(super) fn decimal(&self, column: usize) -> Option<Decimal> {
        let is_fixed =
            self.declared.is_some() || matches!(&self.format, TableFormat::Json(json) if json.has_numbers(column));
        is_fixed.then_some(Decimal::Point)
    }

    /// How the file is cut, if it is delimited text.
    pub(super) fn own_text(&self) -> Option<&Delimited> {
        match &self.format {
            TableFormat::Delimited(text) if !self.is_converted => Some(text),
            _ => None,
        }
    }

    /// Visits at most `count` rows from the top, and tells whether there were that many.
    pub(super) fn for_first_rows(
        &self,
        heading: &Heading,
        columns: &[usize],
        mut count: usize,
        mut visit: impl FnMut(&Row<'_>),
    ) -> Result<bool> {
        self.with_blocks(heading, columns, count, |blocks| {
            while count > 0
                && let Some(block) = blocks.next()
            {
                block?.for_each_row(|row| {
                    if count > 0 {
                        count -= 1;
                        visit(row);
                    }
                    Ok(())
                })?;
            }
            Ok(count == 0)
        })
    }

    /// Lets `read` go through the blocks. Only `columns` are sure to be read.
    pub(super) fn with_blocks<'t, T>(
        &'t self,
        heading: &'t Heading,
        columns: &[usize],
        batch: usize,
        read: impl FnOnce(&mut dyn Iterator<Item = Result<Block<'t>>>) -> Result<T>,
    ) -> Result<T> {
        match &self.format {
            TableFormat::Delimited(text) => self.source.stream(|bytes| {
                let chunks = text.chunks(Lines::new(bytes, text.encoding, &heading.path), &heading.path);
                read(&mut chunks.map(|chunk| Ok(Block { heading, rows: BlockRows::Text(text, chunk?) })))
            }),
            TableFormat::Json(json) => self.source.stream(|bytes| {
                let runs = Lines::new(bytes, json.encoding, &heading.path).runs();
                read(&mut runs.map(|run| Ok(Block { heading, rows: BlockRows::Json(json, run?, columns.to_vec()) })))
            }),
            TableFormat::Columnar(columnar) => {
                let batches =
                    columnar.batches(columns, batch.min(BATCH).min(BATCH_CELLS.div_ceil(columns.len().max(1))));
                read(&mut batches.map(|batch| Ok(Block { heading, rows: BlockRows::Batch(batch?) })))
            }
        }
    }
}
