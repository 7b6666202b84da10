//! How well the gaps were filled, as far as that can be known.

use serde::Deserialize;

use crate::artifact::{Artifact, Dataset};
use crate::error::Result;
use crate::eval::Metrics;
use crate::figures::{figure, grouped};

/// The part of a model's summary that is told.
#[derive(Deserialize)]
struct Summary {
    method: String,
    expected: Option<Expected>,
}

/// Errors on validation entries that were hidden in the shape of the gaps.
#[derive(Deserialize)]
struct Expected {
    entries: u64,
    rmse: f64,
    mae: f64,
    interpolation_rmse: Option<f64>,
}

pub(super) fn lines(dataset: &Dataset, model: &Artifact, evaluation: &Artifact) -> Result<Vec<String>> {
    let Summary { method, expected } = model.summary()?;
    let mut lines = vec![format!("Method: {method}")];
    if let Some(Expected { entries, rmse, mae, interpolation_rmse }) = expected {
        let (rmse, mae, entries) = (figure(rmse), figure(mae), grouped(entries));
        let beside = interpolation_rmse.map(|rmse| format!("; plain interpolation has RMSE {}", figure(rmse)));
        lines.push(format!(
            "Expected error: RMSE {rmse}, MAE {mae}, on {entries} known values hidden like the gaps{}",
            beside.unwrap_or_default()
        ));
    } else if dataset.summary.test == 0 {
        lines
            .push("Expected error: not estimated; --test-fraction 0.1 holds out known values to measure it".to_owned());
    }
    if dataset.summary.test > 0 {
        lines.push("On the held-out values:".to_owned());
        lines.extend(
            Metrics::read(evaluation)?.to_string().lines().map(|line| format!("  {line}").trim_end().to_owned()),
        );
    }
    lines.push(format!("Report: {}", evaluation.path.join("report.html").display()));
    Ok(lines)
}
