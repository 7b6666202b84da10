//! Ranking: a fit to every cell of users × items, with the unobserved ones as zeros.
//!
//! `decomposition` builds the matrix and finds its leading components, `tensor::Filter` turns a user's row into
//! scores, and `search` chooses the settings by the lists that they give for validation entries.

mod decomposition;
mod interactions;
mod judge;
mod method;
mod search;
mod settings;
mod summary;

pub use method::Ranking;
pub use settings::Setting;
