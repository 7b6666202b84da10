//! What a Bayesian model keeps for its intervals: a few draws, in single precision, and the noise.

use serde::{Deserialize, Serialize};

use crate::Mode;
use tcsi_tensor::{Cells, Dense, Key, Matrix, PairOffsets, Tucker};

#[derive(Debug, Clone)]
pub struct Posterior {
    pub summary: PosteriorSummary,
    /// The variance of the noise, for each index of the owner mode.
    pub noise_variances: Vec<f64>,
    pub draws: Vec<Draw>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct PosteriorSummary {
    pub draws: usize,
    /// The rank of each draw. The posterior mean has a higher one.
    pub rank: Vec<usize>,
    /// The draws and the variances are in multiples of this.
    pub unit: f64,
    /// The position of the mode whose ids each have a noise level.
    pub owner: usize,
    /// The variance of the effect of a pair that has no training entry.
    pub pair_variance: f64,
}

/// One draw of the parameters.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Draw {
    pub core: Vec<f32>,
    /// For each mode, its rows one after another: the factor's columns, then the offset.
    pub rows: Vec<Vec<f32>>,
    /// The effects of the pairs, in the order of the model's.
    pub pairs: Vec<f32>,
}

impl Draw {
    pub fn new<'a>(core: &Dense, rows: impl Iterator<Item = &'a Matrix>, pairs: &[f64]) -> Self {
        let single = |values: &[f64]| values.iter().map(|&value| value as f32).collect();
        Self {
            core: single(core.values()),
            rows: rows.map(|rows| single(rows.values())).collect(),
            pairs: single(pairs),
        }
    }

    /// The value in each of `cells`, but for the mean and the pairs.
    fn at(&self, rank: &[usize], cells: &Cells) -> Vec<f64> {
        let factor = |(rows, &rank): (&Vec<f32>, &usize)| {
            Matrix::from_fn(rows.len() / (rank + 1), rank, |row, column| rows[row * (rank + 1) + column].into())
        };
        let core = Dense::new(rank.to_vec(), self.core.iter().map(|&value| value.into()).collect());
        let mut values = Tucker { core, factors: self.rows.iter().zip(rank).map(factor).collect() }.at(cells);
        for ((rows, rank), indices) in self.rows.iter().zip(rank).zip(&cells.indices) {
            values
                .iter_mut()
                .zip(indices)
                .for_each(|(value, &index)| *value += f64::from(rows[index as usize * (rank + 1) + rank]));
        }
        values
    }
}

impl Posterior {
    /// The row of the draws that each index of `mode` has, given whether it has training entries.
    /// Each has its own, but a run of empty time slices shares one.
    pub fn rows(mode: &Mode, observed: impl Iterator<Item = bool>) -> Vec<u32> {
        let (mut rows, mut last_observed) = (0, true);
        let row = |observed: bool| {
            rows += u32::from(std::mem::replace(&mut last_observed, observed) || observed || !mode.is_time());
            rows - 1
        };
        observed.map(row).collect()
    }

    /// [`Self::rows`] for each of `modes`, whose indices have these `counts` of training entries.
    pub fn rows_of_modes(modes: &[Mode], counts: &[Vec<u32>]) -> Vec<Vec<u32>> {
        // New ids have no draws.
        let rows =
            |mode: &Mode, counts: &Vec<u32>| Self::rows(mode, counts.iter().take(mode.size).map(|&count| count > 0));
        modes.iter().zip(counts).map(|(mode, counts)| rows(mode, counts)).collect()
    }

    /// The standard deviation of a new observation in each of `cells`: the spread of the draws, the
    /// noise, and the effect of a pair that was never seen. In each draw, an unknown id is a known
    /// one at random, since it could be like any of them.
    pub(super) fn standard_deviations(
        &self,
        cells: &Cells,
        rows: &[Vec<u32>],
        pairs: Option<&PairOffsets>,
    ) -> Vec<f64> {
        let PosteriorSummary { rank, unit, owner, pair_variance, .. } = &self.summary;
        let positions: Vec<Option<usize>> =
            (0..cells.len()).map(|k| pairs.and_then(|pairs| pairs.position(cells, k))).collect();
        let (mut means, mut scatters) = (vec![0.0; cells.len()], vec![0.0; cells.len()]);
        for (count, draw) in (1u32..).zip(&self.draws) {
            let mut known = cells.clone();
            for (mode, (indices, rows)) in (0..).zip(known.indices.iter_mut().zip(rows)) {
                let stand_in =
                    rows[(Key::new(count.into(), "unknown id").child(mode).uniform() * rows.len() as f64) as usize];
                indices.iter_mut().for_each(|index| *index = rows.get(*index as usize).copied().unwrap_or(stand_in));
            }
            for (k, value) in draw.at(rank, &known).into_iter().enumerate() {
                // Welford's update of the mean and the sum of squared deviations.
                let deviation = value + positions[k].map_or(0.0, |pair| draw.pairs[pair].into()) - means[k];
                means[k] += deviation / f64::from(count);
                scatters[k] += deviation * deviation * (1.0 - 1.0 / f64::from(count));
            }
        }
        let typical_noise = self.noise_variances.iter().sum::<f64>() / self.noise_variances.len() as f64;
        let deviation = |k: usize| {
            let noise = self.noise_variances.get(cells.indices[*owner][k] as usize).unwrap_or(&typical_noise);
            let unseen_pair = if pairs.is_some() && positions[k].is_none() { *pair_variance } else { 0.0 };
            unit * (scatters[k] / (self.draws.len() - 1) as f64 + noise + unseen_pair).sqrt()
        };
        (0..cells.len()).map(deviation).collect()
    }
}
