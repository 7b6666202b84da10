//! Thin dense matrices in single precision, which sparse ones multiply.

use std::ops::Range;

use faer::{Accum, MatMut, MatRef};

use super::Matrix;
use super::field::multiply;

/// A thin row-major matrix in single precision.
#[derive(Debug, Clone)]
pub struct Panel {
    pub(super) width: usize,
    pub(super) values: Vec<f32>,
}

impl Panel {
    /// Rounds a matrix of at least one column.
    pub fn new(matrix: &Matrix) -> Self {
        Self { width: matrix.columns(), values: matrix.values().iter().map(|&value| value as f32).collect() }
    }

    /// Rounds some columns of a matrix.
    pub fn of_columns(matrix: &Matrix, columns: Range<usize>) -> Self {
        let mut values = Vec::with_capacity(matrix.rows() * columns.len());
        (0..matrix.rows())
            .for_each(|row| values.extend(matrix.row(row)[columns.clone()].iter().map(|&value| value as f32)));
        Self { width: columns.len(), values }
    }

    pub fn zeros(rows: usize, width: usize) -> Self {
        Self { width, values: vec![0.0; rows * width] }
    }

    pub fn rows(&self) -> usize {
        self.values.len() / self.width
    }

    #[inline]
    pub fn row(&self, row: usize) -> &[f32] {
        &self.values[row * self.width..][..self.width]
    }

    #[inline]
    pub fn row_mut(&mut self, row: usize) -> &mut [f32] {
        &mut self.values[row * self.width..][..self.width]
    }

    pub fn select_rows(&self, rows: &[u32]) -> Self {
        Self { width: self.width, values: rows.iter().map(|&row| self.row(row as usize)).collect::<Vec<_>>().concat() }
    }

    /// Each column as a vector.
    pub fn to_columns(&self) -> Vec<Vec<f32>> {
        let mut columns: Vec<Vec<f32>> = (0..self.width).map(|_| Vec::with_capacity(self.rows())).collect();
        // A few rows at a time stay in the cache while every column takes its part.
        for rows in self.values.chunks(32 * self.width) {
            columns.iter_mut().enumerate().for_each(|(k, column)| column.extend(rows[k..].iter().step_by(self.width)));
        }
        columns
    }

    /// cA.
    pub fn scaled(mut self, factor: f32) -> Self {
        self.values.iter_mut().for_each(|value| *value *= factor);
        self
    }

    /// Adds BCᵀ to this matrix, on one thread.
    pub fn add_product(&mut self, left: &Self, right: &Self) {
        let [left, right] =
            [left, right].map(|part| MatRef::from_row_major_slice(&part.values, part.rows(), part.width));
        let target = MatMut::from_row_major_slice_mut(&mut self.values, left.nrows(), self.width);
        multiply(target, Accum::Add, left, right.transpose());
    }

    pub fn to_matrix(&self) -> Matrix {
        Matrix::new(self.values.len() / self.width, self.width, self.values.iter().map(|&value| value.into()).collect())
    }
}
