//! A completed table: every cell of a dataset, or the user's own file with only its gaps changed.

mod absent;
mod estimate;
mod gaps;
mod rows;
mod whole;

pub use estimate::Filling;
pub use gaps::Gaps;
pub use whole::{fill_table, is_table_name};
