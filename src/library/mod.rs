//! The public face of the crate. It is small because whatever is public must keep working.

mod coordinate;
mod entries;
mod features;
mod fit;
mod model;
mod pipeline;

pub use coordinate::Coordinate;
pub use entries::{Entries, Mode};
pub use features::Features;
pub use fit::{Fit, Method};
pub use model::{Model, Prediction};
pub use pipeline::{Pipeline, run_stage};
