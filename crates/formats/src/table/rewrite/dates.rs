//! Writes a time the way that a column writes its others.

use jiff::civil::DateTime;

use crate::table::options::TimeFormat;
use crate::table::time::{civil, from_date};

/// What a column's dates show that one alone may not.
#[derive(Default)]
pub(super) struct DateStyle {
    /// Bit k is set if the k-th number of some date has a single digit.
    unpadded: u64,
    /// One that shows the time of day, even if midnights go without.
    longest: String,
}

#[derive(Clone, Copy, PartialEq)]
enum DatePart {
    Year,
    Month,
    Day,
}

/// Runs of digits, of letters, and of anything else.
fn runs(text: &str) -> impl Iterator<Item = &str> {
    let class = |byte: &u8| (byte.is_ascii_digit(), byte.is_ascii_alphabetic());
    text.as_bytes().chunk_by(move |a, b| class(a) == class(b)).map(|run| str::from_utf8(run).unwrap_or_default())
}

fn is_number(run: &str) -> bool {
    run.starts_with(|letter: char| letter.is_ascii_digit())
}

fn is_word(run: &str) -> bool {
    run.starts_with(|letter: char| letter.is_ascii_alphabetic())
}

impl DateStyle {
    pub(super) fn learn(&mut self, text: &str) {
        for (k, run) in runs(text).filter(|run| is_number(run)).take(64).enumerate() {
            self.unpadded |= u64::from(run.len() == 1) << k;
        }
        if text.len() > self.longest.len() {
            text.clone_into(&mut self.longest);
        }
    }

    /// `time_ms` in the form of `like`, and at its offset from UTC. `None` if that form cannot hold it.
    pub(super) fn write(&self, time_ms: i64, like: &str, order: Option<TimeFormat>) -> Option<String> {
        let reads_back = |text: &String| from_date(text, order) == Ok(time_ms);
        [like, &self.longest].into_iter().find_map(|like| self.imitate(time_ms, like, order).filter(reads_back))
    }

    fn imitate(&self, time_ms: i64, like: &str, order: Option<TimeFormat>) -> Option<String> {
        let clock = like.find(':').unwrap_or(like.len());
        let (like_here, zone) = like.split_at(like[clock..].find(['+', '-']).map_or(like.len(), |sign| clock + sign));
        let offset = from_date(like_here.trim_end(), order).ok()? - from_date(like, order).ok()?;
        let time = civil(time_ms + offset)?;

        let mut date = date_roles(like_here, order).into_iter();
        let has_halves = runs(like_here).any(is_half);
        let hour = if has_halves { (time.hour() + 11) % 12 + 1 } else { time.hour() };
        let mut clock = [hour, time.minute(), time.second()].into_iter();
        let (mut text, mut numbers) = (String::new(), 0);
        for run in runs(like_here) {
            let width = if self.unpadded.unbounded_shr(numbers) & 1 == 1 { 1 } else { 2 };
            let role = if is_number(run) || is_word(run) { date.next() } else { None };
            numbers += u32::from(is_number(run));
            text += &match role {
                Some(DatePart::Year) if run.len() == 4 => format!("{:04}", time.year()),
                Some(DatePart::Year) => format!("{:02}", time.year() % 100),
                Some(DatePart::Month) if is_word(run) => self.month_name(time, run),
                Some(DatePart::Month) => format!("{:0width$}", time.month()),
                Some(DatePart::Day) => format!("{:0width$}", time.day()),
                None if is_half(run) => in_case_of(run, if time.hour() < 12 { "am" } else { "pm" }),
                None if is_number(run) => match clock.next() {
                    Some(number) => format!("{number:0width$}"),
                    None => format!("{:03}{}", time.millisecond(), "0".repeat(run.len()))[..run.len()].to_owned(),
                },
                None => run.to_owned(),
            };
        }
        Some(text + zone)
    }

    fn month_name(&self, time: DateTime, like: &str) -> String {
        // `May` is short and long at once.
        let longest = runs(&self.longest).find(|run| is_word(run)).map_or(0, str::len);
        in_case_of(like, &time.strftime(if like.len().max(longest) > 3 { "%B" } else { "%b" }).to_string())
    }
}

fn is_half(run: &str) -> bool {
    run.eq_ignore_ascii_case("am") || run.eq_ignore_ascii_case("pm")
}

fn in_case_of(like: &str, word: &str) -> String {
    match like {
        _ if like == like.to_uppercase() => word.to_uppercase(),
        _ if like == like.to_lowercase() => word.to_lowercase(),
        _ => word.to_owned(),
    }
}

/// What the first three numbers or words of `date` stand for.
fn date_roles(date: &str, order: Option<TimeFormat>) -> [DatePart; 3] {
    let mut parts = runs(date).filter(|run| is_number(run) || is_word(run));
    let (first, second) = (parts.next().unwrap_or_default(), parts.next().unwrap_or_default());
    match order {
        _ if is_word(first) => [DatePart::Month, DatePart::Day, DatePart::Year],
        _ if first.len() == 4 => [DatePart::Year, DatePart::Month, DatePart::Day],
        Some(TimeFormat::YearFirst) if !is_word(second) => [DatePart::Year, DatePart::Month, DatePart::Day],
        Some(TimeFormat::MonthFirst) if !is_word(second) => [DatePart::Month, DatePart::Day, DatePart::Year],
        _ => [DatePart::Day, DatePart::Month, DatePart::Year],
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_time_is_spelled_as_the_column_spells_its_others() {
        let day_first = Some(TimeFormat::DayFirst);
        for (column, order, expected) in [
            (&["2014/05/01 01:00:00"][..], None, "2024/03/05 14:00:00"),
            (&["2024-01-31T12:00:00.000+01:00"], None, "2024-03-05T15:00:00.000+01:00"),
            (&["2024-01-31 12:00 -0530"], None, "2024-03-05 08:30 -0530"),
            (&["2024-01-31T12:00:00Z"], None, "2024-03-05T14:00:00Z"),
            (&["31.01.24 12:00"], day_first, "05.03.24 14:00"),
            (&["12/25/2023 11:00 AM", "1/2/2024 1:00 AM"], Some(TimeFormat::MonthFirst), "3/5/2024 2:00 PM"),
            (&["May 1, 2024 10:00", "April 1, 2024 10:00"], None, "March 5, 2024 14:00"),
            (&["01-JAN-2024 10:00"], None, "05-MAR-2024 14:00"),
            (&["2024-01-31", "2024-01-31 01:00"], None, "2024-03-05 14:00"),
        ] {
            let mut style = DateStyle::default();
            column.iter().for_each(|text| style.learn(text));
            assert_eq!(style.write(1_709_647_200_000, column[0], order).as_deref(), Some(expected));
        }
    }
}
