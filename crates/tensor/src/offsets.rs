//! The additive part of a model: a mean, an effect for each index of each mode, and an effect for
//! each observed pair of indices of two modes, such as (user, time slice).

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::Cells;

const CELLS_PER_TASK: usize = 4096;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Offsets {
    pub mean: f64,
    /// `effects[mode][index]`.
    pub effects: Vec<Vec<f64>>,
    pub pairs: Option<PairOffsets>,
}

/// Effects of pairs of indices. A pair that is not listed has none.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct PairOffsets {
    pub modes: [usize; 2],
    /// Sorted, without repeats.
    pub keys: Vec<[u32; 2]>,
    pub effects: Vec<f64>,
}

impl Offsets {
    /// The offsets that add nothing.
    pub fn zero(shape: &[usize]) -> Self {
        Self { mean: 0.0, effects: shape.iter().map(|&size| vec![0.0; size]).collect(), pairs: None }
    }

    /// The sum of the offsets in each of `cells`. A mode where a cell has no index adds nothing.
    pub fn at(&self, cells: &Cells) -> Vec<f64> {
        let mut sums = vec![0.0; cells.len()];
        sums.par_chunks_mut(CELLS_PER_TASK).enumerate().for_each(|(task, sums)| {
            let first = task * CELLS_PER_TASK;
            for (effects, indices) in self.effects.iter().zip(&cells.indices) {
                let terms = indices[first..].iter().map(|&index| effects.get(index as usize).unwrap_or(&0.0));
                sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
            }
            sums.iter_mut().for_each(|sum| *sum += self.mean);
            let Some(pairs) = &self.pairs else { return };
            // Neighbouring cells often share their pair, which is then looked up once.
            let ([ids, slices], mut last) = (pairs.modes.map(|mode| &cells.indices[mode][first..]), (None, 0.0));
            for (sum, (&id, &slice)) in sums.iter_mut().zip(ids.iter().zip(slices)) {
                if last.0 != Some([id, slice]) {
                    last =
                        (Some([id, slice]), pairs.keys.binary_search(&[id, slice]).map_or(0.0, |k| pairs.effects[k]));
                }
                *sum += last.1;
            }
        });
        sums
    }

    pub fn scaled(mut self, factor: f64) -> Self {
        let effects = self.effects.iter_mut().chain(self.pairs.as_mut().map(|pairs| &mut pairs.effects));
        effects.flatten().chain([&mut self.mean]).for_each(|value| *value *= factor);
        self
    }
}

impl PairOffsets {
    /// Where the pair of cell `k` is listed.
    pub fn position(&self, cells: &Cells, k: usize) -> Option<usize> {
        self.keys.binary_search(&self.modes.map(|mode| cells.indices[mode][k])).ok()
    }
}
