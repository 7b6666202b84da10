//! Side information about one mode, built in memory.

use indexmap::IndexMap;

use tcsi_artifact::Dataset;
use tcsi_messages::{Error, Result};
use tcsi_model::{Described, Description, Mode};
use tcsi_tensor::Matrix;

/// Numbers that describe the ids of one mode. They are used as they are, so give the columns
/// comparable scales. An id without a row has zeros.
#[derive(Debug, Clone)]
pub struct Features {
    pub(super) mode: String,
    pub(super) rows: IndexMap<String, Vec<f64>>,
}

impl Features {
    /// No rows yet, for the mode of this name.
    pub fn new(mode: &str) -> Self {
        Self { mode: mode.to_owned(), rows: IndexMap::new() }
    }

    /// Describes `id`, which among [`Entries`](crate::Entries) needs no entry to be predicted. In an ordered mode or in
    /// time, the ids are the positions, counted from 0.
    pub fn push(&mut self, id: &str, row: &[f64]) -> Result<()> {
        let fault = match self.rows.first() {
            Some((_, first)) if first.len() != row.len() => {
                format!("has {} numbers, and the first had {}", row.len(), first.len())
            }
            _ if row.iter().any(|number| !number.is_finite()) => "has a number that is not finite".to_owned(),
            _ if self.rows.contains_key(id) => "is given twice".to_owned(),
            _ => {
                self.rows.insert(id.to_owned(), row.to_vec());
                return Ok(());
            }
        };
        Err(Error::usage(format!("the features of `{}`: the row of {id:?} {fault}", self.mode)))
    }

    /// Their orthonormal basis for the ids of `dataset`, and the numbers whole.
    pub(super) fn of(&self, dataset: &Dataset) -> Result<(tcsi_model::Features, Described)> {
        let mode = Mode::find(dataset.modes(), &self.mode)?;
        let rows: Vec<Option<&Vec<f64>>> = dataset.ids(mode)?.iter().map(|id| self.rows.get(id)).collect();
        if rows.iter().flatten().count() < self.rows.len() {
            return Err(Error::usage(format!("the features of `{}` name an id that the mode lacks", self.mode)));
        }
        let columns = self.rows.first().map_or(0, |(_, row)| row.len());
        let matrix = Matrix::from_fn(rows.len(), columns, |row, column| rows[row].map_or(0.0, |row| row[column]));
        let is_described = columns > 0 && !dataset.modes()[mode].is_time();
        let descriptions =
            Vec::from_iter(is_described.then(|| Description::of_numbers(&matrix, |row| rows[row].is_some())));
        Ok((tcsi_model::Features::spanning(mode, &matrix), Described { mode, new_ids: Vec::new(), descriptions }))
    }
}
