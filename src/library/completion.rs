//! Filling the gaps of a table or an array: the steps, and their result in memory.

use std::path::Path;
use std::sync::Arc;

use arrow_array::{ArrayRef, RecordBatch, UInt64Array};

use super::listener::{Listener, followed};
use super::{Array, Fit, Method, Options, Side, Table, Workspace};
use tcsi_apply::{Fill, Gaps, Plan, model_of_values};
use tcsi_artifact::Dataset;
use tcsi_formats::table::{ColumnRoles, Filling, TableReader};
use tcsi_ingest::{EventTable, Ingest};
use tcsi_messages::{Error, Result};
use tcsi_model::{Model, Variables};

/// A table without its gaps.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct FilledTable {
    /// The given columns and rows, with their gaps filled and with the rows that were lacking.
    pub values: Table,
    /// With the option `sd`: the same rows, with each value's standard deviation in its place. That of a known
    /// value is 0.
    pub deviations: Option<Table>,
    /// With the option `filled`: the same rows, with 1 in place of each value that was filled, and 0 in place of the others.
    pub marks: Option<Table>,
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
    /// With the option `sd`: each cell's standard deviation, which is 0 if it is known.
    pub deviations: Option<Vec<f64>>,
    /// With the option `filled`: whether each cell was filled.
    pub marks: Option<Vec<bool>>,
}

impl Fit {
    /// Ingests a table, and finds its gaps.
    pub(super) fn gaps<'a>(
        &self,
        ingest: EventTable,
        (table, roles): &'a (TableReader, ColumnRoles),
        workspace: &Workspace<'_>,
    ) -> Result<(Dataset, Gaps<'a>)> {
        if self.keep_missing.is_some() {
            return Err(Error::usage("--keep-missing is for arrays; a wide table's column is left out with --except"));
        }
        let dataset = workspace.ingest(Ingest::Table(ingest))?;
        let gaps = Gaps::find(table, roles, &dataset, workspace.observer)?;
        gaps.check(self.limits)?;
        if gaps.are_none() {
            workspace.observer.warn("the table has no gap; if some number marks one, name it with --missing");
        }
        Ok((dataset, gaps))
    }

    /// Whether the array that was ingested as `dataset` has a cell to fill.
    pub(super) fn has_gaps(&self, dataset: &Dataset, workspace: &Workspace<'_>) -> Result<bool> {
        self.fill(None, Filling::Values).kept_mode(dataset)?;
        let has_gaps = dataset.summary.train < dataset.shape().iter().product::<usize>() as u64;
        if !has_gaps {
            workspace.observer.warn("the array has no gap; if some number marks one, name it with --no-data");
        }
        Ok(has_gaps)
    }

    /// What fills an array with `filling`, into `output` if there is one.
    pub(super) fn fill(&self, output: Option<&Path>, filling: Filling) -> Fill {
        Fill::as_source(output, filling, self.keep_missing.clone(), self.limits)
    }

    pub(super) fn model_to_fill_with(&self, dataset: &Dataset, workspace: &Workspace<'_>) -> Result<Model> {
        let model = model_of_values(self.model(dataset, workspace)?)?;
        // A variable's own blend has interpolation among its parts.
        let is_blended = self.solve.method.name() == Method::AUTO.0
            && model.summary.variables.as_ref().is_some_and(Variables::are_validated);
        if !is_blended && model.summary.expected.is_some_and(|expected| expected.is_no_better_than_interpolation()) {
            workspace
                .observer
                .warn("the expected error is no better than plain interpolation's; check the result before using it");
        }
        Ok(model)
    }

    /// Refuses to hold entries out, which would cost accuracy and be scored nowhere.
    pub(super) fn check_holds_nothing_out(&self) -> Result<()> {
        let cause = "a completion uses every entry; to score a model, fit it with some held out and evaluate it";
        if self.hold_out.is_some() || self.holds_out_by_flags() { Err(Error::usage(cause)) } else { Ok(()) }
    }

    /// Fills the gaps of `table`, as `tcsi complete` does.
    pub fn complete_table(&self, table: &Table, listener: &dyn Listener) -> Result<FilledTable> {
        self.check(table.into(), &["sd", "filled", "max-gap", "inside"]).and(self.check_holds_nothing_out())?;
        followed(listener, |observer| {
            let (workspace, mut ingest) = (Workspace::temporary(observer), self.ingest(table, true, observer)?);
            let opened @ (reader, roles) = &self.open(&mut ingest)?;
            let (dataset, gaps) = self.gaps(ingest, opened, &workspace)?;
            let needs_model = self.deviations || self.marks || !gaps.are_none();
            let model = needs_model.then(|| self.model_to_fill_with(&dataset, &workspace)).transpose()?;
            let plan =
                model.as_ref().map(|model| Plan::new(&gaps, reader, model, self.limits, observer)).transpose()?;
            plan.iter().flat_map(|plan| plan.account.remarks()).for_each(|remark| observer.note(&remark));
            let filled = |filling, is_wanted: bool| {
                let plan = plan.as_ref().filter(|_| is_wanted);
                plan.map(|plan| Table::of(&table.name, plan.filled(filling, reader, observer)?)).transpose()
            };
            let rows = table.batches().iter().map(RecordBatch::num_rows).sum();
            Ok(FilledTable {
                values: filled(Filling::Values, true)?.unwrap_or_else(|| table.clone()),
                deviations: filled(Filling::Deviations, self.deviations)?,
                marks: filled(Filling::Marks, self.marks)?,
                value_columns: roles.value_columns().to_vec(),
                time_column: roles.time,
                origins: origins(plan.as_ref(), rows, roles, reader.names())?,
            })
        })
    }

    /// Fills the gaps of `array`, as `tcsi complete` does.
    pub fn complete_array(&self, array: &Array, listener: &dyn Listener) -> Result<FilledArray> {
        self.check(array.into(), &["sd", "filled", "max-gap", "inside", "keep-missing"])
            .and(self.check_holds_nothing_out())?;
        followed(listener, |observer| {
            let workspace = Workspace::temporary(observer);
            let dataset = self.array_dataset(array, &workspace)?;
            if !self.has_gaps(&dataset, &workspace)? && !self.deviations && !self.marks {
                return Ok(FilledArray { values: array.values.clone(), deviations: None, marks: None });
            }
            let model = self.model_to_fill_with(&dataset, &workspace)?;
            let values = |filling| self.fill(None, filling).values(&dataset, &model, observer);
            let marks = || Ok(values(Filling::Marks)?.into_iter().map(|mark| mark > 0.0).collect());
            Ok(FilledArray {
                values: values(Filling::Values)?,
                deviations: self.deviations.then(|| values(Filling::Deviations)).transpose()?,
                marks: self.marks.then(marks).transpose()?,
            })
        })
    }
}

