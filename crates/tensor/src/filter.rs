//! A low-pass filter on the spectrum of a sparse matrix A, applied without forming AᵀA.
//!
//! With AᵀA ≈ V diag(s) Vᵀ in its leading components, a row x becomes
//!
//! ```text
//! x V diag(h − c·s) Vᵀ + c · x AᵀA,    h = s³ / (s³ + λ³)
//! ```
//!
//! So a leading component passes with the gain h, and each of the others with the gain c·s, which needs only
//! one pass over A. The operator is symmetric.

use rayon::prelude::*;

use super::{Entry, Matrix, Panel, Sparse, right_vectors, solve_positive_definite};
use crate::random::Key;

/// The rows that are filtered at once. Fewer are padded, so that a row's result does not depend on its company.
pub const LANES: usize = 64;

/// The sparse term makes up for most of what these leave unconverged.
const POWER_ITERATIONS: usize = 3;

/// The system of a saturated row has its eigenvalues between 1 and 1 + α, so few steps solve it.
const SATURATION_STEPS: usize = 4;

#[derive(Debug, Clone)]
pub struct Filter {
    /// A.
    matrix: Sparse,
    /// V, with a row for each column of A.
    vectors: Panel,
    /// s, from the largest down.
    eigenvalues: Vec<f64>,
    /// The empty columns of A that were given a row of V, in order. They take no part in the sparse term. Only
    /// models of format 2 have any.
    placed: Vec<u32>,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Gains {
    /// h.
    pub leading: Vec<f64>,
    /// c.
    pub tail: f64,
}

/// Some of the columns, and their rows of V.
pub struct Columns {
    indices: Vec<u32>,
    vectors: Panel,
}

/// What every choice of gains needs of some rows x.
pub struct Projection {
    /// xV.
    whole: Panel,
    /// The same without the placed columns.
    unplaced: Panel,
    /// (x AᵀA)ᵀ.
    tail: Option<Panel>,
}

impl Filter {
    /// Finds up to `rank` leading components of `matrix`, which is not zero.
    pub fn of(matrix: Sparse, rank: usize, key: Key) -> Self {
        let (vectors, values) = right_vectors(&matrix, rank, POWER_ITERATIONS, key);
        Self { matrix, vectors, eigenvalues: values.iter().map(|value| value * value).collect(), placed: Vec::new() }
    }

    pub fn from_parts(matrix: Sparse, vectors: Panel, eigenvalues: Vec<f64>, placed: Vec<u32>) -> Self {
        Self { matrix, vectors, eigenvalues, placed }
    }

    pub fn matrix(&self) -> &Sparse {
        &self.matrix
    }

    pub fn vectors(&self) -> &Panel {
        &self.vectors
    }

    pub fn eigenvalues(&self) -> &[f64] {
        &self.eigenvalues
    }

    pub fn placed(&self) -> &[u32] {
        &self.placed
    }

    /// The gains for λ = `cutoff`. With a `tail` of 1, c·s meets h at the last leading component.
    pub fn gains(&self, cutoff: f64, tail: f64) -> Gains {
        let leading: Vec<f64> = self.eigenvalues.iter().map(|value| 1.0 / (1.0 + (cutoff / value).powi(3))).collect();
        let last = leading.len() - 1;
        Gains { tail: tail * leading[last] / self.eigenvalues[last], leading }
    }

    /// The filtered `rows`, of which there are at most [`LANES`], each as a column.
    pub fn apply(&self, rows: &Sparse, gains: &Gains) -> Panel {
        let mut projection = self.project(rows, gains.tail > 0.0);
        let mut filtered = projection
            .tail
            .take()
            .unwrap_or_else(|| Panel::zeros(self.matrix.columns(), LANES))
            .scaled(gains.tail as f32);
        filtered.add_product(&self.vectors, &self.coefficients(&projection, &gains.leading, gains.tail));
        if !self.placed.is_empty() {
            let mut placed = Panel::zeros(self.placed.len(), LANES);
            placed.add_product(
                &self.vectors.select_rows(&self.placed),
                &self.coefficients(&projection, &gains.leading, 0.0),
            );
            (0..)
                .zip(&self.placed)
                .for_each(|(row, &column)| filtered.row_mut(column as usize).copy_from_slice(placed.row(row)));
        }
        filtered
    }

