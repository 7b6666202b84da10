//! One mode's effects, shrunk towards a regression on its features.
//!
//! Index j has nⱼ entries whose residuals, without its effect, have the mean yⱼ. With bⱼ minimised
//! out, β is a ridge regression of y on F with the weights wⱼ = nⱼλ/(nⱼ + λ), and then
//! bⱼ = Fⱼβ + nⱼ/(nⱼ + λ) · (yⱼ − Fⱼβ). An index with no entries gets Fⱼβ.

use crate::data::Regressors;
use tcsi_tensor::{Cholesky, Matrix, dot};

/// Rounds of MacKay's updates for each look at the entries; they cost little beside it.
const ROUNDS: usize = 4;

pub(super) struct Effects<'a> {
    regressors: &'a Regressors,
    /// b.
    pub(super) values: Vec<f64>,
    /// β.
    pub(super) coefficients: Matrix,
    /// λ.
    pub(super) ridge: f64,
    /// The diagonal of Γ. The constant, which comes first, is all but free.
    pub(super) column_ridges: Vec<f64>,
    /// The effective number of parameters: all of them, and the regression's.
    pub(super) freedom: f64,
    regression_freedom: f64,
    /// FᵀWF and the weights that it was computed for.
    normal_matrix: Option<(Matrix, Vec<f64>)>,
}

impl<'a> Effects<'a> {
    pub(super) fn new(regressors: &'a Regressors) -> Self {
        let (size, columns) = (regressors.matrix.rows(), regressors.matrix.columns());
        Self {
            regressors,
            values: vec![0.0; size],
            coefficients: Matrix::zeros(columns, 1),
            ridge: 5.0,
            column_ridges: (0..columns).map(|column| if column == 0 { 1e-9 } else { 10.0 }).collect(),
            freedom: 0.0,
            regression_freedom: 0.0,
            normal_matrix: None,
        }
    }

    pub(super) fn intercept(&self) -> f64 {
        self.coefficients[(0, 0)]
    }

    /// Refits the effects to each index's count and sum of residuals, and gives their change. Given
    /// the `noise` variance, it estimates the ridges too.
    pub(super) fn refit(&mut self, counts: &[f64], residuals: &[f64], noise: Option<f64>) -> Vec<f64> {
        let mean = |((count, residual), value): ((&f64, &f64), &f64)| {
            if *count > 0.0 { value + residual / count } else { 0.0 }
        };
        let means: Vec<f64> = counts.iter().zip(residuals).zip(&self.values).map(mean).collect();
        if let Some(noise) = noise.filter(|_| self.normal_matrix.is_some()) {
            self.estimate_ridge(counts, &means, noise);
        }
        self.regress(counts, &means, noise);
        let prior = self.regressors.matrix.times(&self.coefficients).into_values();
        self.freedom = self.regression_freedom + self.own_freedom(counts);
        let update = |j: usize| {
            let value = prior[j] + counts[j] / (counts[j] + self.ridge) * (means[j] - prior[j]);
            value - std::mem::replace(&mut self.values[j], value)
        };
        (0..counts.len()).map(update).collect()
    }

    /// Solves (FᵀWF + Γ)β = FᵀWy.
    fn regress(&mut self, counts: &[f64], means: &[f64], noise: Option<f64>) {
        let features = &self.regressors.matrix;
        let weights: Vec<f64> = counts.iter().map(|count| count * self.ridge / (count + self.ridge)).collect();
        let normal = match self.normal_matrix.take() {
            Some((normal, before)) if before == weights => normal,
            _ => features.weighted_gram(&weights),
        };
        let right_side = features.transpose_times(&Matrix::from_fn(means.len(), 1, |j, _| weights[j] * means[j]));
        for round in (0..if noise.is_some() { ROUNDS } else { 1 }).rev() {
            let inverse = Cholesky::of(&normal.clone().plus_diagonal(&self.column_ridges)).inverse();
            self.coefficients = inverse.times(&right_side);
            let freedom: Vec<f64> =
                self.column_ridges.iter().enumerate().map(|(k, ridge)| 1.0 - ridge * inverse[(k, k)]).collect();
            self.regression_freedom = freedom.iter().sum();
            if let Some(noise) = noise.filter(|_| round > 0) {
                for group in &self.regressors.groups {
                    let coefficients = &self.coefficients.values()[group.clone()];
                    let ridge =
                        estimated_ridge(noise, freedom[group.clone()].iter().sum(), dot(coefficients, coefficients));
                    self.column_ridges[group.clone()].fill(ridge);
                }
            }
        }
        self.normal_matrix = Some((normal, weights));
    }

    fn estimate_ridge(&mut self, counts: &[f64], means: &[f64], noise: f64) {
        let prior = self.regressors.matrix.times(&self.coefficients).into_values();
        for _ in 0..ROUNDS {
            let departure = |j: usize| counts[j] / (counts[j] + self.ridge) * (means[j] - prior[j]);
            let sum_of_squares = (0..counts.len()).map(|j| departure(j).powi(2)).sum();
            self.ridge = estimated_ridge(noise, self.own_freedom(counts), sum_of_squares);
        }
    }

    /// Σ nⱼ/(nⱼ + λ), less the share that the regression has taken.
    fn own_freedom(&self, counts: &[f64]) -> f64 {
        let observed = counts.iter().filter(|&&count| count > 0.0).count().max(1) as f64;
        counts.iter().map(|count| count / (count + self.ridge)).sum::<f64>()
            * (1.0 - self.regression_freedom / observed).max(0.0)
    }
}

/// MacKay's update of a ridge, λ = σ² · freedom / Σ effect², held finite by a weak prior.
pub(super) fn estimated_ridge(noise: f64, freedom: f64, sum_of_squares: f64) -> f64 {
    (noise * (freedom.max(0.0) + 1e-2) / (sum_of_squares + 1e-6 * noise)).clamp(1e-6, 1e12)
}
