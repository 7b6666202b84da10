//! Artifacts: folders of plain Parquet with a `manifest.yaml`, which stages read and write.

mod dataset;
mod description;
mod draft;
mod entries;
mod features;
mod frame;
mod manifest;
mod mode_file;
mod model;
mod outputs;
mod predictions;
mod sources;
mod stage;
mod stored;

pub use dataset::{Dataset, Part};
pub use draft::{Draft, Lock};
pub use entries::{EntryReader, EntryWriter};
pub use features::write_features;
pub use frame::{Column, Frame};
pub use manifest::{Artifact, Kind, Made, Manifest, Provenance, hash_file};
pub use model::{read_trace, recorded_summary, write_model};
pub use outputs::Outputs;
pub use predictions::add_predictions;
pub use sources::Sources;
pub use stage::{Inputs, Job, Stage, one_of};
