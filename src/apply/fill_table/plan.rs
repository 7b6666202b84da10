//! Which gaps of a table a model fills, and the changes that fill them.

use std::collections::BTreeSet;

use arrow_array::RecordBatch;
use foldhash::HashMap;

use super::account::Account;
use super::estimate::{BATCH, estimates};
use super::examples::Examples;
use super::gaps::{FilledRow, Gaps};
use super::rows::Spot;
use super::spans::{Gap, Line};
use crate::limits::Limits;
use tcsi_formats::table::{Change, Changes, Filling, Heads, NewField, Rewrite, TableReader, quoted, rewritten};
use tcsi_messages::{Progress, Result};
use tcsi_model::{Model, VariableKind};
use tcsi_tensor::Cells;

pub struct Plan<'a> {
    gaps: &'a Gaps<'a>,
    model: &'a Model,
    limits: Limits,
    /// For each line that has no value, whether it stays so.
    stays_empty: HashMap<Line, bool>,
    examples: Examples,
    /// The rows that new fields copy from.
    patterns: BTreeSet<usize>,
    pub account: Account,
}

impl<'a> Plan<'a> {
    /// It warns of what it leaves unasked, and of spikes.
    pub fn new(
        gaps: &'a Gaps<'a>,
        table: &TableReader,
        model: &'a Model,
        limits: Limits,
        progress: &dyn Progress,
    ) -> Result<Self> {
        let variables = model.summary.variables.as_ref();
        let examples = variables.map(|own| Examples::find(gaps, table, own, progress)).transpose()?.unwrap_or_default();
        let (patterns, (stays_empty, account)) = (examples.rows().collect(), Default::default());
        let mut plan = Self { gaps, model, limits, stays_empty, examples, patterns, account };
        let has_order = gaps.roles.has_time() || variables.is_some_and(|own| !own.course.is_empty());
        for line in gaps.lines() {
            let before = plan.account.values;
            gaps.missing(line).for_each(|k| plan.count(line, k, has_order));
            match line {
                FilledRow::Stored(..) => plan.account.fields += plan.account.values - before,
                FilledRow::New(_, (series, due)) if plan.account.values > before => {
                    plan.account.rows += 1;
                    plan.patterns.extend([gaps.rows.series[series as usize].row, due.like]);
                }
                FilledRow::New(..) => {}
            }
        }
        let follows = gaps.rows.others.iter().filter(|other| other.follows.contains(&true)).map(|other| other.column);
        let own = variables
            .filter(|_| matches!(gaps.roles.heads(), Some(Heads::Ids(_))))
            .into_iter()
            .flat_map(|own| &own.each);
        let constants = own.zip(gaps.roles.value_columns()).filter(|(own, _)| own.kind == VariableKind::Constant);
        let copied: BTreeSet<usize> = follows.chain(constants.map(|(_, &column)| column)).collect();
        plan.account.copied = copied.into_iter().map(|column| quoted(&table.names()[column])).collect();
        plan.account.warning().iter().for_each(|warning| progress.warn(warning));
        Ok(plan)
    }

    /// Enters the missing `k`-th value of `line` in the account.
    fn count(&mut self, line: FilledRow, k: usize, has_order: bool) {
        let (spot, spans) = (line.spot(), &self.gaps.spans);
        let gap = spans.gap(spot, k);
        if gap.is_none() && !self.stays_empty.contains_key(&spans.line(spot, k)) {
            let cells = self.cell(line, k);
            let is_placed = cells.cell(0).enumerate().any(|(mode, index)| self.model.is_placed(mode, index));
            // Records have no series, so only a whole variable can be empty.
            let has_series = self.model.summary.variables.as_ref().is_some_and(|own| !own.course.is_empty());
            let is_empty = has_series || self.kind(&cells) == Some(VariableKind::Empty);
            self.stays_empty.insert(spans.line(spot, k), is_empty && !is_placed);
            self.account.empty.extend((is_empty && !is_placed).then(|| self.name(&cells)));
        }
        if self.leaves(spot, k) {
            self.account.left += u64::from(gap.is_some() || !self.stays_empty[&spans.line(spot, k)]);
            return;
        }
        self.account.values += 1;
        if let Some(gap) = gap.filter(|_| has_order) {
            self.account.outside += u64::from(gap.is_outside);
            let is_longest = self.account.longest.as_ref().is_none_or(|(longest, _)| gap.steps > longest.steps);
            if let Some(cells) =
                is_longest.then(|| self.cell(line, k)).filter(|own| self.kind(own) != Some(VariableKind::Constant))
            {
                self.account.longest = Some((gap, self.name(&cells)));
            }
        }
    }

    /// That of the variable that the one of `cells` is in.
    fn kind(&self, cells: &Cells) -> Option<VariableKind> {
        Some(self.model.summary.variables.as_ref()?.of(cells, 0)?.kind)
    }

    fn cell(&self, line: FilledRow, k: usize) -> Cells {
        let mut cells = Cells::with_capacity(self.gaps.order, 1);
        self.gaps.push_cell(&mut cells, line.spot(), self.gaps.time_of(line), k);
        cells
    }

