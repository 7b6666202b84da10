//! Where the rows of an ingested table lie in its tensor, and which of their values are missing.
//!
//! A row belongs to a series and has a position in it. With a time column, its ids name the series and its time is the
//! position. Without one, the last column of ids is the position, and the others name the series.

use std::hash::BuildHasher;

use foldhash::HashMap;
use indexmap::IndexMap;

use tcsi_artifact::Dataset;
use tcsi_formats::table::{ColumnRoles, Row, TableReader};
use tcsi_messages::Result;
use tcsi_model::Clock;

#[derive(Debug, Clone, Copy)]
pub(super) struct Spot {
    pub(super) series: u32,
    pub(super) position: u32,
}

/// The first row of a series or at a position.
pub(super) struct First {
    pub(super) row: usize,
    pub(super) time_ms: i64,
    /// A hash of its field in each of the other columns.
    others: Vec<u64>,
}

/// A column that plays no part, such as a station's name or a note.
pub(super) struct Other {
    pub(super) column: usize,
    /// Whether it is the same throughout each series, and at each position.
    pub(super) follows: [bool; 2],
}

pub(super) struct StoredRows {
    /// `None` for a row that lacks an id or its time.
    pub(super) spots: Vec<Option<Spot>>,
    /// By row, and then by column of values.
    pub(super) is_gap: Vec<bool>,
    /// By their indices in the leading modes, in order of appearance.
    pub(super) series: IndexMap<Vec<u32>, First>,
    pub(super) positions: HashMap<u32, First>,
    pub(super) others: Vec<Other>,
}

impl StoredRows {
    pub(super) fn read(table: &TableReader, roles: &ColumnRoles, dataset: &Dataset) -> Result<Self> {
        let ids = |mode| Ok(dataset.ids(mode)?.into_iter().zip(0..).collect());
        let known: Vec<HashMap<String, u32>> =
            (0..roles.labels.len() + usize::from(roles.numbers_rows())).map(ids).collect::<Result<_>>()?;
        let clock = Clock::of(dataset.modes());
        let mut is_used = vec![false; table.names().len()];
        roles.columns().into_iter().for_each(|column| is_used[column] = true);
        let others =
            (0..is_used.len()).filter(|&column| !is_used[column]).map(|column| Other { column, follows: [true; 2] });
        let (spots, is_gap, series, positions) = Default::default();
        let mut rows = Self { spots, is_gap, series, positions, others: others.collect() };
        let mut indices = Vec::new();
        table.for_each_row(|row| {
            if roles.is_incomplete(row) {
                rows.spots.push(None);
                rows.is_gap.extend(roles.value_columns().iter().map(|_| false));
                return Ok(());
            }
            indices.clear();
            for (known, &column) in known.iter().zip(&roles.labels) {
                let changed = || row.fault_in(column, "was not there when the table was ingested");
                indices.push(*known.get(row.text(column)).ok_or_else(changed)?);
            }
            indices.extend(roles.numbers_rows().then_some(rows.spots.len() as u32));
            let time_ms = roles.time.map(|column| row.time(column)).transpose()?;
            let position = match clock.zip(time_ms) {
                Some((clock, time_ms)) => clock.tick(time_ms) as u32,
                None => indices.pop().expect("rows with no time have ids"),
            };
            for &column in roles.value_columns() {
                rows.is_gap.push(roles.value(row, column)?.is_none());
            }
            rows.add(row, &indices, position, time_ms.unwrap_or(0));
            Ok(())
        })?;
        Ok(rows)
    }

    fn add(&mut self, row: &Row<'_>, leading: &[u32], position: u32, time_ms: i64) {
        let hasher = foldhash::quality::FixedState::default();
        let hashes: Vec<u64> = self.others.iter().map(|other| hasher.hash_one(row.verbatim(other.column))).collect();
        let first = || First { row: self.spots.len(), time_ms, others: hashes.clone() };
        let series =
            self.series.get_index_of(leading).unwrap_or_else(|| self.series.insert_full(leading.to_vec(), first()).0);
        let firsts = [&self.series[series], self.positions.entry(position).or_insert_with(first)];
        for (k, other) in self.others.iter_mut().enumerate() {
            other.follows = [0, 1].map(|by| other.follows[by] && firsts[by].others[k] == hashes[k]);
        }
        self.spots.push(Some(Spot { series: series as u32, position }));
    }
}
