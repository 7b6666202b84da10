//! Vectors of the space in which the manifold lies: a core, and a matrix for each mode.
//!
//! Each matrix Z is stored in two orthogonal parts, Z = P·inside + outside, with P the basis of the
//! mode's features. The metric and the cost treat the parts differently but never mix them, so the
//! geometry needs no product with P, and the part outside is never a difference of nearly equal numbers.

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::data::Guide;
use tcsi_tensor::{Dense, Linear, Matrix, Tucker};

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Vector {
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

/// How many modes one thread takes, for factors of these `sizes`. While one mode works on its small matrices, another's
/// tall ones keep the other threads busy. But small factors take less time than waking a thread.
fn modes_per_task(sizes: impl Iterator<Item = usize>) -> usize {
    if sizes.sum::<usize>() < 1 << 14 { usize::MAX } else { 1 }
}

impl Vector {
    /// See [`modes_per_task`].
    pub(super) fn modes_per_task(&self) -> usize {
        modes_per_task(self.factors.iter().map(|parts| parts.outside.values().len()))
    }

    pub(super) fn split(tensor: Tucker, guides: &[Guide]) -> Self {
        let split = |(mut outside, guide): (Matrix, &Guide)| {
            let inside = guide.basis.matrix().transpose_times(&outside);
            outside.add_products(&[(guide.basis.matrix(), &inside.clone().scaled(-1.0))]);
            Parts { inside, outside }
        };
        let together = modes_per_task(tensor.factors.iter().map(|factor| factor.values().len()));
        let factors = tensor.factors.into_par_iter().zip(guides).with_min_len(together).map(split).collect();
        Self { core: tensor.core, factors }
    }

    pub(super) fn joined(&self, guides: &[Guide]) -> Tucker {
        let join = |(parts, guide): (&Parts, &Guide)| {
            let mut whole = parts.outside.clone();
            whole.add_products(&[(guide.basis.matrix(), &parts.inside)]);
            whole
        };
        let factors = self.factors.par_iter().zip(guides).with_min_len(self.modes_per_task()).map(join).collect();
        Tucker { core: self.core.clone(), factors }
    }
}

impl Parts {
    /// YᵀZ and YᵀQZ, where Y is this matrix and Q scales the inside rows by `taper`.
    pub(super) fn products(&self, other: &Self, taper: &[f64]) -> (Matrix, Matrix) {
        self.products_given(&other.inside, &self.outside.transpose_times(&other.outside), taper)
    }

    /// The same, from Z's `inside` part and the product of the outside parts.
    pub(super) fn products_given(&self, inside: &Matrix, of_outsides: &Matrix, taper: &[f64]) -> (Matrix, Matrix) {
        let tapered = self.inside.transpose_times(&inside.clone().scaled_rows(taper));
        (self.inside.transpose_times(inside).plus(1.0, of_outsides), tapered.plus(1.0, of_outsides))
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
