//! The gaps of an ingested table: its empty fields, and the rows that it lacks.

use super::absent::{Absent, Due};
use super::estimate::{check_size, is_sparse};
use super::rows::{Spot, StoredRows};
use super::spans::Spans;
use crate::limits::Limits;
use tcsi_artifact::Dataset;
use tcsi_formats::table::{ColumnRoles, Heads, NewField, TableReader};
use tcsi_messages::{Progress, Result};
use tcsi_model::Clock;
use tcsi_tensor::Cells;

pub struct Gaps<'a> {
    pub(super) roles: &'a ColumnRoles,
    /// The table's columns, and the tensor's modes.
    width: usize,
    pub(super) order: usize,
    pub(super) clock: Option<Clock>,
    pub(super) rows: StoredRows,
    absent: Absent,
    pub(super) spans: Spans,
}

/// A row of the filled table.
#[derive(Clone, Copy)]
pub(super) enum FilledRow {
    Stored(usize, Spot),
    /// It goes before this stored row.
    New(usize, (u32, Due)),
}

impl FilledRow {
    pub(super) fn spot(self) -> Spot {
        match self {
            Self::Stored(_, spot) => spot,
            Self::New(_, (series, due)) => Spot { series, position: due.position },
        }
    }
}

impl<'a> Gaps<'a> {
    /// Finds what `table` lacks. `dataset` is what it was ingested as.
    pub fn find(
        table: &TableReader,
        roles: &'a ColumnRoles,
        dataset: &Dataset,
        progress: &dyn Progress,
    ) -> Result<Self> {
        let (rows, clock) = (StoredRows::read(table, roles, dataset)?, Clock::of(dataset.modes()));
        let empty_fields = rows.is_gap.iter().filter(|&&is_gap| is_gap).count() as u64;
        let mut positions: Vec<(u32, i64)> = match (roles.time.and(clock), dataset.regular_times()?) {
            (Some(clock), Some(times)) => times.into_iter().map(|time| (clock.tick(time) as u32, time)).collect(),
            // Times with no step say of no row that it is lacking, unless the table shows no other gap.
            (Some(_), None) if empty_fields > 0 => Vec::new(),
            _ => rows.positions.iter().map(|(&position, first)| (position, first.time_ms)).collect(),
        };
        positions.sort_unstable();
        let (present, possible) = (rows.spots.len() as u128, rows.series.len() as u128 * positions.len() as u128);
        if empty_fields > 0 && is_sparse(present, possible) {
            progress.warn("the table is sparse, so only its empty fields are filled; `tcsi predict` gives other cells");
            positions.clear();
        } else {
            check_size(present, possible)?;
        }
        let mut like =
            positions.iter().find_map(|(position, _)| rows.positions.get(position)).map_or(0, |first| first.row);
        let due = positions.into_iter().map(|(position, time_ms)| {
            let first = rows.positions.get(&position);
            like = first.map_or(like, |first| first.row);
            Due { position, time_ms, like, has_row: first.is_some() }
        });
        let due: Vec<Due> = due.collect();
        let (spans, absent) = (Spans::new(&rows, roles, &due), Absent::new(&rows, due));
        Ok(Self { roles, width: table.names().len(), order: dataset.modes().len(), clock, rows, absent, spans })
    }

    /// Refuses `limits` that make no sense for this table.
    pub fn check(&self, limits: Limits) -> Result<()> {
        if self.roles.has_time() { Ok(()) } else { limits.check_timeless("the table") }
    }

    /// Whether the table has no gap.
    pub fn are_none(&self) -> bool {
        self.lines().all(|line| self.missing(line).next().is_none())
    }

    /// Whether `line` lacks its `k`-th value.
    pub(super) fn is_missing(&self, line: FilledRow, k: usize) -> bool {
        let FilledRow::Stored(row, _) = line else { return true };
        self.rows.is_gap[row * self.roles.value_columns().len() + k]
    }

    /// The values that `line` lacks.
    pub(super) fn missing(&self, line: FilledRow) -> impl Iterator<Item = usize> {
        (0..self.roles.value_columns().len()).filter(move |&k| self.is_missing(line, k))
    }

    pub(super) fn time_of(&self, line: FilledRow) -> i64 {
        match line {
            FilledRow::Stored(_, spot) => self.rows.positions[&spot.position].time_ms,
            FilledRow::New(_, (_, due)) => due.time_ms,
        }
    }

    /// The stored rows that have a place in the tensor and the lacking ones, in order.
    pub(super) fn lines(&self) -> impl Iterator<Item = FilledRow> {
        let mut stored = self.rows.spots.iter().enumerate().filter_map(|(row, spot)| Some((row, (*spot)?))).peekable();
        let mut absent = self.absent.list().peekable();
        std::iter::from_fn(move || match stored.peek().copied() {
            Some((row, spot)) => absent
                .next_if(|new| self.absent.precedes(new, spot))
                .map(|new| FilledRow::New(row, new))
                .or_else(|| stored.next().map(|_| FilledRow::Stored(row, spot))),
            None => absent.next().map(|new| FilledRow::New(self.rows.spots.len(), new)),
        })
    }

    /// Adds the cell of the `k`-th value of the row at `spot`.
    pub(super) fn push_cell(&self, cells: &mut Cells, spot: Spot, time_ms: i64, k: usize) {
        let (leading, _) = self.rows.series.get_index(spot.series as usize).expect("a spot's series exists");
        let (across, time_ms) = match self.roles.heads() {
            Some(Heads::Ids(_)) => (Some(k as u32), time_ms),
            Some(Heads::Times(times)) => (None, times[k]),
            None => (None, time_ms),
        };
        let labels = leading.iter().copied().chain(self.roles.time.is_none().then_some(spot.position)).chain(across);
        let times = self
            .clock
            .iter()
            .flat_map(|clock| clock.part.into_iter().chain([clock.mode]).map(move |mode| clock.index(mode, time_ms)));
        cells.push(labels.chain(times));
    }

    /// A row with no values yet. It takes the other fields that follow from its series or its position.
    pub(super) fn new_row(&self, series: u32, due: Due) -> Vec<NewField> {
        let of_series = NewField::Copy(self.rows.series[series as usize].row);
        let mut fields = vec![NewField::Blank; self.width];
        self.roles.labels.iter().for_each(|&column| fields[column] = of_series);
        let position = self.roles.time.or(self.roles.labels.last().copied()).expect("numbered rows are never lacking");
        fields[position] = if due.has_row {
            NewField::Copy(due.like)
        } else {
            NewField::Time { time_ms: due.time_ms, like: due.like }
        };
        for other in &self.rows.others {
            fields[other.column] = match other.follows {
                [true, _] => of_series,
                [false, true] if due.has_row => NewField::Copy(due.like),
                _ => NewField::Blank,
            };
        }
        fields
    }
}
