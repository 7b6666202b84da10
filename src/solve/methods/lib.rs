//! From entries and features to a model. Nothing here knows of flags, artifacts or Parquet.
//!
//! To read CGSI, start at `tcsi_tensor::ConjugateGradients` (the paper's Algorithm 1), then `cgsi` (its manifold, cost
//! and search). Each method has a folder and a type of settings, and none knows of another.

mod auto;
mod autoregression;
mod baselines;
mod bayes;
mod cgsi;
mod choice;
mod classes;
mod communicator;
mod data;
mod fit;
mod kriging;
mod method;
mod placing;
mod ranking;
mod regression;
mod run;
mod tuning;
mod variables;

pub use auto::Auto;
pub use baselines::{AltMin, Baseline, GeomCg, Ghoi, Halrtc, Plain, Rubik, Tfai};
pub use bayes::Bayes;
pub use cgsi::{Cgsi, Variant};
pub use communicator::{Communicator, World};
pub use fit::{AnyMethod, Controls, Execution, Input};
pub use kriging::Kriging;
pub use method::TuckerMethod;
pub use ranking::{Ranking, Setting};
pub use tuning::Tuned;
