//! The public face of the crate. It is small because whatever is public must keep working.

mod array;
mod completion;
mod coordinate;
mod entries;
mod features;
mod fit;
mod id_type;
mod listener;
mod model;
mod options;
mod pipeline;
mod queries;
mod side;
mod table;
mod training;
mod workspace;

pub use array::Array;
pub use completion::{FilledArray, FilledTable};
pub use coordinate::Coordinate;
pub use entries::{Entries, Mode};
pub use features::Features;
pub use fit::{Fit, Method};
pub use listener::{Event, Listener};
pub use model::{Model, Prediction};
pub use options::Options;
pub use pipeline::{Pipeline, run_stage};
pub use side::Side;
pub use table::Table;
