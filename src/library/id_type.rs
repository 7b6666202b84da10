//! Ids are stored as text. This gives them back in the type in which they came.

use std::sync::Arc;

use arrow_array::{
    ArrayRef, Date32Array, Float64Array, Int64Array, StringArray, TimestampMillisecondArray, UInt64Array,
};
use arrow_schema::{DataType, Schema};

use tcsi_formats::table::{ColumnRoles, parse_time};

const DAY_MS: i64 = 86_400_000;

#[derive(Debug, Clone, Copy, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum IdType {
    Integer,
    Number,
    Date,
    /// A time with no zone.
    Time,
    /// A time with one, which comes back in UTC.
    Instant,
    Text,
}

impl IdType {
    pub(super) fn of(kind: &DataType) -> Self {
        match kind {
            DataType::Dictionary(_, values) => Self::of(values),
            DataType::Date32 | DataType::Date64 => Self::Date,
            DataType::Timestamp(_, None) => Self::Time,
            DataType::Timestamp(_, Some(_)) => Self::Instant,
            _ if kind.is_integer() => Self::Integer,
            _ if kind.is_floating() => Self::Number,
            _ => Self::Text,
        }
    }

    /// For each of so many `modes`, the type of its column in a table of this `schema`, where that is known.
    pub(super) fn of_modes(schema: &Schema, roles: &ColumnRoles, modes: usize) -> Vec<Option<Self>> {
        let type_of = |column: usize| schema.fields().get(column).map(|field| Self::of(field.data_type()));
        let mut types: Vec<Option<Self>> = roles.labels.iter().map(|&column| type_of(column)).collect();
        if let Some(time) = roles.time {
            types.resize(modes - 1, None);
            // Slices start at any time of day, however the rows wrote theirs.
            types.push(type_of(time).filter(|&kind| kind == Self::Time));
        }
        types
    }

    /// The type of ids that came from a file. `7` is an integer, but `07` is text.
    pub(super) fn shown_by(ids: &[String]) -> Self {
        if ids.iter().all(|id| whole::<i64>(id).is_some()) { Self::Integer } else { Self::Text }
    }

    /// `ids` in this type, unless one of them does not fit it.
    pub(super) fn column<'a>(self, ids: impl Iterator<Item = &'a str> + Clone) -> ArrayRef {
        let times =
            || ids.clone().map(|id| parse_time(id).ok().filter(|_| id.contains('-'))).collect::<Option<Vec<_>>>();
        let typed = match self {
            Self::Integer => gathered::<Int64Array, _>(ids.clone().map(whole::<i64>))
                .or_else(|| gathered::<UInt64Array, _>(ids.clone().map(whole::<u64>))),
            Self::Number => gathered::<Float64Array, f64>(ids.clone().map(|id| id.parse().ok())),
            Self::Date => times().and_then(|times| {
                gathered::<Date32Array, i32>(times.into_iter().map(|time| time.div_euclid(DAY_MS).try_into().ok()))
            }),
            Self::Time | Self::Instant => times().map(|times| {
                let zone = (self == Self::Instant).then_some("UTC");
                Arc::new(TimestampMillisecondArray::from(times).with_timezone_opt(zone)) as ArrayRef
            }),
            Self::Text => None,
        };
        typed.unwrap_or_else(|| Arc::new(StringArray::from_iter_values(ids.collect::<Vec<_>>())))
    }
}

/// The number that is written as `id`, and in no other way.
fn whole<T: std::str::FromStr>(id: &str) -> Option<T> {
    let is_plain = id == "0" || id.strip_prefix('-').unwrap_or(id).starts_with(|first| matches!(first, '1'..='9'));
    is_plain.then(|| id.parse().ok())?
}

fn gathered<A: arrow_array::Array + From<Vec<T>> + 'static, T>(
    items: impl Iterator<Item = Option<T>>,
) -> Option<ArrayRef> {
    Some(Arc::new(A::from(items.collect::<Option<Vec<T>>>()?)))
}
