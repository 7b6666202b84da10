//! Where text and attributes come from: the mode's own table, or the user's with a column of ids.

use std::path::PathBuf;

use super::id_match::IdMatch;
use super::target::Target;
use tcsi_artifact::Column;
use tcsi_formats::table::{Row, TableOptions, TableReader, quoted};
use tcsi_messages::{Error, Result};
use tcsi_model::{Axis, Mode};

#[derive(Debug, Clone, clap::Args, serde::Serialize)]
pub(super) struct Listing {
    /// A table to read in place of what the dataset knows of each id
    #[arg(long, value_name = "FILE")]
    pub(super) from: Option<PathBuf>,

    /// The file's column of ids, by name or number [default: the one named after the mode, or else the first]
    #[arg(long, value_name = "COL", requires = "from")]
    id: Option<String>,

    /// A column to use, in place of the usual ones; may be repeated
    #[arg(long, value_name = "COL")]
    column: Vec<String>,

    #[command(flatten)]
    #[serde(flatten)]
    pub(super) reading: TableOptions,
}

/// The user's table, open.
pub(super) struct Listed {
    pub(super) table: TableReader,
    /// The columns to use.
    pub(super) columns: Vec<usize>,
    id: usize,
    id_match: IdMatch,
    can_be_reopened: bool,
}

impl Listing {
    /// The mode's own columns: those that the user named, or else those that `is_usual` picks.
    pub(super) fn own_columns(&self, target: &Target<'_>, is_usual: fn(&str) -> bool) -> Result<Vec<(String, Column)>> {
        let mut columns = target.dataset.mode_table(target.position)?.columns;
        columns.retain(|(name, _)| name != "index" && name != "id");
        let is_known = |wanted: &str| columns.iter().any(|(name, _)| name.eq_ignore_ascii_case(wanted));
        if let Some(unknown) = self.column.iter().find(|wanted| !is_known(wanted)) {
            let names: Vec<&str> = columns.iter().map(|(name, _)| name.as_str()).collect();
            let known = if names.is_empty() { "none".to_owned() } else { names.join(", ") };
            let (mode, unknown) = (&target.mode.name, quoted(unknown));
            return Err(Error::usage(format!("--column: mode `{mode}` has no column {unknown}; it has {known}")));
        }
        let is_named = |name: &str| self.column.iter().any(|wanted| wanted.eq_ignore_ascii_case(name));
        columns.retain(|(name, _)| if self.column.is_empty() { is_usual(name) } else { is_named(name) });
        Ok(columns)
    }

    /// Opens `--from`, if it was given. Unless the user named columns, those that `is_usual` picks are
    /// used or, where it picks none, all but the ids.
    pub(super) fn open(&self, target: &Target<'_>, is_usual: fn(&str) -> bool) -> Result<Option<Listed>> {
        let Some(path) = &self.from else { return Ok(None) };
        let mut id_match = IdMatch::of(target)?;
        let table = id_match.open(path, &self.reading)?;
        let Mode { column, name, axis, .. } = target.mode;
        let id = match &self.id {
            Some(id) => table.column(id)?,
            None if table.has_header() => table.find(column)?.or(table.find(name)?).unwrap_or(0),
            None => 0,
        };
        if *axis == Axis::Ordered {
            id_match.adopt_order(&table, id, target)?;
        }
        let mut columns: Vec<usize> = self.column.iter().map(|name| table.column(name)).collect::<Result<_>>()?;
        if columns.is_empty() {
            columns.extend((0..table.names().len()).filter(|&column| column != id));
            let usual = |&column: &usize| is_usual(&table.names()[column].to_lowercase());
            if columns.iter().any(usual) {
                columns.retain(usual);
            }
        }
        if columns.is_empty() {
            return Err(Error::input(table.path(), "has no column beside its ids; --delimiter sets what parts them"));
        }
        let names: Vec<String> = columns.iter().take(8).map(|&column| quoted(&table.names()[column])).collect();
        let (ids, more) = (quoted(&table.names()[id]), if columns.len() > names.len() { ", …" } else { "" });
        target.progress.note(&format!("reading the ids in column {ids}, with {}{more}", names.join(", ")));
        let can_be_reopened = path.is_file() || self.reading.held.is_some();
        Ok(Some(Listed { table, columns, id, id_match, can_be_reopened }))
    }
}

impl Listed {
    /// Visits each row whose id the mode has, with its index and the columns to use.
    pub(super) fn for_each_match(
        &mut self,
        mut visit: impl FnMut(u32, &Row<'_>, &[usize]) -> Result<()>,
    ) -> Result<()> {
        let Self { table, columns, id, id_match, .. } = self;
        table.for_each_row(|row| id_match.meet(row.text(*id)).map_or(Ok(()), |index| visit(index, row, columns)))
    }

    pub(super) fn report(&self, target: &mut Target<'_>) -> Result<()> {
        // New ids take a second reading, which a pipe cannot give.
        if target.mode.axis == Axis::Labels && self.can_be_reopened {
            target.new_ids = self.id_match.strangers();
        }
        self.id_match.report(target, self.table.path(), "--id")
    }
}
