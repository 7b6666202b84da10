//! Tensors in Tucker form, X = G ×₁ U₁ … ×_d U_d.

use serde::{Deserialize, Serialize};

use super::basis::signs_of_largest;
use super::{Basis, Dense, Matrix, Spectrum};
use crate::random::Key;

/// A core and a factor for each mode. Gradients and directions have the same form.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Tucker {
    pub core: Dense,
    pub factors: Vec<Matrix>,
}

impl Tucker {
    /// A core and factors of independent draws from N(0, 1).
    pub fn gaussian(shape: &[usize], rank: &[usize], key: Key) -> Self {
        let core = Dense::new(rank.to_vec(), Matrix::gaussian(rank.iter().product(), 1, key).into_values());
        let factor = |mode: usize| Matrix::gaussian(shape[mode], rank[mode], key.child(mode as u64));
        Self { core, factors: (0..shape.len()).map(factor).collect() }
    }

    pub fn rank(&self) -> &[usize] {
        self.core.shape()
    }

    pub fn shape(&self) -> Vec<usize> {
        self.factors.iter().map(Matrix::rows).collect()
    }

    pub fn is_finite(&self) -> bool {
        self.core.values().iter().all(|value| value.is_finite()) && self.factors.iter().all(Matrix::is_finite)
    }

    /// The whole tensor, Π nᵢ values.
    pub fn expand(&self) -> Dense {
        let modes = self.factors.iter().enumerate();
        modes.fold(self.core.clone(), |tensor, (mode, factor)| tensor.mode_product(mode, factor))
    }

    pub fn scaled(self, factor: f64) -> Self {
        Self { core: self.core.scaled(factor), ..self }
    }

    /// The tensor whose index k in each mode is this one's `rows[mode][k]`.
    pub fn select_rows(&self, rows: &[Vec<u32>]) -> Self {
        Self {
            core: self.core.clone(),
            factors: self.factors.iter().zip(rows).map(|(factor, rows)| factor.select_rows(rows)).collect(),
        }
    }

    /// X + Y, whose rank is the sum of theirs.
    pub fn plus(&self, other: &Self) -> Self {
        let (mut own, mut others) = (self.core.clone(), other.core.clone());
        for (mode, (&left, &right)) in self.rank().iter().zip(other.rank()).enumerate() {
            let identity = Matrix::identity(left + right);
            own = own.mode_product(mode, &identity.select_columns(0..left));
            others = others.mode_product(mode, &identity.select_columns(left..left + right));
        }
        own.add_scaled(1.0, &others);
        Self {
            core: own,
            factors: self.factors.iter().zip(&other.factors).map(|(a, b)| Matrix::beside(a.rows(), &[a, b])).collect(),
        }
    }

    /// The same tensor with orthonormal factors. The rank falls where a factor's columns are dependent.
    pub fn orthonormalised(mut self) -> Self {
        for (mode, factor) in self.factors.iter_mut().enumerate() {
            let basis = Basis::spanning(factor).0.into_matrix();
            if basis.columns() > 0 {
                self.core = self.core.mode_product(mode, &basis.transpose_times(factor));
                *factor = basis;
            }
        }
        self
    }

    /// The higher-order SVD of a tensor whose factors are orthonormal.
    pub fn principal(self) -> Self {
        let rank = self.rank().to_vec();
        self.truncated(&rank)
    }

    /// The truncated higher-order SVD of a tensor whose factors are orthonormal: each factor's
    /// leading `rank` directions, from the strongest down, with their largest entries positive.
    pub fn truncated(mut self, rank: &[usize]) -> Self {
        for (mode, factor) in self.factors.iter_mut().enumerate() {
            let directions =
                Spectrum::of(&self.core.gram(mode)).vectors.select_columns(0..rank[mode].min(factor.columns()));
            let rotated = factor.times(&directions);
            let signs = signs_of_largest(&rotated);
            self.core = self.core.mode_product(mode, &directions.scaled_columns(&signs).transpose());
            *factor = rotated.scaled_columns(&signs);
        }
        self
    }
}
