//! Running stages: one at a time for a command, or as a YAML pipeline.
//!
//! A file is parsed to a [`Definition`], which becomes a [`Plan`] of tasks. A command makes its one
//! [`Task`] itself.

mod cache;
mod download;
mod file;
mod grammar;
mod observer;
mod plan;
mod results;
mod run;
mod schema;
mod scope;
mod source;
mod step;
mod task;

pub(crate) use file::{BUILT_IN, Definition};
pub(crate) use grammar::{Grammar, complaint};
pub(crate) use observer::{Observer, StageEvent};
pub(crate) use plan::Plan;
pub(crate) use results::ScoredStage;
pub(crate) use run::{Outcome, Selection};
pub(crate) use schema::schema;
pub(crate) use step::{Step, command_name};
pub(crate) use task::Task;
