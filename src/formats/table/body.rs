//! A table's rows in whichever format, as blocks.

use super::columnar::Columnar;
use super::delimited::Delimited;
use super::heading::Heading;
use super::row::{Block, Row, Rows};
use super::source::Content;
use super::{Delimiter, Source, TableOptions, workbook};
use crate::error::Result;

/// The rows of a binary table that make a block.
pub(super) const BATCH: usize = 1 << 16;

/// A block of a wide table has fewer rows, and about this many fields.
const BATCH_CELLS: usize = 1 << 20;

pub(super) struct Body {
    pub(super) source: Source,
    pub(super) format: Format,
    /// Whether `source` is text that was made from a file of another kind.
    is_converted: bool,
}

pub(super) enum Format {
    Delimited(Delimited),
    Columnar(Columnar),
}

impl Body {
    /// Finds the table in `source`. The heading has no notations yet.
    pub(super) fn open(source: Source, options: &TableOptions) -> Result<(Self, Heading)> {
        let (source, content) = source.unpack()?;
        match content {
            Content::Text => Self::delimited(source, options),
            Content::Workbook => {
                let sheet = workbook::sheet_as_csv(&source, options.sheet.as_deref())?;
                let delimiter = Some(Delimiter::Byte(b','));
                Self::converted(source.with_text(sheet), &TableOptions { delimiter, encoding: None, ..options.clone() })
            }
            Content::Columnar => {
                let columnar = Columnar::open(&source)?;
                let names = columnar.names();
                Ok(Self { source, format: Format::Columnar(columnar), is_converted: false }.headed(names, true))
            }
        }
    }

    fn delimited(source: Source, options: &TableOptions) -> Result<(Self, Heading)> {
        let (text, header) = Delimited::open(&source, options)?;
        let has_header = header.is_some();
        let names = header.unwrap_or_else(|| (1..=text.width()).map(|number| number.to_string()).collect());
        Ok(Self { source, format: Format::Delimited(text), is_converted: false }.headed(names, has_header))
    }

    fn converted(source: Source, options: &TableOptions) -> Result<(Self, Heading)> {
        Self::delimited(source, options).map(|(body, heading)| (Self { is_converted: true, ..body }, heading))
    }

    /// How the file is cut, if it is delimited text.
    pub(super) fn own_text(&self) -> Option<&Delimited> {
        match &self.format {
            Format::Delimited(text) if !self.is_converted => Some(text),
            _ => None,
        }
    }

    fn headed(self, names: Vec<String>, has_header: bool) -> (Self, Heading) {
        let heading = Heading {
            path: self.source.name().to_owned(),
            names,
            has_header,
            notations: Vec::new(),
            marks: Default::default(),
        };
        (self, heading)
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
            Format::Delimited(text) => self.source.stream(|bytes| {
                let chunks = text.chunks(bytes, &heading.path);
                read(&mut chunks.map(|chunk| Ok(Block { heading, rows: Rows::Text(text, chunk?) })))
            }),
            Format::Columnar(columnar) => {
                let batches =
                    columnar.batches(columns, batch.min(BATCH).min(BATCH_CELLS.div_ceil(columns.len().max(1))));
                read(&mut batches.map(|batch| Ok(Block { heading, rows: Rows::Batch(batch?) })))
            }
        }
    }
}
