//! Times as people and programs write them, in milliseconds since 1970-01-01 UTC.
//!
//! A time without an offset is taken as UTC.

use std::ops::RangeInclusive;

use jiff::SignedDuration;
use jiff::civil::{Date, DateTime};

use super::number::digits;
use super::options::TimeFormat;

pub(super) const DAY_MS: i64 = 86_400_000;

const EPOCH: DateTime = DateTime::constant(1970, 1, 1, 0, 0, 0, 0);

/// From the year 1 to the end of 9999.
const YEARS: RangeInclusive<i64> = -62_135_596_800_000..=253_402_300_799_999;

/// Spreadsheets count days from 1899-12-30.
pub(super) const SPREADSHEET_1970: f64 = 25_569.0;

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];

#[derive(Debug, PartialEq)]
pub(super) enum BadTime {
    NotATime,
    /// `01/02/2024` is in January or in February.
    Ambiguous,
    /// A number that is far from the others in its column.
    OtherUnit,
}

/// ISO 8601, in UTC.
pub fn timestamp_text(time_ms: i64) -> String {
    civil(time_ms).map_or_else(|| time_ms.to_string(), |time| format!("{time}Z"))
}

/// The date and the time of day in UTC.
pub(super) fn civil(time_ms: i64) -> Option<DateTime> {
    EPOCH.checked_add(SignedDuration::from_millis(time_ms)).ok()
}

pub(super) fn in_range(time_ms: i64) -> Result<i64, BadTime> {
    if YEARS.contains(&time_ms) { Ok(time_ms) } else { Err(BadTime::OtherUnit) }
}

/// The unit in which a count since 1970 of this size falls before the year 5138.
pub(super) fn unit_of(count: f64) -> TimeFormat {
    match count.abs() {
        ..1e11 => TimeFormat::Seconds,
        ..1e14 => TimeFormat::Milliseconds,
        ..1e17 => TimeFormat::Microseconds,
        _ => TimeFormat::Nanoseconds,
    }
}

#[inline]
pub(super) fn from_integer(count: i64, format: TimeFormat) -> Result<i64, BadTime> {
    in_range(match format {
        TimeFormat::Seconds => count.saturating_mul(1000),
        TimeFormat::Milliseconds => count,
        TimeFormat::Microseconds => count.div_euclid(1000),
        TimeFormat::Nanoseconds => count.div_euclid(1_000_000),
        TimeFormat::SpreadsheetDays => return from_number(count as f64, format),
        TimeFormat::YearFirst => compact_date(count).ok_or(BadTime::NotATime)?,
        TimeFormat::DayFirst | TimeFormat::MonthFirst => return Err(BadTime::NotATime),
    })
}

pub(super) fn from_number(count: f64, format: TimeFormat) -> Result<i64, BadTime> {
    match format {
        _ if !count.is_finite() => Err(BadTime::NotATime),
        TimeFormat::Seconds => in_range((count * 1e3).round() as i64),
        TimeFormat::SpreadsheetDays => in_range(((count - SPREADSHEET_1970) * DAY_MS as f64).round() as i64),
        _ => from_integer(count as i64, format),
    }
}

/// The time that `yyyymmdd` or `yyyymmddhhmmss` stands for, in the years 1900 to 2199.
pub(super) fn compact_date(number: i64) -> Option<i64> {
    let (date, clock) = if number < 100_000_000 { (number, 0) } else { (number / 1_000_000, number % 1_000_000) };
    let (hour, minute, second) = (clock / 10_000, clock / 100 % 100, clock % 100);
    if !(1900..2200).contains(&(date / 10_000)) || hour > 23 || minute > 59 || second > 59 {
        return None;
    }
    Some(midnight(date / 10_000, date / 100 % 100, date % 100)? + 1000 * (3600 * hour + 60 * minute + second))
}

pub(super) fn looks_like_date(text: &str) -> bool {
    from_date(text, None) != Err(BadTime::NotATime)
}

/// The order of day and month without which `text` would be no date.
pub(super) fn order_shown(text: &str) -> Option<TimeFormat> {
    let fits = |order| from_date(text, Some(order)).is_ok();
    match (fits(TimeFormat::DayFirst), fits(TimeFormat::MonthFirst)) {
        (true, false) => Some(TimeFormat::DayFirst),
        (false, true) => Some(TimeFormat::MonthFirst),
        _ => None,
    }
}

/// Reads a date, with or without a time of day and an offset.
pub(super) fn from_date(text: &str, order: Option<TimeFormat>) -> Result<i64, BadTime> {
    let mut cursor = Scanner(text);
    let parts = cursor.date_parts().ok_or(BadTime::NotATime)?;
    let clock = cursor.clock().ok_or(BadTime::NotATime)?;
    let day = match parts {
        [TimePart::Year(year), TimePart::Short(month) | TimePart::Month(month), TimePart::Short(day)] => {
            midnight(year, month, day)
        }
        [TimePart::Short(day), TimePart::Month(month), year] | [TimePart::Month(month), TimePart::Short(day), year] => {
            year.as_year().and_then(|year| midnight(year, month, day))
        }
        [TimePart::Short(first), TimePart::Short(second), last] => {
            let year = last.as_year().ok_or(BadTime::NotATime)?;
            match (order, midnight(year, second, first), midnight(year, first, second)) {
                (Some(TimeFormat::DayFirst), day, _) | (Some(TimeFormat::MonthFirst), _, day) => day,
                (Some(TimeFormat::YearFirst), ..) => match (TimePart::Short(first).as_year(), last) {
                    (Some(year), TimePart::Short(day)) => midnight(year, second, day),
                    _ => None,
                },
                (_, Some(a), Some(b)) if a != b => return Err(BadTime::Ambiguous),
                (_, a, b) => a.or(b),
            }
        }
        _ => None,
    };
    day.and_then(|day| in_range(day + clock).ok()).ok_or(BadTime::NotATime)
}

