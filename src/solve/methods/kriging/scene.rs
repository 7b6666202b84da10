//! The array to be kriged, and what its values show of it.

use std::ops::Range;

use super::recipe::BasisKind;
use super::structure::{ORDERED, Witnesses};
use super::tiles::{LARGEST_TILE, LONGEST_LEARNED, Tiles};
use crate::choice::GapShapes;
use crate::data::{Problem, Statistics, remove_offsets};
use tcsi_messages::Result;
use tcsi_model::{Mode, Units};
use tcsi_tensor::{Field, Matrix, Offsets};

/// An ordered mode is worth learning only if it is as short as a spectrum is.
const LONGEST_ORDERED_LEARNED: usize = 256;

/// Conjugate gradients need few steps where the gaps are single cells, and more the longer they are.
const FEWEST_STEPS: f64 = 5.0;
const MOST_STEPS: f64 = 25.0;

/// Below this observed share, gaps at random count as longer in proportion, up to a limit.
const SPARSE: f64 = 0.05;
const LONGEST_BY_CHANCE: f64 = 6.0;

pub struct Scene<'a> {
    pub modes: &'a [Mode],
    pub array: Field,
    pub units: Units,
    pub is_ordered: Vec<bool>,
    /// For each mode that has features, a row for each index.
    features: Vec<Option<Matrix>>,
    /// The steps of conjugate gradients in a round.
    pub(super) steps: usize,
    pub tiles: Tiles,
    /// The part on which settings are tried.
    pub window: Vec<Range<usize>>,
    pub counts: Vec<Vec<f64>>,
    /// The offsets alone.
    pub baseline: Offsets,
}

impl<'a> Scene<'a> {
    pub fn read(problem: &Problem<'a>) -> Result<Self> {
        let Statistics { mean, scale, range: [least, most], .. } = problem.statistics;
        // Values that differ only in their last digits would lose them in single precision.
        let is_narrow = most > least && most - least < 0.01 * mean.abs();
        let units =
            if is_narrow { Units { origin: mean, unit: most - least } } else { Units { origin: 0.0, unit: scale } };
        let (mut sample, mut array) = (problem.sample()?, Field::filled(&problem.partition.shape, f32::NAN));
        sample.write_to(&mut array, units);
        let regressors = problem.outline.side.regressors();
        let (baseline, counts) = remove_offsets(&mut sample, &regressors);
        drop(sample);
        let features = regressors.into_iter().map(|own| (!own.groups.is_empty()).then_some(own.matrix)).collect();
        let probes = Witnesses::new(&array);
        let is_ordered: Vec<bool> = (0..array.shape.len()).map(|mode| probes.roughness(mode) < ORDERED).collect();
        let tiles = Tiles::new(&array.shape, &is_ordered, LARGEST_TILE);
        let window = tiles.ranges(tiles.most_telling(&array));
        let part = array.window(&window);
        let reach =
            |gaps: GapShapes| (0..part.shape.len()).filter(|&mode| is_ordered[mode]).map(|mode| gaps.reach[mode]).max();
        let longest =
            GapShapes::find(&part.shape, part.values.iter().map(|value| !value.is_nan())).and_then(reach).unwrap_or(1);
        let sparsity = (SPARSE * part.values.len() as f64 / part.count().max(1) as f64).min(LONGEST_BY_CHANCE);
        let steps = (FEWEST_STEPS * (longest as f64).max(sparsity).sqrt()).min(MOST_STEPS) as usize;
        let modes = problem.outline.modes;
        Ok(Self { modes, array, units, is_ordered, features, steps, tiles, window, counts, baseline })
    }

    /// The features of the indices in `ranges`.
    pub(super) fn features(&self, ranges: &[Range<usize>]) -> Vec<Option<Matrix>> {
        let within = |(features, range): (&Option<Matrix>, &Range<usize>)| {
            Some(features.as_ref()?.select_rows(&Vec::from_iter(range.start as u32..range.end as u32)))
        };
        self.features.iter().zip(ranges).map(within).collect()
    }

    /// Whether `mode` can take `role` when its indices are in groups of `step`.
    pub(super) fn allows(&self, mode: usize, role: BasisKind, step: usize) -> bool {
        let longest = if self.is_ordered[mode] { LONGEST_ORDERED_LEARNED } else { LONGEST_LEARNED };
        let is_short = (2..=longest).contains(&self.tiles.shape[mode].div_ceil(step));
        match role {
            BasisKind::Cosines => true,
            BasisKind::Learned => is_short,
            BasisKind::Features | BasisKind::Guided => is_short && step == 1 && self.features[mode].is_some(),
        }
    }
}
