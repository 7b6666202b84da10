//! New values and times as Arrow arrays of a column's own type.

use std::sync::Arc;

use arrow_array::types::*;
use arrow_array::{ArrayRef, ArrowPrimitiveType, LargeStringArray, PrimitiveArray, StringArray, StringViewArray};
use arrow_schema::{DataType, TimeUnit};

use super::change::NewField;
use super::spelling::Spelling;
use crate::table::time::DAY_MS;

/// A value or a time that the table lacks.
pub(super) struct Novelty<'a> {
    pub(super) field: NewField,
    pub(super) column: usize,
    pub(super) spelling: &'a Spelling<'a>,
}

impl Novelty<'_> {
    /// As a number: its whole part and its fraction.
    fn parts(&self) -> (i128, f64) {
        match self.field {
            NewField::Time { time_ms, like } => self.spelling.count(self.column, time_ms, like),
            NewField::Value(value) => (0, value),
            NewField::Blank | NewField::Copy(_) => (0, f64::NAN),
        }
    }

    /// As a whole number of 10^−`scale`.
    fn scaled(&self, scale: i8) -> i128 {
        let ((whole, fraction), unit) = (self.parts(), 10f64.powi(scale.into()));
        whole.saturating_mul(unit as i128).saturating_add((fraction * unit).round() as i128)
    }

    fn real(&self) -> f64 {
        let (whole, fraction) = self.parts();
        whole as f64 + fraction
    }

    fn text(&self) -> String {
        match self.field {
            NewField::Time { time_ms, like } => self.spelling.time(self.column, time_ms, like),
            _ => self.spelling.number(self.column, self.real()),
        }
    }

    fn time_ms(&self) -> Option<i64> {
        if let NewField::Time { time_ms, .. } = self.field { Some(time_ms) } else { None }
    }
}

/// `None` for a type that cannot hold `fields`. A column of whole numbers gets the nearest that it can hold.
pub(super) fn array_of(kind: &DataType, fields: &[Novelty<'_>]) -> Option<ArrayRef> {
    fn primitive<T: ArrowPrimitiveType>(kind: &DataType, values: impl Iterator<Item = T::Native>) -> ArrayRef {
        Arc::new(PrimitiveArray::<T>::from_iter_values(values).with_data_type(kind.clone()))
    }
    macro_rules! whole {
        ($arrow:ty, $native:ty) => {
            whole!($arrow => 0, <$native>::MIN.into(), <$native>::MAX.into())
        };
        ($arrow:ty => $scale:expr, $least:expr, $most:expr) => {
            primitive::<$arrow>(kind, fields.iter().map(|field| field.scaled($scale).clamp($least, $most) as _))
        };
    }
    macro_rules! times {
        ($arrow:ty, $convert:expr) => {{
            let times: Vec<i64> = fields.iter().map(Novelty::time_ms).collect::<Option<_>>()?;
            primitive::<$arrow>(kind, times.into_iter().map($convert))
        }};
    }
    let most = |precision: &u8| 10i128.pow((*precision).into()) - 1;
    let (reals, texts) = (fields.iter().map(Novelty::real), fields.iter().map(Novelty::text));
    Some(match kind {
        DataType::Int8 => whole!(Int8Type, i8),
        DataType::Int16 => whole!(Int16Type, i16),
        DataType::Int32 => whole!(Int32Type, i32),
        DataType::Int64 => whole!(Int64Type, i64),
        DataType::UInt8 => whole!(UInt8Type, u8),
        DataType::UInt16 => whole!(UInt16Type, u16),
        DataType::UInt32 => whole!(UInt32Type, u32),
        DataType::UInt64 => whole!(UInt64Type, u64),
        DataType::Decimal32(digits, scale) => whole!(Decimal32Type => *scale, -most(digits), most(digits)),
        DataType::Decimal64(digits, scale) => whole!(Decimal64Type => *scale, -most(digits), most(digits)),
        DataType::Decimal128(digits, scale) => whole!(Decimal128Type => *scale, -most(digits), most(digits)),
        DataType::Boolean => Arc::new(arrow_array::BooleanArray::from(Vec::from_iter(reals.map(|real| real >= 0.5)))),
        DataType::Float16 => {
            primitive::<Float16Type>(kind, reals.map(<Float16Type as ArrowPrimitiveType>::Native::from_f64))
        }
        DataType::Float32 => primitive::<Float32Type>(kind, reals.map(|real| real as f32)),
        DataType::Float64 => primitive::<Float64Type>(kind, reals),
        DataType::Date32 => times!(Date32Type, |time| time.div_euclid(DAY_MS) as i32),
        DataType::Date64 => times!(Date64Type, |time| time),
        DataType::Timestamp(TimeUnit::Second, _) => times!(TimestampSecondType, |time| time.div_euclid(1000)),
        DataType::Timestamp(TimeUnit::Millisecond, _) => times!(TimestampMillisecondType, |time| time),
        DataType::Timestamp(TimeUnit::Microsecond, _) => {
            times!(TimestampMicrosecondType, |time| time.saturating_mul(1000))
        }
        DataType::Timestamp(TimeUnit::Nanosecond, _) => {
            times!(TimestampNanosecondType, |time| time.saturating_mul(1_000_000))
        }
        DataType::Utf8 => Arc::new(StringArray::from_iter_values(texts)),
        DataType::LargeUtf8 => Arc::new(LargeStringArray::from_iter_values(texts)),
        DataType::Utf8View => Arc::new(StringViewArray::from_iter_values(texts)),
        _ => return None,
    })
}
