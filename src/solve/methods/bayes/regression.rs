//! The prior of a mode's rows, N(FⱼB, Λ⁻¹), drawn given the rows: a Bayesian multivariate regression.
//!
//! Only rows with entries take part. The others are integrated out, and drawn afresh right after,
//! so they do not hold the chain back.

use std::cmp::Ordering;

use super::chain::{Gamma, ModeState, Priors};
use crate::data::Regressors;
use tcsi_tensor::{Cholesky, Key, Matrix, Stream, dot, normal};

/// Γ's entry for the constant column: the rows' common mean may be as large as their spread, and more.
pub(super) const CONSTANT_PRECISION: f64 = 0.1;

pub(super) struct Regression<'a> {
    regressors: &'a Regressors,
    /// 1 for a row with entries, else 0.
    observed: Vec<f64>,
    /// FᵀF, over the rows with entries.
    gram: Matrix,
}

/// A row's prior, in coordinates where it is white: row = C·x, with x ~ N(mean, I) and CCᵀ = Λ⁻¹.
pub(super) struct RowPrior {
    /// The mean of x, for each row.
    pub(super) means: Matrix,
    /// Cᵀ.
    pub(super) colouring: Matrix,
}

impl<'a> Regression<'a> {
    pub(super) fn new(regressors: &'a Regressors, counts: &[f64]) -> Self {
        let observed: Vec<f64> = counts.iter().map(|&count| f64::from(count > 0.0)).collect();
        Self { regressors, gram: regressors.matrix.weighted_gram(&observed), observed }
    }

    /// Draws Λ with B integrated out, then B, then each artifact's γ.
    pub(super) fn draw(&self, state: &mut ModeState, priors: &Priors, key: Key) -> RowPrior {
        let (features, width) = (&self.regressors.matrix, state.rows.columns());
        let rows = state.rows.clone().scaled_rows(&self.observed);
        let mut ridges = vec![CONSTANT_PRECISION; features.columns()];
        for (group, &precision) in self.regressors.groups.iter().zip(&state.feature_precisions) {
            ridges[group.clone()].fill(precision);
        }

        // With FᵀF + Γ = RRᵀ and H = R⁻¹FᵀX: Λ ~ Wishart((S₀ + XᵀX − HᵀH)⁻¹, ν₀ + n), and B = R⁻ᵀ(H + N·Cᵀ).
        let normal_factor = Cholesky::of(&self.gram.clone().plus_diagonal(&ridges));
        let explained = normal_factor.lower_inverse.times(&features.transpose_times(&rows));
        let mut scatter = vec![priors.scatter.0; width];
        scatter[width - 1] = priors.scatter.1;
        let scatter = rows.gram().plus(-1.0, &explained.gram()).plus_diagonal(&scatter);
        let freedom = width as f64 + priors.extra_freedom + self.observed.iter().sum::<f64>();
        let stream = &mut key.stream();
        // Λ = LLᵀ, so C = L⁻ᵀ, and BL holds the coefficients of the white coordinates.
        let precision = Cholesky::of(&wishart(&scatter, freedom, stream));
        let white =
            explained.times(&precision.lower).plus(1.0, &Matrix::gaussian(features.columns(), width, key.child(0)));
        let coefficients = normal_factor.lower_inverse.transpose_times(&white);

        for (group, precision) in self.regressors.groups.iter().zip(&mut state.feature_precisions) {
            let own = &coefficients.values()[group.start * width..group.end * width];
            *precision = priors.feature.given(own.len() as f64, dot(own, own), stream);
        }
        RowPrior { means: features.times(&coefficients), colouring: precision.lower_inverse }
    }
}

/// A draw from Wishart(`scatter`⁻¹, `freedom`), by Bartlett's decomposition.
pub(super) fn wishart(scatter: &Matrix, freedom: f64, stream: &mut Stream) -> Matrix {
    let bartlett = Matrix::from_fn(scatter.rows(), scatter.rows(), |row, column| match row.cmp(&column) {
        Ordering::Less => normal(stream),
        Ordering::Equal => Gamma { shape: 0.5 * (freedom - row as f64), rate: 0.5 }.given(0.0, 0.0, stream).sqrt(),
        Ordering::Greater => 0.0,
    });
    bartlett.times(&Cholesky::of(scatter).lower_inverse).gram()
}
