//! `tcsi solve`.

use std::path::PathBuf;

use super::context::Context;
use super::stage::{OutputFolder, given_or_piped};
use crate::pipeline::Step;
use tcsi_messages::Result;
use tcsi_solve::Solve;

#[derive(Debug, clap::Args)]
pub(super) struct Arguments {
    /// The dataset and its features, in any order [default: the paths on standard input]
    #[arg(value_name = "ARTIFACT")]
    artifacts: Vec<PathBuf>,
    #[command(flatten)]
    output: OutputFolder,
    #[command(flatten)]
    solve: Solve,
    /// Share the entries among the ranks of an MPI job; start it with mpirun
    #[arg(long, conflicts_with = "tune")]
    mpi: bool,
}

pub(super) fn run(Arguments { artifacts, output, solve, mpi }: Arguments, context: &Context) -> Result<()> {
    let lead =
        |solve| output.make_and_pass_on(Step::Solve(Box::new(solve)), given_or_piped(artifacts, "a dataset")?, context);
    if mpi { solve.on_ranks(lead, |status, message| context.reporter.fail(status, message)) } else { lead(solve) }
}
