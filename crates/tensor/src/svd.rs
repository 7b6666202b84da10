//! The truncated SVD of a sparse matrix, by randomized subspace iteration.
//!
//! With M the matrix or its transpose, whichever is tall, a random subspace is multiplied by MᵀM a
//! few times. Only the short side is ever orthonormalised.

use rayon::prelude::*;

use super::{Matrix, Panel, Sparse, Spectrum};
use crate::random::Key;

/// Columns beyond those asked for, which speed up the convergence of the last ones.
const LEAST_OVERSAMPLING: usize = 8;

/// Singular values under this share of the largest count as zero: the products are in single
/// precision, and MᵀM squares the ratio.
const RANK_TOLERANCE: f64 = 1e-3;

/// The columns that go through MᵀM at once. More would fall out of the cache.
const STRIP: usize = 64;

/// UΣ for the `count` largest singular values of `matrix`, or for as many as are not zero.
pub fn leading_scores(matrix: &Sparse, count: usize, power_iterations: usize, key: Key) -> Matrix {
    if matrix.len() == 0 {
        return Matrix::zeros(matrix.rows(), 0);
    }
    if matrix.rows() > matrix.columns() {
        let (vectors, _) = short_side(matrix, count, power_iterations, key);
        matrix.times(&Panel::new(&vectors)).to_matrix()
    } else {
        let (vectors, values) = short_side(&matrix.transpose(), count, power_iterations, key);
        vectors.scaled_columns(&values)
    }
}

/// V and Σ, likewise, of a matrix that is not zero.
pub fn right_vectors(matrix: &Sparse, count: usize, power_iterations: usize, key: Key) -> (Panel, Vec<f64>) {
    if matrix.rows() > matrix.columns() {
        let (vectors, values) = short_side(matrix, count, power_iterations, key);
        return (Panel::new(&vectors), values);
    }
    let transpose = matrix.transpose();
    let (vectors, values) = short_side(&transpose, count, power_iterations, key);
    let inverses: Vec<f64> = values.iter().map(|value| value.recip()).collect();
    (transpose.times(&Panel::new(&vectors.scaled_columns(&inverses))), values)
}

/// The right singular vectors and the singular values of M, which is `tall`.
fn short_side(tall: &Sparse, count: usize, power_iterations: usize, key: Key) -> (Matrix, Vec<f64>) {
    let gram_times = |mut subspace: Matrix| {
        let strip = |first: usize| Panel::of_columns(&subspace, first..subspace.columns().min(first + STRIP));
        let firsts = (0..subspace.columns()).into_par_iter().step_by(STRIP);
        let images: Vec<Panel> = firsts.map(|first| tall.gram_times(&strip(first))).collect();
        for row in 0..subspace.rows() {
            for (own, image) in subspace.row_mut(row).chunks_mut(STRIP).zip(&images) {
                own.iter_mut().zip(image.row(row)).for_each(|(own, &new)| *own = new.into());
            }
        }
        subspace
    };

    // Whole SIMD vectors cost no more than partial ones.
    let width = (count + LEAST_OVERSAMPLING).next_multiple_of(8);
    let subspace = if width >= tall.columns() {
        Matrix::identity(tall.columns())
    } else {
        let start = Matrix::gaussian(tall.columns(), width, key);
        (0..power_iterations).fold(start, |subspace, _| {
            let mut image = gram_times(subspace);
            let whitening = inverse_root(&image.gram(), RANK_TOLERANCE.powi(4));
            if whitening.columns() < image.columns() {
                return image.times(&whitening);
            }
            image.multiply_by(&whitening);
            image
        })
    };

    // With Q the subspace, Z = MᵀMQ and W = (QᵀZ)^−½, Y = MQW is orthonormal and M ≈ YYᵀM, where MᵀY = ZW.
    let image = gram_times(subspace.clone());
    let whitening = inverse_root(&subspace.transpose_times(&image).symmetric_part(), RANK_TOLERANCE.powi(2));
    drop(subspace);
    let Spectrum { values, vectors } = Spectrum::of(&whitening.transpose_times(&image.gram().times(&whitening)));
    let values: Vec<f64> =
        values.iter().take(count).take_while(|&&value| value > 0.0).map(|value| value.sqrt()).collect();
    let inverses: Vec<f64> = values.iter().map(|value| value.recip()).collect();
    (image.times(&whitening.times(&vectors.select_columns(0..values.len())).scaled_columns(&inverses)), values)
}

