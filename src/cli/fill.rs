//! `tcsi fill`.

use std::path::PathBuf;

use super::context::Context;
use super::stage::given_or_piped;
use crate::apply::Fill;
use crate::artifact::Inputs;
use crate::error::Result;

#[derive(Debug, clap::Args)]
pub(super) struct Arguments {
    /// The dataset and the model, in any order [default: the paths on standard input]
    #[arg(value_name = "ARTIFACT")]
    artifacts: Vec<PathBuf>,
    #[command(flatten)]
    fill: Fill,
}

pub(super) fn run(Arguments { artifacts, fill }: Arguments, context: &Context) -> Result<()> {
    let inputs = Inputs::open(&given_or_piped(artifacts, "a dataset and a model")?)?;
    fill.run(&inputs, &context.reporter).map(drop)
}
