//! Orthonormal bases of column spaces.

use super::{Matrix, Spectrum};

/// A matrix P with PᵀP = I.
#[derive(Debug, Clone, PartialEq)]
pub struct Basis(Matrix);

/// Singular values below this share of the largest count as zero. They come from a Gram matrix,
/// which resolves nothing under √ε ≈ 1.5e-8.
const RANK_TOLERANCE: f64 = 3e-7;

impl Basis {
    /// The basis of no vectors in a space of dimension `rows`.
    pub fn empty(rows: usize) -> Self {
        Self(Matrix::zeros(rows, 0))
    }

    /// Accepts `matrix` if its columns are orthonormal, to single precision.
    pub fn checked(matrix: Matrix) -> Option<Self> {
        let defect = matrix.gram().shifted(-1.0);
        defect.values().iter().all(|value| value.abs() < 1e-6).then_some(Self(matrix))
    }

    /// The left singular vectors of a tall matrix and their singular values, from the largest down
    /// to its numerical rank. Each vector's largest entry is positive, so signs never flip.
    pub fn spanning(matrix: &Matrix) -> (Self, Vec<f64>) {
        let spectrum = Spectrum::of(&matrix.gram());
        let least = spectrum.values.first().map_or(0.0, |largest| largest * RANK_TOLERANCE.powi(2));
        let kept = spectrum.values.iter().take(matrix.rows()).take_while(|&&value| value > least);
        let singular_values: Vec<f64> = kept.map(|value| value.sqrt()).collect();
        let inverses: Vec<f64> = singular_values.iter().map(|value| value.recip()).collect();
        let mut vectors = matrix.times(&spectrum.vectors.select_columns(0..inverses.len()).scaled_columns(&inverses));
        // The Gram matrix squared the condition number; a second pass restores orthogonality.
        vectors.multiply_by(&Spectrum::of(&vectors.gram()).map(|value| value.sqrt().recip()));
        let signs = signs_of_largest(&vectors);
        (Self(vectors.scaled_columns(&signs)), singular_values)
    }

    /// A copy of the first `count` vectors, or of all if there are fewer.
    pub fn leading(&self, count: usize) -> Self {
        Self(self.0.select_columns(0..count.min(self.dimension())))
    }

    /// The number of vectors.
    pub fn dimension(&self) -> usize {
        self.0.columns()
    }

    pub fn matrix(&self) -> &Matrix {
        &self.0
    }

    pub fn into_matrix(self) -> Matrix {
        self.0
    }
}

/// The sign of each column's entry of largest magnitude.
pub(super) fn signs_of_largest(matrix: &Matrix) -> Vec<f64> {
    let mut largest = vec![0.0f64; matrix.columns()];
    for row in 0..matrix.rows() {
        for (largest, &value) in largest.iter_mut().zip(matrix.row(row)) {
            // The margin keeps rounding from choosing between entries that are equal by symmetry.
            if value.abs() > largest.abs() * (1.0 + 1e-9) {
                *largest = value;
            }
        }
    }
    largest.into_iter().map(f64::signum).collect()
}
