//! A point of the manifold, with the small matrices that the metric needs there.

use serde::{Deserialize, Serialize};

use super::vector::Vector;
use tcsi_tensor::{Matrix, Spectrum, Tucker};

#[derive(Serialize, Deserialize)]
pub struct Point {
    pub(super) tensor: Tucker,
    /// The same core and factors, in parts.
    pub(super) parts: Vector,
    pub(super) modes: Vec<ModeFrame>,
}

/// The small matrices of one mode at a point.
#[derive(Serialize, Deserialize)]
pub(super) struct ModeFrame {
    /// Of G₍ᵢ₎G₍ᵢ₎ᵀ, without δ.
    pub(super) spectrum: Spectrum,
    /// Gᵢ.
    pub(super) core_gram: Matrix,
    /// δ.
    pub(super) floor: f64,
    /// Nαᵢ.
    pub(super) weight: f64,
    /// Qᵢ's eigenvalues inside the features.
    pub(super) taper: Vec<f64>,
    /// WᵢᵀWᵢ, where Wᵢ is the part of the factor outside the features.
    pub(super) outside_gram: Matrix,
    /// UᵢᵀQᵢUᵢ.
    pub(super) unexplained_gram: Matrix,
}

impl ModeFrame {
    /// The eigenvalue of Mᵢ⁻¹ for a row that Qᵢ scales by `taper`, and eigenvector `column` of Gᵢ.
    pub(super) fn inverse_eigenvalue(&self, taper: f64, column: usize) -> f64 {
        (self.spectrum.values[column].max(0.0) + self.floor + self.weight * taper).recip()
    }

    /// Mᵢ⁻¹ of an inside part whose columns are in the eigenbasis of Gᵢ.
    pub(super) fn inverse_inside(&self, inside: &Matrix) -> Matrix {
        Matrix::from_fn(inside.rows(), inside.columns(), |row, column| {
            inside[(row, column)] * self.inverse_eigenvalue(self.taper[row], column)
        })
    }

    /// Aᵢ⁻¹ = (Gᵢ + NαᵢI)⁻¹, by which Mᵢ⁻¹ multiplies an outside part.
    pub(super) fn inverse_outside(&self) -> Matrix {
        self.spectrum.map(|value| (value.max(0.0) + self.floor + self.weight).recip())
    }
}
