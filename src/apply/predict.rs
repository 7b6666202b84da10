//! `tcsi predict`: a model's value in each cell of the user's table.

use std::cmp::Ordering;

use foldhash::HashMap;

use tcsi_artifact::add_predictions;
use tcsi_formats::rows::{Batch, Sink};
use tcsi_formats::table::{Row, TableReader, quoted, timestamp_text};
use tcsi_messages::{Error, Progress, Result, grouped};
use tcsi_model::{Clock, Mode, Model};
use tcsi_tensor::{Cells, NO_INDEX};

/// The rows that are predicted at once.
const BATCH: usize = 1 << 16;

/// Whether the rows of predictions start with their cells' ids.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum RowForm {
    WithIds,
    Bare,
}

/// Writes a row for each row of `table`.
pub fn predict(
    model: &Model,
    table: &TableReader,
    form: RowForm,
    write: Sink<'_>,
    progress: &dyn Progress,
) -> Result<()> {
    let clock = Clock::of(model.modes());
    // The part of a folded time has no column of its own.
    let listed = (0..model.modes().len()).filter(|&mode| clock.is_none_or(|clock| clock.part != Some(mode)));
    let listed = listed.filter(|&mode| model.reads(mode));
    let fields = listed.enumerate().map(|(place, mode)| ModeColumn::find(table, model, mode, place));
    let (fields, cells) = (fields.collect::<Result<_>>()?, Cells::with_capacity(model.modes().len(), 0));
    let (waiting, untimely, rows, cold, cold_by_id, unknown, outside) = Default::default();
    let mut queue =
        Queue { model, clock, form, fields, waiting, cells, untimely, rows, cold, cold_by_id, unknown, outside };
    table.for_each_row(|row| queue.push(row, write))?;
    queue.flush(write)?;
    if !model.gives_values() {
        progress.note("a ranking model gives scores, which order a user's items; they are no ratings");
    }
    queue.warn_of_times(progress);
    let Queue { rows, cold, cold_by_id, unknown, .. } = queue;
    let counts = [rows, cold, unknown].map(grouped);
    let account = format!("{} cells: {} cold, {} of them with an unknown id", counts[0], counts[1], counts[2]);
    if cold_by_id > rows / 2 {
        progress.warn(&format!("most cells are cold; check that their ids are spelled as in the data ({account})"));
    } else {
        progress.note(&format!("predicted {account}"));
    }
    Ok(())
}

/// One mode's column, and what it holds in the rows that wait.
struct ModeColumn<'a> {
    mode: usize,
    column: usize,
    name: String,
    known: HashMap<&'a str, u32>,
    texts: Vec<String>,
}

impl<'a> ModeColumn<'a> {
    /// Finds the column of the mode at `position`. A table with no header has it at `place`.
    fn find(table: &TableReader, model: &'a Model, position: usize, place: usize) -> Result<Self> {
        let (mode, names) = (&model.modes()[position], table.names());
        let found = if table.has_header() {
            let column = table.find(&mode.name)?.map_or_else(|| table.find(&mode.column), |column| Ok(Some(column)))?;
            column.map(|column| (column, &names[column]))
        } else {
            (place < names.len()).then_some((place, &mode.name))
        };
        let (column, name) = found.ok_or_else(|| {
            let alias = if mode.column == mode.name { String::new() } else { format!(" or `{}`", mode.column) };
            let listed: Vec<Mode> = model.modes().iter().filter(|mode| mode.within.is_none()).cloned().collect();
            let modes = Mode::names(&listed).join(", ");
            Error::input(table.path(), format!("has no column `{}`{alias}; a cell needs each of {modes}", mode.name))
        })?;
        let known = model.indexed_ids(position).collect();
        Ok(Self { mode: position, column, name: name.clone(), known, texts: Vec::new() })
    }
}

