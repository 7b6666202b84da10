//! Modes, features and fitted models. Nothing here does I/O.
//!
//! A [`Model`] is one of three kinds: a Tucker tensor, a grid of every cell, or a ranking. Whoever uses a model asks
//! [`Model`] itself. Only the methods that make a kind, and the artifact that stores it, know which it is.

mod clock;
mod dataset;
mod expected;
mod facts;
mod features;
mod grid;
mod history;
mod mode;
mod model;
mod new_ids;
mod placing;
mod predictor;
mod profiles;
mod ranking;
mod roles;
mod spread;
mod summary;
mod transform;
mod tucker;
mod variables;

pub use clock::Clock;
pub use dataset::{DatasetSummary, Origin, Split};
pub use expected::Expected;
pub use facts::{CENTRAL_90, Intervals};
pub use features::Features;
pub use grid::{Grid, GridModel, Units};
pub use history::{History, PastEntry};
pub use mode::{Axis, Mode, Slices};
pub use model::{Fitted, Model, Predictions};
pub use placing::{
    Arrivals, Coding, Described, Description, Encoder, Encoding, Kernel, Mixture, Neighbourhood, NumberCoding, Peers,
    Placement, PlacingRule, ProjectedColumn, SourceColumn, SourceTable, Space, Term,
};
pub use profiles::Profiles;
pub use ranking::{Feedback, Interaction, Query, RankingModel, RankingSummary, Readout, Weighting, in_waves};
pub use roles::{List, Roles};
pub use summary::{BlendPart, ModelSummary, Trace};
pub use transform::{Curve, Scales, Transform};
pub use tucker::{Draw, Posterior, PosteriorSummary, TuckerModel};
pub use variables::{
    Cluster, Conditional, Declaration, RowPart, RowRule, Spike, Turn, Variable, VariableKind, Variables,
};
