//! The columns of MovieLens's files.

use tcsi_formats::table::TableReader;
use tcsi_messages::{Error, Result};

/// A column of a MovieLens file: the names that it goes by, the releases' own first, and its
/// position in a file without a header.
#[derive(Clone, Copy)]
pub(super) struct KnownColumn(pub(super) &'static [&'static str], pub(super) usize);

pub(super) const USER_NAMES: &[&str] = &["userId", "user"];
pub(super) const MOVIE_NAMES: &[&str] = &["movieId", "movie", "itemId", "item"];

pub(super) const USER: KnownColumn = KnownColumn(USER_NAMES, 0);
pub(super) const MOVIE: KnownColumn = KnownColumn(MOVIE_NAMES, 1);
pub(super) const RATING: KnownColumn = KnownColumn(&["rating", "value"], 2);
pub(super) const TIME: KnownColumn = KnownColumn(&["timestamp", "time", "date"], 3);

impl KnownColumn {
    pub(super) fn find(self, table: &TableReader) -> Result<Option<usize>> {
        let Self(names, position) = self;
        if !table.has_header() {
            return Ok((position < table.names().len()).then_some(position));
        }
        names.iter().find_map(|name| table.find(name).transpose()).transpose()
    }

    pub(super) fn require(self, table: &TableReader) -> Result<usize> {
        self.find(table)?.ok_or_else(|| {
            let Self(names, position) = self;
            let number = if table.has_header() { String::new() } else { format!("{}, ", position + 1) };
            let advice = "`ingest table` reads other layouts than MovieLens's";
            Error::input(table.path(), format!("has no column {number}`{}`; {advice}", names[0]))
        })
    }
}
