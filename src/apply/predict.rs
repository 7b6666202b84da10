//! `tcsi predict`: a model's value in each cell of the user's table.

use std::io::Write;
use std::path::PathBuf;

use foldhash::HashMap;

use crate::artifact::{Axis, Inputs, Mode, Model};
use crate::error::{Error, Result};
use crate::figures::grouped;
use crate::formats::rows::{Batch, Output, OutputOptions};
use crate::formats::table::{Row, Table, TableOptions};
use crate::progress::Progress;
use crate::tensor::{Cells, NO_INDEX};

/// The rows that are predicted at once.
const BATCH: usize = 1 << 16;

#[derive(Debug, Clone, clap::Args)]
pub(crate) struct Predict {
    /// A table with a column for each mode, named after the mode or as in the ingested file; - is
    /// standard input
    #[arg(long, value_name = "FILE")]
    cells: PathBuf,
    #[command(flatten)]
    output: OutputOptions,
    #[command(flatten)]
    table: TableOptions,
}

impl Predict {
    pub(crate) fn run(&self, inputs: &Inputs, out: &mut dyn Write, progress: &dyn Progress) -> Result<()> {
        let model = inputs.model()?;
        let table = Table::open(&self.cells, &self.table)?;
        let fields = (0..model.modes().len()).map(|mode| Field::find(&table, &model, mode)).collect::<Result<_>>()?;
        let mut queue = Queue { model: &model, fields, rows: 0, cold: 0, unknown: 0 };
        self.output.write(out, progress, |output| {
            table.for_each_row(|row| queue.push(row, output))?;
            queue.flush(output)
        })?;
        let Queue { rows, cold, unknown, .. } = queue;
        let counts = [rows, cold, unknown].map(grouped);
        let account = format!("{} cells: {} cold, {} of them with an unknown id", counts[0], counts[1], counts[2]);
        if cold > rows / 2 {
            progress.warn(&format!("most cells are cold; check that their ids are spelled as in the data ({account})"));
        } else {
            progress.note(&format!("predicted {account}"));
        }
        Ok(())
    }
}

/// One mode's column, and what it holds in the rows that wait.
struct Field<'a> {
    mode: &'a Mode,
    column: usize,
    name: String,
    known: HashMap<&'a str, u32>,
    texts: Vec<String>,
    indices: Vec<u32>,
}

impl<'a> Field<'a> {
    /// Finds the column of the mode at `position`. A table with no header has the modes in order.
    fn find(table: &Table, model: &'a Model, position: usize) -> Result<Self> {
        let (mode, names) = (&model.modes()[position], table.names());
        let found = if table.has_header() {
            let column = table.find(&mode.name)?.map_or_else(|| table.find(&mode.column), |column| Ok(Some(column)))?;
            column.map(|column| (column, &names[column]))
        } else {
            (position < names.len()).then_some((position, &mode.name))
        };
        let (column, name) = found.ok_or_else(|| {
            let alias = if mode.column == mode.name { String::new() } else { format!(" or `{}`", mode.column) };
            let modes = Mode::names(model.modes()).join(", ");
            Error::input(table.path(), format!("has no column `{}`{alias}; a cell needs each of {modes}", mode.name))
        })?;
        let known = model.ids[position].iter().map(String::as_str).zip(0..).collect();
        Ok(Self { mode, column, name: name.clone(), known, texts: Vec::new(), indices: Vec::new() })
    }
}

/// The rows that wait to be predicted, and counts of those that have been.
struct Queue<'a> {
    model: &'a Model,
    fields: Vec<Field<'a>>,
    rows: u64,
    cold: u64,
    unknown: u64,
}

impl Queue<'_> {
    fn push(&mut self, row: &Row<'_>, output: &mut Output<'_>) -> Result<()> {
        for Field { mode, column, known, texts, indices, .. } in &mut self.fields {
            indices.push(match mode.axis {
                Axis::Time(slices) => slices.index(row.time(*column)?, mode.size),
                _ => known.get(row.id(*column)?).copied().unwrap_or(NO_INDEX),
            });
            texts.push(row.verbatim(*column).to_owned());
        }
        if self.fields[0].indices.len() == BATCH { self.flush(output) } else { Ok(()) }
    }

    fn flush(&mut self, output: &mut Output<'_>) -> Result<()> {
        let cells = Cells { indices: self.fields.iter_mut().map(|field| std::mem::take(&mut field.indices)).collect() };
        let predictions = self.model.predict(&cells);
        let intervals = self.model.intervals(&cells, &predictions);
        self.rows += cells.len() as u64;
        self.cold += predictions.cold.iter().filter(|&&cold| cold).count() as u64;
        self.unknown += (0..cells.len()).filter(|&k| cells.cell(k).any(|index| index == NO_INDEX)).count() as u64;

        let mut batch = Batch::default();
        self.fields.iter_mut().for_each(|field| batch.add_texts(&field.name, field.texts.drain(..)));
        predictions.add_to(&mut batch, intervals);
        output.write(batch)
    }
}
