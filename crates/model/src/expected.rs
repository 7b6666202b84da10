//! The error that a model is expected to make.

use std::fmt;

use serde::{Deserialize, Serialize};

use tcsi_messages::{figure, grouped};

/// The error on validation entries that were shaped like the gaps, in the data's units.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct Expected {
    pub entries: usize,
    pub rmse: f64,
    pub mae: f64,
    /// That of linear interpolation, if the tensor is dense enough for it.
    pub interpolation_rmse: Option<f64>,
}

impl Expected {
    pub fn new(entries: usize, [rmse, mae]: [f64; 2], interpolation_rmse: Option<f64>) -> Self {
        Self { entries, rmse, mae, interpolation_rmse }
    }

    pub fn is_no_better_than_interpolation(&self) -> bool {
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