impl Table {
    /// Fills the gaps. It takes the options of [`Self::fit`], and `sd`, `filled`, `max-gap` and `inside`. The method is
    /// `auto` unless it is given.
    pub fn complete(&self, options: &Options, sides: &[Side], listener: &dyn Listener) -> Result<FilledTable> {
        Fit::from_options(Method::AUTO, options)?.sides(sides.to_vec()).complete_table(self, listener)
    }
}

impl Array {
    /// Fills the gaps. It takes the options of [`Self::fit`], and `sd`, `filled`, `max-gap`, `inside` and `keep-missing`.
    /// The method is `auto` unless it is given.
    pub fn complete(&self, options: &Options, sides: &[Side], listener: &dyn Listener) -> Result<FilledArray> {
        Fit::from_options(Method::AUTO, options)?.sides(sides.to_vec()).complete_array(self, listener)
    }
}

/// With no `plan`, each of the `rows` is its own origin.
fn origins(plan: Option<&Plan<'_>>, rows: usize, roles: &ColumnRoles, names: &[String]) -> Result<Table> {
    let own = |column| plan.map_or_else(|| (0..rows as u64).map(Some).collect(), |plan| plan.origins(column));
    let of_column = |column| Arc::new(UInt64Array::from(own(column))) as ArrayRef;
    // A wide table has many columns of values, and they all have the same origins.
    let (values, mut shared) = (roles.value_columns(), None);
    let columns = names.iter().enumerate().map(|(column, name)| match values.binary_search(&column) {
        Ok(_) => (name, shared.get_or_insert_with(|| of_column(column)).clone(), true),
        Err(_) => (name, of_column(column), true),
    });
    Table::of("origins", vec![RecordBatch::try_from_iter_with_nullable(columns).expect("each column has every row")])
}
