//! `tcsi eval`.

use std::path::PathBuf;

use super::context::Context;
use super::stage::{DataAndModel, OutputFolder};
use super::text;
use crate::library::Model;
use crate::pipeline::Step;
use tcsi_artifact::Inputs;
use tcsi_eval::{Eval, Metrics, report_in};
use tcsi_messages::{Progress, Result};

#[derive(Debug, clap::Args)]
pub(super) struct Arguments {
    #[command(flatten)]
    artifacts: DataAndModel,
    /// Also write the scores, the predictions and report.html to this folder
    #[arg(short, long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Run even if the folder already holds this result
    #[arg(long)]
    force: bool,
    /// Print the scores as one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    eval: Eval,
}

pub(super) fn run(Arguments { artifacts, out, force, json, eval }: Arguments, context: &Context) -> Result<()> {
    let inputs = artifacts.paths()?;
    let metrics = match out.clone() {
        Some(out) => {
            Metrics::read(&OutputFolder::new(out, force).make(Step::Eval(Box::new(eval.clone())), inputs, context)?)?
        }
        None => Model::with_data_among(&Inputs::open(&inputs)?)?.metrics(&eval, &context.reporter)?,
    };
    context.reporter.end();
    text::print(if json { text::json_line(&metrics) } else { metrics.to_string() })?;
    out.iter().for_each(|out| context.reporter.point_to(&report_in(out)));
    eval.check(&metrics)
}
