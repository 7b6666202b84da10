//! What is known of a dataset beside its entries.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use crate::{Declaration, Mode};

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct DatasetSummary {
    pub origin: Origin,
    pub modes: Vec<Mode>,
    pub split: Split,
    /// The position of the mode whose ids are held out whole, by [`Split::NewIds`] or in the user's own test rows.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub new_mode: Option<usize>,
    pub train: u64,
    pub test: u64,
    /// What else ingest counted, such as duplicates and empty slices.
    pub counts: IndexMap<String, u64>,
    /// Whether each row was an event with no value of its own, so that an entry counts its rows.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub events: bool,
    /// The least and the greatest training value, if before repeated cells were merged they all lay on a rating
    /// scale: whole or half numbers, at most 10 apart.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub scale: Option<[f64; 2]>,
    /// What a table's column of values was called, if that was not `value`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub value_column: Option<String>,
    /// The mode that had a column for each of its indices, if the table was wide.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub wide: Option<String>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub declared: Vec<Declaration>,
}

impl DatasetSummary {
    /// A summary with nothing that only tables have.
    pub fn new(
        origin: Origin,
        modes: Vec<Mode>,
        split: Split,
        [train, test]: [u64; 2],
        counts: IndexMap<String, u64>,
    ) -> Self {
        let (new_mode, events, scale, value_column, wide, declared) = Default::default();
        Self { origin, modes, split, new_mode, train, test, counts, events, scale, value_column, wide, declared }
    }
}

/// The kind of file that a dataset came from.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Origin {
    Movielens,
    Table,
    Tns,
    Cube,
    Simulation,
}

/// How the test entries are chosen.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Split {
    Random,
    Time,
    /// The latest entries of each id of the first mode.
    UserLast,
    /// All the entries of some ids of one mode.
    NewIds,
    None,
}
