//! Delimited text, read in chunks of whole records.

use std::borrow::Cow;
use std::path::Path;

use encoding_rs::Encoding;

use super::decode::{LONGEST_ROW, LineRun, Lines, count_lines, encoding_of};
use super::layout::{self, TextLayout};
use super::records::{Dialect, OpenQuote, Records, WIDEST};
use super::{TableFile, TableOptions};
use tcsi_messages::{Error, Place, Result};

pub(super) struct Delimited {
    pub(super) encoding: Option<&'static Encoding>,
    pub(super) dialect: Dialect,
    first_line: u64,
}

/// The bytes of text in which the layout must show.
const HEAD: usize = 1 << 19;

/// The first lines of a text.
pub(super) struct Head {
    pub(super) text: String,
    pub(super) encoding: Option<&'static Encoding>,
}

impl Head {
    pub(super) fn read(source: &TableFile, options: &TableOptions) -> Result<Self> {
        let encoding = encoding_of(&source.head(1024)?, options.encoding.as_deref());
        source.stream(|bytes| {
            let (mut runs, mut text) = (Lines::new(bytes, encoding, source.name()).runs(), String::new());
            while text.len() < HEAD
                && let Some(run) = runs.next()
            {
                text += &run?.text;
            }
            Ok(Self { text, encoding })
        })
    }
}

impl Delimited {
    /// Finds the table in `head`, and gives the names in its header too.
    pub(super) fn open(head: Head, path: &Path, options: &TableOptions) -> Result<(Self, Option<Vec<String>>)> {
        let is_control = |byte: &u8| byte.is_ascii_control() && !byte.is_ascii_whitespace();
        if head.text.bytes().take(1024).filter(is_control).count() > 64 {
            return Err(Error::input(path, "is not a table: neither text nor xlsx, Parquet or Arrow"));
        }
        let TextLayout { dialect, header, first_line } =
            layout::detect(&head.text, options).ok_or_else(|| Error::input(path, "is empty, or has no whole row"))?;
        if dialect.width > WIDEST {
            return Err(Error::input(path, format!("has more than {WIDEST} columns")));
        }
        Ok((Self { encoding: head.encoding, dialect, first_line }, header))
    }

    pub(super) fn width(&self) -> usize {
        self.dialect.width
    }

    /// Runs of whole records.
    pub(super) fn chunks(&self, mut lines: Lines<'_>, path: &Path) -> impl Iterator<Item = Result<LineRun>> {
        let mut rest = LineRun { text: String::new(), first_line: 1 };
        std::iter::from_fn(move || self.next_chunk(&mut lines, &mut rest, path).transpose())
    }

    /// `rest` holds the record that the last chunk could not finish.
    fn next_chunk(&self, lines: &mut Lines<'_>, rest: &mut LineRun, path: &Path) -> Result<Option<LineRun>> {
        let more = lines.read()?;
        if more.is_empty() && rest.text.is_empty() {
            return Ok(None);
        }
        if more.is_empty() || rest.text.len() > LONGEST_ROW {
            return Err(open_quote(path, rest.first_line));
        }
        let mut text = if rest.text.is_empty() { more } else { std::mem::take(&mut rest.text) + &more };
        let mut first_line = rest.first_line;
        if first_line < self.first_line {
            let above = text.split_inclusive('\n').take((self.first_line - first_line) as usize);
            let length: usize = above.inspect(|_| first_line += 1).map(str::len).sum();
            text.drain(..length);
        }
        let whole = self.whole_records(&text);
        *rest = LineRun { text: text.split_off(whole), first_line: first_line + count_lines(text.as_bytes()) };
        Ok(Some(LineRun { text, first_line }))
    }

    /// The length of `text` without a last record that ends inside quotes.
    fn whole_records(&self, text: &str) -> usize {
        if memchr::memchr(b'"', text.as_bytes()).is_none() {
            return text.len();
        }
        let (mut records, mut fields) = (Records::new(text, 1, self.dialect), Vec::new());
        loop {
            match records.read(&mut fields) {
                Ok(Some(_)) => {}
                Ok(None) => return text.len(),
                Err(OpenQuote(start)) => return start.offset,
            }
        }
    }

    /// Visits each record with its line. A record has a field for every column.
    #[inline]
    pub(super) fn for_each_record(
        &self,
        chunk: &LineRun,
        path: &Path,
        mut visit: impl FnMut(u64, &[Cow<'_, str>]) -> Result<()>,
    ) -> Result<()> {
        let width = self.width();
        let (mut records, mut fields) = (Records::new(&chunk.text, chunk.first_line, self.dialect), Vec::new());
        while let Some(start) = records.read(&mut fields).map_err(|OpenQuote(start)| open_quote(path, start.line))? {
            if fields.len() < width || fields[width..].iter().any(|surplus| !surplus.is_empty()) {
                let advice = if chunk.text[start.offset..].lines().next().is_some_and(|line| line.contains("\\\"")) {
                    "--backslash-escapes if `\\\"` stands for a quote, or "
                } else if fields.len() > width {
                    "--greedy-last if the last column holds the delimiter, or "
                } else {
                    ""
                };
                let cause = format!(
                    "the table has {width} columns and this row has {}; mend the row, or pass {advice}--delimiter \
                     or --skip-rows if the table was misread",
                    fields.len()
                );
                return Err(Error::input_at(path, Place::Line(start.line), cause));
            }
            visit(start.line, &fields)?;
        }
        Ok(())
    }
}

fn open_quote(path: &Path, line: u64) -> Error {
    Error::input_at(path, Place::Line(line), "a quote opens in this row and never closes; the file may be truncated")
}
