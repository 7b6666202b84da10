//! What is known of one variable, and what follows from that for its values.
//!
//! Methods work on channels: a number is one, an angle has its sine and its cosine, and a variable with classes has a
//! 0/1 channel for each. A weighted mean of channels is then a fair blend for every kind.

use std::f64::consts::TAU;
use std::fmt;

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use crate::{Curve, Expected};

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum VariableKind {
    /// It has no value.
    Empty,
    /// It has one value, or one for each id.
    Constant,
    Category,
    /// Whole numbers.
    Count,
    Angle,
    /// A running total, which never falls.
    Total,
    #[default]
    Amount,
}

/// A kind that the user has named, or that the file shows and its numbers do not.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Declaration {
    /// The position among a wide table's columns of values, or the band. With none, it holds for all values.
    pub index: Option<usize>,
    pub kind: VariableKind,
    /// What the values 0, 1, … stand for, if the file has words.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub words: Vec<String>,
}

/// A full circle, from its least value.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct Turn {
    pub start: f64,
    pub length: f64,
}

/// A value so far from the rest of its series that it was left out of the fit.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Spike {
    pub value: f64,
    pub count: usize,
    /// The first cell that has it.
    pub cell: Vec<u32>,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Variable {
    pub name: String,
    pub kind: VariableKind,
    /// The mean and the standard deviation of a typical series.
    pub centre: f64,
    pub spread: f64,
    /// The function of the values that some part of its blend was fitted to.
    pub curve: Curve,
    /// The least and the greatest possible value.
    pub bounds: [Option<f64>; 2],
    /// The most that any of its values has, if they are all round.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub decimals: Option<u8>,
    /// Its only values, in order, if they are few.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub classes: Vec<f64>,
    /// What the values 0, 1, … stand for.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub words: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub turn: Option<Turn>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub spikes: Vec<Spike>,
    /// Each part's weight, over all its gaps.
    #[serde(skip_serializing_if = "IndexMap::is_empty")]
    pub blend: IndexMap<String, f64>,
    /// An angle's error is the shorter way round, and a category's is 0 or 1.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub expected: Option<Expected>,
}

impl Variable {
    /// How many channels it has. An empty or a constant one takes no part in a fit.
    pub fn channels(&self) -> usize {
        match self.kind {
            VariableKind::Empty | VariableKind::Constant => 0,
            VariableKind::Angle => 2,
            _ => self.classes.len().max(1),
        }
    }

    /// Whether its one channel is its value.
    pub fn is_number(&self) -> bool {
        self.channels() == 1 && self.classes.is_empty()
    }

    /// What `value` is in one `channel`. A gap stays one.
    #[inline]
    pub fn channel(&self, value: f64, channel: usize) -> f64 {
        match self.turn {
            Some(turn) => (TAU * (value / turn.length + 0.25 * channel as f64)).sin(),
            None if self.classes.is_empty() || value.is_nan() => value,
            None => f64::from(self.nearest_class(value) == self.classes[channel]),
        }
    }

    /// The value that `channels` stand for: of a category the likeliest, and of a count the mean.
    pub fn value_of(&self, channels: &[f64]) -> f64 {
        let shares = || channels.iter().map(|share| share.max(0.0)).zip(self.classes.iter().copied());
        match self.turn {
            Some(turn) => turn.wrapped(channels[0].atan2(channels[1]) / TAU * turn.length),
            None if self.classes.is_empty() => self.allowed(channels[0]),
            None if self.kind == VariableKind::Category => {
                shares().max_by(|a, b| a.0.total_cmp(&b.0)).map_or(f64::NAN, |(_, class)| class)
            }
            None => {
                let total = shares().map(|(share, _)| share).sum::<f64>().max(f64::MIN_POSITIVE);
                self.allowed(shares().map(|(share, class)| share / total * class).sum())
            }
        }
    }

