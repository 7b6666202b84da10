//! The columns of MovieLens's files.

use crate::error::{Error, Result};
use crate::formats::table::Table;

/// A column of a MovieLens file: the names that it goes by, the releases' own first, and its
/// position in a file without a header.
#[derive(Clone, Copy)]
pub(super) struct Field(pub(super) &'static [&'static str], pub(super) usize);

pub(super) const USER_NAMES: &[&str] = &["userId", "user"];
pub(super) const MOVIE_NAMES: &[&str] = &["movieId", "movie", "itemId", "item"];

pub(super) const USER: Field = Field(USER_NAMES, 0);
pub(super) const MOVIE: Field = Field(MOVIE_NAMES, 1);
pub(super) const RATING: Field = Field(&["rating", "value"], 2);
pub(super) const TIME: Field = Field(&["timestamp", "time", "date"], 3);

impl Field {
    pub(super) fn find(self, table: &Table) -> Result<Option<usize>> {
        let Self(names, position) = self;
        if !table.has_header() {
            return Ok((position < table.names().len()).then_some(position));
        }
        names.iter().find_map(|name| table.find(name).transpose()).transpose()
    }

    pub(super) fn require(self, table: &Table) -> Result<usize> {
        self.find(table)?.ok_or_else(|| {
            let Self(names, position) = self;
            let column = if table.has_header() {
                format!("`{}`", names[0])
            } else {
                format!("{}, `{}`", position + 1, names[0])
            };
            Error::input(
                table.path(),
                format!("has no column {column}; `ingest table` reads other layouts than MovieLens's"),
            )
        })
    }
}
