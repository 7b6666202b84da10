//! Where text and attributes come from: the mode's own table, or the user's with a column of ids.

use std::path::PathBuf;

use super::encoding::{Coder, source_table};
use super::faults::Faults;
use super::id_match::IdMatch;
use super::target::Target;
use tcsi_artifact::{Column, Frame};
use tcsi_formats::table::{Held, Row, TableOptions, TableReader, quoted};
use tcsi_messages::{Error, Result};
use tcsi_model::{Axis, Description, Encoder, Encoding, Mode};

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

/// The user's table or the mode's own, open.
pub(super) struct Listed {
    pub(super) table: TableReader,
    /// The columns to use.
    pub(super) columns: Vec<usize>,
    id: usize,
    id_match: IdMatch,
    missing: Vec<String>,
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
        Ok(Some(Listed { table, columns, id, id_match, missing: self.reading.missing.clone() }))
    }
}

impl Listed {
    /// These `columns` of the mode's own, unless its ids are positions, to which no id is added.
    pub(super) fn of_own(columns: Vec<(String, Column)>, target: &Target<'_>) -> Result<Option<Self>> {
        if target.mode.axis != Axis::Labels {
            return Ok(None);
        }
        let (used, ids) = (Vec::from_iter(1..=columns.len()), target.dataset.ids(target.position)?);
        let mut frame = Frame::default().with("id", Column::texts(ids));
        frame.columns.extend(columns);
        let batch = frame.to_batch();
        let reading =
            TableOptions { held: Some(Held { schema: batch.schema(), batches: vec![batch] }), ..Default::default() };
        let table = TableReader::open(&target.dataset.artifact.path, &reading)?;
        Ok(Some(Self { table, columns: used, id: 0, id_match: IdMatch::of(target)?, missing: Vec::new() }))
    }

    /// Visits each row whose id the mode has, with its index and the columns to use.
    pub(super) fn for_each_match(
        &mut self,
        mut visit: impl FnMut(u32, &Row<'_>, &[usize]) -> Result<()>,
    ) -> Result<()> {
        let Self { table, columns, id, id_match, .. } = self;
        table.for_each_row(|row| id_match.meet(row.text(*id)).map_or(Ok(()), |index| visit(index, row, columns)))
    }

    pub(super) fn report(&self, target: &mut Target<'_>) -> Result<()> {
        self.id_match.report(target, self.table.path(), "--id")
    }

    /// Encodes every id of the table by each of `encodings`, which comes with its places among the columns to use.
    pub(super) fn describe(mut self, encodings: Vec<(Encoding, Vec<usize>)>, target: &mut Target<'_>) -> Result<()> {
        let (mut descriptions, mut faults) = (Vec::new(), Faults::default());
        for (encoding, places) in encodings {
            let columns: Vec<usize> = places.into_iter().map(|place| self.columns[place]).collect();
            let coder = Coder::new(&encoding, self.id, columns.iter().copied().map(Some).collect());
            let rows = coder.rows(&self.table, &mut self.id_match, &mut faults)?;
            let table = source_table(&self.table, Some(self.id), &columns, &self.missing);
            descriptions.push(Description { encoder: Encoder { table, encoding }, rows });
        }
        faults.report(target.progress);
        target.describe(self.id_match.into_new_ids(), descriptions);
        Ok(())
    }
}
