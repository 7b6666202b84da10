//! Filling the gaps of a table or an array in memory, as `tcsi complete` does with a file.

use std::sync::Arc;

use arrow_array::{ArrayRef, RecordBatch, UInt64Array};

use super::array::Array;
use super::listener::{Listener, followed};
use super::options::{Options, names_of};
use super::side::Side;
use super::table::Table;
use super::training::{solving_flags, table_flags};
use super::workspace::Workspace;
use crate::apply::{Estimate, Fill, Gaps};
use crate::artifact::{Dataset, Model, ModelSummary};
use crate::error::{Error, Result};
use crate::formats::table::Roles;
use crate::progress::Progress;
use crate::solve::Solve;

/// A table without its gaps.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct FilledTable {
    /// The given columns and rows, with their gaps filled and with the rows that were lacking.
    pub values: Table,
    /// With the option `sd`: the same rows, with each value's standard deviation in its place.
    pub deviations: Option<Table>,
    /// The positions of the columns of values.
    pub value_columns: Vec<usize>,
    /// The position of the column of times, in which an added row may have a time that no given row has.
    pub time_column: Option<usize>,
    /// For each field, the given row from which it comes, counted from 0. It is null in an added row, unless the
    /// field was copied there from another row.
    pub origins: Table,
}

/// An array without its gaps, the last index running fastest.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct FilledArray {
    /// A value for each cell.
    pub values: Vec<f64>,
    /// With the option `sd`: each cell's standard deviation.
    pub deviations: Option<Vec<f64>>,
}

#[derive(clap::Args)]
struct Wanted {
    #[arg(long)]
    sd: bool,
    #[arg(long)]
    keep_missing: Option<String>,
}

impl Table {
    /// Fills the gaps. It takes the options of [`Self::fit`], and `sd`. The method is `auto` unless it is given.
    pub fn complete(&self, options: &Options, sides: &[Side], listener: &dyn Listener) -> Result<FilledTable> {
        options.check(&[table_flags(), solving_flags(), names_of::<Wanted>(&["keep-missing"])].concat())?;
        let (Wanted { sd, .. }, solve) = (options.parse(None)?, options.or("method", "auto").parse(None)?);
        followed(listener, |progress| {
            let (workspace, ingest) = (Workspace::new(progress)?, self.ingest(options, true, sides, progress)?);
            let ((table, roles), dataset) = (ingest.open()?, workspace.ingest("ingest table", &ingest)?);
            let gaps = Gaps::find(&table, &roles, &dataset, progress)?;
            if gaps.count() == 0 {
                progress.warn("the table has no gap; if some number marks one, name it with --missing");
            }
            let model =
                (sd || gaps.count() > 0).then(|| model(&workspace, &dataset, sides, &solve, progress)).transpose()?;
            let filled = |model, estimate| Self::of(&self.name, gaps.filled(model, estimate, &table, progress)?);
            let model = model.as_ref();
            Ok(FilledTable {
                values: model.map_or_else(|| Ok(self.clone()), |model| filled(model, Estimate::Values))?,
                deviations: model.filter(|_| sd).map(|model| filled(model, Estimate::Deviations)).transpose()?,
                value_columns: roles.value_columns().to_vec(),
                time_column: roles.time,
                origins: origins(&gaps, &roles, table.names())?,
            })
        })
    }
}

impl Array {
    /// Fills the gaps. It takes the options of [`Self::fit`], `sd` and `keep-missing`. The method is `auto` unless it
    /// is given.
    pub fn complete(&self, options: &Options, sides: &[Side], listener: &dyn Listener) -> Result<FilledArray> {
        options.check(&[solving_flags(), names_of::<Wanted>(&[])].concat())?;
        let (Wanted { sd, keep_missing }, solve) = (options.parse(None)?, options.or("method", "auto").parse(None)?);
        let fill = |sd| Fill::in_memory(sd).keep_missing(keep_missing.clone());
        followed(listener, |progress| {
            let workspace = Workspace::new(progress)?;
            let dataset = workspace.ingest("ingest cube", &self.ingest())?;
            fill(false).kept_mode(&dataset)?;
            if !sd && dataset.summary.train == self.values.len() as u64 {
                progress.warn("the array has no gap; if some number marks one, name it with --no-data");
                return Ok(FilledArray { values: self.values.clone(), deviations: None });
            }
            let model = model(&workspace, &dataset, sides, &solve, progress)?;
            let values = |sd| fill(sd).values(&dataset, &model, progress);
            Ok(FilledArray { values: values(false)?, deviations: sd.then(|| values(true)).transpose()? })
        })
    }
}

/// A model to fill with.
fn model(
    workspace: &Workspace<'_>,
    dataset: &Dataset,
    sides: &[Side],
    solve: &Solve,
    progress: &dyn Progress,
) -> Result<Model> {
    let model = Model::read(&workspace.solve(dataset, sides, solve)?)?;
    let ModelSummary { ranking, expected, .. } = &model.summary;
    if ranking.is_some() {
        return Err(Error::usage("a ranking model has no values to fill with"));
    }
    if expected.is_some_and(|expected| expected.is_no_better_than_interpolation()) {
        progress.warn("the expected error is no better than plain interpolation's");
    }
    Ok(model)
}

fn origins(gaps: &Gaps<'_>, roles: &Roles, names: &[String]) -> Result<Table> {
    let of_column = |column| Arc::new(UInt64Array::from(gaps.origins(column))) as ArrayRef;
    // A wide table has many columns of values, and they all have the same origins.
    let (values, mut shared) = (roles.value_columns(), None);
    let columns = names.iter().enumerate().map(|(column, name)| match values.binary_search(&column) {
        Ok(_) => (name, shared.get_or_insert_with(|| of_column(column)).clone(), true),
        Err(_) => (name, of_column(column), true),
    });
    Table::of("origins", vec![RecordBatch::try_from_iter_with_nullable(columns).expect("each column has every row")])
}
