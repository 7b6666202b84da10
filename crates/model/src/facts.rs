//! What a model of any kind knows of its data, and what follows from that alone.

use crate::{ModelSummary, Variable};
use tcsi_tensor::Cells;

/// The 95th percentile of the standard normal distribution.
pub const CENTRAL_90: f64 = 1.644_853_626_951_472_2;

/// The spread of a new observation in each cell.
#[derive(Debug, Clone)]
pub struct Intervals {
    pub sd: Vec<f64>,
    /// The bounds of the central 90%.
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
}

#[derive(Clone, Copy)]
pub(crate) struct Facts<'a> {
    pub(crate) summary: &'a ModelSummary,
    pub(crate) ids: &'a [Vec<String>],
    pub(crate) counts: &'a [Vec<u32>],
}

impl Facts<'_> {
    /// Transformed `values` in the data's units, and clipped to what the data allows.
    pub(crate) fn restored(self, cells: &Cells, values: Vec<f64>) -> Vec<f64> {
        let floor = if self.summary.non_negative { 0.0 } else { f64::NEG_INFINITY };
        let [least, most] = self.summary.scale.unwrap_or([floor, f64::INFINITY]);
        let mut values = self.summary.transform.invert_at(cells, values);
        values.iter_mut().for_each(|value| *value = value.max(least).min(most));
        self.summary.variables.iter().for_each(|variables| variables.adjust(cells, &mut values, Variable::allowed));
        values
    }

    /// The intervals of transformed `centres` with the standard deviations `sd`.
    pub(crate) fn intervals(self, cells: &Cells, centres: &[f64], mut sd: Vec<f64>) -> Intervals {
        let bound = |deviations: f64| {
            self.restored(cells, centres.iter().zip(&sd).map(|(value, sd)| value + deviations * sd).collect())
        };
        let (lower, upper, transform) = (bound(-CENTRAL_90), bound(CENTRAL_90), &self.summary.transform);
        if !transform.is_identity() {
            for ((sd, &centre), &index) in sd.iter_mut().zip(centres).zip(&cells.indices[transform.mode()]) {
                *sd = transform.invert_deviation(centre, *sd, index as usize);
            }
        }
        Intervals { sd, lower, upper }
    }
}
