//! The commands that make an artifact, as one type.

use std::iter;
use std::path::PathBuf;

use clap::ArgMatches;

use tcsi_artifact::{Artifact, Job, Kind, Made, Stage};
use tcsi_eval::{Eval, Metrics};
use tcsi_features::Recipe;
use tcsi_ingest::Ingest;
use tcsi_messages::Result;
use tcsi_solve::Solve;
use tcsi_synth::Synth;

#[derive(Debug, Clone, clap::Subcommand, serde::Serialize)]
#[serde(untagged)]
pub(crate) enum Step {
    #[command(subcommand)]
    Synth(Box<Synth>),
    #[command(subcommand)]
    Ingest(Box<Ingest>),
    #[command(subcommand)]
    Features(Box<Recipe>),
    Solve(Box<Solve>),
    Eval(Box<Eval>),
}

impl Step {
    /// The kinds of artifact of which it needs exactly one.
    pub(super) fn needs(&self) -> &'static [Kind] {
        match self {
            Self::Synth(_) | Self::Ingest(_) => &[],
            Self::Features(_) | Self::Solve(_) => &[Kind::Dataset],
            Self::Eval(_) => &[Kind::Dataset, Kind::Model],
        }
    }

    /// Whether the result depends on artifacts of `kind`. A shell pipe carries others past it too.
    pub(super) fn reads(&self, kind: Kind) -> bool {
        self.needs().contains(&kind) || matches!((self, kind), (Self::Solve(_), Kind::Features))
    }

    pub(super) fn makes(&self) -> Kind {
        match self {
            Self::Synth(synth) if !matches!(**synth, Synth::Tucker(_)) => Kind::Source,
            Self::Synth(_) | Self::Ingest(_) => Kind::Dataset,
            Self::Features(_) => Kind::Features,
            Self::Solve(_) => Kind::Model,
            Self::Eval(_) => Kind::Evaluation,
        }
    }

    /// Holds what it made to the user's limits, which are no part of the cache key.
    pub(crate) fn check(&self, made: &Artifact) -> Result<()> {
        match self {
            Self::Eval(eval) => eval.check(&Metrics::read(made)?),
            _ => Ok(()),
        }
    }
}

impl Stage for Step {
    fn sources(&mut self) -> Vec<&mut PathBuf> {
        match self {
            Self::Synth(stage) => stage.sources(),
            Self::Ingest(stage) => stage.sources(),
            Self::Features(stage) => stage.sources(),
            Self::Solve(stage) => stage.sources(),
            Self::Eval(stage) => stage.sources(),
        }
    }

    fn run(&self, job: &Job<'_>) -> Result<Made> {
        match self {
            Self::Synth(stage) => stage.run(job),
            Self::Ingest(stage) => stage.run(job),
            Self::Features(stage) => stage.run(job),
            Self::Solve(stage) => stage.run(job),
            Self::Eval(stage) => stage.run(job),
        }
    }
}

/// The words that chose the command, such as `features text`.
pub(crate) fn command_name(matches: &ArgMatches) -> String {
    let levels = iter::successors(matches.subcommand(), |(_, matches)| matches.subcommand());
    levels.map(|(name, _)| name).collect::<Vec<_>>().join(" ")
}
