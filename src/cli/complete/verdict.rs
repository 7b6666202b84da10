//! How well the gaps were filled, as far as that can be known.

use indexmap::IndexMap;

use crate::artifact::{Artifact, Dataset, ModelSummary};
use crate::error::Result;
use crate::eval::{Metrics, report_in};
use crate::progress::Progress;

pub(super) fn lines(
    dataset: &Dataset,
    model: &Artifact,
    evaluation: &Artifact,
    progress: &dyn Progress,
) -> Result<Vec<String>> {
    let summary: ModelSummary = model.summary()?;
    let mut lines = vec![format!("Method: {}", method(&summary))];
    if let Some(expected) = summary.expected {
        lines.push(format!("Expected error: {expected}"));
        if expected.is_no_better_than_interpolation() {
            progress.warn(
                "the expected error is no better than plain interpolation's; see the report before using the result",
            );
        }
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
