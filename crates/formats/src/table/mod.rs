//! The one reader of tables: delimited text, JSON Lines, xlsx, Parquet, Arrow IPC and the formats of sparse
//! matrices, told apart by content. Arrow batches in memory are read as a Parquet file of them would be.
//!
//! A table is streamed in blocks of rows, as often as the caller likes. Opening it reads only
//! enough to learn its columns and how each one writes numbers and times.

mod body;
mod categories;
mod cell;
mod columnar;
mod declared_sizes;
mod decode;
mod delimited;
mod delta;
mod guess;
mod heading;
mod held;
mod json;
mod layout;
mod number;
mod options;
mod pandas;
mod part;
mod profile;
mod quote;
mod reader;
mod records;
mod rewrite;
mod roles;
mod row;
mod source;
mod sparse;
mod survey;
#[cfg(test)]
mod tests;
mod time;
mod width;
mod workbook;

pub use heading::parse_time;
pub use held::Held;
pub use options::TableOptions;
pub use profile::is_time_name;
pub use quote::quoted;
pub use reader::{TableReader, untyped};
pub use records::Delimiter;
pub use rewrite::{Change, Changes, Filling, NewField, Rewrite, rewritten};
pub use roles::{ColumnRoles, Heads, RoleOptions, ValueColumns};
pub use row::{Block, Row};
pub use source::TableFile;
pub use time::timestamp_text;
pub use width::Width;
