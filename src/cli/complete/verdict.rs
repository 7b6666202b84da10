//! How well the gaps were filled, as far as that can be known.

use indexmap::IndexMap;

use tcsi_artifact::{Artifact, Dataset};
use tcsi_eval::{Metrics, report_in};
use tcsi_messages::Result;
use tcsi_model::ModelSummary;

/// The most variables in the table. More sensors of one kind than this have only their common error.
const MOST_LISTED: usize = 24;

pub(super) fn lines(dataset: &Dataset, summary: &ModelSummary, evaluation: &Artifact) -> Result<Vec<String>> {
    let mut lines = vec![format!("Method: {}", method(summary))];
    let variables = summary.variables.as_ref().filter(|own| own.are_validated());
    if let Some(expected) = summary.expected.filter(|_| variables.is_none_or(|own| own.are_alike)) {
        lines.push(format!("Expected error: {expected}"));
    } else if variables.is_some() {
        lines.push("Expected error: that of each variable, on validation entries".to_owned());
    } else if dataset.summary.test == 0 {
        lines
            .push("Expected error: not estimated; --test-fraction 0.1 holds out known values to measure it".to_owned());
    }
    if let Some(variables) = variables.filter(|own| !own.are_alike || own.each.len() <= MOST_LISTED) {
        lines.extend(variables.table(MOST_LISTED).to_string().lines().map(|line| format!("  {line}")));
        let more = variables.each.len().saturating_sub(MOST_LISTED);
        lines.extend((more > 0).then(|| format!("  and {more} more, in the report")));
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
    weights.retain(|_, weight| *weight >= 0.005);
    let parts: Vec<String> = weights.iter().map(|(part, weight)| format!("{:.0}% {part}", 100.0 * weight)).collect();
    format!("{method} ({})", parts.join(", "))
}
