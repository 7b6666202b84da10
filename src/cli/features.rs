//! `tcsi features`.

use std::path::PathBuf;

use super::context::Context;
use super::stage::{EachWith, OutputFolder, given_or_piped};
use crate::pipeline::Step;
use tcsi_features::Recipe;
use tcsi_messages::Result;

pub(super) type Arguments = EachWith<Recipe, Shared>;

#[derive(Debug, clap::Args)]
pub(super) struct Shared {
    /// The dataset, and other artifacts to pass on [default: the paths on standard input]
    #[arg(value_name = "DATA", help_heading = None)]
    artifacts: Vec<PathBuf>,
    #[command(flatten)]
    output: OutputFolder,
}

pub(super) fn run(EachWith { stage, shared }: Arguments, context: &Context) -> Result<()> {
    let inputs = given_or_piped(shared.artifacts, "a dataset")?;
    shared.output.make_and_pass_on(Step::Features(Box::new(stage)), inputs, context)
}
