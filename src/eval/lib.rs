//! Scores of a model on held-out entries, and their report.

mod accuracy;
mod bootstrap;
mod breakdown;
mod cross_validation;
mod frames;
mod grouping;
mod held_out;
mod lists_only;
mod metrics;
mod new_ids;
mod predictions;
mod ranking;
mod report;
mod spectra;
mod squares;
mod summary;
mod sweep;
mod sweep_run;

use ranking::RankingOptions;
use tcsi_artifact::{Dataset, Job, Kind, Made, Stage};
use tcsi_formats::rows::Output;
use tcsi_messages::{Error, Progress, Result};
use tcsi_model::Model;

pub use metrics::Metrics;
pub use report::report_in;
pub use sweep::write_sweep;
pub use sweep_run::SweepRun;

#[derive(Debug, Clone, clap::Args, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
pub struct Eval {
    /// Exit with status 6 if the test RMSE is above this
    #[arg(long, value_name = "RMSE", value_parser = error_limit)]
    // The limit changes no score, so it is no reason to score again.
    #[serde(skip)]
    max_rmse: Option<f64>,
    /// Also give the errors for each id of this mode, or each value of this attribute, such as genre; may be repeated
    #[arg(long, value_name = "COLUMN")]
    #[serde(skip_serializing_if = "Vec::is_empty")]
    by: Vec<String>,
    #[command(flatten)]
    #[serde(flatten)]
    ranking: RankingOptions,
    /// Seed of the bootstrap and of the sample of ranked users
    #[arg(long, default_value_t = 0)]
    seed: u64,
}

impl Eval {
    /// Scores `model` on the test entries of `dataset`, and writes nothing.
    pub fn score(&self, dataset: &Dataset, model: &Model, progress: &dyn Progress) -> Result<Metrics> {
        self.score_into(dataset, model, None, progress)
    }

    /// Holds `metrics` to `--max-rmse`.
    pub fn check(&self, metrics: &Metrics) -> Result<()> {
        let Some(limit) = self.max_rmse else { return Ok(()) };
        if metrics.lists_only {
            return Err(Error::usage("--max-rmse cannot pass: a ranking model predicts no values"));
        }
        if metrics.all.count == 0 {
            let cause = "--max-rmse cannot pass: no test entries were scored; hold some out when ingesting";
            return Err(Error::usage(cause));
        }
        let rmse = metrics.all.model.rmse.unwrap_or(f64::INFINITY);
        if rmse > limit { Err(Error::TooPoor { rmse, limit }) } else { Ok(()) }
    }
}

impl Stage for Eval {
    fn run(&self, job: &Job<'_>) -> Result<Made> {
        let (dataset, model) = (job.inputs.dataset()?, job.inputs.model()?);
        let file = || Output::file(&job.draft.file("predictions.parquet")?);
        let mut predictions = model.gives_values().then(file).transpose()?;
        let metrics = self.score_into(&dataset, &model, predictions.as_mut(), job.progress)?;
        predictions.map_or(Ok(()), Output::finish)?;
        metrics.write(job.draft)?;
        report::write(job, &dataset, &model, &metrics)?;
        Ok(Made::new(Kind::Evaluation, &metrics.all))
    }
}

fn error_limit(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|limit| (0.0..f64::INFINITY).contains(limit)).ok_or("expected a number from 0 up")
}
