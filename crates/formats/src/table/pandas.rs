//! What pandas keeps in a Parquet or Arrow file's metadata and not in its columns: periods, and a named range index.

use arrow_array::Array;
use arrow_schema::Schema;
use foldhash::HashMap;
use serde_json::{Value, json};

use super::cell::Cell;
use super::time::{DAY_MS, civil, midnight};

pub(super) const KEY: &str = "pandas";

/// pandas's week 0 starts on Monday 1969-12-22.
const WEEK_ZERO_MS: i64 = -10 * DAY_MS;

/// The length of a period. A period is stored as its number, counted from the one in which 1970 starts.
#[derive(Debug, Clone, Copy)]
pub(super) enum Frequency {
    Months(i64),
    Weeks,
    Milliseconds(i64),
}

/// An index that is stored as its start and its step.
#[derive(Debug, Clone)]
pub(super) struct RangeIndex {
    pub(super) name: String,
    start: i64,
    step: i64,
}

#[derive(Default)]
pub(super) struct Pandas {
    /// By the name of the column: its frequency, or the name of one that is not read.
    pub(super) periods: HashMap<String, Result<Frequency, String>>,
    pub(super) index: Option<RangeIndex>,
    metadata: Value,
}

/// Has the `metadata` of a schema say that the columns of these `names` hold the plain numpy type `kind`. pandas would
/// otherwise try to read them as what they were.
pub(super) fn retype(metadata: &str, names: &[&str], kind: &str) -> Option<String> {
    let mut metadata: Value = serde_json::from_str(metadata).ok()?;
    for column in metadata.get_mut("columns")?.as_array_mut()? {
        if column["field_name"].as_str().is_some_and(|name| names.contains(&name)) {
            (column["pandas_type"], column["numpy_type"], column["metadata"]) = (kind.into(), kind.into(), Value::Null);
        }
    }
    Some(metadata.to_string())
}

impl Pandas {
    pub(super) fn of(schema: &Schema) -> Self {
        let metadata: Value =
            schema.metadata().get(KEY).and_then(|text| serde_json::from_str(text).ok()).unwrap_or_default();
        let period = |column: &Value| {
            let name = column["numpy_type"].as_str()?.strip_prefix("period[")?.strip_suffix(']')?;
            Some((column["field_name"].as_str()?.to_owned(), Frequency::named(name).ok_or_else(|| name.to_owned())))
        };
        let range = &metadata["index_columns"][0];
        let index = || {
            let name = range["name"].as_str().filter(|name| schema.index_of(name).is_err())?.to_owned();
            Some(RangeIndex { name, start: range["start"].as_i64()?, step: range["step"].as_i64()? })
        };
        let periods = metadata["columns"].as_array().into_iter().flatten().filter_map(period).collect();
        Self { periods, index: index(), metadata }
    }

    /// The metadata of a copy in which the range index is stored as a column.
    pub(super) fn with_stored_index(&self) -> Option<String> {
        let (name, mut metadata) = (&self.index.as_ref()?.name, self.metadata.clone());
        metadata["index_columns"] = json!([name]);
        let column = json!({ "name": name, "field_name": name, "pandas_type": "int64", "numpy_type": "int64", "metadata": null });
        metadata["columns"].as_array_mut()?.push(column);
        Some(metadata.to_string())
    }
}

impl RangeIndex {
    /// The index of `count` rows that have `before` above them.
    pub(super) fn values(&self, before: u64, count: usize) -> impl Iterator<Item = i64> {
        (before as i64..).take(count).map(|row| self.start.saturating_add(row.saturating_mul(self.step)))
    }
}

impl Frequency {
    /// A multiple, as in `5min`, is counted in the unit alone.
    fn named(name: &str) -> Option<Self> {
        Some(match name.trim_start_matches(|letter: char| letter.is_ascii_digit()) {
            "Y" | "Y-DEC" | "A" | "A-DEC" => Self::Months(12),
            "Q" | "Q-DEC" => Self::Months(3),
            "M" => Self::Months(1),
            "W" | "W-SUN" => Self::Weeks,
            "D" => Self::Milliseconds(DAY_MS),
            "h" | "H" => Self::Milliseconds(3_600_000),
            "min" | "T" => Self::Milliseconds(60_000),
            "s" | "S" => Self::Milliseconds(1000),
            "ms" | "L" => Self::Milliseconds(1),
            _ => return None,
        })
    }

    /// The period at `row`, named as pandas names it.
    pub(super) fn cell(self, array: &dyn Array, row: usize) -> Cell<'_> {
        let Cell::Integer(ordinal) = Cell::of(array, row) else { return Cell::of(array, row) };
        let period = || {
            let start = self.start(ordinal.try_into().ok()?)?;
            let time = civil(start)?;
            let name = match self {
                Self::Months(12) => time.strftime("%Y").to_string(),
                Self::Months(3) => format!("{}Q{}", time.year(), (time.month() + 2) / 3),
                Self::Months(_) => time.strftime("%Y-%m").to_string(),
                Self::Weeks => format!("{}/{}", time.date(), civil(start + 6 * DAY_MS)?.date()),
                Self::Milliseconds(DAY_MS) => time.date().to_string(),
                Self::Milliseconds(60_000..) => time.strftime("%F %H:%M").to_string(),
                Self::Milliseconds(1000..) => time.strftime("%F %T").to_string(),
                Self::Milliseconds(_) => time.strftime("%F %T%.3f").to_string(),
            };
            Some(Cell::Period(start, name))
        };
        // `NaT` is the least integer.
        let is_gap = ordinal == i128::from(i64::MIN);
        period().unwrap_or(if is_gap { Cell::Empty } else { Cell::Period(i64::MAX, ordinal.to_string()) })
    }

    fn start(self, ordinal: i64) -> Option<i64> {
        match self {
            Self::Months(length) => {
                let months = ordinal.checked_mul(length)?;
                midnight(1970 + months.div_euclid(12), months.rem_euclid(12) + 1, 1)
            }
            Self::Weeks => ordinal.checked_mul(7 * DAY_MS)?.checked_add(WEEK_ZERO_MS),
            Self::Milliseconds(length) => ordinal.checked_mul(length),
        }
    }

    /// The number of the period that holds `time_ms`.
    pub(super) fn ordinal(self, time_ms: i64) -> i64 {
        match self {
            Self::Months(length) => civil(time_ms)
                .map_or(0, |time| 12 * (i64::from(time.year()) - 1970) + i64::from(time.month()) - 1)
                .div_euclid(length),
            Self::Weeks => (time_ms - WEEK_ZERO_MS).div_euclid(7 * DAY_MS),
            Self::Milliseconds(length) => time_ms.div_euclid(length),
        }
    }
}
