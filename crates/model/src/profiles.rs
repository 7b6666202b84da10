//! A vector for each id of a mode, such that ids are alike if their vectors point the same way.

use rayon::prelude::*;

use crate::Mixture;
use tcsi_tensor::{Matrix, Scored, Top, dot};

/// The ids whose cosines come from one matrix product.
const BLOCK: usize = 32;

/// A vector that is shorter than this share of the longest is only rounding.
const NEGLIGIBLE: f64 = 1e-9;

/// Cosines that are closer than this are told apart by the vectors' lengths. At rank 1 every cosine is ±1.
const TIE: f64 = 1e-10;

pub struct Profiles {
    /// A row for each id: of length 1, or less for a new id, or of zeros.
    directions: Matrix,
    /// As shares of the longest.
    lengths: Vec<f64>,
}

impl Profiles {
    /// The ids of `mixture` are taken to be as long as those that they are mixed from. If those disagree, the mixed
    /// vector is short, and so all its cosines are low.
    pub(crate) fn new(vectors: Matrix, mixture: Option<&Mixture>) -> Self {
        let squares: Vec<f64> = (0..vectors.rows()).map(|row| dot(vectors.row(row), vectors.row(row))).collect();
        let mut lengths: Vec<f64> = squares.iter().map(|square| square.sqrt()).collect();
        for ((index, weights), stand_ins) in mixture.into_iter().flat_map(|own| own.rows().zip(own.stand_ins())) {
            let usual = stand_ins.iter().map(|&id| squares[id as usize]).sum::<f64>() / stand_ins.len() as f64;
            lengths[index] = if weights.is_empty() { 0.0 } else { usual.max(squares[index]).sqrt() };
        }
        let longest = lengths.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
        let inverses: Vec<f64> =
            lengths.iter().map(|&length| if length > NEGLIGIBLE * longest { length.recip() } else { 0.0 }).collect();
        Self {
            directions: vectors.scaled_rows(&inverses),
            lengths: lengths.iter().map(|length| length / longest).collect(),
        }
    }

    pub fn has(&self, index: u32) -> bool {
        self.lengths[index as usize] > NEGLIGIBLE
    }

    /// For each of `asked`, the `length` others among `candidates` with the greatest cosines.
    pub fn nearest(&self, asked: &[u32], candidates: &[u32], length: usize) -> Vec<Vec<Scored>> {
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

/// `vectors` less their mean over the training entries, which all ids share. A row of zeros stays so.
pub(crate) fn centred(mut vectors: Matrix, counts: &[u32]) -> Matrix {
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

pub(crate) fn shares(counts: &[u32]) -> Vec<f64> {
    let total = counts.iter().map(|&count| f64::from(count)).sum::<f64>().max(1.0);
    counts.iter().map(|&count| f64::from(count) / total).collect()
}
