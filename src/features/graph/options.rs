//! The flags of `features graph`.

use std::path::PathBuf;

use super::form::EdgeColumns;
use crate::target::{TargetOptions, dimension};
use tcsi_formats::table::TableOptions;

#[derive(Debug, Clone, clap::Args, serde::Serialize)]
#[group(id = "features-graph")]
pub struct GraphOptions {
    #[command(flatten)]
    #[serde(flatten)]
    pub(crate) target: TargetOptions,

    /// A table with a row for each edge, or a similarity matrix. One that names no ids is read in their order
    #[arg(long, value_name = "FILE")]
    pub(crate) from: PathBuf,

    #[command(flatten)]
    #[serde(flatten)]
    pub(super) edges: EdgeColumns,

    /// The most columns to keep
    #[arg(long, value_name = "K", default_value_t = 32, value_parser = dimension())]
    pub(super) dim: usize,

    /// Fixes the random start of the embedding
    #[arg(long, default_value_t = 0)]
    pub(super) seed: u64,

    #[command(flatten)]
    #[serde(flatten)]
    pub(crate) reading: TableOptions,
}
