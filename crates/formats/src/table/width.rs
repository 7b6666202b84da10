//! A length of time, as flags give it.

use std::fmt;
use std::str::FromStr;

/// A positive number of milliseconds.
#[derive(Debug, Clone, Copy)]
pub struct Width(pub i64);

/// From the largest.
const UNITS: [(&[&str], i64); 7] = [
    (&["y", "year", "years"], 31_557_600_000),
    (&["w", "week", "weeks"], 604_800_000),
    (&["d", "day", "days"], 86_400_000),
    (&["h", "hour", "hours"], 3_600_000),
    (&["min", "m", "minute", "minutes"], 60_000),
    (&["s", "second", "seconds"], 1000),
    (&["ms"], 1),
];

impl FromStr for Width {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let (number, unit) = text.split_at(text.trim_end_matches(char::is_alphabetic).len());
        let unit = UNITS.iter().find(|(names, _)| names.contains(&unit));
        let width = unit.zip(number.trim().parse::<f64>().ok()).map(|((_, unit), number)| number * *unit as f64);
        let width = width.filter(|width| (1.0..1e15).contains(width)).map(|width| Self(width.round() as i64));
        width.ok_or("give a positive number and a unit: ms, s, min, h, d, w or y")
    }
}

impl fmt::Display for Width {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (names, unit) = UNITS.iter().find(|(_, unit)| self.0 % unit == 0).expect("the last unit is 1");
        write!(formatter, "{}{}", self.0 / unit, names[0])
    }
}

impl serde::Serialize for Width {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}
