//! What kind of thing each column holds, by its first rows.

use std::hash::BuildHasher;

use foldhash::HashSet;

use super::cell::Cell;
use super::time::{compact_date, looks_like_date};
use super::{Row, TableReader, number};
use tcsi_messages::Result;

/// The rows and the fields that show a column's kind, at most.
const ROWS: usize = 2000;
const FIELDS: usize = 200_000;

/// The rows in which repeats are looked for. A table sorted by another column has none at its top.
const ROWS_FOR_REPEATS: usize = 2_000_000;

/// A column of large whole numbers whose name has one of these words in it holds times.
const TIME_WORDS: [&str; 5] = ["time", "date", "epoch", "unix", "when"];

/// What programs call a column that numbers the rows.
const INDEX_NAMES: [&str; 4] = ["", "index", "__index_level_0__", "unnamed: 0"];

pub fn is_time_name(name: &str) -> bool {
    let name = name.to_lowercase();
    name == "ts" || TIME_WORDS.iter().any(|word| name.contains(word))
}

pub(super) fn is_index_name(name: &str) -> bool {
    INDEX_NAMES.iter().any(|known| known.eq_ignore_ascii_case(name))
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum ColumnKind {
    Times,
    Words,
    /// Numbers that name their rows: they rise, or the column is called an index.
    Serials,
    /// Whole numbers with no gap, which may be ids or values.
    Whole,
    /// Other numbers, or nothing but gaps.
    Numbers,
}

#[derive(Default, Clone)]
struct Counts {
    dates: usize,
    words: usize,
    numbers: usize,
    /// Gaps, and numbers with a fraction.
    broken: usize,
    /// Numbers that are neither `yyyymmdd` nor a count of seconds since 1973.
    untimely: usize,
    /// Numbers that are not above the one before.
    falls: usize,
    last: Option<f64>,
}

impl Counts {
    fn add(&mut self, row: &Row<'_>, column: usize) {
        let number = match row.cell(column) {
            _ if row.is_marked_missing(column) => f64::NAN,
            Cell::Empty => f64::NAN,
            Cell::Integer(integer) => integer as f64,
            Cell::Number(number) => number,
            Cell::Text(text) if number::is_gap(&text) || number::looks_numeric(&text) => {
                row.number(column).ok().flatten().unwrap_or(f64::NAN)
            }
            Cell::Text(text) if !looks_like_date(&text) => return self.words += 1,
            _ => return self.dates += 1,
        };
        self.broken += usize::from(number.fract() != 0.0);
        if !number.is_nan() {
            self.numbers += 1;
            self.untimely += usize::from(number < 1e8 && compact_date(number as i64).is_none());
            self.falls += usize::from(self.last.replace(number).is_some_and(|last| last >= number));
        }
    }

    fn kind(&self, name: &str, is_first: bool, is_time_given: bool) -> ColumnKind {
        let is_called_time = is_time_name(name);
        let names_rows = is_index_name(name) || (is_first && self.falls == 0 && self.numbers > 3);
        match self {
            Self { dates, words, numbers, .. } if *dates > words + numbers => ColumnKind::Times,
            Self { words, numbers, .. } if words > numbers => ColumnKind::Words,
            Self { numbers: 1.., untimely, .. } if is_called_time && (*untimely == 0 || is_time_given) => {
                ColumnKind::Times
            }
            Self { numbers: 1.., broken: 0, .. } if names_rows => ColumnKind::Serials,
            Self { numbers: 1.., .. } if names_rows && is_called_time => ColumnKind::Serials,
            Self { numbers: 1.., broken: 0, .. } => ColumnKind::Whole,
            _ => ColumnKind::Numbers,
        }
    }
}

impl TableReader {
    pub(super) fn kinds(&self) -> Result<Vec<ColumnKind>> {
        let (names, columns) = (self.names(), self.heading.every_column());
        let mut counts = vec![Counts::default(); names.len()];
        let rows = ROWS.min(FIELDS.div_ceil(names.len().max(1))).max(4);
        self.body.for_first_rows(&self.heading, &columns, rows, |row| {
            counts.iter_mut().zip(0..).for_each(|(counts, column)| counts.add(row, column));
        })?;
        let kind = |k: usize| counts[k].kind(&names[k], k == 0, self.heading.notations[k].is_time_given);
        Ok(columns.into_iter().map(kind).collect())
    }

    /// Whether over a tenth of the rows repeat an earlier row's field in `column`. A few repeats are slips, or
    /// the hour that comes twice when the clocks go back.
    pub(super) fn repeats(&self, column: usize) -> Result<bool> {
        let (hasher, mut seen, mut rows) = (foldhash::quality::FixedState::default(), HashSet::default(), 0);
        self.body.for_first_rows(&self.heading, &[column], ROWS_FOR_REPEATS, |row| {
            seen.insert(hasher.hash_one(row.text(column)));
            rows += 1;
        })?;
        Ok(10 * (rows - seen.len()) > rows)
    }
}