    /// A row x becomes x (I + α·B)⁻¹, where B is V diag(h) Vᵀ among the row's own columns. Entries that say the
    /// same as each other then count for less than their sum.
    pub fn saturated(&self, rows: &[&[Entry]], gains: &Gains, alpha: f64) -> Sparse {
        let saturate = |row: &&[Entry]| -> Vec<Entry> {
            let scaled_gains: Vec<f32> = gains.leading.iter().map(|gain| (alpha * gain) as f32).collect();
            let vectors = || row.iter().map(|entry| self.vectors.row(entry.column as usize));
            let operator = |x: &Matrix| {
                let mut passed = vec![0.0; scaled_gains.len()];
                for (vector, &value) in vectors().zip(x.values()) {
                    passed.iter_mut().zip(vector).for_each(|(sum, term)| *sum += value as f32 * term);
                }
                passed.iter_mut().zip(&scaled_gains).for_each(|(sum, gain)| *sum *= gain);
                Matrix::new(
                    row.len(),
                    1,
                    vectors().zip(x.values()).map(|(vector, value)| value + f64::from(dot(vector, &passed))).collect(),
                )
            };
            let start = (Matrix::zeros(row.len(), 1), Matrix::from_fn(row.len(), 1, |k, _| row[k].value.into()));
            let solution =
                solve_positive_definite(start, operator, Matrix::clone, |first| 1e-10 * first, SATURATION_STEPS);
            row.iter().zip(solution.values()).map(|(entry, &value)| Entry { value: value as f32, ..*entry }).collect()
        };
        let mut saturated = Sparse::with_capacity(self.matrix.columns(), rows.iter().map(|row| row.len()).sum());
        for rows in rows.chunks(LANES * LANES) {
            let rows: Vec<Vec<Entry>> =
                rows.par_iter().map(|row| if alpha > 0.0 { saturate(row) } else { row.to_vec() }).collect();
            rows.into_iter().for_each(|row| saturated.push_row(row));
        }
        saturated
    }

    /// For [`Self::expand`]. None of them is placed.
    pub fn columns(&self, indices: &[u32]) -> Columns {
        Columns { indices: indices.to_vec(), vectors: self.vectors.select_rows(indices) }
    }

    /// The first half of [`Self::apply`]. Gains with a tail need a projection `with_tail`.
    pub fn project(&self, rows: &Sparse, with_tail: bool) -> Projection {
        let times_vectors = |left_out: &[u32]| {
            let mut block = Sparse::with_capacity(self.matrix.columns(), 0);
            for lane in 0..LANES {
                let entries = (if lane < rows.rows() { rows.row(lane) } else { &[] }).iter().copied();
                block.push_row(entries.filter(|entry| left_out.binary_search(&entry.column).is_err()));
            }
            block.times(&self.vectors)
        };
        let whole = times_vectors(&[]);
        let tail = with_tail.then(|| {
            let mut dense = Panel::zeros(self.matrix.columns(), LANES);
            rows.triplets().for_each(|(lane, column, value)| dense.row_mut(column as usize)[lane as usize] = value);
            self.matrix.gram_times(&dense)
        });
        Projection {
            unplaced: if self.placed.is_empty() { whole.clone() } else { times_vectors(&self.placed) },
            whole,
            tail,
        }
    }

    /// The second half of [`Self::apply`], with a row for each of `columns` alone.
    pub fn expand(&self, projection: &Projection, gains: &Gains, columns: &Columns) -> Panel {
        let tail = projection.tail.as_ref().map(|tail| tail.select_rows(&columns.indices).scaled(gains.tail as f32));
        let mut filtered = tail.unwrap_or_else(|| Panel::zeros(columns.indices.len(), LANES));
        filtered.add_product(&columns.vectors, &self.coefficients(projection, &gains.leading, gains.tail));
        filtered
    }

