//! Cholesky factors of symmetric positive definite matrices.

use faer::linalg::solvers::Solve;
use faer::linalg::triangular_inverse::invert_lower_triangular;
use faer::{Mat, MatMut, Par, Side};

use super::Matrix;
use super::registers::clear_upper_halves;

/// A = LLᵀ, with L lower triangular.
#[derive(Debug, Clone)]
pub struct Cholesky {
    /// L.
    pub lower: Matrix,
    /// L⁻¹.
    pub lower_inverse: Matrix,
}

impl Cholesky {
    /// Factors `matrix`. One that is not positive definite gives NaN, which callers' checks of their
    /// own results then catch.
    pub fn of(matrix: &Matrix) -> Self {
        let size = matrix.rows();
        let Ok(factors) = matrix.view().llt(Side::Lower) else {
            let undefined = Matrix::from_fn(size, size, |_, _| f64::NAN);
            return Self { lower: undefined.clone(), lower_inverse: undefined };
        };
        let mut inverse = Mat::zeros(size, size);
        invert_lower_triangular(inverse.as_mut(), factors.L(), Par::Seq);
        Self { lower: Matrix::from_view(factors.L()), lower_inverse: Matrix::from_view(inverse.as_ref()) }
    }

    /// A⁻¹b, if `matrix` is positive definite.
    pub fn solve(matrix: &Matrix, right: &[f64]) -> Option<Vec<f64>> {
        let (factors, mut solution) = (matrix.view().llt(Side::Lower).ok()?, right.to_vec());
        factors.solve_in_place(MatMut::from_column_major_slice_mut(&mut solution, right.len(), 1));
        clear_upper_halves();
        Some(solution)
    }

    /// A⁻¹ = L⁻ᵀL⁻¹.
    pub fn inverse(&self) -> Matrix {
        self.lower_inverse.gram()
    }
}
