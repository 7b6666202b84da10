//! What is known of a table's columns: their names, and how each writes numbers and times.

use std::path::PathBuf;

use super::cell::Cell;
use super::number;
use super::options::{Decimal, TimeFormat};
use super::time::{self, Unreadable};

pub(super) struct Heading {
    /// What messages call the table.
    pub(super) path: PathBuf,
    /// Without a header, the columns' numbers from 1.
    pub(super) names: Vec<String>,
    pub(super) has_header: bool,
    /// By column.
    pub(super) notations: Vec<Notation>,
}

impl Heading {
    pub(super) fn every_column(&self) -> Vec<usize> {
        (0..self.names.len()).collect()
    }
}

#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Notation {
    pub(super) decimal: Option<Decimal>,
    pub(super) time: Option<TimeFormat>,
    /// Whether the user named the form of the times.
    pub(super) is_time_given: bool,
}

impl Notation {
    /// The time in `cell`.
    #[inline]
    pub(super) fn time(&self, cell: &Cell<'_>) -> Result<i64, Unreadable> {
        match cell {
            Cell::Empty => Err(Unreadable::NotATime),
            Cell::Time(time_ms) | Cell::Date(time_ms) => time::in_range(*time_ms),
            Cell::Integer(count) => self.integer_time(i64::try_from(*count).or(Err(Unreadable::OtherUnit))?),
            Cell::Number(count) => time::from_number(*count, self.unit(*count)?),
            Cell::Text(text) => match number::digits(text) {
                Some(count) => self.integer_time(count as i64),
                None => time::from_date(text, self.time).or_else(|fault| {
                    let count =
                        number::parse(text, self.decimal).ok().filter(|count| count.is_finite()).ok_or(fault)?;
                    time::from_number(count, self.unit(count)?)
                }),
            },
        }
    }

    #[inline]
    fn integer_time(&self, count: i64) -> Result<i64, Unreadable> {
        time::from_integer(count, self.unit(count as f64)?)
    }

    /// The column's unit, unless `count` is a likely time in another one: from 1973 on.
    #[inline]
    fn unit(&self, count: f64) -> Result<TimeFormat, Unreadable> {
        let own = time::unit_of(count);
        match self.time {
            Some(unit) if self.is_time_given || unit == own || unit == TimeFormat::YearFirst || count.abs() < 1e8 => {
                Ok(unit)
            }
            Some(_) => Err(Unreadable::OtherUnit),
            None => Ok(own),
        }
    }
}
