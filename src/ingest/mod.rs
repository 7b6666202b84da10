//! From the files that users have to a dataset.

mod auto;
mod cube;
mod events;
mod flags;
mod folds;
mod movielens;
mod table;
mod tns;

use std::path::PathBuf;

use crate::artifact::{Job, Made, Stage};
use crate::error::Result;
pub(crate) use auto::{Auto, Chosen};
pub(crate) use cube::{Dimension, HeldCube};
pub(crate) use flags::{Flags, flags_of};
pub(crate) use table::EventTable;

#[derive(Debug, Clone, clap::Subcommand, serde::Serialize)]
#[serde(untagged)]
pub(crate) enum Ingest {
    Movielens(movielens::Movielens),
    Table(EventTable),
    Tns(tns::Tns),
    Cube(cube::Cube),
    /// Read an array or a table with gaps, whichever the file is
    ///
    /// A table that is plainly wide or plainly long needs no flag. No entry is held out unless a flag asks for it.
    Auto(Auto),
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
