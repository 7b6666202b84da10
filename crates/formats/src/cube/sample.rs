//! How one number is stored.

use serde::{Deserialize, Serialize};

pub(super) const NATIVE_IS_BIG_ENDIAN: bool = cfg!(target_endian = "big");

/// Each type but half floats, with its code in ENVI, where that has one, and in netCDF.
const CODES: [(Number, usize, Option<u32>, u32); 10] = [
    (Number::Signed, 1, None, 1),
    (Number::Signed, 2, Some(2), 3),
    (Number::Signed, 4, Some(3), 4),
    (Number::Signed, 8, Some(14), 10),
    (Number::Unsigned, 1, Some(1), 7),
    (Number::Unsigned, 2, Some(12), 8),
    (Number::Unsigned, 4, Some(13), 9),
    (Number::Unsigned, 8, Some(15), 11),
    (Number::Float, 4, Some(4), 5),
    (Number::Float, 8, Some(5), 6),
];

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Number {
    Unsigned,
    Signed,
    Float,
}

/// A numeric type of 1, 2, 4 or 8 bytes, and its byte order.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct SampleType {
    number: Number,
    width: usize,
    big_endian: bool,
}

impl SampleType {
    pub(super) const BYTE: Self = Self { number: Number::Unsigned, width: 1, big_endian: false };
    pub(super) const SINGLE: Self = Self { number: Number::Float, width: 4, big_endian: false };
    pub(super) const DOUBLE: Self = Self { number: Number::Float, width: 8, big_endian: false };

    /// The type of `width` bytes, if there is one.
    pub(super) fn new(number: Number, width: usize, big_endian: bool) -> Option<Self> {
        let exists = matches!(width, 2 | 4 | 8) || (width == 1 && number != Number::Float);
        exists.then_some(Self { number, width, big_endian: big_endian && width > 1 })
    }

    pub(super) fn from_envi(code: u32, big_endian: bool) -> Option<Self> {
        CODES.iter().find(|row| row.2 == Some(code)).and_then(|row| Self::new(row.0, row.1, big_endian))
    }

    pub(super) fn from_netcdf(code: u32) -> Option<Self> {
        CODES.iter().find(|row| row.3 == code).and_then(|row| Self::new(row.0, row.1, true))
    }

    pub(super) fn envi_code(self) -> Option<u32> {
        CODES.iter().find(|row| (row.0, row.1) == (self.number, self.width))?.2
    }

    pub(super) fn netcdf_code(self) -> Option<u32> {
        CODES.iter().find(|row| (row.0, row.1) == (self.number, self.width)).map(|row| row.3)
    }

    pub(super) fn in_byte_order(self, big_endian: bool) -> Self {
        Self { big_endian: big_endian && self.width > 1, ..self }
    }

    /// The same bits without a sign, unless they are a float.
    pub(super) fn unsigned(self) -> Self {
        if self.is_float() { self } else { Self { number: Number::Unsigned, ..self } }
    }

    pub(super) fn number(self) -> Number {
        self.number
    }

    pub(super) fn is_big_endian(self) -> bool {
        self.big_endian
    }

    pub(super) fn is_float(self) -> bool {
        self.number == Number::Float
    }

    pub(super) fn is_half(self) -> bool {
        self.is_float() && self.width == 2
    }

    pub(super) fn width(self) -> usize {
        self.width
    }

    /// The number at `position`, counted in samples.
    #[inline]
    pub(super) fn decode(self, bytes: &[u8], position: usize) -> f64 {
        let bits = match self.width {
            1 => self.bits::<1>(bytes, position),
            2 => self.bits::<2>(bytes, position),
            4 => self.bits::<4>(bytes, position),
            _ => self.bits::<8>(bytes, position),
        };
        let spare = 64 - 8 * self.width;
        match (self.number, self.width) {
            (Number::Unsigned, _) => bits as f64,
            (Number::Signed, _) => ((bits << spare) as i64 >> spare) as f64,
            (Number::Float, 2) => half_precision(bits as u16),
            (Number::Float, 4) => f32::from_bits(bits as u32).into(),
            (Number::Float, _) => f64::from_bits(bits),
        }
    }

    /// Stores `number` at `position`, counted in samples.
    #[inline]
    pub(super) fn encode(self, number: f64, bytes: &mut [u8], position: usize) {
        let bits = match (self.number, self.width) {
            (Number::Unsigned, _) => number as u64,
            (Number::Signed, _) => (number as i64).cast_unsigned(),
            (Number::Float, 2) => to_half_precision(number).into(),
            (Number::Float, 4) => (number as f32).to_bits().into(),
            (Number::Float, _) => number.to_bits(),
        };
        let word = if self.big_endian { (bits << (64 - 8 * self.width)).to_be_bytes() } else { bits.to_le_bytes() };
        bytes[position * self.width..][..self.width].copy_from_slice(&word[..self.width]);
    }

