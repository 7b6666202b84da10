//! Side information: a recipe for each kind. Each makes an orthonormal basis for the fit, and those that read a table also
//! keep it whole, to place new ids by.

mod arrivals;
mod encoding;
mod faults;
mod fibers;
mod graph;
mod id_match;
mod listing;
mod pattern;
mod smooth;
mod table;
mod target;
mod terms;
mod text;

use std::path::PathBuf;

pub use arrivals::read_arrivals;
pub use graph::{holds_links, is_graph};
use tcsi_artifact::{Job, Made, Stage};
use tcsi_formats::table::{Held, TableOptions};
use tcsi_messages::{Error, Result};

#[derive(Debug, Clone, clap::Subcommand, serde::Serialize)]
#[serde(untagged)]
pub enum Recipe {
    /// Latent semantic analysis of text about each id: genres and tags by default
    Text(text::TextOptions),
    /// Numbers and categories that describe each id: the dataset's own attributes by default
    Table(table::AttributeOptions),
    /// A spectral embedding of links between ids: a social graph, or similarities
    Graph(graph::GraphOptions),
    /// The leading singular vectors of a sample of the tensor's complete fibers along a mode
    Fibers(fibers::FiberOptions),
    /// Who rated what: the leading directions of where the training entries lie, whatever their values
    Pattern(pattern::PatternOptions),
    /// Slow cosines along an ordered mode, such as time or an image's rows
    Smooth(smooth::SmoothOptions),
}

impl Recipe {
    /// Reads these rows in place of the file of `--from`, whose path then only names them.
    pub fn hold(&mut self, rows: Held) -> Result<()> {
        let reading = match self {
            Self::Text(options) => &mut options.listing.reading,
            Self::Table(options) => &mut options.listing.reading,
            Self::Graph(options) => &mut options.reading,
            Self::Fibers(_) | Self::Pattern(_) | Self::Smooth(_) => {
                return Err(Error::usage("only the recipes table, text and graph read a table"));
            }
        };
        *reading = TableOptions { held: Some(rows), header: Some(true), ..reading.clone() };
        Ok(())
    }
}

impl Stage for Recipe {
    fn sources(&mut self) -> Vec<&mut PathBuf> {
        match self {
            Self::Text(options) => options.listing.from.iter_mut().collect(),
            Self::Table(options) => options.listing.from.iter_mut().collect(),
            Self::Graph(options) => vec![&mut options.from],
            Self::Fibers(options) => options.from.iter_mut().collect(),
            Self::Pattern(_) | Self::Smooth(_) => Vec::new(),
        }
    }

    fn run(&self, job: &Job<'_>) -> Result<Made> {
        match self {
            Self::Text(options) => options.target.make(job, |target| options.extract(target)),
            Self::Table(options) => options.target.make(job, |target| options.extract(target)),
            Self::Graph(options) => options.target.make(job, |target| options.extract(target)),
            Self::Fibers(options) => options.target.make(job, |target| options.extract(target)),
            Self::Pattern(options) => options.target.make(job, |target| options.extract(target)),
            Self::Smooth(options) => options.target.make(job, |target| options.extract(target)),
        }
    }
}
