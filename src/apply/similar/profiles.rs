//! A vector for each id of a mode, such that ids are alike if their vectors point the same way.

use rayon::prelude::*;

use crate::artifact::{Dataset, Grid, Model, Part, RankingModel};
use crate::error::Result;
use crate::tensor::{Matrix, Scored, Spectrum, Top, dot};

/// The ids whose cosines come from one matrix product.
const BLOCK: usize = 32;

/// A vector that is shorter than this share of the longest is only rounding.
const NEGLIGIBLE: f64 = 1e-9;

/// Cosines that are closer than this are told apart by the vectors' lengths. At rank 1 every cosine is ±1.
const TIE: f64 = 1e-10;

pub(super) struct Profiles {
    /// A row of length 1 for each id, or of zeros.
    directions: Matrix,
    /// As shares of the longest.
    lengths: Vec<f64>,
}

impl Profiles {
    pub(super) fn of(model: &Model, dataset: &Dataset, mode: usize) -> Result<Self> {
        let vectors = match &model.ranking {
            Some(ranking) if ranking.roles().item == mode => ranking.item_vectors(),
            Some(ranking) if ranking.roles().user == mode => ranking.user_vectors(model.counts[mode].len()),
            Some(ranking) => centred(mean_items(ranking, dataset, mode, &model.counts[mode])?, &model.counts[mode]),
            None => centred(
                model.grid.as_ref().map_or_else(|| tucker_slices(model, mode), |grid| grid_slices(grid, mode)),
                &model.counts[mode],
            ),
        };
        let lengths: Vec<f64> = (0..vectors.rows()).map(|row| dot(vectors.row(row), vectors.row(row)).sqrt()).collect();
        let longest = lengths.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
        let inverses: Vec<f64> =
            lengths.iter().map(|&length| if length > NEGLIGIBLE * longest { length.recip() } else { 0.0 }).collect();
        Ok(Self {
            directions: vectors.scaled_rows(&inverses),
            lengths: lengths.iter().map(|length| length / longest).collect(),
        })
    }

    pub(super) fn has(&self, index: u32) -> bool {
        self.lengths[index as usize] > NEGLIGIBLE
    }

    /// For each of `asked`, the `length` others among `candidates` with the greatest cosines.
    pub(super) fn nearest(&self, asked: &[u32], candidates: &[u32], length: usize) -> Vec<Vec<Scored>> {
        let others = self.directions.select_rows(candidates).transpose();
        let of_block = |block: &[u32]| {
            let cosines = self.directions.select_rows(block).times(&others);
            let list = |(row, &own): (usize, &u32)| {
                let gap = |other: u32| (self.lengths[own as usize] - self.lengths[other as usize]).abs();
                let scores = cosines.row(row).iter().zip(candidates).map(|(cosine, &other)| cosine - TIE * gap(other));
                let itself = candidates.binary_search(&own).ok().map(|position| position as u32);
                let best = Top::of(scores, itself.as_slice(), length).into_iter();
                best.map(|(k, _)| (candidates[k as usize], f64::from(cosines[(row, k as usize)] as f32))).collect()
            };
            block.iter().enumerate().map(list).collect::<Vec<_>>()
        };
        asked.par_chunks(BLOCK).flat_map_iter(of_block).collect()
    }
}

/// Vectors with the inner products of the Tucker part's slices, in which each index of another mode counts by
/// its training entries: U · (G₍ᵢ₎ (⊗ UⱼᵀDⱼUⱼ) G₍ᵢ₎ᵀ)^½.
fn tucker_slices(model: &Model, mode: usize) -> Matrix {
    let (core, factors) = (&model.tucker.core, &model.tucker.factors);
    let weighted = (0..factors.len()).filter(|&other| other != mode).fold(core.clone(), |weighted, other| {
        weighted.mode_product(other, &factors[other].weighted_gram(&shares(&model.counts[other])))
    });
    factors[mode].times(
        &Spectrum::of(&core.unfolded_product(mode, &weighted).symmetric_part()).map(|value| value.max(0.0).sqrt()),
    )
}

/// Each slice of a grid, less its own mean, which a Tucker model would have among its offsets.
fn grid_slices(Grid { values, .. }: &Grid, mode: usize) -> Matrix {
    let (size, stride) = (values.shape[mode], values.stride(mode));
    let at = |index: usize, k: usize| values.values[(k / stride * size + index) * stride + k % stride].into();
    let mut slices = Matrix::from_fn(size, values.values.len() / size, at);
    for index in 0..size {
        let slice = slices.row_mut(index);
        let mean = slice.iter().sum::<f64>() / slice.len() as f64;
        slice.iter_mut().for_each(|value| *value -= mean);
    }
    slices
}

/// For each index of `mode`, the mean vector of the items in its training entries.
fn mean_items(ranking: &RankingModel, dataset: &Dataset, mode: usize, counts: &[u32]) -> Result<Matrix> {
    let (items, mut means) = (ranking.item_vectors(), Matrix::zeros(counts.len(), ranking.rank()));
    for batch in dataset.entries(Part::Train)?.batches() {
        let indices = batch?.cells.indices;
        for (&index, &item) in indices[mode].iter().zip(&indices[ranking.roles().item]) {
            let share = f64::from(counts[index as usize]).recip();
            means
                .row_mut(index as usize)
                .iter_mut()
                .zip(items.row(item as usize))
                .for_each(|(mean, value)| *mean += share * value);
        }
    }
    Ok(means)
}

/// `vectors` less their mean over the training entries, which all ids share. A row of zeros stays so.
fn centred(mut vectors: Matrix, counts: &[u32]) -> Matrix {
    let mean = Matrix::new(counts.len(), 1, shares(counts)).transpose_times(&vectors).into_values();
    for row in 0..vectors.rows() {
        let (row, floor) = (vectors.row_mut(row), NEGLIGIBLE.powi(2) * dot(&mean, &mean));
        if row.iter().any(|&value| value != 0.0) {
            row.iter_mut().zip(&mean).for_each(|(value, mean)| *value -= mean);
        }
        if dot(row, row) < floor {
            row.fill(0.0);
        }
    }
    vectors
}

fn shares(counts: &[u32]) -> Vec<f64> {
    let total = counts.iter().map(|&count| f64::from(count)).sum::<f64>().max(1.0);
    counts.iter().map(|&count| f64::from(count) / total).collect()
}
