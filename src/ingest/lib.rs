//! From the files that users have to a dataset.

mod auto;
mod cube;
mod events;
mod flags;
mod folds;
mod movielens;
mod new_ids;
mod table;
mod tns;

use std::path::PathBuf;

pub use auto::{AnyFile, Chosen, HOLDING_OUT};
pub use cube::{Bands, HeldCube, Holdout, ModeLabels};
pub use events::{sorted_ids, test_lot};
pub use flags::{Flags, flags_of};
pub use table::EventTable;
use tcsi_artifact::{Job, Made, Stage};
use tcsi_messages::Result;

#[derive(Debug, Clone, clap::Subcommand, serde::Serialize)]
#[serde(untagged)]
pub enum Ingest {
    Movielens(movielens::Movielens),
    Table(EventTable),
    Tns(tns::Tns),
    Cube(cube::Cube),
    /// Read an array or a table with gaps, whichever the file is
    ///
    /// A table that is plainly wide or plainly long needs no flag. No entry is held out unless a flag asks for it.
    Auto(AnyFile),
}

impl Stage for Ingest {
    fn sources(&mut self) -> Vec<&mut PathBuf> {
        match self {
            Self::Movielens(stage) => stage.sources(),
            Self::Table(stage) => stage.sources(),
            Self::Tns(stage) => stage.sources(),
            Self::Cube(stage) => stage.sources(),
            Self::Auto(stage) => stage.sources(),
        }
    }

    fn run(&self, job: &Job<'_>) -> Result<Made> {
        match self {
            Self::Movielens(stage) => stage.run(job),
            Self::Table(stage) => stage.run(job),
            Self::Tns(stage) => stage.run(job),
            Self::Cube(stage) => stage.run(job),
            Self::Auto(stage) => stage.run(job),
        }
    }
}