    /// The ids of the series, or of the records' variable, that the one of `cells` is in.
    fn name(&self, cells: &Cells) -> String {
        let is_named = |mode: &usize| match (&self.model.summary.variables, self.gaps.clock) {
            (_, Some(clock)) => !clock.sets(*mode),
            (Some(variables), _) if variables.course.is_empty() => variables.mode == Some(*mode),
            (variables, _) => variables.as_ref().is_none_or(|own| !own.course.contains(mode)),
        };
        let id = |mode: usize| quoted(&self.model.ids[mode][cells.indices[mode][0] as usize]);
        (0..cells.order()).rev().filter(is_named).map(id).collect::<Vec<_>>().join(" of ")
    }

    /// Whether the missing `k`-th value at `spot` stays missing.
    fn leaves(&self, spot: Spot, k: usize) -> bool {
        let spans = &self.gaps.spans;
        let is_left = |Gap { steps, time_ms, is_outside }| self.limits.leave(is_outside, steps, time_ms);
        spans.gap(spot, k).map_or_else(|| self.stays_empty[&spans.line(spot, k)] || is_left(spans.whole()), is_left)
    }

    /// The rows of the filled table. One that would get no value is not added.
    fn lines(&self) -> impl Iterator<Item = FilledRow> {
        let gets_a_value = |line: FilledRow| self.gaps.missing(line).any(|k| !self.leaves(line.spot(), k));
        self.gaps.lines().filter(move |&line| matches!(line, FilledRow::Stored(..)) || gets_a_value(line))
    }

    pub fn fill(&self, filling: Filling, copy: &Rewrite<'_>, progress: &dyn Progress) -> Result<()> {
        self.apply(filling, progress, |changes| copy.write(self.gaps.roles, changes, progress))
    }

    /// The filled copy of `table`, in memory.
    pub fn filled(&self, filling: Filling, table: &TableReader, progress: &dyn Progress) -> Result<Vec<RecordBatch>> {
        self.apply(filling, progress, |changes| rewritten(table, self.gaps.roles, changes))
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
                let field = self.gaps.new_row(series, due)[column];
                origins.push(if let NewField::Copy(row) = field { Some(row as u64) } else { None });
            }
        }
        origins.extend((next..self.gaps.rows.spots.len() as u64).map(Some));
        origins
    }

    fn apply<T>(
        &self,
        filling: Filling,
        progress: &dyn Progress,
        write: impl FnOnce(Changes<'_>) -> Result<T>,
    ) -> Result<T> {
        let mut lines = (0..).zip(self.lines()).peekable();
        let size = BATCH.div_ceil(self.gaps.roles.value_columns().len().max(1));
        let batches = std::iter::from_fn(|| {
            progress.advance(lines.peek()?.0, "");
            Some(self.changes(&Vec::from_iter(lines.by_ref().take(size).map(|(_, line)| line)), filling))
        });
        let list = batches.flat_map(|batch| match batch {
            Ok(changes) => changes.into_iter().map(Ok).collect(),
            Err(error) => vec![Err(error)],
        });
        let mut blanks = Vec::new();
        if self.account.rows > 0 {
            blanks.extend(self.gaps.rows.others.iter().filter(|other| !other.follows[0]).map(|other| other.column));
            let is_any_left = self.account.left > 0 || !self.account.empty.is_empty();
            blanks.extend(self.gaps.roles.value_columns().iter().filter(|_| is_any_left));
        }
        let list: Box<dyn Iterator<Item = Result<Change>>> = Box::new(list);
        progress.begin("filling the table", None);
        let written = write(Changes { list: list.peekable(), patterns: &self.patterns, blanks: &blanks, filling })?;
        progress.end();
        Ok(written)
    }

    fn changes(&self, lines: &[FilledRow], filling: Filling) -> Result<Vec<Change>> {
        let (gaps, mut cells) = (self.gaps, Cells::with_capacity(self.gaps.order, 0));
        for &line in lines {
            let filled = gaps.missing(line).filter(|&k| !self.leaves(line.spot(), k));
            filled.for_each(|k| gaps.push_cell(&mut cells, line.spot(), gaps.time_of(line), k));
        }
        let (mut values, mut changes) = (estimates(filling, self.model, &cells)?.into_iter(), Vec::new());
        for &line in lines {
            let field = |(k, &column): (usize, &usize)| match (gaps.is_missing(line, k), filling) {
                (true, _) if !self.leaves(line.spot(), k) => {
                    let value = values.next().expect("there is a cell for each value");
                    let example = self.examples.row(k, value).filter(|_| filling == Filling::Values);
                    Some((column, example.map_or(NewField::Value(value), NewField::Copy)))
                }
                (_, Filling::Marks) | (false, Filling::Deviations) => Some((column, NewField::Value(0.0))),
                _ => None,
            };
            let own = gaps.roles.value_columns().iter().enumerate().filter_map(field);
            match line {
                FilledRow::Stored(row, _) => {
                    changes.extend(own.map(|(column, field)| Change::Set { row, column, field }))
                }
                FilledRow::New(before, (series, due)) => {
                    let mut fields = gaps.new_row(series, due);
                    own.for_each(|(column, field)| fields[column] = field);
                    changes.push(Change::Insert { before, fields });
                }
            }
        }
        Ok(changes)
    }
}
