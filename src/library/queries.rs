//! What a model says in tables: predictions, lists and factors.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::{ArrayRef, Float64Array, RecordBatch};

use super::listener::{Listener, followed};
use super::model::Model;
use super::options::Options;
use super::table::Table;
use crate::apply::{Recommend, Rows, Similar, predict, with_users_of};
use crate::artifact::{Mode, Roles};
use crate::error::{Error, Result};
use crate::formats::rows::Batch;
use crate::formats::table::TableOptions;
use crate::progress::Progress;

/// The flags that say how a table's fields are read.
const READING: [&str; 3] = ["time-format", "decimal", "missing"];

impl Model {
    /// What `tcsi predict` adds to each row of `cells`: `prediction` or `score`, `cold` and, if the model has
    /// intervals, `sd`, `lower` and `upper`. It takes the options `time-format`, `decimal` and `missing`.
    ///
    /// With a `history`, the users are that table's: they are folded into the model from their rows, with no refit
    /// and no intervals.
    pub fn predict_table(
        &self,
        cells: &Table,
        history: Option<&Table>,
        options: &Options,
        listener: &dyn Listener,
    ) -> Result<Table> {
        options.check(&READING.map(Into::into))?;
        let reading: TableOptions = options.parse(None)?;
        followed(listener, |progress| {
            let fold = |history: &Table| {
                with_users_of((history.path(), &history.reading(reading.clone())), self.data()?, &self.model, progress)
            };
            let (folded, table) = (history.map(fold).transpose()?, cells.open(reading.clone())?);
            let model = folded.as_ref().unwrap_or(&self.model);
            let ((), batches) =
                gathered("predicting", progress, |write| predict(model, &table, Rows::Bare, write, progress))?;
            Table::of("predictions", batches)
        })
    }

    /// The lists of `tcsi recommend`. Each of `chosen` is a column that is named after a mode, with the ids of `--for`.
    /// It takes the options `top`, `at`, `items`, `min-count` and `max-count`, and those of [`Self::predict_table`].
    pub fn recommend(
        &self,
        chosen: &[Table],
        history: Option<&Table>,
        options: &Options,
        listener: &dyn Listener,
    ) -> Result<Table> {
        let own = ["top", "at", "items", "min-count", "max-count"];
        options.check(&own.into_iter().chain(READING).map(Into::into).collect::<Vec<_>>())?;
        let mut recommend: Recommend = options.parse(None)?;
        for table in chosen {
            let (mode, _, ids) = table.ids()?;
            recommend.choose(mode, ids);
        }
        history.iter().for_each(|history| recommend.hold(history.path(), history.rows.clone()));
        followed(listener, |progress| {
            let (Roles { user, item }, batches) = gathered("recommending", progress, |write| {
                recommend.lists(self.data()?, &self.model, write, progress)
            })?;
            self.lists(&batches, [user, item])
        })
    }

    /// The lists of `tcsi similar`, for the first column of `ids` or else for every id of `mode`. It takes the options
    /// `top` and `min-count`.
    pub fn similar(
        &self,
        mode: &str,
        ids: Option<&Table>,
        options: &Options,
        listener: &dyn Listener,
    ) -> Result<Table> {
        options.check(&["top", "min-count"].map(Into::into))?;
        let position = Mode::find(self.model.modes(), mode)?;
        let mut similar: Similar = options.clone().with("all", mode).parse(None)?;
        if let Some(ids) = ids {
            similar.choose(mode, ids.ids()?.2);
        }
        followed(listener, |progress| {
            let ((), batches) =
                gathered("comparing", progress, |write| similar.lists(self.data()?, &self.model, write, progress))?;
            self.lists(&batches, [position; 2])
        })
    }

    /// A row for each id of `mode`: the id, and its row of the factor in `c0`, `c1`, …. A ranking model gives the
    /// vectors of its users and items.
    pub fn factor(&self, mode: &str) -> Result<Table> {
        let (model, position) = (&self.model, Mode::find(self.model.modes(), mode)?);
        let factor = match &model.ranking {
            Some(ranking) if ranking.roles().item == position => &ranking.item_vectors(),
            Some(ranking) if ranking.roles().user == position => &ranking.user_vectors(model.ids[position].len()),
            Some(_) => {
                return Err(Error::usage(format!("a ranking model sums over mode `{mode}`, which has no factor")));
            }
            None => &self.tucker()?.factors[position],
        };
        let ids = self.id_types[position].column(model.ids[position].iter().map(String::as_str));
        let column = |k| (format!("c{k}"), Arc::new(Float64Array::from_iter_values(factor.column(k))) as ArrayRef);
        let columns =
            [(model.modes()[position].name.clone(), ids)].into_iter().chain((0..factor.columns()).map(column));
        Table::of("factor", vec![RecordBatch::try_from_iter(columns).expect("a factor has a row for each id")])
    }

    /// The lists in `batches` as one table, whose owners and listed ids have the types of these `modes`.
    fn lists(&self, batches: &[RecordBatch], modes: [usize; 2]) -> Result<Table> {
        let typed = |column: usize, mode: usize| {
            self.id_types[mode].column(batches.iter().flat_map(|batch| {
                let ids = batch.column(column).as_string::<i32>();
                (0..batch.num_rows()).map(|row| ids.value(row))
            }))
        };
        // The rank stands between the two.
        let (owners, listed, mut start) = (typed(0, modes[0]), typed(2, modes[1]), 0);
        let retyped = |batch: &RecordBatch| {
            let (mut columns, rows) = (batch.columns().to_vec(), batch.num_rows());
            (columns[0], columns[2]) = (owners.slice(start, rows), listed.slice(start, rows));
            start += rows;
            let named =
                batch.schema_ref().fields().iter().zip(columns).map(|(field, column)| (field.name(), column, false));
            RecordBatch::try_from_iter_with_nullable(named).expect("the columns keep their length")
        };
        Table::of("lists", batches.iter().map(retyped).collect())
    }
}

/// What `make` gives, and the batches that it writes.
fn gathered<T>(
    task: &str,
    progress: &dyn Progress,
    make: impl FnOnce(&mut dyn FnMut(Batch) -> Result<()>) -> Result<T>,
) -> Result<(T, Vec<RecordBatch>)> {
    let (mut batches, mut rows) = (Vec::new(), 0);
    progress.begin(task, None);
    let made = make(&mut |batch| {
        let batch = batch.into_records();
        rows += batch.num_rows() as u64;
        progress.advance(rows, "rows");
        batches.push(batch);
        Ok(())
    })?;
    Ok((made, batches))
}
