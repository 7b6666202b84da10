//! Row-major dense matrices, mostly tall and thin.
//!
//! Products run in parallel over bands of rows. The bands depend on the shapes alone and partial
//! sums are added in order, so the thread count changes no number.

use std::ops::{Index, IndexMut, Range};

use faer::linalg::matmul::matmul;
use faer::{Accum, MatMut, MatRef, Par};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::{Euclidean, Linear};
use crate::random::{Key, normal};

/// The rows that one task handles.
const BAND: usize = 1024;

/// Fewer numbers than these are not worth a task.
const SMALL: usize = 1 << 14;

/// The most partial sums that a product over the long side keeps.
const PARTIAL_SUMS: usize = 64;

#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub struct Matrix {
    rows: usize,
    columns: usize,
    values: Vec<f64>,
}

impl Matrix {
    /// Wraps `values`, which hold the rows one after another.
    pub fn new(rows: usize, columns: usize, values: Vec<f64>) -> Self {
        assert_eq!(values.len(), rows * columns, "a matrix has rows × columns values");
        Self { rows, columns, values }
    }

    pub fn zeros(rows: usize, columns: usize) -> Self {
        if rows * columns < SMALL {
            return Self::new(rows, columns, vec![0.0; rows * columns]);
        }
        Self::tabulated(rows, columns, rayon::iter::repeat_n(0.0, rows * columns))
    }

    /// Collects in parallel: the first touch of fresh memory is as slow as the arithmetic.
    fn tabulated(rows: usize, columns: usize, values: impl IndexedParallelIterator<Item = f64>) -> Self {
        Self::new(rows, columns, values.with_min_len(SMALL).collect())
    }

    /// The matrix that `fill` writes, in parallel. It is given some rows' numbers, and zeros for their values.
    pub fn in_bands(rows: usize, columns: usize, fill: impl Fn(Range<usize>, &mut [f64]) + Sync) -> Self {
        let mut matrix = Self::zeros(rows, columns);
        matrix.values.par_chunks_mut(BAND * columns.max(1)).enumerate().for_each(|(band, values)| {
            fill(band * BAND..rows.min((band + 1) * BAND), values);
        });
        matrix
    }

    pub fn identity(size: usize) -> Self {
        Self::from_fn(size, size, |row, column| f64::from(row == column))
    }

    pub fn from_fn(rows: usize, columns: usize, mut value: impl FnMut(usize, usize) -> f64) -> Self {
        let mut values = Vec::with_capacity(rows * columns);
        for row in 0..rows {
            values.extend((0..columns).map(|column| value(row, column)));
        }
        Self::new(rows, columns, values)
    }

    /// Independent draws from N(0, 1).
    pub fn gaussian(rows: usize, columns: usize, key: Key) -> Self {
        let mut stream = key.stream();
        Self::from_fn(rows, columns, |_, _| normal(&mut stream))
    }

    pub fn from_view(view: MatRef<'_, f64>) -> Self {
        Self::from_fn(view.nrows(), view.ncols(), |row, column| view[(row, column)])
    }

    /// `parts`, which have `rows` rows each, side by side.
    pub fn beside(rows: usize, parts: &[&Self]) -> Self {
        let columns = parts.iter().map(|part| part.columns).sum();
        Self::in_bands(rows, columns, |rows, mut values| {
            for row in rows.flat_map(|row| parts.iter().map(move |part| part.row(row))) {
                values.split_off_mut(..row.len()).expect("a band has room for its rows").copy_from_slice(row);
            }
        })
    }

    /// This matrix, and then the rows of `lower`.
    pub fn above(mut self, lower: &Self) -> Self {
        self.values.extend(&lower.values);
        Self::new(self.rows + lower.rows, self.columns, self.values)
    }

    pub fn rows(&self) -> usize {
        self.rows
    }

    pub fn columns(&self) -> usize {
        self.columns
    }

    pub fn values(&self) -> &[f64] {
        &self.values
    }

    pub fn values_mut(&mut self) -> &mut [f64] {
        &mut self.values
    }

    pub fn into_values(self) -> Vec<f64> {
        self.values
    }

    #[inline]
    pub fn row(&self, row: usize) -> &[f64] {
        &self.values[row * self.columns..][..self.columns]
    }

    #[inline]
    pub fn row_mut(&mut self, row: usize) -> &mut [f64] {
        &mut self.values[row * self.columns..][..self.columns]
    }

    pub fn column(&self, column: usize) -> impl Iterator<Item = f64> + Clone {
        (0..self.rows).map(move |row| self[(row, column)])
    }

    pub fn select_columns(&self, columns: Range<usize>) -> Self {
        Self::in_bands(self.rows, columns.len(), |rows, values| {
            for (row, target) in rows.zip(values.chunks_exact_mut(columns.len())) {
                target.copy_from_slice(&self.row(row)[columns.clone()]);
            }
        })
    }

    pub fn select_rows(&self, rows: &[u32]) -> Self {
        Self::new(rows.len(), self.columns, rows.iter().map(|&row| self.row(row as usize)).collect::<Vec<_>>().concat())
    }

