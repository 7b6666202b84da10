//! What is done to values before a model is fitted, and undone in its predictions.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::Mixture;
use tcsi_tensor::{Cells, Field};

/// A function of the values that is fitted in their place.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Curve {
    #[default]
    None,
    Sqrt,
    Log,
}

/// A value x at index i becomes (curve(x + shift) − centreᵢ) / spreadᵢ.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Transform {
    pub curve: Curve,
    pub shift: f64,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub scales: Option<Scales>,
}

/// A unit for each index of one mode.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Scales {
    pub mode: usize,
    pub centres: Vec<f64>,
    pub spreads: Vec<f64>,
}

impl Transform {
    /// The `curve` alone. A logarithm is taken of the values plus `shift`.
    pub fn of_curve(curve: Curve, shift: f64) -> Self {
        Self { curve, shift: if curve == Curve::Log { shift } else { 0.0 }, scales: None }
    }

    pub fn is_identity(&self) -> bool {
        *self == Self::default()
    }

    /// The mode whose index the methods below take.
    pub fn mode(&self) -> usize {
        self.scales.as_ref().map_or(0, |scales| scales.mode)
    }

    /// The centre and the spread of `index`. An unknown one gets their means.
    #[inline]
    pub(crate) fn unit(&self, index: usize) -> (f64, f64) {
        let of = |numbers: &[f64]| {
            numbers.get(index).copied().unwrap_or_else(|| numbers.iter().sum::<f64>() / numbers.len() as f64)
        };
        self.scales.as_ref().map_or((0.0, 1.0), |scales| (of(&scales.centres), of(&scales.spreads)))
    }

    #[inline]
    pub fn apply(&self, value: f64, index: usize) -> f64 {
        let curved = match self.curve {
            Curve::None => value,
            Curve::Sqrt => value.sqrt(),
            Curve::Log => (value + self.shift).ln(),
        };
        let (centre, spread) = self.unit(index);
        (curved - centre) / spread
    }

    #[inline]
    pub fn invert(&self, value: f64, index: usize) -> f64 {
        let (centre, spread) = self.unit(index);
        let curved = centre + spread * value;
        match self.curve {
            Curve::None => curved,
            Curve::Sqrt => curved.max(0.0).powi(2),
            Curve::Log => (curved.exp() - self.shift).clamp(0.0, f64::MAX),
        }
    }

    /// A transformed `value` of the index `from`, as it would be at the index `to`.
    #[inline]
    pub(crate) fn restated(&self, value: f64, from: u32, to: u32) -> f64 {
        if from == to {
            return value;
        }
        let [from, to] = [from, to].map(|index| self.unit(index as usize));
        (from.0 + from.1 * value - to.0) / to.1
    }

    /// What the transformed `value` of the index `from` adds to a mixture for the index `to`, in that one's unit. It is
    /// linear as placing is, and right to first order around the `actual` value there, which is not transformed.
    #[inline]
    pub fn as_mixed(&self, value: f64, from: u32, to: u32, actual: f64) -> f64 {
        if from == to || self.scales.is_none() {
            return value;
        }
        let [(centre, spread), (own_centre, own_spread)] = [from, to].map(|index| self.unit(index as usize));
        let own_level = own_centre / own_spread;
        value + centre / spread - own_level + (own_level + self.apply(actual, to as usize)) * (spread / own_spread).ln()
    }

    /// Gives the ids of `mixture` units, if those of `mode` have their own. Spreads mix as logarithms and centres as
    /// multiples of their spreads, so that a slight weight on an id with huge values does little.
    pub(crate) fn place(&mut self, mode: usize, mixture: &Mixture) {
        let Some(Scales { centres, spreads, .. }) = self.scales.as_mut().filter(|scales| scales.mode == mode) else {
            return;
        };
        let logarithms = mixture.mix(&Vec::from_iter(spreads.iter().map(|spread| spread.ln())));
        let levels =
            mixture.mix(&Vec::from_iter(centres.iter().zip(&*spreads).map(|(centre, spread)| centre / spread)));
        centres.resize(levels.len(), 0.0);
        spreads.resize(levels.len(), 1.0);
        for (index, _) in mixture.rows() {
            spreads[index] = logarithms[index].exp();
            centres[index] = levels[index] * spreads[index];
        }
    }

    /// What a standard `deviation` around a transformed `value` is in the data's units.
    #[inline]
    pub fn invert_deviation(&self, value: f64, deviation: f64, index: usize) -> f64 {
        // A value below the curve's foot is as uncertain as one at it.
        let value = if self.curve == Curve::None { value } else { value.max(self.apply(0.0, index)) };
        (self.invert(value + deviation, index) - self.invert(value - deviation, index)) / 2.0
    }

    /// Inverts a value for each of `cells`.
    pub fn invert_at(&self, cells: &Cells, mut values: Vec<f64>) -> Vec<f64> {
        if !self.is_identity() {
            values
                .iter_mut()
                .zip(&cells.indices[self.mode()])
                .for_each(|(value, &index)| *value = self.invert(*value, index as usize));
        }
        values
    }

    /// The index that a position in a field of `shape` has in [`Self::mode`].
    pub fn index_in(&self, shape: &[usize]) -> impl Fn(usize) -> usize + Sync + use<> {
        let (size, stride) = (shape[self.mode()], shape[self.mode() + 1..].iter().product::<usize>());
        move |position| position / stride % size
    }

    pub fn apply_to_field(&self, field: &mut Field) {
        let index = self.index_in(&field.shape);
        field.update(
            |position, value| if value.is_nan() { value } else { self.apply(value.into(), index(position)) as f32 },
        );
    }
}

impl fmt::Display for Curve {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::None => "none",
            Self::Sqrt => "sqrt",
            Self::Log => "log",
        })
    }
}
