//! What a model's manifest says of it.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::{PosteriorSummary, RankingSummary, Transform, Units};
use crate::artifact::Mode;
use crate::figures::{figure, grouped};

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct ModelSummary {
    pub(crate) method: String,
    pub(crate) modes: Vec<Mode>,
    pub(crate) rank: Vec<usize>,
    /// The mean of the training values.
    pub(crate) mean: f64,
    /// The rating scale, to which predictions are clipped.
    pub(crate) scale: Option<[f64; 2]>,
    /// Whether no training value is negative, so that no prediction is.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) non_negative: bool,
    /// The model's files hold transformed values.
    #[serde(default, skip_serializing_if = "Transform::is_identity")]
    pub(crate) transform: Transform,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) grid: Option<Units>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) blend: Vec<BlendPart>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) expected: Option<Expected>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) posterior: Option<PosteriorSummary>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) ranking: Option<RankingSummary>,
    /// The solver's own account: its settings, what it tried and why it stopped.
    pub(crate) fit: serde_yaml::Value,
}

/// One of the models whose weighted sum this one is.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct BlendPart {
    pub(crate) method: String,
    pub(crate) settings: String,
    pub(crate) weight: f64,
}

/// The error on validation entries that were shaped like the gaps, in the data's units.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Expected {
    pub(crate) entries: usize,
    pub(crate) rmse: f64,
    pub(crate) mae: f64,
    /// That of linear interpolation, if the tensor is dense enough for it.
    pub(crate) interpolation_rmse: Option<f64>,
}

impl ModelSummary {
    /// The earliest format that holds the model.
    pub(super) fn format_version(&self) -> u32 {
        if self.ranking.is_some() || self.modes.iter().any(|mode| mode.within.is_some()) {
            return 2;
        }
        if self.grid.is_some() || self.blend.len() > 1 || !self.transform.is_identity() { 2 } else { 1 }
    }
}

impl BlendPart {
    pub(crate) fn of_tucker(method: &str, rank: &[usize], weight: f64) -> Self {
        let rank: Vec<String> = rank.iter().map(usize::to_string).collect();
        Self { method: method.to_owned(), settings: format!("rank {}", rank.join(",")), weight }
    }
}

impl fmt::Display for BlendPart {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{:.0}% {} ({})", 100.0 * self.weight, self.method, self.settings)
    }
}

impl Expected {
    pub(crate) fn new(entries: usize, [rmse, mae]: [f64; 2], interpolation_rmse: Option<f64>) -> Self {
        Self { entries, rmse, mae, interpolation_rmse }
    }

    pub(crate) fn is_no_better_than_interpolation(&self) -> bool {
        self.interpolation_rmse.is_some_and(|rmse| self.rmse >= rmse)
    }
}

impl fmt::Display for Expected {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (rmse, mae, entries) = (figure(self.rmse), figure(self.mae), grouped(self.entries as u64));
        write!(formatter, "RMSE {rmse} and MAE {mae}, on {entries} validation entries")?;
        self.interpolation_rmse
            .map_or(Ok(()), |rmse| write!(formatter, "; plain interpolation has an RMSE of {}", figure(rmse)))
    }
}