    pub fn view(&self) -> MatRef<'_, f64> {
        MatRef::from_row_major_slice(&self.values, self.rows, self.columns)
    }

    pub fn transpose(&self) -> Self {
        Self::from_view(self.view().transpose())
    }

    /// AB, where A is this matrix.
    pub fn times(&self, right: &Self) -> Self {
        Self::sum_of_products(&[(self, right)])
    }

    /// Σ AₖBₖ, in one pass over the rows.
    pub fn sum_of_products(terms: &[(&Self, &Self)]) -> Self {
        let mut sum = Self::zeros(terms[0].0.rows, terms[0].1.columns);
        sum.add_products(terms);
        sum
    }

    /// A ← AB, for a square B.
    pub fn multiply_by(&mut self, right: &Self) {
        let columns = self.columns.max(1);
        self.values.par_chunks_mut(BAND * columns).for_each_init(Vec::new, |before, values| {
            before.clear();
            before.extend_from_slice(values);
            let (left, rows) =
                (MatRef::from_row_major_slice(before, values.len() / columns, columns), values.len() / columns);
            matmul(
                MatMut::from_row_major_slice_mut(values, rows, columns),
                Accum::Replace,
                left,
                right.view(),
                1.0,
                Par::Seq,
            );
        });
    }

    /// Adds Σ AₖBₖ to this matrix.
    pub fn add_products(&mut self, terms: &[(&Self, &Self)]) {
        let columns = self.columns.max(1);
        self.values.par_chunks_mut(BAND * columns).enumerate().for_each(|(band, values)| {
            let rows = values.len() / columns;
            for (left, right) in terms.iter().filter(|(left, _)| left.columns > 0) {
                let target = MatMut::from_row_major_slice_mut(values, rows, columns);
                matmul(target, Accum::Add, left.view().subrows(band * BAND, rows), right.view(), 1.0, Par::Seq);
            }
        });
    }

    /// AᵀB, where A is this matrix.
    pub fn transpose_times(&self, right: &Self) -> Self {
        assert_eq!(self.rows, right.rows, "AᵀB needs as many rows in A as in B");
        self.sum_over_bands(right.columns, |rows, sum| {
            let [left, right] = [self, right].map(|matrix| matrix.view().subrows(rows.start, rows.len()));
            matmul(sum, Accum::Replace, left.transpose(), right, 1.0, Par::Seq);
        })
    }

    /// The total of what `write` gives for each band of rows: a matrix with a row for each column of this one.
    fn sum_over_bands(&self, columns: usize, write: impl Fn(Range<usize>, MatMut<'_, f64>) + Sync) -> Self {
        let band = self.rows.div_ceil(PARTIAL_SUMS).max(BAND);
        let partial_sum = |number: usize| {
            let mut sum = Self::zeros(self.columns, columns);
            let target = MatMut::from_row_major_slice_mut(&mut sum.values, self.columns, columns);
            write(number * band..self.rows.min((number + 1) * band), target);
            sum
        };
        let sums: Vec<Self> = (0..self.rows.div_ceil(band)).into_par_iter().map(partial_sum).collect();
        sums.into_iter().reduce(|sum, part| sum.plus(1.0, &part)).unwrap_or_else(|| Self::zeros(self.columns, columns))
    }

    /// AᵀA.
    pub fn gram(&self) -> Self {
        self.transpose_times(self)
    }

    /// Aᵀ · diag(weights) · A, for weights that are not negative.
    pub fn weighted_gram(&self, weights: &[f64]) -> Self {
        self.sum_over_bands(self.columns, |rows, sum| {
            let mut band = self.values[rows.start * self.columns..rows.end * self.columns].to_vec();
            for (row, weight) in band.chunks_exact_mut(self.columns.max(1)).zip(&weights[rows.clone()]) {
                let root = weight.sqrt();
                row.iter_mut().for_each(|value| *value *= root);
            }
            let band = MatRef::from_row_major_slice(&band, rows.len(), self.columns);
            matmul(sum, Accum::Replace, band.transpose(), band, 1.0, Par::Seq);
        })
    }

    /// A + cB.
    pub fn plus(mut self, factor: f64, other: &Self) -> Self {
        self.add_scaled(factor, other);
        self
    }

    /// A + cB, as a new matrix.
    pub fn sum(&self, factor: f64, other: &Self) -> Self {
        assert_eq!((self.rows, self.columns), (other.rows, other.columns), "a sum needs equal shapes");
        Self::in_bands(self.rows, self.columns, |rows, sums| {
            let terms = self.values[rows.start * self.columns..].iter().zip(&other.values[rows.start * self.columns..]);
            sums.iter_mut().zip(terms).for_each(|(sum, (a, b))| *sum = a + factor * b);
        })
    }

    /// `function` of each pair of entries of A and B.
    pub fn elementwise(mut self, other: &Self, function: impl Fn(f64, f64) -> f64) -> Self {
        self.values.iter_mut().zip(&other.values).for_each(|(own, &other)| *own = function(*own, other));
        self
    }

    /// Adds cB to this matrix.
    pub fn add_scaled(&mut self, factor: f64, other: &Self) {
        self.combine(1.0, factor, other);
    }

    /// cA.
    pub fn scaled(mut self, factor: f64) -> Self {
        self.values
            .par_chunks_mut(BAND * self.columns.max(16))
            .for_each(|band| band.iter_mut().for_each(|value| *value *= factor));
        self
    }

    /// A · diag(factors).
    pub fn scaled_columns(mut self, factors: &[f64]) -> Self {
        self.values.par_chunks_exact_mut(self.columns.max(1)).with_min_len(BAND).for_each(|row| {
            row.iter_mut().zip(factors).for_each(|(value, factor)| *value *= factor);
        });
        self
    }

    /// diag(factors) · A.
    pub fn scaled_rows(mut self, factors: &[f64]) -> Self {
        let rows = self.values.par_chunks_exact_mut(self.columns.max(1)).zip(factors).with_min_len(BAND);
        rows.for_each(|(row, factor)| row.iter_mut().for_each(|value| *value *= factor));
        self
    }

    /// A + cI.
    pub fn shifted(mut self, shift: f64) -> Self {
        (0..self.rows).for_each(|k| self[(k, k)] += shift);
        self
    }

    /// A + diag(values).
    pub fn plus_diagonal(mut self, values: &[f64]) -> Self {
        values.iter().enumerate().for_each(|(k, value)| self[(k, k)] += value);
        self
    }

    /// sym(A) = (A + Aᵀ)/2.
    pub fn symmetric_part(&self) -> Self {
        Self::from_fn(self.rows, self.columns, |row, column| 0.5 * (self[(row, column)] + self[(column, row)]))
    }

    /// skw(A) = (A − Aᵀ)/2.
    pub fn skew_part(&self) -> Self {
        Self::from_fn(self.rows, self.columns, |row, column| 0.5 * (self[(row, column)] - self[(column, row)]))
    }

    pub fn trace(&self) -> f64 {
        (0..self.rows).map(|k| self[(k, k)]).sum()
    }

    /// The Frobenius inner product, tr(AᵀB).
    pub fn dot(&self, other: &Self) -> f64 {
        dot(&self.values, &other.values)
    }

    pub fn is_finite(&self) -> bool {
        self.values.iter().all(|value| value.is_finite())
    }
}

