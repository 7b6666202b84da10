//! The gaps of an ingested table, and the changes that fill them.

use std::collections::BTreeSet;

use arrow_array::RecordBatch;

use super::absent::{Absent, Due};
use super::estimate::{BATCH, Filling, check_size, is_sparse};
use super::rows::{Spot, StoredRows};
use tcsi_artifact::Dataset;
use tcsi_formats::table::{Change, Changes, ColumnRoles, Heads, NewField, Rewrite, TableReader, rewritten};
use tcsi_messages::{Progress, Result};
use tcsi_model::{Clock, Model};
use tcsi_tensor::Cells;

pub struct Gaps<'a> {
    roles: &'a ColumnRoles,
    width: usize,
    clock: Option<Clock>,
    rows: StoredRows,
    absent: Absent,
    /// The rows that new ones copy from.
    patterns: BTreeSet<usize>,
    /// The fields that are empty, and the rows that are lacking.
    pub empty_fields: u64,
    pub absent_rows: u64,
}

/// A row of the filled table.
enum FilledRow {
    Stored(usize, Spot),
    /// It goes before this stored row.
    New(usize, (u32, Due)),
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
        let absent = Absent::new(&rows, due.collect());
        let (mut patterns, mut absent_rows) = (BTreeSet::new(), 0);
        for (series, due) in absent.list() {
            patterns.extend([rows.series[series as usize].row, due.like]);
            absent_rows += 1;
        }
        Ok(Self { roles, width: table.names().len(), clock, rows, absent, patterns, empty_fields, absent_rows })
    }

    /// The values that filling adds.
    pub fn count(&self) -> u64 {
        self.empty_fields + self.absent_rows * self.roles.value_columns().len() as u64
    }

    pub fn fill(&self, model: &Model, estimate: Filling, copy: &Rewrite<'_>, progress: &dyn Progress) -> Result<()> {
        self.apply(model, estimate, progress, |changes| copy.write(self.roles, changes, progress))
    }

    /// The filled copy of `table`, in memory.
    pub fn filled(
        &self,
        model: &Model,
        estimate: Filling,
        table: &TableReader,
        progress: &dyn Progress,
    ) -> Result<Vec<RecordBatch>> {
        self.apply(model, estimate, progress, |changes| rewritten(table, self.roles, changes))
    }

    /// For each row of the filled table, the stored row that its field in `column` comes from, unless that is new.
    pub fn origins(&self, column: usize) -> Vec<Option<u64>> {
        let (mut origins, mut next) = (Vec::new(), 0);
        for line in self.lines() {
            // Every stored row stays, whether or not it has a place in the tensor.
            let (FilledRow::Stored(row, _) | FilledRow::New(row, _)) = line;
            origins.extend((next..row as u64).map(Some));
            next = row as u64;
            if let FilledRow::New(_, (series, due)) = line {
                let field = self.new_row(series, due)[column];
                origins.push(if let NewField::Copy(row) = field { Some(row as u64) } else { None });
            }
        }
        origins.extend((next..self.rows.spots.len() as u64).map(Some));
        origins
    }

    fn apply<T>(
        &self,
        model: &Model,
        estimate: Filling,
        progress: &dyn Progress,
        write: impl FnOnce(Changes<'_>) -> Result<T>,
    ) -> Result<T> {
        let mut lines = (0..).zip(self.lines()).peekable();
        let batches = std::iter::from_fn(|| {
            progress.advance(lines.peek()?.0, "");
            Some(self.changes(&mut lines.by_ref().map(|(_, line)| line), model, estimate))
        });
        let list = batches.flat_map(|batch| match batch {
            Ok(changes) => changes.into_iter().map(Ok).collect(),
            Err(error) => vec![Err(error)],
        });
        let may_be_blank = self.rows.others.iter().filter(|other| !other.follows[0] && self.absent_rows > 0);
        let blanks: Vec<usize> = may_be_blank.map(|other| other.column).collect();
        let list: Box<dyn Iterator<Item = Result<Change>>> = Box::new(list);
        progress.begin("filling the table", None);
        let are_deviations = estimate == Filling::Deviations;
        let written =
            write(Changes { list: list.peekable(), patterns: &self.patterns, blanks: &blanks, are_deviations })?;
        progress.end();
        Ok(written)
    }

    fn lines(&self) -> impl Iterator<Item = FilledRow> {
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

    /// The changes to the next of `lines`: enough of them for a batch of predictions.
    fn changes(
        &self,
        lines: &mut impl Iterator<Item = FilledRow>,
        model: &Model,
        estimate: Filling,
    ) -> Result<Vec<Change>> {
        let columns = self.roles.value_columns();
        let (mut cells, mut changes) = (Cells::with_capacity(model.modes().len(), BATCH), Vec::new());
        while cells.len() < BATCH
            && let Some(line) = lines.next()
        {
            match line {
                FilledRow::Stored(row, spot) => {
                    let time_ms = self.rows.positions[&spot.position].time_ms;
                    let is_wanted =
                        |&k: &usize| estimate == Filling::Deviations || self.rows.is_gap[row * columns.len() + k];
                    for k in (0..columns.len()).filter(is_wanted) {
                        self.push_cell(&mut cells, spot, time_ms, k);
                        changes.push(Change::Set { row, column: columns[k], value: f64::NAN });
                    }
                }
                FilledRow::New(before, (series, due)) => {
                    let spot = Spot { series, position: due.position };
                    (0..columns.len()).for_each(|k| self.push_cell(&mut cells, spot, due.time_ms, k));
                    changes.push(Change::Insert { before, fields: self.new_row(series, due) });
                }
            }
        }
        let mut values = estimate.at(model, &cells)?.into_iter();
        let mut next = || values.next().expect("there is a cell for each value");
        for change in &mut changes {
            match change {
                Change::Set { value, .. } => *value = next(),
                Change::Insert { fields, .. } => {
                    columns.iter().for_each(|&column| fields[column] = NewField::Value(next()))
                }
            }
        }
        Ok(changes)
    }

    /// Adds the cell of the `k`-th value of the row at `spot`.
    fn push_cell(&self, cells: &mut Cells, spot: Spot, time_ms: i64, k: usize) {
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
    fn new_row(&self, series: u32, due: Due) -> Vec<NewField> {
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
