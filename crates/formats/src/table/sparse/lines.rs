//! What the converters share: numbered lines in, and what the file declares.

use crate::table::TableFile;
use crate::table::decode::{LineRun, Lines};
use crate::table::delimited::Head;
use tcsi_messages::{Error, Place, Result};

/// What a file of a sparse tensor says of it. Its table has a column for each mode, and then the values.
pub struct Declared {
    /// The index with which each mode starts.
    pub first: u64,
    pub shape: Vec<u64>,
    /// False if it only says where its entries are.
    pub has_values: bool,
}

/// A CSV with a header, and what its source declared.
pub(in crate::table) type Converted = (TableFile, Option<Declared>);

pub(super) struct SourceLine<'a> {
    source: &'a TableFile,
    pub(super) number: u64,
    /// Without the white space around it.
    pub(super) text: &'a str,
}

impl SourceLine<'_> {
    pub(super) fn fault(&self, cause: impl std::fmt::Display) -> Error {
        Error::input_at(self.source.name(), Place::Line(self.number), cause)
    }

    /// The line's `count` whole numbers, which are `what`.
    pub(super) fn whole_numbers(&self, count: usize, what: &str) -> Result<Vec<u64>> {
        let numbers = whole_numbers(self.text).filter(|numbers| numbers.len() == count);
        numbers.ok_or_else(|| self.fault(format!("expected {what}")))
    }

    /// The indices from 1 of an entry within `shape`, and its value if it `has_value`.
    pub(super) fn entry(&self, shape: &[u64], has_value: bool) -> Result<(Vec<u64>, &str)> {
        let mut words = self.text.split_whitespace();
        let index = |size: &u64| words.next()?.parse().ok().filter(|index| (1..=*size).contains(index));
        let cell: Option<Vec<u64>> = shape.iter().map(index).collect();
        let value = if has_value { words.next().filter(|value| value.parse::<f64>().is_ok()) } else { Some("1") };
        cell.zip(value).filter(|_| words.next().is_none()).ok_or_else(|| {
            let value = if has_value { ", and then one real number" } else { "" };
            self.fault(format!("expected indices from 1 within the declared shape {shape:?}{value}"))
        })
    }
}

pub(super) fn whole_numbers(text: &str) -> Option<Vec<u64>> {
    text.split_whitespace().map(|word| word.parse().ok()).collect()
}

pub(super) fn for_each_line(
    source: &TableFile,
    head: &Head,
    mut visit: impl FnMut(SourceLine<'_>) -> Result<()>,
) -> Result<()> {
    source.stream(|bytes| {
        for run in Lines::new(bytes, head.encoding, source.name()).runs() {
            let LineRun { text, first_line } = run?;
            for (number, line) in (first_line..).zip(text.lines()) {
                visit(SourceLine { source, number, text: line.trim() })?;
            }
        }
        Ok(())
    })
}

/// The header of a tensor of this `order`.
pub(super) fn mode_header(order: usize) -> String {
    (1..=order).map(|mode| format!("mode{mode},")).collect::<String>() + "value"
}

pub(super) fn check_count(source: &TableFile, declared: u64, found: u64) -> Result<()> {
    if declared == found {
        return Ok(());
    }
    Err(Error::input(source.name(), format!("declares {declared} entries and has {found}; it may be truncated")))
}
