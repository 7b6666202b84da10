//! A table's rows, and their fields as text, numbers and times.

use std::borrow::Cow;
use std::fmt::Display;
use std::path::Path;

use super::cell::{Cell, TYPED};
use super::columnar::PartRows;
use super::decode::LineRun;
use super::delimited::Delimited;
use super::heading::Heading;
use super::json::JsonLines;
use super::{number, quoted, time};
use tcsi_messages::{Error, Place, Result};

/// Consecutive rows, which one thread reads.
pub struct Block<'t> {
    pub(super) heading: &'t Heading,
    pub(super) rows: BlockRows<'t>,
}

pub(super) enum BlockRows<'t> {
    Text(&'t Delimited, LineRun),
    Batch(PartRows<'t>),
    /// With the columns that are wanted.
    Json(&'t JsonLines, LineRun, Vec<usize>),
}

impl Block<'_> {
    #[inline]
    pub fn for_each_row(&self, mut visit: impl FnMut(&Row<'_>) -> Result<()>) -> Result<()> {
        let heading = self.heading;
        match &self.rows {
            BlockRows::Text(text, chunk) => text.for_each_record(chunk, &heading.path, |line, fields| {
                visit(&Row { heading, path: &heading.path, place: Place::Line(line), fields: Fields::Text(fields) })
            }),
            BlockRows::Json(json, run, columns) => json.for_each_record(run, columns, &heading.path, |line, fields| {
                visit(&Row { heading, path: &heading.path, place: Place::Line(line), fields: Fields::Text(fields) })
            }),
            BlockRows::Batch(batch) => (0..batch.rows).try_for_each(|row| {
                let place = Place::Row(batch.rows_before + row as u64 + 1);
                visit(&Row { heading, path: batch.path(), place, fields: Fields::Batch(batch, row) })
            }),
        }
    }
}

/// One row. Its columns are counted from 0, as [`super::TableReader::column`] gives them.
pub struct Row<'a> {
    heading: &'a Heading,
    path: &'a Path,
    pub(super) place: Place,
    fields: Fields<'a>,
}

enum Fields<'a> {
    Text(&'a [Cow<'a, str>]),
    Batch(&'a PartRows<'a>, usize),
}

impl<'a> Row<'a> {
    /// The field as an id or a category: as it is written, except that `12.0` is `12`. A program
    /// that holds ids as floats adds that point, and the same table as xlsx or Parquet lacks it.
    #[inline]
    pub fn text(&self, column: usize) -> &'a str {
        as_id(self.verbatim(column))
    }

    /// The field as it is written, without the white space around it. A null is empty, and `NA` is `NA`.
    #[inline]
    pub fn verbatim(&self, column: usize) -> &'a str {
        match self.fields {
            Fields::Text(fields) if self.heading.is_sheet => fields[column].trim_end_matches(TYPED),
            Fields::Text(fields) => &fields[column],
            Fields::Batch(batch, row) => batch.text(column, row),
        }
    }

    /// The field's text, which must not be empty.
    #[inline]
    pub fn id(&self, column: usize) -> Result<&'a str> {
        Some(self.text(column)).filter(|id| !id.is_empty()).ok_or_else(|| self.fault_in(column, "is no id"))
    }

    /// A shortcut to [`Self::text`]: if this gives a number, the text is its digits.
    #[inline]
    pub fn whole_number(&self, column: usize) -> Option<u64> {
        match self.cell(column) {
            Cell::Integer(integer) => integer.try_into().ok(),
            Cell::Number(number) if number.fract() == 0.0 && number.is_sign_positive() && number < 1e15 => {
                Some(number as u64)
            }
            Cell::Text(text) if text.len() == 1 || !text.starts_with('0') => number::digits(&text),
            _ => None,
        }
    }

    /// A finite number, or `None` for a gap such as an empty field, `NA` or `NaN`.
    #[inline]
    pub fn number(&self, column: usize) -> Result<Option<f64>> {
        let number = match self.cell(column) {
            Cell::Empty => f64::NAN,
            Cell::Integer(integer) => integer as f64,
            Cell::Number(number) => number,
            Cell::Time(_) | Cell::Date(_) | Cell::Period(..) => {
                return Err(self.fault_in(column, "is a time, not a number"));
            }
            Cell::Text(text) if self.heading.marks.has_text(&text) => f64::NAN,
            Cell::Text(text) => self.heading.notations[column].number(&text).map_err(|fault| {
                let cause = match fault {
                    number::BadNumber::NotANumber => "is not a number; if it marks a gap, name it with --missing",
                    number::BadNumber::OtherUnit => "is in another currency or unit than the column's other numbers",
                    number::BadNumber::Ambiguous => "has two readings; pass --decimal comma or --decimal point",
                };
                self.fault_in(column, cause)
            })?,
        };
        if self.heading.marks.has_number(number) {
            return Ok(None);
        }
        if number.is_infinite() {
            return Err(self.fault_in(column, "is infinite"));
        }
        Ok((!number.is_nan()).then_some(number))
    }

    /// Whether the field is one that `--missing` names.
    pub fn is_marked_missing(&self, column: usize) -> bool {
        let marks = &self.heading.marks;
        !marks.texts.is_empty() && (marks.has_text(self.verbatim(column)) || marks.has_text(self.text(column)))
    }

    /// Whether a column of times has none in this row.
    pub fn lacks_time(&self, column: usize) -> bool {
        let text = self.verbatim(column);
        number::is_gap(text) || text.eq_ignore_ascii_case("NaT") || self.is_marked_missing(column)
    }

    /// A time, in milliseconds since 1970-01-01 UTC.
    #[inline]
    pub fn time(&self, column: usize) -> Result<i64> {
        self.heading.notations[column].time(&self.cell(column)).map_err(|fault| {
            let cause = match fault {
                time::BadTime::NotATime => {
                    "is not a time like the column's others, such as 1706702400 or 2024-01-31 12:00; see --time-format"
                }
                time::BadTime::Ambiguous => "has two readings; pass --time-format day-first or month-first",
                time::BadTime::OtherUnit => {
                    "is out of range, or in another unit than the column's other times; see --time-format"
                }
            };
            self.fault_in(column, cause)
        })
    }

    /// Bad input at this row.
    #[cold]
    pub fn fault(&self, cause: impl Display) -> Error {
        Error::input_at(self.path, self.place, cause)
    }

    /// Bad input in one field, which is shown before `cause`.
    #[cold]
    pub fn fault_in(&self, column: usize, cause: &str) -> Error {
        let field = match self.verbatim(column) {
            "" => "the empty field".to_owned(),
            text => quoted(text),
        };
        self.fault(format!("{field} in column {} {cause}", quoted(&self.heading.names[column])))
    }

    #[inline]
    pub(super) fn cell(&self, column: usize) -> Cell<'a> {
        match self.fields {
            Fields::Text(fields) if self.heading.is_sheet && fields[column].ends_with(TYPED) => {
                self.verbatim(column).parse().map_or(Cell::Text(self.verbatim(column).into()), Cell::Number)
            }
            Fields::Text(fields) => Cell::Text(Cow::Borrowed(&fields[column])),
            Fields::Batch(batch, row) => batch.cell(column, row),
        }
    }
}
/// `text` without the `.0` after a whole number.
#[inline]
pub(super) fn as_id(text: &str) -> &str {
    text.strip_suffix(".0").filter(|whole| number::digits(whole.trim_start_matches('-')).is_some()).unwrap_or(text)
}