/// The rows that wait to be predicted, and counts of those that have been.
struct Queue<'a> {
    model: &'a Model,
    clock: Option<Clock>,
    form: RowForm,
    fields: Vec<ModeColumn<'a>>,
    waiting: usize,
    cells: Cells,
    /// The waiting rows whose time lies outside the data.
    untimely: Vec<usize>,
    rows: u64,
    cold: u64,
    cold_by_id: u64,
    unknown: u64,
    /// For times before the data and after it: their number, the first as it was written, and as it was read.
    outside: [Option<(u64, String, i64)>; 2],
}

impl<'a> Queue<'a> {
    fn push(&mut self, row: &Row<'_>, write: Sink<'_>) -> Result<()> {
        for ModeColumn { mode, column, known, texts, .. } in &mut self.fields {
            match self.clock.filter(|clock| clock.sets(*mode)) {
                Some(clock) => {
                    let time = row.time(*column)?;
                    for mode in clock.part.into_iter().chain([clock.mode]) {
                        self.cells.indices[mode].push(clock.index(mode, time));
                    }
                    let side = clock.compare(time);
                    if side != Ordering::Equal {
                        self.untimely.push(self.waiting);
                        let first = || (0, row.verbatim(*column).to_owned(), time);
                        self.outside[usize::from(side == Ordering::Greater)].get_or_insert_with(first).0 += 1;
                    }
                }
                None => self.cells.indices[*mode].push(known.get(row.id(*column)?).copied().unwrap_or(NO_INDEX)),
            }
            texts.extend((self.form == RowForm::WithIds).then(|| row.verbatim(*column).to_owned()));
        }
        self.waiting += 1;
        if self.waiting == BATCH { self.flush(write) } else { Ok(()) }
    }

    fn flush(&mut self, write: Sink<'_>) -> Result<()> {
        let mut cells = std::mem::replace(&mut self.cells, Cells::with_capacity(self.model.modes().len(), 0));
        // A mode that the model sums over has no column.
        let count = std::mem::take(&mut self.waiting);
        cells.indices.iter_mut().for_each(|indices| indices.resize(count, 0));
        let mut predictions = self.model.predict(&cells);
        let intervals = self.model.intervals(&cells, &predictions);
        let count = |cold: &[bool]| cold.iter().filter(|&&cold| cold).count() as u64;
        // An id that features describe is cold, and yet spelled rightly.
        let is_new = |(mode, index): (usize, u32)| {
            (self.model.modes()[mode].size as u32..NO_INDEX).contains(&index) || self.model.is_placed(mode, index)
        };
        let has_new_id = |k: usize| cells.cell(k).enumerate().any(is_new);
        self.cold_by_id += (0..cells.len()).filter(|&k| predictions.cold[k] && !has_new_id(k)).count() as u64;
        let follows_time = self.model.follows_time();
        self.untimely.drain(..).for_each(|row| predictions.cold[row] |= follows_time);
        self.rows += cells.len() as u64;
        self.cold += count(&predictions.cold);
        self.unknown += (0..cells.len()).filter(|&k| cells.cell(k).any(|index| index == NO_INDEX)).count() as u64;

        let mut batch = Batch::default();
        for field in self.fields.iter_mut().filter(|_| self.form == RowForm::WithIds) {
            batch.add_texts(&field.name, field.texts.drain(..));
        }
        add_predictions(&mut batch, predictions, intervals);
        write(batch)
    }

    fn warn_of_times(&self, progress: &dyn Progress) {
        let sides = [("before", "first"), ("after", "last")];
        for ((count, text, time), (side, end)) in
            self.outside.iter().zip(sides).filter_map(|(found, side)| Some((found.as_ref()?, side)))
        {
            let cold = if self.model.follows_time() { "are cold, and " } else { "" };
            progress.warn(&format!(
                "{} cells lie {side} the data's times: they {cold}take its {end} slice, which is no forecast. The \
                 first, {}, was read as {}; if that is wrong, pass --time-format",
                grouped(*count),
                quoted(text),
                timestamp_text(*time)
            ));
        }
    }
}
