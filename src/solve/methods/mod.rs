//! A folder for each method. None knows of another.

pub(super) mod baselines;
pub(super) mod bayes;
pub(super) mod cgsi;
pub(super) mod kriging;
pub(super) mod ranking;
