//! Fine time slices are mostly empty. Each run of empty ones is sampled as one row, so the work and
//! the stored draws follow the slices that have entries.

use rayon::prelude::*;

use crate::data::{Regressors, Sample};
use tcsi_model::{Mode, Posterior};
use tcsi_tensor::{Offsets, Tucker};

pub(super) struct Merged {
    /// For each mode, the row of each index.
    rows: Vec<Vec<u32>>,
    /// For each mode, the first index of each row.
    indices: Vec<Vec<u32>>,
}

impl Merged {
    pub(super) fn new(modes: &[Mode], counts: &[Vec<f64>]) -> Self {
        let rows_of =
            |(mode, counts): (&Mode, &Vec<f64>)| Posterior::rows(mode, counts.iter().map(|&count| count > 0.0));
        let rows: Vec<Vec<u32>> = modes.iter().zip(counts).map(rows_of).collect();
        let firsts =
            |rows: &Vec<u32>| (0..rows.len()).filter(|&k| k == 0 || rows[k] != rows[k - 1]).map(|k| k as u32).collect();
        Self { indices: rows.iter().map(firsts).collect(), rows }
    }

    pub(super) fn shape(&self) -> Vec<usize> {
        self.indices.iter().map(Vec::len).collect()
    }

    /// Replaces each index in `sample` by its row.
    pub(super) fn renumber(&self, sample: &mut Sample<'_>) {
        sample.blocks.par_iter_mut().for_each(|block| {
            for (indices, rows) in block.cells.indices.iter_mut().zip(&self.rows) {
                indices.iter_mut().for_each(|index| *index = rows[*index as usize]);
            }
        });
    }

    pub(super) fn regressors(&self, regressors: Vec<Regressors>) -> Vec<Regressors> {
        let merge = |(own, indices): (Regressors, &Vec<u32>)| {
            let is_merged = indices.len() != own.matrix.rows();
            if is_merged { Regressors { matrix: own.matrix.select_rows(indices), ..own } } else { own }
        };
        regressors.into_iter().zip(&self.indices).map(merge).collect()
    }

    /// From a row for each index to the merged rows.
    pub(super) fn merge(&self, tensor: &Tucker, effects: &[Vec<f64>]) -> (Tucker, Vec<Vec<f64>>) {
        (tensor.select_rows(&self.indices), select(effects, &self.indices))
    }

    /// From the merged rows to a row for each index.
    pub(super) fn expand(&self, tensor: &Tucker, mut offsets: Offsets) -> (Tucker, Offsets) {
        offsets.effects = select(&offsets.effects, &self.rows);
        if let Some(pairs) = &mut offsets.pairs {
            pairs.keys.iter_mut().for_each(|key| key[1] = self.indices[pairs.modes[1]][key[1] as usize]);
        }
        (tensor.select_rows(&self.rows), offsets)
    }
}

fn select(effects: &[Vec<f64>], positions: &[Vec<u32>]) -> Vec<Vec<f64>> {
    let modes = effects.iter().zip(positions);
    modes.map(|(effects, positions)| positions.iter().map(|&k| effects[k as usize]).collect()).collect()
}