/// EΛ^−½, for the eigenvalues above `share` of the largest.
fn inverse_root(gram: &Matrix, share: f64) -> Matrix {
    let Spectrum { values, vectors } = Spectrum::of(gram);
    let kept = values.iter().take_while(|&&value| value > share * values[0]);
    let factors: Vec<f64> = kept.map(|value| value.sqrt().recip()).collect();
    vectors.select_columns(0..factors.len()).scaled_columns(&factors)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Eight noisy blocks of falling strength, as a sparse matrix and as a dense one.
    fn blocks(rows: usize, columns: usize, key: Key) -> (Sparse, Matrix) {
        let dense = Matrix::from_fn(rows, columns, |row, column| {
            let draw = key.child(row as u64).child(column as u64).uniform();
            let strength = if row % 8 == column % 8 { 9.0 - (row % 8) as f64 } else { 0.0 };
            f64::from((strength * f64::from(draw < 0.7) + f64::from(draw > 0.97)) as f32)
        });
        (sparse(&dense), dense)
    }

    fn sparse(dense: &Matrix) -> Sparse {
        let cells = (0..dense.rows()).flat_map(|row| (0..dense.columns()).map(move |column| (row, column)));
        // Each value comes in two halves, so that merging is tested too.
        let halves = cells
            .filter(|&cell| dense[cell] != 0.0)
            .map(|cell| (cell.0 as u32, cell.1 as u32, dense[cell] as f32 / 2.0));
        Sparse::new([dense.rows(), dense.columns()], halves.clone().chain(halves), |a, b| a + b)
    }

    #[test]
    fn scores_agree_with_an_exact_svd_on_tall_wide_and_small_matrices() {
        for (seed, (rows, columns)) in (0..).zip([(300, 170), (170, 300), (200, 200), (90, 13), (11, 75)]) {
            let (matrix, dense) = blocks(rows, columns, Key::new(seed, "matrix"));
            let scores = leading_scores(&matrix, 5, 4, Key::new(seed, "start"));
            let exact = dense.view().thin_svd().unwrap();
            assert_eq!(scores.columns(), 5);
            for k in 0..5 {
                let along: f64 = scores.column(k).enumerate().map(|(row, score)| score * exact.U()[(row, k)]).sum();
                let length = scores.column(k).map(|score| score * score).sum::<f64>().sqrt();
                assert!((length / exact.S()[k] - 1.0).abs() < 1e-4, "{rows} × {columns}, value {k}");
                assert!(along.abs() / length > 1.0 - 1e-4, "{rows} × {columns}, vector {k}");
            }
        }
    }

    #[test]
    fn no_more_columns_come_back_than_the_rank() {
        for (rows, columns, count) in [(400, 300, 20), (300, 400, 20), (400, 30, 50), (3, 3, 1), (50, 60, 7)] {
            let dense =
                Matrix::from_fn(rows, columns, |row, column| f64::from(row % 7 == column % 7) * (1 + row % 5) as f64);
            assert_eq!(leading_scores(&sparse(&dense), count, 2, Key::new(0, "start")).columns(), count.min(7));
        }
        assert_eq!(leading_scores(&sparse(&Matrix::zeros(40, 30)), 5, 2, Key::new(0, "start")).columns(), 0);
    }

    #[test]
    fn the_thread_count_changes_no_number() {
        let (matrix, _) = blocks(2500, 150, Key::new(0, "matrix"));
        let on = |threads| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            pool.install(|| leading_scores(&matrix, 9, 2, Key::new(0, "start")))
        };
        assert_eq!(on(1), on(3));
    }
}
