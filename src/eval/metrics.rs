//! What an evaluation finds, and its forms as `metrics.json` and `metrics.parquet`.

use std::fs;

use indexmap::{IndexMap, IndexSet};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use tcsi_artifact::{Artifact, Column, Draft, Frame};
use tcsi_messages::{AtPath, Error, Result};
use tcsi_model::Expected;

const JSON: &str = "metrics.json";

/// A score that cannot be computed, such as any score of no entries, is `None`.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Metrics {
    #[serde(flatten)]
    pub(super) all: Scores,
    /// In decibels.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) psnr: Option<f64>,
    /// In degrees.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) spectral_angle: Option<f64>,
    /// The test entries that lie on reference fibers, and are not scored.
    pub(super) left_out: u64,
    pub(super) difference: Option<Difference>,
    pub(super) warm: Scores,
    pub(super) cold: Scores,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) ranking: Option<RankingScores>,
    /// By the name of their mode.
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    pub(super) new_ids: IndexMap<String, NewIdScores>,
    /// Whether the model is one of ranking, so that there are no errors.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub lists_only: bool,
    pub(super) history: Vec<CountBin>,
    /// What `solve` measured on validation entries.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub expected: Option<Expected>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) by: Vec<Breakdown>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) worse_than_own_mean: Vec<Laggards>,
}

/// The model and its two baselines on one set of test entries.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(super) struct Scores {
    pub(super) count: u64,
    #[serde(flatten)]
    pub(super) model: Errors,
    /// The share of values inside their 90% interval.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) coverage: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) interval_width: Option<f64>,
    pub(super) offsets: Errors,
    pub(super) mean: Errors,
}

#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct Errors {
    pub(super) rmse: Option<f64>,
    pub(super) mae: Option<f64>,
    /// ‖prediction − truth‖ / ‖truth‖.
    pub(super) nrmse: Option<f64>,
}

/// The model's RMSE less that of the offsets alone, and its 95% bootstrap interval.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(super) struct Difference {
    pub(super) rmse: f64,
    pub(super) lower: f64,
    pub(super) upper: f64,
}

/// The error in the cells whose id in `mode` has from `least` to `most` training entries.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct CountBin {
    pub(super) mode: String,
    pub(super) least: u64,
    pub(super) most: u64,
    pub(super) count: u64,
    pub(super) rmse: Option<f64>,
    pub(super) offsets_rmse: Option<f64>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct RankingScores {
    pub(super) k: usize,
    /// The least value that makes a held-out item relevant.
    pub(super) relevant: f64,
    /// The users whose lists were scored.
    pub(super) users: usize,
    /// Whether they are a sample of those who could have been.
    pub(super) sampled: bool,
    #[serde(flatten)]
    pub(super) model: ListScores,
    pub(super) popularity: ListScores,
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(super) struct ListScores {
    pub(super) recall: f64,
    pub(super) ndcg: f64,
    /// The share of the catalogue that is in some list. Earlier releases did not record it.
    pub(super) coverage: Option<f64>,
}

/// The test entries of the ids of one mode that features have placed.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct NewIdScores {
    pub(super) ids: usize,
    pub(super) count: u64,
    #[serde(flatten)]
    pub(super) model: Errors,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) coverage: Option<f64>,
    pub(super) without_features: Errors,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) ranking: Option<NewListScores>,
}

/// Of lists of the new items alone, or of the new users' lists.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct NewListScores {
    pub(super) k: usize,
    pub(super) users: usize,
    #[serde(flatten)]
    pub(super) model: ListScores,
    pub(super) without_features: ListScores,
}

/// The errors by one `--by`.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Breakdown {
    pub(super) column: String,
    pub(super) mode: String,
    /// How many groups have test entries.
    pub(super) groups: usize,
    /// Those of them that add the most to the squared error, in that order.
    pub(super) rows: Vec<Group>,
}

/// The ids of a mode that are predicted worse than by their own training mean.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Laggards {
    pub(super) mode: String,
    pub(super) count: usize,
    pub(super) worst: Vec<Group>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Group {
    pub(super) group: String,
    pub(super) count: u64,
    pub(super) rmse: Option<f64>,
    pub(super) mae: Option<f64>,
    pub(super) offsets_rmse: Option<f64>,
    /// That of predicting each entry by the training mean of its id.
    pub(super) own_mean_rmse: Option<f64>,
}

impl Group {
    /// The root of its sum of squared errors.
    pub(super) fn burden(&self) -> f64 {
        self.rmse.map_or(f64::INFINITY, |rmse| rmse * (self.count as f64).sqrt())
    }
}

/// One row of a table, by column name.
pub(super) type NamedRow = IndexMap<String, Value>;

impl Metrics {
    pub fn read(artifact: &Artifact) -> Result<Self> {
        let path = artifact.file(JSON)?;
        serde_json::from_slice(&fs::read(&path).reading(&path)?)
            .map_err(|error| Error::input(&path, format!("not the metrics that tcsi writes: {error}")))
    }

    pub(super) fn write(&self, draft: &Draft) -> Result<()> {
        let path = draft.file(JSON)?;
        fs::write(&path, serde_json::to_string_pretty(self).expect("metrics are plain data") + "\n").writing(&path)?;
        frame_of(&[self.record()]).write(&draft.file("metrics.parquet")?)
    }

    /// Every single figure, under its path in the JSON joined by `_`, such as `cold_offsets_rmse`.
    pub(super) fn record(&self) -> NamedRow {
        fn flatten(name: String, value: Value, record: &mut NamedRow) {
            match value {
                Value::Object(fields) => fields.into_iter().for_each(|(key, value)| {
                    flatten(if name.is_empty() { key } else { format!("{name}_{key}") }, value, record);
                }),
                Value::Array(_) => {}
                Value::Null if name == "difference" => {}
                single => drop(record.insert(name, single)),
            }
        }
        let mut record = NamedRow::new();
        flatten(String::new(), serde_json::to_value(self).expect("metrics are plain data"), &mut record);
        record
    }
}

pub(super) fn column_names(records: &[NamedRow]) -> IndexSet<&String> {
    records.iter().flat_map(NamedRow::keys).collect()
}

/// The table of `records`. Each column takes the narrowest type that holds its values.
pub(super) fn frame_of(records: &[NamedRow]) -> Frame {
    column_names(records).into_iter().fold(Frame::default(), |frame, name| {
        let values = records.iter().map(|record| record.get(name).filter(|value| !value.is_null()));
        let all = |test: fn(&Value) -> bool| values.clone().flatten().all(test);
        let column = if all(Value::is_f64) || (all(Value::is_number) && !all(Value::is_i64)) {
            Column::Number(values.map(|value| value.and_then(Value::as_f64).unwrap_or(f64::NAN)).collect())
        } else if all(Value::is_i64) {
            Column::Integer(values.map(|value| value?.as_i64()).collect())
        } else if all(Value::is_boolean) {
            Column::Flag(values.map(|value| value == Some(&Value::Bool(true))).collect())
        } else {
            let text = |value: &Value| value.as_str().map_or_else(|| value.to_string(), str::to_owned);
            Column::Text(values.map(|value| value.map(text)).collect())
        };
        frame.with(name, column)
    })
}
