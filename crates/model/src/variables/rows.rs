//! The rule by which a record's gaps follow from its other values: a blend of mixtures of Gaussians over the channels.
//!
//! With P a cluster's precision, g the gaps and k the rest, the gaps' mean is μ_g − P_gg⁻¹ P_gk (x_k − μ_k).

use serde::{Deserialize, Serialize};

use super::Variables;
use crate::{Curve, Transform};
use tcsi_tensor::{Cholesky, Matrix, dot};

/// Beyond this many standard deviations a curve's foot, such as log 0, says no more.
const FURTHEST: f64 = 10.0;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Cluster {
    /// ln(its share of the rows) + ½ ln |P|.
    pub log_weight: f64,
    #[serde(skip)]
    pub mean: Vec<f64>,
    #[serde(skip, default = "no_precision")]
    pub precision: Matrix,
}

fn no_precision() -> Matrix {
    Matrix::zeros(0, 0)
}

/// What one cluster says of a row.
pub struct Conditional {
    /// The chance that the row is of this cluster.
    pub share: f64,
    /// The row with the gaps' means.
    pub filled: Vec<f64>,
    /// Of P_gg, if there are gaps.
    pub factor: Option<Cholesky>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct RowPart {
    /// For each channel, what the clusters see of it.
    pub coding: Vec<Transform>,
    pub clusters: Vec<Cluster>,
    /// For each variable.
    pub weights: Vec<f64>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct RowRule {
    pub parts: Vec<RowPart>,
}

impl Cluster {
    /// N(0, I), which fills every gap with 0.
    pub fn standard(size: usize) -> Self {
        Self { log_weight: 0.0, mean: vec![0.0; size], precision: Matrix::identity(size) }
    }

    /// What each of `clusters` says of `row`, which has NaN at the positions `gaps`.
    pub fn conditionals(clusters: &[Self], row: &[f64], gaps: &[usize]) -> Vec<Conditional> {
        let mut all: Vec<Conditional> = clusters.iter().map(|cluster| cluster.given(row, gaps)).collect();
        let most = all.iter().map(|own| own.share).fold(f64::MIN, f64::max);
        let total: f64 = all.iter().map(|own| (own.share - most).exp()).sum();
        all.iter_mut().for_each(|own| own.share = (own.share - most).exp() / total);
        all
    }

    /// Puts in each gap of `row` its mean under the mixture of `clusters`.
    pub fn fill(clusters: &[Self], row: &mut [f64]) {
        let gaps: Vec<usize> = (0..row.len()).filter(|&channel| row[channel].is_nan()).collect();
        if !gaps.is_empty() {
            let all = Self::conditionals(clusters, row, &gaps);
            gaps.into_iter().for_each(|gap| row[gap] = all.iter().map(|own| own.share * own.filled[gap]).sum());
        }
    }

    /// Its `share` is as yet the logarithm of the known values' density.
    fn given(&self, row: &[f64], gaps: &[usize]) -> Conditional {
        let offset = |(value, mean): (&f64, &f64)| if value.is_nan() { 0.0 } else { value - mean };
        let mut offsets: Vec<f64> = row.iter().zip(&self.mean).map(offset).collect();
        let pulls: Vec<f64> = (0..row.len()).map(|channel| dot(self.precision.row(channel), &offsets)).collect();
        let mut share = self.log_weight - dot(&pulls, &offsets) / 2.0;
        let block = Matrix::from_fn(gaps.len(), gaps.len(), |i, j| self.precision[(gaps[i], gaps[j])]);
        let factor = (!gaps.is_empty()).then(|| Cholesky::of(&block));
        if let Some(Cholesky { lower_inverse, .. }) = &factor {
            let pulls: Vec<f64> = gaps.iter().map(|&gap| pulls[gap]).collect();
            for i in 0..gaps.len() {
                let whitened = dot(lower_inverse.row(i), &pulls);
                share += whitened * whitened / 2.0 + lower_inverse[(i, i)].ln();
                gaps.iter().zip(lower_inverse.row(i)).for_each(|(&gap, entry)| offsets[gap] -= entry * whitened);
            }
        }
        Conditional {
            share,
            filled: offsets.iter().zip(&self.mean).map(|(offset, mean)| mean + offset).collect(),
            factor,
        }
    }
}

impl RowRule {
    /// A `row` of the `variables`' values, with its gaps filled.
    pub fn filled(&self, variables: &Variables, row: &[f64]) -> Vec<f64> {
        let each = || variables.each.iter().enumerate();
        let channels: Vec<(usize, f64)> = each()
            .flat_map(|(k, own)| (0..own.channels()).map(move |channel| (k, own.channel(row[k], channel))))
            .collect();
        let mut blended = vec![0.0; channels.len()];
        for RowPart { coding, clusters, weights } in &self.parts {
            let coded = |(&(_, value), transform): (&(usize, f64), &Transform)| match transform.curve {
                _ if value.is_nan() => value,
                Curve::None => transform.apply(value, 0),
                _ => transform.apply(value.max(0.0), 0).clamp(-FURTHEST, FURTHEST),
            };
            let mut coded: Vec<f64> = channels.iter().zip(coding).map(coded).collect();
            Cluster::fill(clusters, &mut coded);
            for (k, sum) in blended.iter_mut().enumerate() {
                *sum += weights[channels[k].0] * coding[k].invert(coded[k], 0);
            }
        }
        let mut rest = &blended[..];
        let value = |(k, variable): (usize, &super::Variable)| match rest.split_off(..variable.channels()) {
            _ if !row[k].is_nan() => row[k],
            Some(own @ [_, ..]) => variable.written(variable.value_of(own)),
            _ => variable.centre,
        };
        each().map(value).collect()
    }
}
