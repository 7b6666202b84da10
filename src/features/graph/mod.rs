//! Features from links between ids: coordinates in which linked ids lie close together.

mod diffusion;
mod links;
mod options;
mod recognise;
mod spectral;

use self::links::LinkForm;
pub(super) use self::options::GraphOptions;
pub use self::recognise::{holds_links, is_graph};
use super::target::{Extracted, Target};
use tcsi_messages::Result;
use tcsi_tensor::Key;

impl GraphOptions {
    pub(super) fn extract(&self, target: &mut Target<'_>) -> Result<Extracted> {
        target.check_room(self.dim.min(target.mode.size), "--dim")?;
        let (adjacency, layout) = links::read(self, target)?;
        let diffused = match layout {
            LinkForm::Matrix(_) => diffusion::map(&adjacency, self.dim),
            LinkForm::Edges { .. } => None,
        };
        let key = Key::new(self.seed, "features graph");
        Ok(target.spanning(&diffused.unwrap_or_else(|| spectral::embedding(&adjacency, self.dim, key))))
    }
}
