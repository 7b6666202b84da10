//! What a stored number means, and which number to store for a value.

use serde::{Deserialize, Serialize};

use super::sample::SampleType;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Encoding {
    pub(super) sample: SampleType,
    /// The stored numbers that mean "missing".
    no_data: Vec<NoData>,
    /// The least and the greatest stored number that is not missing.
    pub(super) valid: Option<[f64; 2]>,
    pub(super) packing: Option<Scaling>,
}

/// value = stored number × `scale` + `offset`.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) struct Scaling {
    pub(super) scale: f64,
    pub(super) offset: f64,
}

/// A number that is serialised as text, since JSON has no NaN and no infinity.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
struct NoData(f64);

impl Encoding {
    /// Every stored number is its own value.
    pub(super) fn plain(sample: SampleType) -> Self {
        Self { sample, no_data: Vec::new(), valid: None, packing: None }
    }

    pub(super) fn add_no_data(&mut self, number: f64) {
        for spelling in self.sample.spellings(number).into_iter().map(NoData) {
            if !self.no_data.contains(&spelling) {
                self.no_data.push(spelling);
            }
        }
    }

    /// Whether the same stored numbers are missing in both. NaN is so whether or not a file says it.
    pub(super) fn is_like(&self, other: &Self) -> bool {
        let numbers = |of: &Self| of.no_data.iter().map(|mark| mark.0).filter(|n| !n.is_nan()).collect::<Vec<_>>();
        self.sample == other.sample && numbers(self) == numbers(other)
    }

    /// The number to store in a missing cell, if one is declared.
    pub(super) fn marker(&self) -> Option<f64> {
        self.no_data.iter().map(|mark| mark.0).find(|&number| self.sample.holds(number))
    }

    /// The value of a `stored` number, or NaN if it is missing.
    #[inline]
    pub(super) fn value(&self, stored: f64) -> f64 {
        if self.marks(stored) || self.valid.is_some_and(|[least, most]| stored < least || stored > most) {
            return f64::NAN;
        }
        self.packing.map_or(stored, |Scaling { scale, offset }| stored * scale + offset)
    }

    /// The number to store for `value`: the nearest that does not mean "missing". The flag tells
    /// whether the value lay beyond all that can be stored.
    #[inline]
    pub(super) fn stored(&self, value: f64) -> (f64, bool) {
        if value.is_nan() {
            return (self.marker().unwrap_or(f64::NAN), false);
        }
        let exact = self.packing.map_or(value, |Scaling { scale, offset }| (value - offset) / scale);
        let [mut least, mut most] = self.sample.limits();
        if let Some(valid) = self.valid {
            (least, most) = (least.max(valid[0]), most.min(valid[1]));
        }
        let rounded = self.sample.round(exact);
        let nearest = rounded.max(least).min(most);
        if !self.marks(nearest) {
            return (nearest, nearest != rounded);
        }
        let free = [false, true].into_iter().filter_map(|up| {
            let onwards = std::iter::successors(Some(nearest), |&number| Some(self.sample.neighbour(number, up)));
            let mut in_range =
                onwards.take(self.no_data.len() + 1).take_while(|number| (least..=most).contains(number));
            in_range.find(|&number| !self.marks(number))
        });
        let closest = free.min_by(|a, b| (a - exact).abs().total_cmp(&(b - exact).abs()));
        (closest.unwrap_or(nearest), nearest != rounded)
    }

    #[inline]
    fn marks(&self, stored: f64) -> bool {
        self.no_data.iter().any(|mark| mark.0 == stored)
    }
}

impl Scaling {
    pub(super) const NONE: Self = Self { scale: 1.0, offset: 0.0 };

    /// The scalings of bands, as one if they are all alike, and as none if they change nothing.
    pub(super) fn of_bands(mut bands: Vec<Self>) -> Option<Vec<Self>> {
        if bands.iter().all(|band| *band == bands[0]) {
            bands.truncate(1);
        }
        bands.iter().any(|band| *band != Self::NONE).then_some(bands)
    }
}

impl PartialEq for NoData {
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0 || (self.0.is_nan() && other.0.is_nan())
    }
}

impl From<NoData> for String {
    fn from(NoData(number): NoData) -> Self {
        format!("{number:?}")
    }
}

impl TryFrom<String> for NoData {
    type Error = std::num::ParseFloatError;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        text.parse().map(Self)
    }
}
