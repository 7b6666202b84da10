//! What is known of a table's columns: their names, and how each writes numbers and times.

use std::path::PathBuf;

use super::cell::Cell;
use super::number;
use super::options::{Decimal, TimeFormat};
use super::pandas::Frequency;
use super::time::{self, BadTime};

#[derive(Default)]
pub(super) struct Heading {
    /// What messages call the table.
    pub(super) path: PathBuf,
    /// Without a header, the columns' numbers from 1.
    pub(super) names: Vec<String>,
    pub(super) has_header: bool,
    /// By column.
    pub(super) notations: Vec<Notation>,
    pub(super) marks: Marks,
    /// Whether the text was made from a sheet, and so marks its typed numbers.
    pub(super) is_sheet: bool,
}

/// What `--missing` names.
#[derive(Default)]
pub(super) struct Marks {
    pub(super) texts: Vec<String>,
    /// Those that are numbers, which match however they are spelled or stored.
    numbers: Vec<f64>,
}

impl Marks {
    pub(super) fn new(texts: &[String]) -> Self {
        let texts: Vec<String> = texts.iter().map(|text| text.trim().to_owned()).collect();
        let numbers = texts.iter().filter_map(|text| number::parse(text, None).ok());
        Self { numbers: numbers.flat_map(|number| [number, f64::from(number as f32)]).collect(), texts }
    }

    #[inline]
    pub(super) fn has_number(&self, number: f64) -> bool {
        self.numbers.contains(&number)
    }

    #[inline]
    pub(super) fn has_text(&self, text: &str) -> bool {
        self.texts.iter().any(|mark| mark == text)
    }
}

impl Heading {
    pub(super) fn every_column(&self) -> Vec<usize> {
        (0..self.names.len()).collect()
    }
}

#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Notation {
    pub(super) decimal: Option<Decimal>,
    /// The currency or per cent sign of the first number that has one.
    pub(super) unit: Option<&'static str>,
    /// The length of pandas's periods, if the column holds those.
    pub(super) period: Option<Frequency>,
    pub(super) time: Option<TimeFormat>,
    /// Whether the user named the form of the times.
    pub(super) is_time_given: bool,
}

impl Notation {
    /// The number in `text`, without its unit. A gap is NaN.
    #[inline]
    pub(super) fn number(&self, text: &str) -> Result<f64, number::BadNumber> {
        match number::parse(text, self.decimal) {
            Ok(number) if self.unit == Some("%") && number.abs() > 0.0 => Err(number::BadNumber::OtherUnit),
            Err(number::BadNumber::NotANumber) => match number::without_unit(text) {
                (_, None) => Err(number::BadNumber::NotANumber),
                (bare, unit) => match number::parse(&bare, self.decimal)? {
                    number if unit == self.unit => Ok(number),
                    _ => Err(number::BadNumber::OtherUnit),
                },
            },
            read => read,
        }
    }

    /// The time in `cell`.
    #[inline]
    pub(super) fn time(&self, cell: &Cell<'_>) -> Result<i64, BadTime> {
        match cell {
            Cell::Empty => Err(BadTime::NotATime),
            Cell::Time(time_ms) | Cell::Date(time_ms) | Cell::Period(time_ms, _) => time::in_range(*time_ms),
            Cell::Integer(count) => self.integer_time(i64::try_from(*count).or(Err(BadTime::OtherUnit))?),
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
    fn integer_time(&self, count: i64) -> Result<i64, BadTime> {
        time::from_integer(count, self.unit(count as f64)?)
    }

    /// The column's unit, unless `count` is a likely time in another one: from 1973 on.
    #[inline]
    fn unit(&self, count: f64) -> Result<TimeFormat, BadTime> {
        let own = time::unit_of(count);
        match self.time {
            Some(unit) if self.is_time_given || unit == own || unit == TimeFormat::YearFirst || count.abs() < 1e8 => {
                Ok(unit)
            }
            Some(_) => Err(BadTime::OtherUnit),
            None => Ok(own),
        }
    }
}

/// One time, read as a table's would be, in milliseconds since 1970-01-01 UTC. It suits clap's `value_parser`.
pub fn parse_time(text: &str) -> Result<i64, &'static str> {
    let is_compact = number::digits(text).is_some_and(|number| time::compact_date(number as i64).is_some());
    let notation = Notation { time: is_compact.then_some(TimeFormat::YearFirst), ..Notation::default() };
    notation.time(&Cell::Text(text.trim().into())).map_err(|fault| match fault {
        BadTime::Ambiguous => "this date has two readings; write it year first, as 2024-01-31",
        _ => "expected a time such as 2024-01-31, 2024-01-31T12:00Z or 1706702400",
    })
}
