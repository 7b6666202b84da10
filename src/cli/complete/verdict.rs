//! How well the gaps were filled, as far as that can be known.

use indexmap::IndexMap;

use tcsi_artifact::{Artifact, Dataset};
use tcsi_eval::{Metrics, report_in};
use tcsi_messages::Result;
use tcsi_model::ModelSummary;

pub(super) fn lines(dataset: &Dataset, summary: &ModelSummary, evaluation: &Artifact) -> Result<Vec<String>> {
    let mut lines = vec![format!("Method: {}", method(summary))];
    if let Some(expected) = summary.expected {
        lines.push(format!("Expected error: {expected}"));
    } else if dataset.summary.test == 0 {
        lines
            .push("Expected error: not estimated; --test-fraction 0.1 holds out known values to measure it".to_owned());
    }
    if dataset.summary.test > 0 {
        let mut metrics = Metrics::read(evaluation)?;
        metrics.expected = None;
        lines.push("On the held-out values:".to_owned());
        lines.extend(metrics.to_string().lines().map(|line| format!("  {line}").trim_end().to_owned()));
    }
    lines.push(format!("Report: {}", report_in(&evaluation.path).display()));
    Ok(lines)
}

/// Such as `auto (70% kriging, 30% bayes)`.
fn method(ModelSummary { method, blend, .. }: &ModelSummary) -> String {
    let mut weights: IndexMap<&String, f64> = IndexMap::new();
    blend.iter().for_each(|part| *weights.entry(&part.method).or_default() += part.weight);
    if weights.keys().all(|&part| part == method) {
        return method.clone();
    }
    let parts: Vec<String> = weights.iter().map(|(part, weight)| format!("{:.0}% {part}", 100.0 * weight)).collect();
    format!("{method} ({})", parts.join(", "))
}
