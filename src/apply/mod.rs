//! What uses a model: predictions, recommendations and completed files.

mod fill;
mod fill_table;
mod predict;
mod recommend;

pub(crate) use fill::{Fill, Filled};
pub(crate) use fill_table::{Estimate, Gaps, fill_table, is_table_name};
pub(crate) use predict::Predict;
pub(crate) use recommend::Recommend;
