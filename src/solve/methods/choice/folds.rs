//! The validation entries of a dense array.

use super::blend::score;
use super::gaps::GapShapes;
use super::validation::{MOST, SHARE};
use crate::data::{Problem, Sample};
use tcsi_model::{Axis, Units};
use tcsi_tensor::{Field, Key};

/// A small array is validated several times over, as far as this many cells go, and so is one with few entries.
const CELLS: usize = 1 << 20;
const ENTRIES: f64 = 3000.0;
const MOST_FOLDS: usize = 4;

/// The most cells that a method which holds none of them interpolates, for comparison.
const MOST_INTERPOLATED: f64 = (1 << 24) as f64;

pub struct Folds {
    pub array: Field,
    /// For each fold, the positions of the entries that it hides, in order.
    pub hidden: Vec<Vec<usize>>,
    /// Their values, fold after fold.
    pub truth: Vec<f32>,
    /// Whether the gaps have a shape, which the hidden entries copy.
    pub is_shaped: bool,
}

/// The modes in the order in which they are interpolated along, and the predictions of the hidden entries.
#[derive(Default)]
pub struct Interpolation {
    pub modes: Vec<usize>,
    pub predictions: Vec<f32>,
}

impl Folds {
    pub fn new(array: Field, seed: u64) -> Self {
        let (seen, entries) = (|| array.values.iter().map(|value| !value.is_nan()), array.count() as f64);
        let (gaps, share) = (GapShapes::find(&array.shape, seen()), SHARE.min(MOST / entries));
        let key = Key::new(seed, "folds");
        let hide = |fold: usize| {
            let shaped =
                gaps.as_ref().and_then(|gaps| gaps.hide((share * entries) as usize, key.child(0).child(fold as u64)));
            let is_drawn = |position: usize| (key.child(1).child(position as u64).uniform() / share) as usize == fold;
            let drawn = (0..).zip(seen()).filter(|&(position, seen)| seen && is_drawn(position));
            shaped.unwrap_or_else(|| drawn.map(|(position, _)| position).collect())
        };
        let folds = (CELLS / array.values.len()).max((ENTRIES / (share * entries)) as usize).clamp(1, MOST_FOLDS);
        Self { is_shaped: gaps.is_some(), ..Self::of((0..folds).map(hide).collect(), array) }
    }

    pub fn of(hidden: Vec<Vec<usize>>, array: Field) -> Self {
        let truth = hidden.iter().flatten().map(|&position| array.values[position]).collect();
        Self { array, hidden, truth, is_shaped: false }
    }

    /// Whether a fit is cheap enough to try much.
    pub fn is_small(&self) -> bool {
        2 * self.array.values.len() <= CELLS
    }

    /// The array without the entries that `fold` hides.
    pub fn training(&self, fold: usize) -> Field {
        let mut array = self.array.clone();
        self.hidden[fold].iter().for_each(|&position| array.values[position] = f32::NAN);
        array
    }

    /// Linear interpolation along whichever mode is best, and then along the others.
    pub fn interpolation(&self) -> Interpolation {
        let order = self.array.shape.len();
        let along = |first: usize| {
            let modes: Vec<usize> = (0..order).map(|k| (first + k) % order).collect();
            let of_fold = |(fold, hidden): (usize, &Vec<usize>)| {
                let filled = self.training(fold).interpolated(&modes);
                hidden.iter().map(|&position| filled.values[position]).collect::<Vec<_>>()
            };
            let predictions: Vec<f32> = self.hidden.iter().enumerate().flat_map(of_fold).collect();
            (score(&self.truth, predictions.iter().copied()), Interpolation { modes, predictions })
        };
        (0..order).map(along).min_by(|a, b| a.0.total_cmp(&b.0)).expect("an array has modes").1
    }
}

/// The RMSE with which plain interpolation of the entries in `sample` predicts those in `held`, if they are dense enough.
pub fn interpolation_rmse(problem: &Problem<'_>, sample: &Sample<'_>, held: &Sample<'_>) -> Option<f64> {
    let (outline, scale) = (&problem.outline, problem.statistics.scale);
    let has_order = outline.modes.iter().any(|mode| mode.axis != Axis::Labels);
    let is_alone = sample.partition.communicator.size == 1;
    if !(has_order && outline.is_dense() && outline.cells() <= MOST_INTERPOLATED && is_alone) {
        return None;
    }
    let (mut array, units) = (Field::filled(&outline.shape(), f32::NAN), Units { origin: 0.0, unit: scale });
    [sample, held].into_iter().for_each(|sample| sample.write_to(&mut array, units));
    let mut hidden: Vec<usize> =
        held.blocks.iter().flat_map(|block| (0..block.len()).map(|k| array.position(block.cells.cell(k)))).collect();
    hidden.sort_unstable();
    let (cells, folds) = (array.cells(hidden.iter().copied()), Folds::of(vec![hidden], array));
    let truth = units.restore(folds.truth.iter().copied());
    Some(problem.errors(&[(&cells, truth, units.restore(folds.interpolation().predictions))])[0])
}
