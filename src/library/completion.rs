//! Filling the gaps of a table or an array: the steps, and their result in memory.

use std::path::Path;
use std::sync::Arc;

use arrow_array::{ArrayRef, RecordBatch, UInt64Array};

use super::listener::{Listener, followed};
use super::{Array, Fit, Method, Options, Side, Table, Workspace};
use tcsi_apply::{Fill, Filling, Gaps, model_of_values};
use tcsi_artifact::Dataset;
use tcsi_formats::table::{ColumnRoles, TableReader};
use tcsi_ingest::{EventTable, Ingest};
use tcsi_messages::{Error, Result};
use tcsi_model::Model;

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
        if gaps.count() == 0 {
            workspace.observer.warn("the table has no gap; if some number marks one, name it with --missing");
        }
        Ok((dataset, gaps))
    }

    /// Whether the array that was ingested as `dataset` has a cell to fill.
    pub(super) fn has_gaps(&self, dataset: &Dataset, workspace: &Workspace<'_>) -> Result<bool> {
        self.fill(None, false).kept_mode(dataset)?;
        let has_gaps = dataset.summary.train < dataset.shape().iter().product::<usize>() as u64;
        if !has_gaps {
            workspace.observer.warn("the array has no gap; if some number marks one, name it with --no-data");
        }
        Ok(has_gaps)
    }

    /// What fills an array with values or with `deviations`, into `output` if there is one.
    pub(super) fn fill(&self, output: Option<&Path>, deviations: bool) -> Fill {
        Fill::as_source(output, deviations, self.keep_missing.clone())
    }

    pub(super) fn model_to_fill_with(&self, dataset: &Dataset, workspace: &Workspace<'_>) -> Result<Model> {
        let model = model_of_values(self.model(dataset, workspace)?)?;
        if model.summary.expected.is_some_and(|expected| expected.is_no_better_than_interpolation()) {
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
        self.check(table.into(), &["sd"]).and(self.check_holds_nothing_out())?;
        followed(listener, |observer| {
            let (workspace, mut ingest) = (Workspace::temporary(observer), self.ingest(table, true, observer)?);
            let opened @ (reader, roles) = &self.open(&mut ingest)?;
            let (dataset, gaps) = self.gaps(ingest, opened, &workspace)?;
            let model = (self.deviations || gaps.count() > 0)
                .then(|| self.model_to_fill_with(&dataset, &workspace))
                .transpose()?;
            let (model, filled) =
                (model.as_ref(), |model, with| Table::of(&table.name, gaps.filled(model, with, reader, observer)?));
            Ok(FilledTable {
                values: model.map_or_else(|| Ok(table.clone()), |model| filled(model, Filling::Values))?,
                deviations: model
                    .filter(|_| self.deviations)
                    .map(|model| filled(model, Filling::Deviations))
                    .transpose()?,
                value_columns: roles.value_columns().to_vec(),
                time_column: roles.time,
                origins: origins(&gaps, roles, reader.names())?,
            })
        })
    }

    /// Fills the gaps of `array`, as `tcsi complete` does.
    pub fn complete_array(&self, array: &Array, listener: &dyn Listener) -> Result<FilledArray> {
        self.check(array.into(), &["sd", "keep-missing"]).and(self.check_holds_nothing_out())?;
        followed(listener, |observer| {
            let workspace = Workspace::temporary(observer);
            let dataset = self.array_dataset(array, &workspace)?;
            if !self.has_gaps(&dataset, &workspace)? && !self.deviations {
                return Ok(FilledArray { values: array.values.clone(), deviations: None });
            }
            let model = self.model_to_fill_with(&dataset, &workspace)?;
            let values = |deviations| self.fill(None, deviations).values(&dataset, &model, observer);
            Ok(FilledArray { values: values(false)?, deviations: self.deviations.then(|| values(true)).transpose()? })
        })
    }
}

impl Table {
    /// Fills the gaps. It takes the options of [`Self::fit`], and `sd`. The method is `auto` unless it is given.
    pub fn complete(&self, options: &Options, sides: &[Side], listener: &dyn Listener) -> Result<FilledTable> {
        Fit::from_options(Method::AUTO, options)?.sides(sides.to_vec()).complete_table(self, listener)
    }
}

impl Array {
    /// Fills the gaps. It takes the options of [`Self::fit`], `sd` and `keep-missing`. The method is `auto` unless it
    /// is given.
    pub fn complete(&self, options: &Options, sides: &[Side], listener: &dyn Listener) -> Result<FilledArray> {
        Fit::from_options(Method::AUTO, options)?.sides(sides.to_vec()).complete_array(self, listener)
    }
}

fn origins(gaps: &Gaps<'_>, roles: &ColumnRoles, names: &[String]) -> Result<Table> {
    let of_column = |column| Arc::new(UInt64Array::from(gaps.origins(column))) as ArrayRef;
    // A wide table has many columns of values, and they all have the same origins.
    let (values, mut shared) = (roles.value_columns(), None);
    let columns = names.iter().enumerate().map(|(column, name)| match values.binary_search(&column) {
        Ok(_) => (name, shared.get_or_insert_with(|| of_column(column)).clone(), true),
        Err(_) => (name, of_column(column), true),
    });
    Table::of("origins", vec![RecordBatch::try_from_iter_with_nullable(columns).expect("each column has every row")])
}
