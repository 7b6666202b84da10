//! Artifacts: folders of plain Parquet with a `manifest.yaml`, which stages read and write.

mod clock;
mod dataset;
mod draft;
mod entries;
mod features;
mod frame;
mod manifest;
mod mode;
mod model;
mod new_ids;
mod outputs;
mod sources;
mod stage;
mod stored;

pub(crate) use clock::Clock;
pub(crate) use dataset::{Dataset, DatasetSummary, Origin, Part, Split};
pub(crate) use draft::Draft;
pub(crate) use entries::{EntryReader, EntryWriter, Source};
pub(crate) use features::Features;
pub(crate) use frame::{Column, Frame};
pub(crate) use manifest::{Artifact, Kind, Made, Manifest, Provenance, hash_file};
pub(crate) use mode::{Axis, Mode, Slices};
pub(crate) use model::{
    BlendPart, CENTRAL_90, Curve, Draw, Expected, Feedback, Grid, Interaction, Intervals, List, Model, ModelSummary,
    Posterior, PosteriorSummary, Predictions, Query, Ranker, RankingModel, RankingSummary, Readout, Roles, Scales,
    Transform, Units, Weighting, in_waves,
};
pub(crate) use new_ids::NewIds;
pub(crate) use outputs::Outputs;
pub(crate) use sources::Sources;
pub(crate) use stage::{Inputs, Job, Stage};