pub(super) fn midnight(year: i64, month: i64, day: i64) -> Option<i64> {
    let date = Date::new(year.try_into().ok()?, month.try_into().ok()?, day.try_into().ok()?).ok()?;
    EPOCH.duration_until(date.into()).as_millis().try_into().ok()
}

#[derive(Clone, Copy)]
enum TimePart {
    /// Four digits.
    Year(i64),
    /// One or two digits.
    Short(i64),
    /// A month's name.
    Month(i64),
}

impl TimePart {
    /// Two digits stand for 1969 to 2068, as in POSIX.
    fn as_year(self) -> Option<i64> {
        match self {
            Self::Year(year) => Some(year),
            Self::Short(year) => Some(year + if year < 69 { 2000 } else { 1900 }),
            Self::Month(_) => None,
        }
    }
}

/// The text that is still to be read.
struct Scanner<'t>(&'t str);

impl<'t> Scanner<'t> {
    fn take(&mut self, belongs: impl Fn(u8) -> bool) -> &'t str {
        let (taken, rest) = self.0.split_at(self.0.bytes().take_while(|&byte| belongs(byte)).count());
        self.0 = rest;
        taken
    }

    fn digits(&mut self) -> &'t str {
        self.take(|byte| byte.is_ascii_digit())
    }

    /// Passes `word`, in any letter case, if it comes next.
    fn eat(&mut self, word: &str) -> bool {
        let rest = self.0.split_at_checked(word.len()).filter(|(start, _)| start.eq_ignore_ascii_case(word));
        rest.map(|(_, rest)| self.0 = rest).is_some()
    }

    fn spaces(&mut self) {
        self.0 = self.0.trim_start();
    }

    fn part(&mut self) -> Option<TimePart> {
        let number = self.digits();
        match number.len() {
            1 | 2 => Some(TimePart::Short(digits(number)? as i64)),
            4 => Some(TimePart::Year(digits(number)? as i64)),
            0 => {
                let word = self.take(|byte| byte.is_ascii_alphabetic());
                let names =
                    |month: &&str| month.get(..word.len()).is_some_and(|start| start.eq_ignore_ascii_case(word));
                MONTHS.iter().position(names).filter(|_| word.len() >= 3).map(|month| TimePart::Month(month as i64 + 1))
            }
            _ => None,
        }
    }

    /// Three parts; `2024-03` is the first of the month.
    fn date_parts(&mut self) -> Option<[TimePart; 3]> {
        let is_separator = |byte| b"-/., ".contains(&byte);
        let first = self.part()?;
        let separator = self.take(is_separator);
        let second = self.part()?;
        if self.0.is_empty() && separator == "-" && matches!(first, TimePart::Year(_)) {
            return Some([first, second, TimePart::Short(1)]);
        }
        let is_named = matches!(first, TimePart::Month(_)) || matches!(second, TimePart::Month(_));
        let is_regular = self.take(is_separator) == separator && ["-", "/", ".", ". "].contains(&separator);
        (is_named || is_regular).then_some([first, second, self.part()?])
    }

    /// The rest of the text as milliseconds from the date's midnight in UTC.
    fn clock(&mut self) -> Option<i64> {
        if self.0.is_empty() {
            return Some(0);
        }
        self.take(|byte| b"Tt, ".contains(&byte));
        let below = |limit, text: &str| digits(text).filter(|&number| number < limit).map(|number| number as i64);
        let mut hour = below(25, self.digits())?;
        let minute = self.eat(":").then(|| below(60, self.digits()))??;
        let second = if self.eat(":") { below(61, self.digits())? } else { 0 };
        let mut millisecond = 0;
        if self.eat(".") || self.eat(",") {
            let fraction = self.digits().bytes().chain(std::iter::repeat(b'0')).take(3);
            millisecond = fraction.fold(0, |sum, digit| 10 * sum + i64::from(digit - b'0'));
        }
        self.spaces();
        if let Some(half) = ["am", "pm"].iter().position(|half| self.eat(half)) {
            hour = (hour <= 12).then_some(hour % 12 + 12 * half as i64)?;
            self.spaces();
        }
        let _ = self.eat("Z") || self.eat("UTC") || self.eat("GMT");
        let mut offset = 0;
        if let Some((_, sign)) = [("+", 1), ("-", -1)].into_iter().find(|(mark, _)| self.eat(mark)) {
            let run = self.digits();
            let (hours, minutes) = match run.len() {
                4 => run.split_at(2),
                _ => (run, if self.eat(":") { self.digits() } else { "0" }),
            };
            offset = sign * (60 * below(24, hours)? + below(60, minutes)?);
        }
        self.0.is_empty().then_some(1000 * (60 * (60 * hour + minute - offset) + second) + millisecond)
    }
}
