//! How a table writes its numbers and times, so that new ones look like them.

use foldhash::HashMap;

use super::change::{Changes, Filling};
use super::dates::DateStyle;
use crate::table::heading::Notation;
use crate::table::options::{Decimal, TimeFormat};
use crate::table::{ColumnRoles, TableReader, number, time, timestamp_text};
use tcsi_messages::{Place, Result};

/// An estimate gets this many digits, or as many decimals as its column's values if that is more.
const DIGITS: i32 = 6;

/// The values that show how many decimals a column has.
const SHOWN: usize = 200;

/// The fewest and the most decimals among so many of a column's values.
#[derive(Clone, Copy)]
struct Decimals {
    range: [usize; 2],
    count: usize,
}

pub(super) struct Spelling<'t> {
    notations: &'t [Notation],
    filling: Filling,
    /// By column.
    decimals: Vec<Decimals>,
    /// What stands before and after the numbers of a column that has a unit.
    units: HashMap<usize, [String; 2]>,
    dates: DateStyle,
    /// The time of each pattern row, as it is written.
    times: HashMap<usize, String>,
    /// The line on which each row of a text starts.
    pub(super) lines: Vec<u64>,
}

impl<'t> Spelling<'t> {
    pub(super) fn learn(table: &'t TableReader, roles: &ColumnRoles, changes: &Changes<'_>) -> Result<Self> {
        let &Changes { patterns, filling, .. } = changes;
        let decimals = vec![Decimals { range: [usize::MAX, 0], count: 0 }; table.names().len()];
        let (units, dates, times, lines) = Default::default();
        let mut spelling = Self { notations: &table.heading.notations, filling, decimals, units, dates, times, lines };
        let mut number = 0;
        table.for_each_row(|row| {
            if let Place::Line(line) = row.place {
                spelling.lines.push(line);
            }
            if let Some(column) = roles.time.filter(|_| !patterns.is_empty()) {
                spelling.dates.learn(row.verbatim(column));
                spelling.times.extend(patterns.contains(&number).then(|| (number, row.verbatim(column).to_owned())));
            }
            for &column in roles.value_columns() {
                let Decimals { range, count } = spelling.decimals[column];
                if count < SHOWN && matches!(row.number(column), Ok(Some(_))) {
                    let fraction = row.verbatim(column).rsplit_once(spelling.mark(column)).unwrap_or_default().1;
                    let own = fraction.bytes().take_while(u8::is_ascii_digit).count();
                    spelling.decimals[column] =
                        Decimals { range: [range[0].min(own), range[1].max(own)], count: count + 1 };
                }
            }
            for &column in roles.value_columns().iter().filter(|&&column| spelling.notations[column].unit.is_some()) {
                let (text, is_unit) = (row.verbatim(column), |letter: char| !letter.is_ascii_digit());
                if !spelling.units.contains_key(&column) && number::without_unit(text).1.is_some() {
                    let before = text[..text.len() - text.trim_start_matches(is_unit).len()]
                        .replace(['-', '\u{2212}', '.', ','], "");
                    spelling.units.insert(column, [before, text[text.trim_end_matches(is_unit).len()..].to_owned()]);
                }
            }
            number += 1;
            Ok(())
        })?;
        Ok(spelling)
    }

    fn mark(&self, column: usize) -> &'static str {
        if self.notations[column].decimal == Some(Decimal::Comma) { "," } else { "." }
    }

    pub(super) fn number(&self, column: usize, value: f64) -> String {
        if self.filling == Filling::Marks {
            return value.to_string();
        }
        let [fewest, most] = self.decimals[column].range;
        let rounded = |decimals: usize| format!("{value:.decimals$}").parse().unwrap_or(value) + 0.0;
        let whole_digits = if value == 0.0 { 1 } else { value.abs().log10().floor() as i32 + 1 };
        let text = match value.abs() {
            1e21.. => format!("{value:e}"),
            _ if fewest == most && self.filling == Filling::Values && rounded(most) == value => {
                format!("{:.most$}", value + 0.0)
            }
            size if size < 1e-4 && rounded(most.min(17)) != value => format!("{value:.0$e}", DIGITS as usize - 1),
            _ => rounded(most.min(17).max((DIGITS - whole_digits).max(0) as usize)).to_string(),
        };
        let text = text.replace('.', self.mark(column));
        self.units.get(&column).map_or(text.clone(), |[before, after]| format!("{before}{text}{after}"))
    }

    pub(super) fn time(&self, column: usize, time_ms: i64, like: usize) -> String {
        let (text, order) = (&self.times[&like], self.notations[column].time);
        if time::looks_like_date(text) || order.is_none() {
            return self.dates.write(time_ms, text, order).unwrap_or_else(|| timestamp_text(time_ms));
        }
        match self.count(column, time_ms, like) {
            (whole, 0.0) => whole.to_string(),
            (whole, fraction) => (whole as f64 + fraction).to_string().replace('.', self.mark(column)),
        }
    }

    /// `time_ms` as a number in the column's unit: its whole part and its fraction.
    pub(super) fn count(&self, column: usize, time_ms: i64, like: usize) -> (i128, f64) {
        let split =
            |time_ms: i64, unit: i64| (time_ms.div_euclid(unit).into(), time_ms.rem_euclid(unit) as f64 / unit as f64);
        if let Some(frequency) = self.notations[column].period {
            return (frequency.ordinal(time_ms).into(), 0.0);
        }
        match self.notations[column].time {
            Some(TimeFormat::Milliseconds) => split(time_ms, 1),
            Some(TimeFormat::Microseconds) => (1000 * i128::from(time_ms), 0.0),
            Some(TimeFormat::Nanoseconds) => (1_000_000 * i128::from(time_ms), 0.0),
            Some(TimeFormat::SpreadsheetDays) => {
                split(time_ms + time::SPREADSHEET_1970 as i64 * time::DAY_MS, time::DAY_MS)
            }
            Some(TimeFormat::YearFirst) => {
                let length = if self.times[&like].len() < 14 { 8 } else { 14 };
                let digits = timestamp_text(time_ms).into_bytes().into_iter().filter(u8::is_ascii_digit).take(length);
                (digits.fold(0, |sum, digit| 10 * sum + i128::from(digit - b'0')), 0.0)
            }
            _ => split(time_ms, 1000),
        }
    }
}
