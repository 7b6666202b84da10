//! Eigendecompositions of small symmetric matrices, and the matrix functions that they give.

use faer::Side;

use super::Matrix;

/// A = E · diag(values) · Eᵀ.
#[derive(Debug, Clone, serde::Serialize, serde::Deserialize)]
pub struct Spectrum {
    /// From the largest to the smallest.
    pub values: Vec<f64>,
    /// E, an eigenvector in each column.
    pub vectors: Matrix,
}

impl Spectrum {
    /// Decomposes a symmetric matrix. One that is not finite gives NaN, which callers' checks of
    /// their own results then catch.
    pub fn of(matrix: &Matrix) -> Self {
        let size = matrix.rows();
        let decomposable = size > 0 && matrix.is_finite();
        match decomposable.then(|| matrix.view().self_adjoint_eigen(Side::Lower)) {
            Some(Ok(eigen)) => Self {
                values: (0..size).rev().map(|k| eigen.S()[k]).collect(),
                vectors: Matrix::from_view(eigen.U().reverse_cols()),
            },
            _ => Self { values: vec![f64::NAN; size], vectors: Matrix::identity(size) },
        }
    }

    /// EᵀME.
    pub fn to_eigenbasis(&self, matrix: &Matrix) -> Matrix {
        self.vectors.transpose_times(matrix).times(&self.vectors)
    }

    /// EMEᵀ.
    pub fn to_standard_basis(&self, matrix: &Matrix) -> Matrix {
        self.vectors.times(matrix).times(&self.vectors.transpose())
    }

    /// f(A) = E · diag(f(values)) · Eᵀ.
    pub fn map(&self, function: impl Fn(f64) -> f64) -> Matrix {
        let mapped: Vec<f64> = self.values.iter().map(|&value| function(value)).collect();
        self.vectors.clone().scaled_columns(&mapped).times(&self.vectors.transpose())
    }
}
