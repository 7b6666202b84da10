//! `tcsi recommend`.

use std::io::{self, IsTerminal};
use std::path::PathBuf;

use super::context::Context;
use super::stage::given_or_piped;
use crate::apply::{Recommend, Screen};
use crate::artifact::Inputs;
use crate::error::Result;

#[derive(Debug, clap::Args)]
pub(super) struct Arguments {
    /// The dataset and the model, in any order [default: the paths on standard input]
    #[arg(value_name = "ARTIFACT")]
    artifacts: Vec<PathBuf>,
    #[command(flatten)]
    recommend: Recommend,
}

pub(super) fn run(Arguments { artifacts, recommend }: Arguments, context: &Context) -> Result<()> {
    let inputs = Inputs::open(&given_or_piped(artifacts, "a dataset and a model")?)?;
    let screen = Screen { is_terminal: io::stdout().is_terminal(), out: &mut io::stdout() };
    recommend.run(&inputs, screen, &context.reporter)
}
