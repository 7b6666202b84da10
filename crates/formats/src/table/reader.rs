//! An opened table: its columns by name, and its rows.

use std::path::Path;

use super::body::{BATCH, Body, TableFormat};
use super::heading::Heading;
use super::sparse::Declared;
use super::{Block, Row, TableFile, TableOptions, decode, quoted, survey};
use crate::waves::map_in_order;
use tcsi_messages::{Error, Result};

pub struct TableReader {
    pub(super) body: Body,
    pub(super) heading: Heading,
}

impl TableReader {
    /// Opens a file, a folder of Parquet parts or, for `-`, standard input, unless `options` hold the rows.
    pub fn open(path: impl AsRef<Path>, options: &TableOptions) -> Result<Self> {
        match &options.held {
            Some(held) => Self::read(TableFile::held(path.as_ref(), held.clone()), options),
            None => Self::read(TableFile::at(path.as_ref())?, options),
        }
    }

    pub fn read(source: TableFile, options: &TableOptions) -> Result<Self> {
        let (body, mut heading) = Body::open(source, options)?;
        heading.notations = survey::notations(&body, &heading, options)?;
        Ok(Self { body, heading })
    }

    /// What messages call this table.
    pub fn path(&self) -> &Path {
        &self.heading.path
    }

    /// The names of the columns; without a header, their numbers from 1.
    pub fn names(&self) -> &[String] {
        &self.heading.names
    }

    /// What a file of a sparse tensor says of it.
    pub fn declared(&self) -> Option<&Declared> {
        self.body.declared.as_ref()
    }

    pub fn has_header(&self) -> bool {
        self.heading.has_header
    }

    /// The 0-based position of the column that has this name or, failing that, this number from 1.
    pub fn column(&self, name: &str) -> Result<usize> {
        let numbered = || name.parse::<usize>().ok()?.checked_sub(1).filter(|&column| column < self.names().len());
        self.find(name)?.or_else(numbered).ok_or_else(|| {
            let cause = if self.heading.has_header {
                let shown: Vec<String> = self.heading.names.iter().take(40).map(|name| quoted(name)).collect();
                match self.body.format {
                    TableFormat::Json(_) => format!("the keys of its JSON objects are {}", shown.join(", ")),
                    TableFormat::Columnar(_) => format!("the columns are {}", shown.join(", ")),
                    _ => format!("the columns are {}; if the header is elsewhere, pass --skip-rows", shown.join(", ")),
                }
            } else {
                let width = self.heading.names.len();
                format!("no header was found, so give a number from 1 to {width}, or pass --header true")
            };
            Error::input(self.path(), format!("has no column {}: {cause}", quoted(name)))
        })
    }

    /// The position of the column with this name, if there is one. Where none has it exactly, letter
    /// case is ignored, then spaces and punctuation too, and then the type in RecBole's `user_id:token`.
    pub fn find(&self, name: &str) -> Result<Option<usize>> {
        fn bare(name: &str) -> String {
            name.to_lowercase().chars().filter(|letter| letter.is_alphanumeric()).collect()
        }
        let spellings: [fn(&str) -> String; 4] = [str::to_owned, str::to_lowercase, bare, |name| bare(untyped(name))];
        for spell in spellings {
            let wanted = spell(&decode::normalised(name));
            let mut found =
                (0..self.names().len()).filter(|&k| !wanted.is_empty() && spell(&self.names()[k]) == wanted);
            match (found.next(), found.next()) {
                (Some(first), Some(second)) => {
                    let (first, second, name) = (first + 1, second + 1, quoted(name));
                    let cause = format!("columns {first} and {second} are both called {name}; give the number of one");
                    return Err(Error::input(self.path(), cause));
                }
                (Some(column), None) => return self.check_readable(column).map(|()| Some(column)),
                _ => {}
            }
        }
        Ok(None)
    }

    pub(super) fn check_readable(&self, column: usize) -> Result<()> {
        if let TableFormat::Columnar(columnar) = &self.body.format { columnar.check_readable(column) } else { Ok(()) }
    }

    /// Visits the rows in order. Blank rows are no rows.
    pub fn for_each_row(&self, mut visit: impl FnMut(&Row<'_>) -> Result<()>) -> Result<()> {
        self.body.with_blocks(&self.heading, &self.heading.every_column(), BATCH, |blocks| {
            for block in blocks {
                block?.for_each_row(&mut visit)?;
            }
            Ok(())
        })
    }

    /// The fast way through a large table: `map` runs on all threads, and `take` gets its results in
    /// order. Only `columns` are sure to be read.
    pub fn map_blocks<T: Send>(
        &self,
        columns: &[usize],
        map: impl Fn(&Block<'_>) -> Result<T> + Sync,
        take: impl FnMut(T) -> Result<()>,
    ) -> Result<()> {
        self.body.with_blocks(&self.heading, columns, BATCH, |blocks| map_in_order(blocks, |block| map(&block), take))
    }
}

/// A column's name without the type that RecBole puts after it.
pub fn untyped(name: &str) -> &str {
    let typed = name.rsplit_once(':').filter(|(_, kind)| ["token", "float", "token_seq", "float_seq"].contains(kind));
    typed.map_or(name, |(name, _)| name)
}
