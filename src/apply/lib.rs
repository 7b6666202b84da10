//! What uses a model: predictions, recommendations and completed files.

mod fill;
mod fill_table;
mod limits;
mod listing;
mod predict;
mod recommend;
mod similar;
mod values;

pub use fill::{Fill, Filled};
pub use fill_table::{Account, Gaps, Plan, fill_table, is_table_name};
pub use limits::{Extent, Limits};
pub use predict::{RowForm, predict};
pub use recommend::{Recommend, with_users_of};
pub use similar::Similar;
pub use values::model_of_values;
