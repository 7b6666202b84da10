//! `tcsi ingest`.

use std::path::Path;

use clap::Command;

use super::context::Context;
use super::stage::{EachWith, OutputFolder, given_or_piped};
use crate::pipeline::Step;
use tcsi_artifact::Stage;
use tcsi_ingest::Ingest;
use tcsi_messages::{Error, Result};

/// Stands for a path that the user left out. No argument can hold this character.
const PIPED: &str = "\0";

#[derive(Debug, clap::Args)]
#[command(mut_subcommands = accept_piped_folder)]
pub(super) struct Arguments {
    #[command(flatten)]
    choice: EachWith<Ingest, OutputFolder>,
}

pub(super) fn run(arguments: Arguments, context: &Context) -> Result<()> {
    let EachWith { mut stage, shared: output } = arguments.choice;
    if let Some(source) = stage.sources().into_iter().find(|source| **source == Path::new(PIPED)) {
        let folders = given_or_piped(Vec::new(), "a MovieLens folder or zip")?.try_into();
        [*source] = folders.map_err(|_| Error::input("standard input", "expected one line, with a folder's path"))?;
    }
    output.make_and_pass_on(Step::Ingest(Box::new(stage)), Vec::new(), context)
}

/// Lets `synth movielens` be piped into `ingest movielens`.
fn accept_piped_folder(format: Command) -> Command {
    if format.get_name() != "movielens" {
        return format;
    }
    format.mut_args(|argument| {
        if !argument.is_positional() {
            return argument;
        }
        let help = argument.get_help().map(ToString::to_string).unwrap_or_default();
        let help = format!("{help} [default: the path on standard input]");
        argument.required(false).default_value(PIPED).hide_default_value(true).help(help)
    })
}
