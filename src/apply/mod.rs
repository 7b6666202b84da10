//! What uses a model: predictions, recommendations and completed files.

mod fill;
mod fill_table;
mod listing;
mod predict;
mod recommend;
mod similar;

pub(crate) use fill::{Fill, Filled};
pub(crate) use fill_table::{Estimate, Gaps, fill_table, is_table_name};
pub(crate) use listing::Screen;
pub(crate) use predict::{Predict, Rows, predict};
pub(crate) use recommend::{Recommend, with_users_of};
pub(crate) use similar::Similar;
