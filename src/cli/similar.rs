//! `tcsi similar`.

use std::path::PathBuf;

use super::context::Context;
use super::screen::write_rows;
use super::stage::given_or_piped;
use crate::library::Model;
use tcsi_apply::Similar;
use tcsi_artifact::{Inputs, Outputs};
use tcsi_formats::rows::OutputOptions;
use tcsi_messages::Result;

#[derive(Debug, clap::Args)]
pub(super) struct Arguments {
    /// The dataset and the model, in any order [default: the paths on standard input]
    #[arg(value_name = "ARTIFACT")]
    artifacts: Vec<PathBuf>,
    #[command(flatten)]
    similar: Similar,
    #[command(flatten)]
    output: OutputOptions,
}

pub(super) fn run(
    Arguments { artifacts, similar, output }: Arguments,
    Context { reporter, .. }: &Context,
) -> Result<()> {
    let inputs = Inputs::open(&given_or_piped(artifacts, "a dataset and a model")?)?;
    Outputs::sparing(&inputs).claim_rows(&output)?;
    let model = Model::with_data_among(&inputs)?;
    write_rows(&output, reporter, |write| model.write_similar(&similar, write, reporter))
}