    /// The least and the greatest finite number.
    #[inline]
    pub(super) fn limits(self) -> [f64; 2] {
        let all_ones = u64::MAX >> (64 - 8 * self.width);
        match (self.number, self.width) {
            (Number::Unsigned, _) => [0.0, all_ones as f64],
            (Number::Signed, _) => [-1.0 - (all_ones / 2) as f64, (all_ones / 2) as f64],
            (Number::Float, 2) => [-65504.0, 65504.0],
            (Number::Float, 4) => [f32::MIN.into(), f32::MAX.into()],
            (Number::Float, _) => [f64::MIN, f64::MAX],
        }
    }

    /// `number` at this type's precision, which may be beyond its limits.
    #[inline]
    pub(super) fn round(self, number: f64) -> f64 {
        match (self.number, self.width) {
            (Number::Float, 2) => half_precision(to_half_precision(number)),
            (Number::Float, 4) => (number as f32).into(),
            (Number::Float, _) => number,
            _ => number.round(),
        }
    }

    /// The next number of this type above or below `number`.
    pub(super) fn neighbour(self, number: f64, up: bool) -> f64 {
        let direction = if up { 1.0 } else { -1.0 };
        let least_step = if self.is_float() { (number.abs() * f64::EPSILON / 2.0).max(f64::MIN_POSITIVE) } else { 1.0 };
        let steps = std::iter::successors(Some(least_step), |step| Some(step * 2.0).filter(|step| step.is_finite()));
        steps.map(|step| self.round(number + direction * step)).find(|&next| next != number).unwrap_or(number)
    }

    /// Whether `number` can be stored exactly.
    pub(super) fn holds(self, number: f64) -> bool {
        let [least, most] = self.limits();
        if number.is_finite() {
            self.round(number) == number && (least..=most).contains(&number)
        } else {
            self.is_float()
        }
    }

    /// A stored `number` as a header gives it.
    pub(super) fn spell(self, number: f64) -> String {
        if self.is_float() { format!("{number:?}").to_lowercase() } else { number.to_string() }
    }

    /// The stored values that a no-data value, written in decimal, stands for.
    pub(super) fn spellings(self, value: f64) -> Vec<f64> {
        if (self.number, self.width) != (Number::Float, 4) {
            return vec![value];
        }
        // Headers print the largest float with too few digits to name it, as in -3.40282e+38.
        let largest = f64::from(f32::MAX).copysign(value);
        let nearly_largest = (value / largest - 1.0).abs() < 1e-5;
        [f64::from(value as f32)].into_iter().chain(nearly_largest.then_some(largest)).collect()
    }

    #[inline]
    fn bits<const WIDTH: usize>(self, bytes: &[u8], position: usize) -> u64 {
        let mut word = [0; 8];
        word[..WIDTH].copy_from_slice(&bytes[position * WIDTH..][..WIDTH]);
        if self.big_endian { u64::from_be_bytes(word) >> (64 - 8 * WIDTH) } else { u64::from_le_bytes(word) }
    }
}

/// IEEE 754 binary16: a sign, 5 bits of exponent with a bias of 15, and 10 bits of fraction.
fn half_precision(bits: u16) -> f64 {
    let (exponent, fraction) = (i32::from(bits >> 10 & 31), f64::from(bits & 1023) / 1024.0);
    let magnitude = match exponent {
        0 => fraction * 2f64.powi(-14),
        31 if fraction == 0.0 => f64::INFINITY,
        31 => f64::NAN,
        _ => (1.0 + fraction) * 2f64.powi(exponent - 15),
    };
    if bits >> 15 == 0 { magnitude } else { -magnitude }
}

/// The nearest binary16, with ties to even.
fn to_half_precision(number: f64) -> u16 {
    let magnitude = match number.abs() {
        size if size.is_nan() => 0x7E00,
        65520.0.. => 0x7C00,
        size => {
            // A fraction that rounds up to 2 carries into the exponent.
            let exponent = ((size.to_bits() >> 52) as i32 - 1023).max(-14);
            ((exponent + 14) << 10) as u16 + (size * 2f64.powi(10 - exponent)).round_ties_even() as u16
        }
    };
    magnitude | u16::from(number.is_sign_negative()) << 15
}
