//! A completed table: every cell of a dataset, or the user's own file with only its gaps changed.

mod absent;
mod account;
mod estimate;
mod examples;
mod gaps;
mod plan;
mod rows;
mod spans;
mod whole;

pub use account::Account;
pub use gaps::Gaps;
pub use plan::Plan;
pub use whole::{fill_table, is_table_name};
