//! What uses a model: predictions, recommendations and completed files.

mod fill;
mod fill_table;
mod listing;
mod predict;
mod recommend;
mod similar;
mod values;

pub use fill::{Fill, Filled};
pub use fill_table::{Filling, Gaps, fill_table, is_table_name};
pub use predict::{RowForm, predict};
pub use recommend::{Recommend, with_users_of};
pub use similar::Similar;
pub use values::model_of_values;
