//! The one reader of tables: delimited text, JSON Lines, xlsx, Parquet, Arrow IPC and the formats of sparse
//! matrices, told apart by content. Arrow batches in memory are read as a Parquet file of them would be.
//!
//! A table is streamed in blocks of rows, as often as the caller likes. Opening it reads only
//! enough to learn its columns and how each one writes numbers and times.

mod body;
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
mod reshape;
mod rewrite;
mod roles;
mod row;
mod source;
mod sparse;
mod survey;
#[cfg(test)]
mod tests;
mod time;
mod workbook;

pub(crate) use heading::parse_time;
pub(crate) use held::Held;
pub(crate) use options::TableOptions;
pub(crate) use profile::is_time_name;
pub(crate) use quote::quoted;
pub(crate) use reader::{Table, untyped};
pub(crate) use records::Delimiter;
pub(crate) use reshape::Long;
pub(crate) use rewrite::{Change, Changes, Field, Rewrite, rewritten};
pub(crate) use roles::{Heads, RoleOptions, Roles, Values};
pub(crate) use row::{Block, Row};
pub(crate) use source::Source;
pub(crate) use time::timestamp_text;
