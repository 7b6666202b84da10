//! Rows, in a basis that is already made, for ids that it was made without.
//!
//! The recipe runs again with the new ids after the mode's own. A least-squares map takes what that gives for the own
//! ids to their rows in the basis, and is then applied to the new ones. For plain numbers and categories it is exact.

use tcsi_model::Features;
use tcsi_tensor::{Basis, Matrix};

/// Directions this much weaker than the strongest are damped, since the own ids hardly show them.
const DAMPING: f64 = 1e-4;

/// The rows in the basis of `own` for the indices that only `wider` has.
pub(super) fn rows(own: &Features, wider: &Features) -> Matrix {
    let (size, all) = (own.basis.matrix().rows() as u32, wider.basis.matrix().rows());
    let relative: Vec<f64> = wider.weights.iter().map(|weight| weight / wider.weights[0]).collect();
    let constant = Matrix::from_fn(all, 1, |_, _| (all as f64).sqrt().recip());
    let design = Matrix::beside(all, &[&constant, &wider.basis.matrix().clone().scaled_columns(&relative)]);
    let [known, new] = [0..size, size..all as u32].map(|rows| design.select_rows(&Vec::from_iter(rows)));
    // X⁺ = XᵀUΣ⁻²Uᵀ.
    let (left, values) = Basis::spanning(&known);
    let inverses: Vec<f64> =
        values.iter().map(|value| (value.powi(2) + (DAMPING * values[0]).powi(2)).recip()).collect();
    let projected = left.matrix().transpose_times(own.basis.matrix()).scaled_rows(&inverses);
    new.times(&known.transpose_times(left.matrix()).times(&projected))
}
