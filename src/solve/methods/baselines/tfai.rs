//! TFAI (Narita, Hayashi, Tomioka and Kashima, 2011), with within-mode regularisation:
//!
//! ```text
//! ½‖P_Ω(X − R)‖² + Σ (αᵢm/2) tr(UᵢᵀLᵢUᵢ),   UᵢᵀUᵢ = I
//! ```
//!
//! Lᵢ is the Laplacian of a graph that links each index to its nearest neighbours in the features.
//! The cost is minimised by GeomCG's gradient method.

use rayon::prelude::*;

use super::geomcg;
use super::task::{Assignment, Baseline, core_bytes};
use crate::run::Finished;
use tcsi_messages::{Error, Result};
use tcsi_tensor::{Beta, Matrix, Tucker, dot};

const NEIGHBOURS: usize = 10;

/// The most indices in a mode with features: every pair of them is compared.
const LARGEST_GRAPH: usize = 250_000;

/// The indices whose distances to all others are held at a time.
const BAND: usize = 64;

pub struct Tfai {
    pub alpha: Vec<Option<f64>>,
    pub beta: Beta,
}

impl Tfai {
    pub const ALPHA: f64 = 0.01;
}

impl Baseline for Tfai {
    fn dense_bytes(&self, _shape: &[usize], rank: &[usize]) -> Result<f64> {
        Ok(core_bytes(rank.iter().map(|rank| 2 * rank)))
    }

    fn fit(&self, task: &Assignment<'_>) -> Result<Finished<Tucker>> {
        let alpha = task.problem.outline.alpha_or(&self.alpha, Self::ALPHA);
        let mut graphs = Vec::new();
        for (regressors, &alpha) in task.problem.outline.side.regressors().iter().zip(&alpha) {
            if alpha > 0.0 && regressors.matrix.rows() > LARGEST_GRAPH {
                return Err(Error::Solver(format!("tfai takes features for modes of at most {LARGEST_GRAPH} ids")));
            }
            graphs.push((alpha > 0.0).then(|| nearest_neighbours(&regressors.matrix)));
        }
        let penalty = |mode: usize, factor: &Matrix| {
            Some(laplacian_times(graphs[mode].as_ref()?, factor).scaled(alpha[mode] * task.observed.count))
        };
        geomcg::fit(task, self.beta, &penalty, || task.guided_start(&alpha))
    }
}

/// For each row, the nearest other rows. Ties go to the rows that follow it, so that equal rows
/// form a ring and not a star.
fn nearest_neighbours(features: &Matrix) -> Vec<Vec<u32>> {
    let (size, transpose) = (features.rows(), features.transpose());
    let count = NEIGHBOURS.min(size - 1);
    let squares: Vec<f64> = (0..size).map(|row| dot(features.row(row), features.row(row))).collect();
    let of_band = |first: usize| {
        let rows = BAND.min(size - first);
        let products = Matrix::from_view(features.view().subrows(first, rows)).times(&transpose);
        let of_row = |k: usize| {
            // The squared distance less the row's own square, rounded so that equal rows tie.
            let distance = |other: usize| (squares[other] - 2.0 * products[(k, other)]) as f32;
            let mut others: Vec<(f32, usize)> =
                (1..size).map(|hop| (distance((first + k + hop) % size), hop)).collect();
            others.select_nth_unstable_by(count - 1, |a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
            others[..count].iter().map(|(_, hop)| ((first + k + hop) % size) as u32).collect()
        };
        (0..rows).map(of_row).collect::<Vec<_>>()
    };
    (0..size).into_par_iter().step_by(BAND).flat_map_iter(of_band).collect()
}

/// LZ, where ⟨Z, LZ⟩ = Σⱼ ½·mean ‖zⱼ − zₖ‖² over the neighbours k of j. For unrelated rows that is ‖Z‖².
fn laplacian_times(neighbours: &[Vec<u32>], matrix: &Matrix) -> Matrix {
    let mut product = Matrix::zeros(matrix.rows(), matrix.columns());
    for (row, others) in neighbours.iter().enumerate() {
        let weight = 0.5 / others.len() as f64;
        for &other in others {
            for (column, (own, theirs)) in matrix.row(row).iter().zip(matrix.row(other as usize)).enumerate() {
                product[(row, column)] += weight * (own - theirs);
                product[(other as usize, column)] -= weight * (own - theirs);
            }
        }
    }
    product
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_penalty_vanishes_on_what_neighbours_share_and_not_on_the_rest() {
        let groups = Matrix::from_fn(150, 3, |row, group| f64::from(row % 3 == group));
        let graph = nearest_neighbours(&groups);
        let penalty = |matrix: &Matrix| matrix.dot(&laplacian_times(&graph, matrix)) / matrix.dot(matrix);
        assert!(penalty(&groups).abs() < 1e-12);
        // Half of each row's neighbours have the other sign.
        assert!((penalty(&Matrix::from_fn(150, 1, |row, _| (-1f64).powi(row as i32))) - 1.0).abs() < 1e-12);
    }
}
