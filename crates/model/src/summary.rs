//! What is said of a model of any kind: its data, and how it was fitted.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::{Expected, Mode, Transform, Variables};

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct ModelSummary {
    pub method: String,
    pub modes: Vec<Mode>,
    /// The mean of the training values.
    pub mean: f64,
    /// The rating scale, to which predictions are clipped.
    pub scale: Option<[f64; 2]>,
    /// Whether no training value is negative, so that no prediction is.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub non_negative: bool,
    /// What was done to the values before the model was fitted to them.
    #[serde(default, skip_serializing_if = "Transform::is_identity")]
    pub transform: Transform,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub blend: Vec<BlendPart>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub expected: Option<Expected>,
    /// A record for each variable, unless the data is an array of one quantity.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub variables: Option<Variables>,
    /// The solver's own account: its settings, what it tried and why it stopped.
    pub fit: serde_yaml::Value,
}

/// One of the models whose weighted sum this one is.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct BlendPart {
    pub method: String,
    pub settings: String,
    pub weight: f64,
}

/// How a fit went.
#[derive(Debug, Clone, Default)]
pub struct Trace {
    pub iterations: Vec<u32>,
    /// Such as `seconds` and `train_rmse`, with a number or NaN for each of the iterations.
    pub columns: Vec<(String, Vec<f64>)>,
}

impl Trace {
    /// The iterations at which `x` and `y` both have a value. Each names a column, or is `iteration`.
    pub fn curve(&self, x: &str, y: &str) -> Vec<(f64, f64)> {
        let numbers = |name: &str| match name {
            "iteration" => self.iterations.iter().map(|&iteration| iteration.into()).collect(),
            _ => self.columns.iter().find(|(own, _)| own == name).map_or(Vec::new(), |(_, numbers)| numbers.clone()),
        };
        numbers(x).into_iter().zip(numbers(y)).filter(|(x, y)| !x.is_nan() && !y.is_nan()).collect()
    }
}

impl BlendPart {
    pub fn of_tucker(method: &str, rank: &[usize], weight: f64) -> Self {
        let rank: Vec<String> = rank.iter().map(usize::to_string).collect();
        Self { method: method.to_owned(), settings: format!("rank {}", rank.join(",")), weight }
    }
}

impl fmt::Display for BlendPart {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{:.0}% {} ({})", 100.0 * self.weight, self.method, self.settings)
    }
}
