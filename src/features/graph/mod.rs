//! Features from links between ids: coordinates in which linked ids lie close together.

mod diffusion;
mod links;
mod spectral;

use std::path::PathBuf;

use self::links::Layout;
use super::{Found, Target, TargetOptions, dimension};
use crate::error::Result;
use crate::formats::table::TableOptions;
use crate::random::Key;

/// Coordinates whose eigenvalue is under this say nothing of the graph, and are left out.
const LEAST_EIGENVALUE: f64 = 1e-4;

#[derive(Debug, Clone, clap::Args, serde::Serialize)]
#[group(id = "features-graph")]
pub(crate) struct Options {
    #[command(flatten)]
    #[serde(flatten)]
    pub(super) target: TargetOptions,

    /// A table with a row for each edge, or a similarity matrix with ids in its header and its first column
    #[arg(long, value_name = "FILE")]
    pub(super) from: PathBuf,

    /// The two columns that hold an edge's ids, by name or number [default: the first two]
    #[arg(long, value_name = "COL,COL", value_delimiter = ',')]
    ends: Vec<String>,

    /// The column of the edges' weights [default: the one named `weight`, or the third of three]
    #[arg(long, value_name = "COL")]
    weight: Option<String>,

    /// Give every edge the same weight
    #[arg(long, conflicts_with = "weight")]
    unweighted: bool,

    /// The most columns to keep
    #[arg(long, value_name = "K", default_value_t = 32, value_parser = dimension())]
    dim: usize,

    /// Fixes the random start of the embedding
    #[arg(long, default_value_t = 0)]
    seed: u64,

    #[command(flatten)]
    #[serde(flatten)]
    reading: TableOptions,
}

impl Options {
    pub(super) fn extract(&self, target: &mut Target<'_>) -> Result<Found> {
        target.check_room(self.dim.min(target.mode.size), "--dim")?;
        let (adjacency, layout) = links::read(self, target)?;
        let diffused = match layout {
            Layout::Matrix(_) => diffusion::map(&adjacency, self.dim),
            Layout::Edges { .. } => None,
        };
        let key = Key::new(self.seed, "features graph");
        Ok(target.spanning(&diffused.unwrap_or_else(|| spectral::embedding(&adjacency, self.dim, key))))
    }
}
