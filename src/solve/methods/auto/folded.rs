//! A dense array as the Tucker models see it: under the transform and the folds that suited kriging,
//! with cosines as the features of its ordered modes.

use crate::communicator::Communicator;
use crate::data::{Outline, Problem, SideInformation};
use crate::kriging::{BasisKind, KrigingRecipe, Scene};
use tcsi_messages::Result;
use tcsi_model::{Axis, Features, Mode, Split, Transform, TuckerModel};
use tcsi_tensor::{Cells, Entries, Field, ORDERS, Rank};

/// The most cosines of an ordered mode.
const COSINES: usize = 100;

/// An ordered mode of this length, such as a picture's rows, has the detail for a higher rank.
const LONG: usize = 128;

/// The sampler's work grows fast with its core.
const LARGEST_CORE: usize = 7000;

pub(super) struct Folded<'a> {
    scene: &'a Scene<'a>,
    pub(super) modes: Vec<Mode>,
    /// For each mode: the array's mode, and the step by which its index is divided.
    sources: Vec<(usize, usize)>,
    side: SideInformation,
    transform: Transform,
    /// For the sampler.
    pub(super) rank: Rank,
}

impl<'a> Folded<'a> {
    pub(super) fn new(scene: &'a Scene<'a>, recipe: &KrigingRecipe, given: &SideInformation) -> Self {
        let mut sources: Vec<(usize, usize)> = (0..scene.modes.len()).map(|mode| (mode, 1)).collect();
        let mut shape = scene.array.shape.clone();
        if let Some((mode, lengths)) = recipe.cycles.as_ref().filter(|_| shape.len() < *ORDERS.end()) {
            (sources[*mode].1, shape[*mode]) = (lengths[0], shape[*mode].div_ceil(lengths[0]));
            sources.push((*mode, 1));
            shape.push(lengths[0]);
        }
        let is_ordered = |mode: usize| scene.is_ordered[sources[mode].0];
        let mode = |mode: usize| {
            Mode::new(format!("mode{mode}"), shape[mode], if is_ordered(mode) { Axis::Ordered } else { Axis::Labels })
        };
        let modes: Vec<Mode> = (0..shape.len()).map(mode).collect();
        let mut features: Vec<Features> =
            given.features().iter().filter(|features| sources[features.mode].1 == 1).cloned().collect();
        for mode in (0..shape.len()).filter(|&mode| is_ordered(mode)) {
            if features.iter().all(|features| features.mode != mode) {
                features.push(Features::cosines(mode, &Vec::from_iter(0..shape[mode]), (shape[mode] / 2).min(COSINES)));
            }
        }
        // The mode that kriging learned best is the one of least rank. With its offset, a row of each of these
        // ranks is a whole number of SIMD vectors.
        let wanted = |mode: usize| match recipe.roles.get(mode).filter(|_| shape.len() > 2) {
            Some(BasisKind::Cosines) | None if is_ordered(mode) && shape[mode] >= LONG => 31,
            Some(BasisKind::Cosines) | None => 15,
            Some(_) => 7,
        };
        let mut wanted: Vec<usize> = (0..shape.len()).map(|mode| shape[mode].min(wanted(mode))).collect();
        while wanted.iter().product::<usize>() > LARGEST_CORE {
            wanted.iter_mut().max().into_iter().for_each(|largest| *largest /= 2);
        }
        let side = SideInformation::new(features, &shape);
        let rank = Rank::at_most(&wanted, &shape);
        Self { scene, modes, sources, side, transform: recipe.curved(&scene.array), rank }
    }

    pub(super) fn outline(&self, count: f64) -> Outline<'_> {
        let Self { modes, side, .. } = self;
        Outline { events: false, modes, split: Split::None, side, entries: count, count, is_rating: false }
    }

    /// The cells at the array's `positions`.
    fn cells(&self, positions: impl Iterator<Item = usize> + Clone) -> Cells {
        let cells = self.scene.array.cells(positions);
        let indices = |(&(source, step), mode): (&(usize, usize), &Mode)| {
            cells.indices[source].iter().map(|index| index / step as u32 % mode.size as u32).collect()
        };
        Cells { indices: self.sources.iter().zip(&self.modes).map(indices).collect() }
    }

    /// Calls `solve` on the problem of the array's entries, but for those at the sorted positions `hidden`.
    pub(super) fn solving<T>(&self, hidden: &[usize], solve: impl FnOnce(&Problem<'_>) -> Result<T>) -> Result<T> {
        let values = &self.scene.array.values;
        let kept: Vec<usize> = (0..values.len())
            .filter(|position| !values[*position].is_nan() && hidden.binary_search(position).is_err())
            .collect();
        let values = kept.iter().map(|&position| self.transform.apply(values[position].into(), 0)).collect();
        let entries = Entries { cells: self.cells(kept.iter().copied()), values };
        solve(&Problem::of_entries(self.outline(0.0), &entries, Communicator::ALONE)?)
    }

    /// The predictions of `model` at the array's `positions`.
    pub(super) fn predict(&self, model: &TuckerModel, positions: impl Iterator<Item = usize> + Clone) -> Vec<f32> {
        model.sums(&self.cells(positions)).into_iter().map(|value| self.transform.invert(value, 0) as f32).collect()
    }

    /// Adds `weight` times the predictions of `model` to every cell of `field`.
    pub(super) fn add(&self, model: &TuckerModel, weight: f32, field: &mut Field) {
        const SLAB: usize = 1 << 20;
        for (slab, values) in field.values.chunks_mut(SLAB).enumerate() {
            let predictions = self.predict(model, slab * SLAB..slab * SLAB + values.len());
            values.iter_mut().zip(predictions).for_each(|(value, prediction)| *value += weight * prediction);
        }
    }
}