    /// The nearest to `value` that lies within the bounds, and that is a class if this is a category.
    #[inline]
    pub fn allowed(&self, value: f64) -> f64 {
        match self.bounds {
            _ if self.kind == VariableKind::Category => self.nearest_class(value),
            [Some(least), _] if value < least => least,
            [_, Some(most)] if value > most => most,
            _ => value,
        }
    }

    /// `value` as it could stand in the file: with the variable's own decimals, or one of its classes.
    pub fn written(&self, value: f64) -> f64 {
        let unit = self.decimals.map(|decimals| 10f64.powi(decimals.into()));
        let rounded = |value: f64| match unit {
            Some(unit) if (value * unit).abs() < 4e15 => (value * unit).round() / unit + 0.0,
            _ => value,
        };
        match self.turn {
            Some(turn) => rounded(turn.wrapped(value)),
            None if self.classes.is_empty() => self.allowed(rounded(value)),
            None => self.nearest_class(value),
        }
    }

    /// How far `value` is from the `truth`.
    pub fn error(&self, value: f64, truth: f64) -> f64 {
        match self.turn {
            Some(Turn { length, .. }) => Turn { start: -length / 2.0, length }.wrapped(value - truth).abs(),
            None if self.kind == VariableKind::Category => f64::from(value != truth),
            None => (value - truth).abs(),
        }
    }

    /// The word that `value` stands for, if the file has words.
    pub fn word(&self, value: f64) -> Option<&str> {
        self.words.get(value as usize).filter(|_| value >= 0.0).map(String::as_str)
    }

    fn nearest_class(&self, value: f64) -> f64 {
        let distance = |class: &f64| (class - value).abs();
        self.classes.iter().copied().min_by(|a, b| distance(a).total_cmp(&distance(b))).unwrap_or(value)
    }

    /// Where its new values come from, in a few words.
    pub(super) fn source(&self) -> String {
        let mut parts = Vec::from_iter(&self.blend);
        parts.sort_by(|a, b| b.1.total_cmp(a.1));
        let parts = parts.iter().take(2).map(|(part, weight)| format!("{:.0}% {part}", 100.0 * *weight));
        match self.kind {
            VariableKind::Constant => "its one value".to_owned(),
            _ if self.blend.is_empty() => "-".to_owned(),
            _ => parts.collect::<Vec<_>>().join(", "),
        }
    }
}

impl Turn {
    fn wrapped(self, angle: f64) -> f64 {
        self.start + (angle - self.start).rem_euclid(self.length)
    }
}

impl fmt::Display for VariableKind {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Empty => "empty",
            Self::Constant => "constant",
            Self::Category => "category",
            Self::Count => "count",
            Self::Angle => "angle",
            Self::Total => "total",
            Self::Amount => "amount",
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn halfway(variable: &Variable, [a, b]: [f64; 2]) -> f64 {
        let mean = |k: usize| 0.6 * variable.channel(a, k) + 0.4 * variable.channel(b, k);
        variable.written(variable.value_of(&Vec::from_iter((0..variable.channels()).map(mean))))
    }

    #[test]
    fn a_blend_of_channels_is_a_possible_value_of_each_kind() {
        let whole = Variable { decimals: Some(0), ..Variable::default() };
        let turn = Some(Turn { start: 0.0, length: 360.0 });
        let angle = Variable { kind: VariableKind::Angle, turn, ..whole.clone() };
        assert_eq!((halfway(&angle, [350.0, 10.0]), angle.error(350.0, 10.0)), (358.0, 20.0));
        let code = Variable { kind: VariableKind::Category, classes: vec![10.0, 20.0, 90.0], ..whole.clone() };
        assert_eq!(halfway(&code, [90.0, 10.0]), 90.0);
        let rooms = Variable { kind: VariableKind::Count, classes: vec![1.0, 2.0, 3.0], ..whole.clone() };
        assert_eq!(halfway(&rooms, [3.0, 1.0]), 2.0);
        let share = Variable { bounds: [Some(0.0), Some(100.0)], decimals: Some(1), ..whole };
        assert_eq!([[99.0, 104.0], [1.26, 1.26]].map(|pair| halfway(&share, pair)), [100.0, 1.3]);
    }
}