    /// xV diag(h − c·s), with no c for the placed columns of x.
    fn coefficients(&self, Projection { whole, unplaced, .. }: &Projection, leading: &[f64], tail: f64) -> Panel {
        let mut coefficients = whole.clone();
        for lane in 0..LANES {
            for (k, (own, &unplaced)) in coefficients.row_mut(lane).iter_mut().zip(unplaced.row(lane)).enumerate() {
                *own = (leading[k] * f64::from(*own) - tail * self.eigenvalues[k] * f64::from(unplaced)) as f32;
            }
        }
        coefficients
    }
}

/// Σ aₖbₖ, with independent partial sums so that the additions overlap.
fn dot(left: &[f32], right: &[f32]) -> f32 {
    let mut sums = [0.0; 16];
    for (left, right) in left.chunks(sums.len()).zip(right.chunks(sums.len())) {
        sums.iter_mut().zip(left.iter().zip(right)).for_each(|(sum, (a, b))| *sum += a * b);
    }
    sums.iter().sum()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Matrix, Spectrum};

    /// Five noisy blocks. The last column is empty.
    fn blocks(rows: usize, columns: usize) -> (Sparse, Matrix) {
        let key = Key::new(0, "blocks");
        let dense = Matrix::from_fn(rows, columns, |row, column| {
            let chance = if row % 5 == column % 5 { 0.8 } else { 0.03 };
            f64::from(column + 1 < columns && key.child(row as u64).child(column as u64).uniform() < chance)
        });
        let mut sparse = Sparse::with_capacity(columns, 0);
        for row in 0..rows {
            let ones = (0..columns as u32).filter(|&column| dense[(row, column as usize)] > 0.0);
            sparse.push_row(ones.map(|column| Entry { column, value: 1.0 }));
        }
        (sparse, dense)
    }

    fn operator(filter: &Filter, gains: &Gains) -> Matrix {
        let size = filter.matrix.columns();
        let units = Sparse::new([size, size], (0..size as u32).map(|k| (k, k, 1.0)), f32::max);
        filter.apply(&units, gains).to_matrix().select_columns(0..size)
    }

    fn distance(left: &Matrix, right: &Matrix) -> f64 {
        left.sum(-1.0, right).values().iter().fold(0.0, |most, value| value.abs().max(most))
    }

    #[test]
    fn the_filter_is_the_stated_function_of_the_dense_spectrum() {
        for (rows, columns) in [(200, 60), (45, 60)] {
            let (sparse, dense) = blocks(rows, columns);
            let (filter, exact) = (Filter::of(sparse, 5, Key::new(0, "start")), Spectrum::of(&dense.gram()));
            let (cutoff, last) = (exact.values[2], exact.values[4]);
            let gain = |value: f64| value.powi(3) / (value.powi(3) + cutoff.powi(3));
            let expected = exact.map(|value| if value >= last { gain(value) } else { 0.5 * gain(last) * value / last });
            assert!(distance(&operator(&filter, &filter.gains(cutoff, 0.5)), &expected) < 1e-4, "{rows} rows");
        }
    }

    #[test]
    fn a_saturated_row_solves_its_system() {
        let filter = Filter::of(blocks(200, 60).0, 5, Key::new(0, "start"));
        let (gains, row) = (filter.gains(filter.eigenvalues[2], 0.0), filter.matrix.row(3));
        let saturated = filter.saturated(&[row], &gains, 3.0);
        let passed = filter.apply(&saturated, &gains);
        for (given, found) in row.iter().zip(saturated.row(0)) {
            assert!((found.value + 3.0 * passed.row(found.column as usize)[0] - given.value).abs() < 1e-3);
        }
    }

    #[test]
    fn a_placed_column_keeps_the_operator_symmetric_and_passes_by_the_leading_gains() {
        let mut filter = Filter::of(blocks(200, 60).0, 5, Key::new(0, "start"));
        let vector = filter.vectors.row(3).to_vec();
        filter.vectors.row_mut(59).copy_from_slice(&vector);
        filter.placed = vec![59];
        let [with_tail, without] = [1.0, 0.0].map(|tail| operator(&filter, &filter.gains(filter.eigenvalues[2], tail)));
        assert!(distance(&with_tail, &with_tail.transpose()) < 1e-6);
        assert!(distance(&with_tail.select_columns(59..60), &without.select_columns(3..4)) < 1e-6);
    }
}
