//! `tcsi similar`.

use std::io::{self, IsTerminal};
use std::path::PathBuf;

use super::context::Context;
use super::stage::given_or_piped;
use crate::apply::{Screen, Similar};
use crate::artifact::Inputs;
use crate::error::Result;

#[derive(Debug, clap::Args)]
pub(super) struct Arguments {
    /// The dataset and the model, in any order [default: the paths on standard input]
    #[arg(value_name = "ARTIFACT")]
    artifacts: Vec<PathBuf>,
    #[command(flatten)]
    similar: Similar,
}

pub(super) fn run(Arguments { artifacts, similar }: Arguments, context: &Context) -> Result<()> {
    let inputs = Inputs::open(&given_or_piped(artifacts, "a dataset and a model")?)?;
    let screen = Screen { is_terminal: io::stdout().is_terminal(), out: &mut io::stdout() };
    similar.run(&inputs, screen, &context.reporter)
}
