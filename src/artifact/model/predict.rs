//! A model's value in given cells.

use super::{Model, rows_of_draws};
use crate::artifact::Mode;
use crate::formats::rows::Batch;
use crate::tensor::Cells;

/// The 95th percentile of the standard normal distribution.
pub(crate) const CENTRAL_90: f64 = 1.644_853_626_951_472_2;

/// A value for each cell that was asked for.
#[derive(Debug, Clone)]
pub(crate) struct Predictions {
    pub(crate) values: Vec<f64>,
    /// Whether one of the cell's ids has no training entry. An empty time slice does not count.
    pub(crate) cold: Vec<bool>,
    /// Whether the values are a ranking model's scores, which are not in the data's units.
    pub(crate) are_scores: bool,
}

/// The spread of a new observation in each cell.
#[derive(Debug, Clone)]
pub(crate) struct Intervals {
    pub(crate) sd: Vec<f64>,
    /// The bounds of the central 90%.
    pub(crate) lower: Vec<f64>,
    pub(crate) upper: Vec<f64>,
}

impl Predictions {
    /// Adds these predictions to `batch` as columns, with their `intervals` if there are any.
    pub(crate) fn add_to(self, batch: &mut Batch, intervals: Option<Intervals>) {
        batch.add_numbers(if self.are_scores { "score" } else { "prediction" }, self.values);
        batch.add_flags("cold", self.cold);
        if let Some(Intervals { sd, lower, upper }) = intervals {
            batch.add_numbers("sd", sd);
            batch.add_numbers("lower", lower);
            batch.add_numbers("upper", upper);
        }
    }
}

impl Model {
    /// Predicts `cells`. One with `NO_INDEX`, an unknown id, gets the baseline of its known ids.
    pub(crate) fn predict(&self, cells: &Cells) -> Predictions {
        let cold = (0..cells.len()).map(|k| self.is_cold(cells, k)).collect();
        if let Some(ranking) = &self.ranking {
            return Predictions { values: ranking.at(cells), cold, are_scores: true };
        }
        Predictions { values: self.restored(cells, self.transformed(cells)), cold, are_scores: false }
    }

    /// The values in `cells` before the transform is undone.
    fn transformed(&self, cells: &Cells) -> Vec<f64> {
        let sum = |cells: &Cells| {
            self.tucker
                .at(cells)
                .iter()
                .zip(self.offsets.at(cells))
                .map(|(low_rank, offset)| low_rank + offset)
                .collect()
        };
        let values = by_known(
            (self.modes(), cells),
            |known| self.grid.as_ref().map_or_else(|| sum(known), |grid| grid.at(known)),
            |unknown| self.baseline.at(unknown),
        );
        self.with_new_ids(cells, values)
    }

    /// The predictions of the offsets alone.
    pub(crate) fn predict_baseline(&self, cells: &Cells) -> Vec<f64> {
        self.restored(cells, self.baseline.at(cells))
    }

    /// The intervals around `predictions` of `cells`, if the model has any.
    pub(crate) fn intervals(&self, cells: &Cells, predictions: &Predictions) -> Option<Intervals> {
        let mut sd = match &self.grid {
            // Of a cell outside the grid, no more is known than that it is like the data.
            Some(grid) => by_known(
                (self.modes(), cells),
                |known| grid.deviations_at(known),
                |unknown| vec![grid.units.unit; unknown.len()],
            ),
            None => self.posterior.as_ref()?.standard_deviations(
                cells,
                &rows_of_draws(self.modes(), &self.counts),
                self.offsets.pairs.as_ref(),
            ),
        };
        let transform = &self.summary.transform;
        let centres = if transform.is_identity() { predictions.values.clone() } else { self.transformed(cells) };
        let bound = |deviations: f64| {
            self.restored(cells, centres.iter().zip(&sd).map(|(value, sd)| value + deviations * sd).collect())
        };
        let (lower, upper) = (bound(-CENTRAL_90), bound(CENTRAL_90));
        if !transform.is_identity() {
            for ((sd, &centre), &index) in sd.iter_mut().zip(&centres).zip(&cells.indices[transform.mode()]) {
                *sd = transform.invert_deviation(centre, *sd, index as usize);
            }
        }
        Some(Intervals { sd, lower, upper })
    }

    /// `values` in the data's units, and clipped to what the data allows.
    fn restored(&self, cells: &Cells, values: Vec<f64>) -> Vec<f64> {
        let floor = if self.summary.non_negative { 0.0 } else { f64::NEG_INFINITY };
        let [least, most] = self.summary.scale.unwrap_or([floor, f64::INFINITY]);
        self.summary.transform.invert_at(cells, values).into_iter().map(|value| value.max(least).min(most)).collect()
    }

    pub(crate) fn is_cold(&self, cells: &Cells, k: usize) -> bool {
        let mut indices = self.modes().iter().zip(&self.counts).zip(cells.cell(k)).enumerate();
        indices.any(|(position, ((mode, counts), index))| {
            self.ranking.as_ref().map_or(!mode.is_time(), |ranking| ranking.roles().has(position))
                && counts.get(index as usize).is_none_or(|&count| count == 0)
        })
    }
}

/// A number for each of `cells`, from one function for those whose ids are all known and another for the rest.
fn by_known(
    (modes, cells): (&[Mode], &Cells),
    of_known: impl Fn(&Cells) -> Vec<f64>,
    of_unknown: impl Fn(&Cells) -> Vec<f64>,
) -> Vec<f64> {
    let (known, unknown): (Vec<u32>, Vec<u32>) = (0..cells.len() as u32)
        .partition(|&k| cells.cell(k as usize).zip(modes).all(|(index, mode)| (index as usize) < mode.size));
    let mut numbers = vec![0.0; cells.len()];
    let found = known
        .iter()
        .zip(of_known(&cells.select(&known)))
        .chain(unknown.iter().zip(of_unknown(&cells.select(&unknown))));
    found.for_each(|(&k, number)| numbers[k as usize] = number);
    numbers
}
