//! The results of a pipeline's sweep, with a row for each run.

use serde_json::json;

use super::cross_validation::{CrossValidation, EXPLANATION};
use super::metrics::frame_of;
use super::report;
use super::sweep_run::{ReadRun, SweepRun};
use tcsi_artifact::{Draft, Kind, Made};
use tcsi_messages::{Error, Result, TextTable, figure};

/// Writes `results.parquet`, `report.html` and any `folds.parquet`, and gives the table for the terminal.
pub fn write_sweep(runs: &[SweepRun], draft: &Draft) -> Result<(Made, String)> {
    let parameters = runs.first().ok_or_else(|| Error::usage("the sweep has no runs"))?.settings.keys();
    let outcomes: Vec<ReadRun<'_>> = runs.iter().map(ReadRun::read).collect::<Result<_>>()?;
    frame_of(&outcomes.iter().map(ReadRun::record).collect::<Vec<_>>()).write(&draft.file("results.parquet")?)?;

    let figures = ["RMSE", "MAE", "NRMSE", "offsets RMSE", "iterations", "seconds"];
    let mut table = TextTable::new(parameters.len(), parameters.clone().map(String::as_str).chain(figures));
    for outcome in &outcomes {
        let (all, (iterations, seconds)) = (&outcome.metrics.all, outcome.effort());
        let settings = parameters.clone().map(|name| outcome.setting(name).to_owned());
        let errors = [all.model.rmse, all.model.mae, all.model.nrmse, all.offsets.rmse].map(figure);
        table.push(settings.chain(errors).chain([iterations.to_string(), format!("{seconds:.2}")]));
    }
    let (mut text, folds) = (table.to_string(), CrossValidation::of(&outcomes));
    if let Some(CrossValidation { table, records }) = &folds {
        frame_of(records).write(&draft.file("folds.parquet")?)?;
        text += &format!("\n{table}{EXPLANATION}\n");
    }
    report::sweep::write(&outcomes, &table, folds.as_ref().map(|folds| &folds.table), draft)?;
    let summary = json!({ "runs": runs.len(), "parameters": parameters.collect::<Vec<_>>() });
    Ok((Made::new(Kind::Evaluation, &summary), text))
}
