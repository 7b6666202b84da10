//! Choosing on validation entries, for any method.

mod blend;
mod folds;
mod gaps;
mod trials;
mod validation;

pub(super) use blend::{WORTHWHILE, blend, hedged, mixture, score};
pub(super) use folds::{Folds, Interpolation, interpolation_rmse};
pub(super) use gaps::GapShapes;
pub(super) use trials::{Trial, Trials};
pub(super) use validation::{FEWEST_ENTRIES, hold_out};
