//! The results of a pipeline's sweep, with a row for each run.

use indexmap::IndexMap;
use serde_json::{Number, Value, json};

use super::metrics::{Metrics, Record, frame_of};
use super::{report, trace};
use crate::artifact::{Artifact, Draft, Frame, Kind, Made};
use crate::error::{Error, Result};
use crate::figures::{Grid, figure};

/// One combination of the swept parameters, and what it led to.
#[derive(Debug, Clone)]
pub(crate) struct SweepRun {
    /// The value of each swept parameter. Every run has the same parameters.
    pub(crate) settings: IndexMap<String, String>,
    pub(crate) model: Artifact,
    pub(crate) evaluation: Artifact,
}

/// A run whose files have been read.
pub(super) struct Outcome<'a> {
    pub(super) run: &'a SweepRun,
    pub(super) metrics: Metrics,
    pub(super) trace: Frame,
}

/// Writes `results.parquet` and `report.html`, and gives the table for the terminal.
pub(crate) fn write_sweep(runs: &[SweepRun], draft: &Draft) -> Result<(Made, String)> {
    let parameters = runs.first().ok_or_else(|| Error::usage("the sweep has no runs"))?.settings.keys();
    let outcomes: Vec<Outcome<'_>> = runs.iter().map(Outcome::read).collect::<Result<_>>()?;
    frame_of(&outcomes.iter().map(Outcome::record).collect::<Vec<_>>()).write(&draft.file("results.parquet")?)?;

    let figures = ["RMSE", "MAE", "NRMSE", "offsets RMSE", "iterations", "seconds"];
    let mut table = Grid::new(parameters.len(), parameters.clone().map(String::as_str).chain(figures));
    for outcome in &outcomes {
        let (all, (iterations, seconds)) = (&outcome.metrics.all, outcome.effort());
        let settings = parameters.clone().map(|name| outcome.setting(name).to_owned());
        let errors = [all.model.rmse, all.model.mae, all.model.nrmse, all.offsets.rmse].map(figure);
        table.push(settings.chain(errors).chain([iterations.to_string(), format!("{seconds:.2}")]));
    }
    report::sweep::write(&outcomes, &table, draft)?;
    let summary = json!({ "runs": runs.len(), "parameters": parameters.collect::<Vec<_>>() });
    Ok((Made::new(Kind::Evaluation, &summary), table.to_string()))
}

impl<'a> Outcome<'a> {
    fn read(run: &'a SweepRun) -> Result<Self> {
        Ok(Self {
            run,
            metrics: Metrics::read(&run.evaluation)?,
            trace: Frame::read(&run.model.file("trace.parquet")?)?,
        })
    }

    pub(super) fn setting(&self, parameter: &str) -> &'a str {
        self.run.settings.get(parameter).map_or("", String::as_str)
    }

    /// The last iteration, and the seconds from the start of the solve to its end.
    fn effort(&self) -> (u64, f64) {
        let last = trace::curve(&self.trace, "iteration", "seconds").pop();
        last.map_or((0, 0.0), |(iteration, seconds)| (iteration as u64, seconds))
    }

    fn record(&self) -> Record {
        let typed = |text: &str| text.parse::<Number>().map_or_else(|_| text.into(), Value::Number);
        let mut record: Record = self.run.settings.iter().map(|(name, text)| (name.clone(), typed(text))).collect();
        let (iterations, seconds) = self.effort();
        let effort = [("iterations".to_owned(), iterations.into()), ("seconds".to_owned(), seconds.into())];
        for (mut name, value) in self.metrics.record().into_iter().chain(effort) {
            // A parameter may be called `iterations` too.
            while record.contains_key(&name) {
                name.push('_');
            }
            record.insert(name, value);
        }
        record
    }
}