/// Σ aₖbₖ, with independent partial sums so that the additions overlap.
#[inline(always)]
pub fn dot(left: &[f64], right: &[f64]) -> f64 {
    let ((left, left_rest), (right, right_rest)) = (left.as_chunks::<4>(), right.as_chunks::<4>());
    let mut sums = [0.0; 4];
    for (a, b) in left.iter().zip(right) {
        sums = [sums[0] + a[0] * b[0], sums[1] + a[1] * b[1], sums[2] + a[2] * b[2], sums[3] + a[3] * b[3]];
    }
    let mut rest = 0.0;
    for (a, b) in left_rest.iter().zip(right_rest) {
        rest += a * b;
    }
    (sums[0] + sums[2]) + (sums[1] + sums[3]) + rest
}

/// √(Σ xₖ² / n), for numbers of any size.
pub fn root_mean_square(numbers: impl IntoIterator<Item = f64>) -> f64 {
    let (length, count) = numbers.into_iter().fold((0.0, 0.0), |(length, count), x| (x.hypot(length), count + 1.0));
    length / f64::sqrt(count)
}

/// `parts` end to end, copied in parallel.
pub fn joined(parts: &[&[f64]]) -> Vec<f64> {
    let mut all = Matrix::zeros(parts.iter().map(|part| part.len()).sum(), 1).values;
    let mut rest = &mut all[..];
    let targets: Vec<&mut [f64]> = parts.iter().filter_map(|part| rest.split_off_mut(..part.len())).collect();
    targets.into_par_iter().zip(parts).with_min_len(16).for_each(|(target, part)| target.copy_from_slice(part));
    all
}

impl Clone for Matrix {
    fn clone(&self) -> Self {
        if self.values.len() < SMALL {
            return Self { values: self.values.clone(), ..*self };
        }
        Self::tabulated(self.rows, self.columns, self.values.par_iter().copied())
    }
}

impl Linear for Matrix {
    fn combine(&mut self, own_factor: f64, factor: f64, other: &Self) {
        assert_eq!((self.rows, self.columns), (other.rows, other.columns), "a sum needs equal shapes");
        let band = BAND * self.columns.max(16);
        self.values.par_chunks_mut(band).zip(other.values.par_chunks(band)).for_each(|(own, other)| {
            own.iter_mut().zip(other).for_each(|(own, other)| *own = own_factor * *own + factor * other);
        });
    }
}

impl Index<(usize, usize)> for Matrix {
    type Output = f64;

    #[inline]
    fn index(&self, (row, column): (usize, usize)) -> &f64 {
        &self.values[row * self.columns + column]
    }
}

impl IndexMut<(usize, usize)> for Matrix {
    #[inline]
    fn index_mut(&mut self, (row, column): (usize, usize)) -> &mut f64 {
        &mut self.values[row * self.columns + column]
    }
}

impl Euclidean for Matrix {
    fn inner(&self, other: &Self) -> f64 {
        self.dot(other)
    }
}
