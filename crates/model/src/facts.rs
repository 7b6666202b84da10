//! What a model of any kind knows of its data, and what follows from that alone.

use crate::{ModelSummary, NewIds};
use tcsi_tensor::{Cells, Offsets};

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
    pub(crate) new_ids: &'a [NewIds],
}

impl<'a> Facts<'a> {
    /// A number for each of `cells`, from one function for those whose ids are all known and another for the rest.
    pub(crate) fn by_known(
        self,
        cells: &Cells,
        of_known: impl Fn(&Cells) -> Vec<f64>,
        of_unknown: impl Fn(&Cells) -> Vec<f64>,
    ) -> Vec<f64> {
        let is_known = |(index, counts): (u32, &Vec<u32>)| (index as usize) < counts.len();
        let (known, unknown): (Vec<u32>, Vec<u32>) =
            (0..cells.len() as u32).partition(|&k| cells.cell(k as usize).zip(self.counts).all(is_known));
        let mut numbers = vec![0.0; cells.len()];
        let found = of_known(&cells.select(&known)).into_iter().chain(of_unknown(&cells.select(&unknown)));
        known.iter().chain(&unknown).zip(found).for_each(|(&k, number)| numbers[k as usize] = number);
        numbers
    }

    /// The parameters of the id at `index` of `mode`, if it is one that only features describe.
    pub(crate) fn new_row(self, mode: usize, index: u32) -> Option<&'a [f64]> {
        let new = self.new_ids.iter().find(|new| new.mode == mode)?;
        let row = (index as usize).checked_sub(self.counts[mode].len()).filter(|&row| row < new.ids.len())?;
        Some(new.rows.row(row))
    }

    /// The parameters of each such id in cell `k`.
    pub(crate) fn new_rows(self, cells: &Cells, k: usize) -> impl Iterator<Item = &'a [f64]> {
        cells.cell(k).enumerate().filter_map(move |(mode, index)| self.new_row(mode, index))
    }

    /// The `baseline` of each cell's known ids, plus the effect of each id that only features describe.
    pub(crate) fn fallback(self, baseline: &Offsets, cells: &Cells) -> Vec<f64> {
        let effects = |k| self.new_rows(cells, k).filter_map(<[f64]>::last).sum::<f64>();
        baseline.at(cells).into_iter().enumerate().map(|(k, value)| value + effects(k)).collect()
    }

    /// Transformed `values` in the data's units, and clipped to what the data allows.
    pub(crate) fn restored(self, cells: &Cells, values: Vec<f64>) -> Vec<f64> {
        let floor = if self.summary.non_negative { 0.0 } else { f64::NEG_INFINITY };
        let [least, most] = self.summary.scale.unwrap_or([floor, f64::INFINITY]);
        self.summary.transform.invert_at(cells, values).into_iter().map(|value| value.max(least).min(most)).collect()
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
