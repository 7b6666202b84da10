//! `tcsi predict`.

use std::io;
use std::path::PathBuf;

use super::context::Context;
use super::stage::given_or_piped;
use crate::apply::Predict;
use crate::artifact::Inputs;
use crate::error::Result;

#[derive(Debug, clap::Args)]
pub(super) struct Arguments {
    /// The model [default: the paths on standard input]
    #[arg(value_name = "MODEL")]
    artifacts: Vec<PathBuf>,
    #[command(flatten)]
    predict: Predict,
}

pub(super) fn run(Arguments { artifacts, predict }: Arguments, context: &Context) -> Result<()> {
    let inputs = Inputs::open(&given_or_piped(artifacts, "a model")?)?;
    predict.run(&inputs, &mut io::stdout(), &context.reporter)
}
