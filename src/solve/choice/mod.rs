//! Choosing on validation entries, for any method.

mod trials;
mod validation;

pub(super) use trials::{Trial, Trials};
pub(super) use validation::hold_out;
