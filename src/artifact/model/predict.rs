//! A model's value in given cells.

use super::{Model, rows_of_draws};
use crate::formats::rows::Batch;
use crate::tensor::{Cells, NO_INDEX};

/// The 95th percentile of the standard normal distribution.
const CENTRAL_90: f64 = 1.644_853_626_951_472_2;

/// A value for each cell that was asked for.
#[derive(Debug, Clone)]
pub(crate) struct Predictions {
    pub(crate) values: Vec<f64>,
    /// Whether one of the cell's ids has no training entry. An empty time slice does not count.
    pub(crate) cold: Vec<bool>,
}

/// The spread of a new observation in each cell, under a Bayesian model.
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
        batch.add_numbers("prediction", self.values);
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
        let (known, unknown): (Vec<u32>, Vec<u32>) =
            (0..cells.len() as u32).partition(|&k| cells.cell(k as usize).all(|index| index != NO_INDEX));
        let mut values = vec![0.0; cells.len()];
        let known_cells = cells.select(&known);
        for ((k, low_rank), offset) in
            known.into_iter().zip(self.tucker.at(&known_cells)).zip(self.offsets.at(&known_cells))
        {
            values[k as usize] = self.clip(low_rank + offset);
        }
        for (&k, value) in unknown.iter().zip(self.predict_baseline(&cells.select(&unknown))) {
            values[k as usize] = value;
        }
        Predictions { values, cold: (0..cells.len()).map(|k| self.is_cold(cells, k)).collect() }
    }

    /// The predictions of the offsets alone.
    pub(crate) fn predict_baseline(&self, cells: &Cells) -> Vec<f64> {
        self.baseline.at(cells).into_iter().map(|value| self.clip(value)).collect()
    }

    /// The intervals around `predictions` of `cells`, if the model is Bayesian.
    pub(crate) fn intervals(&self, cells: &Cells, predictions: &Predictions) -> Option<Intervals> {
        let sd = self.posterior.as_ref()?.standard_deviations(
            cells,
            &rows_of_draws(self.modes(), &self.counts),
            self.offsets.pairs.as_ref(),
        );
        let bound = |deviations: f64| {
            predictions.values.iter().zip(&sd).map(|(value, sd)| self.clip(value + deviations * sd)).collect()
        };
        Some(Intervals { lower: bound(-CENTRAL_90), upper: bound(CENTRAL_90), sd })
    }

    fn clip(&self, value: f64) -> f64 {
        self.summary.scale.map_or(value, |[least, most]| value.max(least).min(most))
    }

    fn is_cold(&self, cells: &Cells, k: usize) -> bool {
        let mut indices = self.modes().iter().zip(&self.counts).zip(cells.cell(k));
        indices.any(|((mode, counts), index)| {
            !mode.is_time() && counts.get(index as usize).is_none_or(|&count| count == 0)
        })
    }
}
