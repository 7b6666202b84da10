//! What a model says in tables: predictions, lists and factors.

use std::num::NonZeroUsize;
use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::Float64Type;
use arrow_array::{ArrayRef, Float64Array, RecordBatch};

use super::listener::{Listener, followed};
use super::options::READING;
use super::{Model, Options, Table};
use tcsi_apply::{Recommend, RowForm, Similar, predict, with_users_of};
use tcsi_formats::rows::{Batch, Sink};
use tcsi_formats::table::{TableOptions, TableReader};
use tcsi_messages::{Error, Progress, Result};
use tcsi_model::{Mode, Roles};

/// One place in a list.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Listed {
    /// As it was in the data.
    pub id: String,
    /// The prediction, the score or the similarity.
    pub value: f64,
}

impl Model {
    /// The rows of the command, a batch at a time, as from the next two.
    pub(crate) fn write_values(&self, cells: &TableReader, write: Sink<'_>, progress: &dyn Progress) -> Result<()> {
        predict(&self.model, cells, RowForm::WithIds, write, progress)
    }

    pub(crate) fn write_lists(&self, recommend: &Recommend, write: Sink<'_>, progress: &dyn Progress) -> Result<Roles> {
        recommend.lists(self.data()?, &self.model, write, progress)
    }

    pub(crate) fn write_similar(&self, similar: &Similar, write: Sink<'_>, progress: &dyn Progress) -> Result<()> {
        similar.lists(self.data()?, &self.model, write, progress)
    }

    /// The `top` items that `user`, an id of the first mode, has no entry with. [`Self::recommend`] has more choices.
    pub fn best_items(&self, user: &str, top: usize, listener: &dyn Listener) -> Result<Vec<Listed>> {
        let mut recommend = Recommend::new(length(top)?);
        recommend.choose(&self.model.modes()[0].name, vec![user.to_owned()]);
        gathered("recommending", listener, |write, progress| self.write_lists(&recommend, write, progress)).map(places)
    }

    /// The `top` ids of `mode` that are most like `id`. [`Self::similar`] has more choices.
    pub fn most_similar(&self, mode: &str, id: &str, top: usize, listener: &dyn Listener) -> Result<Vec<Listed>> {
        let mut similar = Similar::new(mode, length(top)?);
        similar.choose(mode, vec![id.to_owned()]);
        gathered("comparing", listener, |write, progress| self.write_similar(&similar, write, progress)).map(places)
    }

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
        let ((), batches) = gathered("predicting", listener, |write, progress| {
            let fold = |history: &Table| {
                with_users_of((history.path(), &history.reading(reading.clone())), self.data()?, &self.model, progress)
            };
            let (folded, table) = (history.map(fold).transpose()?, cells.open(reading.clone())?);
            predict(folded.as_ref().unwrap_or(&self.model), &table, RowForm::Bare, write, progress)
        })?;
        Table::of("predictions", batches)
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
        let (Roles { user, item }, batches) =
            gathered("recommending", listener, |write, progress| self.write_lists(&recommend, write, progress))?;
        self.lists(&batches, [user, item])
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
        let ((), batches) =
            gathered("comparing", listener, |write, progress| self.write_similar(&similar, write, progress))?;
        self.lists(&batches, [position; 2])
    }

    /// A row for each id of `mode`: the id, and its row of the factor in `c0`, `c1`, …. A ranking model gives the
    /// vectors of its users and items.
    pub fn factor(&self, mode: &str) -> Result<Table> {
        let (model, position) = (&self.model, Mode::find(self.model.modes(), mode)?);
        let (factor, size) = (model.factor(position)?, model.modes()[position].size);
        let ids = self.id_types[position].column(model.own_ids(position).iter().map(String::as_str));
        let column =
            |k| (format!("c{k}"), Arc::new(Float64Array::from_iter_values(factor.column(k).take(size))) as ArrayRef);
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

fn length(top: usize) -> Result<NonZeroUsize> {
    NonZeroUsize::new(top).ok_or_else(|| Error::usage("a list has at least one place"))
}

/// The listed id follows the owner and the rank, and its value is the first number.
fn places<T>((_, batches): (T, Vec<RecordBatch>)) -> Vec<Listed> {
    let of_batch = |batch: &RecordBatch| {
        let values = batch.columns().iter().find_map(|column| column.as_primitive_opt::<Float64Type>());
        let places = batch.column(2).as_string::<i32>().iter().zip(values.into_iter().flatten());
        places.filter_map(|(id, value)| Some(Listed { id: id?.to_owned(), value: value? })).collect::<Vec<_>>()
    };
    batches.iter().flat_map(of_batch).collect()
}

/// What `make` gives, and the batches that it writes.
fn gathered<T>(
    task: &str,
    listener: &dyn Listener,
    make: impl FnOnce(Sink<'_>, &dyn Progress) -> Result<T>,
) -> Result<(T, Vec<RecordBatch>)> {
    followed(listener, |progress| {
        let (mut batches, mut rows) = (Vec::new(), 0);
        progress.begin(task, None);
        let mut write = |batch: Batch| {
            let batch = batch.into_records();
            rows += batch.num_rows() as u64;
            progress.advance(rows, "rows");
            batches.push(batch);
            Ok(())
        };
        Ok((make(&mut write, progress)?, batches))
    })
}
