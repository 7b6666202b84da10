//! Features from links between ids: coordinates in which linked ids lie close together.

mod diffusion;
mod links;
mod options;
mod recognise;
mod spectral;

use self::links::Layout;
pub(super) use self::options::Options;
pub(crate) use self::recognise::{holds_links, is_graph};
use super::target::{Found, Target};
use crate::error::Result;
use crate::random::Key;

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
