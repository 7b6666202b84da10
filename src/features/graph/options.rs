//! The flags of `features graph`.

use std::path::PathBuf;

use crate::target::{TargetOptions, dimension};
use tcsi_formats::table::TableOptions;

#[derive(Debug, Clone, clap::Args, serde::Serialize)]
#[group(id = "features-graph")]
pub struct GraphOptions {
    #[command(flatten)]
    #[serde(flatten)]
    pub(crate) target: TargetOptions,

    /// A table with a row for each edge, or a similarity matrix with ids in its header and its first column
    #[arg(long, value_name = "FILE")]
    pub(crate) from: PathBuf,

    /// The two columns that hold an edge's ids, by name or number [default: the first two]
    #[arg(long, value_name = "COL,COL", value_delimiter = ',')]
    pub(super) ends: Vec<String>,

    /// The column of the edges' weights [default: the one named `weight`, or the third of three]
    #[arg(long, value_name = "COL")]
    pub(super) weight: Option<String>,

    /// Give every edge the same weight
    #[arg(long, conflicts_with = "weight")]
    pub(super) unweighted: bool,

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
