//! `tcsi features`.

use std::path::PathBuf;

use super::context::Context;
use super::stage::{EachWith, Output, given_or_piped};
use crate::error::Result;
use crate::features::Recipe;
use crate::pipeline::Step;

pub(super) type Arguments = EachWith<Recipe, Shared>;

#[derive(Debug, clap::Args)]
pub(super) struct Shared {
    /// The dataset, and other artifacts to pass on [default: the paths on standard input]
    #[arg(value_name = "DATA", help_heading = None)]
    artifacts: Vec<PathBuf>,
    #[command(flatten)]
    output: Output,
}

pub(super) fn run(EachWith { stage, shared }: Arguments, context: &Context) -> Result<()> {
    let inputs = given_or_piped(shared.artifacts, "a dataset")?;
    shared.output.make_and_pass_on(Step::Features(Box::new(stage)), inputs, context)
}
