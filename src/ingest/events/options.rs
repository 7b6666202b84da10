//! The flags that every sparse input takes.

use std::path::PathBuf;

use crate::folds::FoldOptions;
use crate::new_ids::NewIdOptions;
use tcsi_artifact::one_of;
use tcsi_messages::{Error, Result};
use tcsi_model::Split;

const SPLITS: &[(&str, &str, Split)] = &[
    ("random", "Cells at random", Split::Random),
    ("time", "The latest entries", Split::Time),
    ("user-last", "The latest entries of each id of the first mode", Split::UserLast),
    ("none", "No test entries", Split::None),
    ("new-ids", "All the entries of some ids of --new-mode", Split::NewIds),
];

/// Which entries are for training and which for testing, and what becomes of repeated cells.
#[derive(Debug, Clone, clap::Args, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) struct EventOptions {
    /// The held-out rows, in place of a split
    #[arg(long, value_name = "FILE", conflicts_with_all = ["split", "test_fraction", "folds"])]
    pub(crate) test: Option<PathBuf>,

    /// How the test entries are chosen
    #[arg(long, default_value = "random", value_parser = one_of(SPLITS))]
    pub(crate) split: Split,

    #[command(flatten)]
    #[serde(flatten)]
    pub(crate) new_ids: NewIdOptions,

    /// The share of the entries to hold out, or of the ids
    #[arg(long, value_name = "SHARE", default_value_t = 0.2, value_parser = test_share, conflicts_with = "folds")]
    pub(crate) test_fraction: f64,

    #[command(flatten)]
    #[serde(flatten)]
    pub(super) folds: FoldOptions,

    /// The share of the training entries to keep, at random; the test entries stay the same
    #[arg(long, value_name = "SHARE", default_value_t = 1.0, value_parser = train_share)]
    pub(super) train_fraction: f64,

    /// What becomes of several rows in one cell [default: mean; without --value, sum]
    #[arg(long, value_name = "RULE")]
    pub(super) duplicates: Option<Duplicates>,

    /// Leave out the rows that have no id or no time, and count them
    #[arg(long)]
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub(super) skip_incomplete: bool,

    /// The seed of the random choices
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub(crate) seed: u64,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Duplicates {
    /// Their mean
    Mean,
    /// Their sum
    Sum,
    /// The latest in time, and of those the last in the file
    Last,
    /// Refuse the file
    Error,
}

impl EventOptions {
    /// Refuses a split that needs times, for an input that has none.
    pub(crate) fn check_without_time(&self, remedy: &str) -> Result<()> {
        match self.split {
            Split::Time | Split::UserLast => Err(Error::usage(format!("this --split goes by time; {remedy}"))),
            Split::Random | Split::NewIds | Split::None => Ok(()),
        }
    }
}

fn test_share(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|share| (0.0..1.0).contains(share)).ok_or("give a number from 0 to below 1")
}

fn train_share(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|&share| share > 0.0 && share <= 1.0).ok_or("give a number above 0 and at most 1")
}
