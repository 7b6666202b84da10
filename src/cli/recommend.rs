//! `tcsi recommend`.

use std::path::PathBuf;

use super::context::Context;
use super::screen::write_rows;
use super::stage::given_or_piped;
use crate::library::Model;
use tcsi_apply::Recommend;
use tcsi_artifact::{Inputs, Outputs};
use tcsi_formats::rows::OutputOptions;
use tcsi_messages::Result;

#[derive(Debug, clap::Args)]
pub(super) struct Arguments {
    /// The dataset and the model, in any order [default: the paths on standard input]
    #[arg(value_name = "ARTIFACT")]
    artifacts: Vec<PathBuf>,
    #[command(flatten)]
    recommend: Recommend,
    #[command(flatten)]
    output: OutputOptions,
}

pub(super) fn run(
    Arguments { artifacts, recommend, output }: Arguments,
    Context { reporter, .. }: &Context,
) -> Result<()> {
    let inputs = Inputs::open(&given_or_piped(artifacts, "a dataset and a model")?)?;
    Outputs::sparing(&inputs).reading(&recommend.history).claim_rows(&output)?;
    let model = Model::with_data_among(&inputs)?;
    write_rows(&output, reporter, |write| model.write_lists(&recommend, write, reporter).map(drop))
}
