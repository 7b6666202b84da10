//! One value of a table, and how to get it out of an Arrow array.

use std::borrow::Cow;
use std::fmt;

use arrow_array::cast::AsArray;
use arrow_array::types::*;
use arrow_array::{Array, downcast_dictionary_array};
use arrow_schema::{DataType, TimeUnit};

use super::decode::normalised;
use super::records::trim;
use super::time::{DAY_MS, timestamp_text};

/// In the text of a sheet this follows a typed number with a fraction, whose point no decimal comma may overrule.
/// Unicode keeps the character for such uses.
pub(super) const TYPED: char = '\u{fdd0}';

pub(super) enum Cell<'a> {
    Empty,
    Integer(i128),
    Number(f64),
    /// Milliseconds since 1970-01-01 UTC.
    Time(i64),
    /// The time of a day's midnight.
    Date(i64),
    /// When a month or another span of time starts, and what it is called.
    Period(i64, String),
    Text(Cow<'a, str>),
}

impl fmt::Display for Cell<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Empty => Ok(()),
            Self::Integer(integer) => integer.fmt(formatter),
            Self::Number(number) if number.is_nan() => Ok(()),
            Self::Number(number) => number.fmt(formatter),
            Self::Time(time_ms) => timestamp_text(*time_ms).fmt(formatter),
            Self::Date(time_ms) => timestamp_text(*time_ms).trim_end_matches("T00:00:00Z").fmt(formatter),
            Self::Period(_, name) => name.fmt(formatter),
            Self::Text(text) => text.fmt(formatter),
        }
    }
}

/// Whether [`Cell::of`] understands this type.
pub(super) fn is_readable(kind: &DataType) -> bool {
    use DataType::*;
    match kind {
        Dictionary(_, values) => is_readable(values),
        List(item) | LargeList(item) => is_readable(item.data_type()),
        Null | Boolean | Timestamp(..) | Date32 | Date64 | Decimal32(..) | Decimal64(..) | Decimal128(..) => true,
        Utf8 | LargeUtf8 | Utf8View | Binary | LargeBinary | BinaryView | FixedSizeBinary(_) => true,
        _ => kind.is_integer() || kind.is_floating(),
    }
}

impl<'a> Cell<'a> {
    /// The value at `row`. A list's items are joined by `|`, as MovieLens joins genres.
    pub(super) fn of(array: &'a dyn Array, row: usize) -> Self {
        macro_rules! value {
            ($kind:ty) => {
                array.as_primitive::<$kind>().value(row)
            };
        }
        match array.data_type() {
            _ if array.is_null(row) => Self::Empty,
            DataType::Int8 => Self::Integer(value!(Int8Type).into()),
            DataType::Int16 => Self::Integer(value!(Int16Type).into()),
            DataType::Int32 => Self::Integer(value!(Int32Type).into()),
            DataType::Int64 => Self::Integer(value!(Int64Type).into()),
            DataType::UInt8 => Self::Integer(value!(UInt8Type).into()),
            DataType::UInt16 => Self::Integer(value!(UInt16Type).into()),
            DataType::UInt32 => Self::Integer(value!(UInt32Type).into()),
            DataType::UInt64 => Self::Integer(value!(UInt64Type).into()),
            DataType::Boolean => Self::Integer(array.as_boolean().value(row).into()),
            DataType::Float16 => Self::Number(value!(Float16Type).into()),
            DataType::Float32 => Self::Number(value!(Float32Type).into()),
            DataType::Float64 => Self::Number(value!(Float64Type)),
            DataType::Decimal32(_, scale) => Self::decimal(value!(Decimal32Type).into(), *scale),
            DataType::Decimal64(_, scale) => Self::decimal(value!(Decimal64Type).into(), *scale),
            DataType::Decimal128(_, scale) => Self::decimal(value!(Decimal128Type), *scale),
            DataType::Date32 => Self::Date(i64::from(value!(Date32Type)) * DAY_MS),
            DataType::Date64 => Self::Date(value!(Date64Type)),
            DataType::Timestamp(unit, _) => Self::Time(match unit {
                TimeUnit::Second => value!(TimestampSecondType).saturating_mul(1000),
                TimeUnit::Millisecond => value!(TimestampMillisecondType),
                TimeUnit::Microsecond => value!(TimestampMicrosecondType).div_euclid(1000),
                TimeUnit::Nanosecond => value!(TimestampNanosecondType).div_euclid(1_000_000),
            }),
            DataType::Utf8 => Self::text(array.as_string::<i32>().value(row)),
            DataType::LargeUtf8 => Self::text(array.as_string::<i64>().value(row)),
            DataType::Utf8View => Self::text(array.as_string_view().value(row)),
            DataType::Binary => Self::bytes(array.as_binary::<i32>().value(row)),
            DataType::LargeBinary => Self::bytes(array.as_binary::<i64>().value(row)),
            DataType::BinaryView => Self::bytes(array.as_binary_view().value(row)),
            DataType::FixedSizeBinary(_) => Self::bytes(array.as_fixed_size_binary().value(row)),
            DataType::List(_) => Self::list(&array.as_list::<i32>().value(row)),
            DataType::LargeList(_) => Self::list(&array.as_list::<i64>().value(row)),
            _ => downcast_dictionary_array!(
                array => array.key(row).map_or(Self::Empty, |key| Self::of(array.values().as_ref(), key)),
                _ => Self::Empty
            ),
        }
    }

    fn decimal(digits: i128, scale: i8) -> Self {
        match u32::try_from(scale).ok().and_then(|scale| 10i128.checked_pow(scale)) {
            Some(unit) if digits % unit == 0 => Self::Integer(digits / unit),
            // Parsing rounds once, where dividing would round three times.
            _ => Self::Number(format!("{digits}e{}", -i32::from(scale)).parse().unwrap_or(f64::NAN)),
        }
    }

    fn text(text: &'a str) -> Self {
        Self::Text(normalised(trim(text)))
    }

    /// Old writers store text as bytes. Other bytes, such as a UUID's, are spelled in hexadecimal.
    fn bytes(bytes: &'a [u8]) -> Self {
        let hexadecimal = || bytes.iter().map(|byte| format!("{byte:02x}")).collect::<String>();
        str::from_utf8(bytes).map_or_else(|_| Self::Text(hexadecimal().into()), Self::text)
    }

    fn list(items: &dyn Array) -> Self {
        let items: Vec<String> = (0..items.len()).map(|item| Cell::of(items, item).to_string()).collect();
        Self::Text(items.join("|").into())
    }
}
