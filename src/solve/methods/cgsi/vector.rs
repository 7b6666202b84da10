//! Vectors of the space in which the manifold lies: a core, and a matrix for each mode.
//!
//! Each matrix Z is stored in two orthogonal parts, Z = P·inside + outside, with P the basis of the
//! mode's features. The metric and the cost treat the parts differently but never mix them, so the
//! geometry needs no product with P, and the part outside is never a difference of nearly equal numbers.

use serde::{Deserialize, Serialize};

use crate::solve::data::Guide;
use crate::tensor::{Dense, Linear, Matrix, Tucker};

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Vector {
    pub(super) core: Dense,
    pub(super) factors: Vec<Parts>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Parts {
    /// PᵀZ. It has no rows in a mode without features.
    pub(super) inside: Matrix,
    /// Z − PPᵀZ.
    pub(super) outside: Matrix,
}

impl Vector {
    pub(super) fn split(tensor: Tucker, guides: &[Guide]) -> Self {
        let split = |(mut outside, guide): (Matrix, &Guide)| {
            let inside = guide.basis.matrix().transpose_times(&outside);
            outside.add_products(&[(guide.basis.matrix(), &inside.clone().scaled(-1.0))]);
            Parts { inside, outside }
        };
        Self { core: tensor.core, factors: tensor.factors.into_iter().zip(guides).map(split).collect() }
    }

    pub(super) fn joined(&self, guides: &[Guide]) -> Tucker {
        let join = |(parts, guide): (&Parts, &Guide)| {
            let mut whole = parts.outside.clone();
            whole.add_products(&[(guide.basis.matrix(), &parts.inside)]);
            whole
        };
        Tucker { core: self.core.clone(), factors: self.factors.iter().zip(guides).map(join).collect() }
    }
}

impl Parts {
    /// YᵀZ and YᵀQZ, where Y is this matrix and Q scales the inside rows by `taper`.
    pub(super) fn products(&self, other: &Self, taper: &[f64]) -> (Matrix, Matrix) {
        let outside = self.outside.transpose_times(&other.outside);
        let tapered = self.inside.transpose_times(&other.inside.clone().scaled_rows(taper));
        (self.inside.transpose_times(&other.inside).plus(1.0, &outside), tapered.plus(1.0, &outside))
    }

    /// Adds ZM to this matrix.
    pub(super) fn add_product(&mut self, other: &Self, matrix: &Matrix) {
        self.inside.add_products(&[(&other.inside, matrix)]);
        self.outside.add_products(&[(&other.outside, matrix)]);
    }
}

impl Linear for Parts {
    fn combine(&mut self, own_factor: f64, factor: f64, other: &Self) {
        self.inside.combine(own_factor, factor, &other.inside);
        self.outside.combine(own_factor, factor, &other.outside);
    }
}

impl Linear for Vector {
    fn combine(&mut self, own_factor: f64, factor: f64, other: &Self) {
        self.core.combine(own_factor, factor, &other.core);
        self.factors.combine(own_factor, factor, &other.factors);
    }
}
