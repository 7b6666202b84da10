//! What uses a model: predictions, recommendations and completed files.

mod fill;
mod predict;
mod recommend;

pub(crate) use fill::Fill;
pub(crate) use predict::Predict;
pub(crate) use recommend::Recommend;
