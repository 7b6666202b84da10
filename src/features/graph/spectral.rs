//! The regularised spectral embedding of a sparse graph. Nothing of size n × n is built.

use tcsi_tensor::{Key, Matrix, Sparse, leading_scores};

/// Coordinates whose eigenvalue is under this say nothing of the graph, and are left out.
pub(super) const LEAST_EIGENVALUE: f64 = 1e-4;

/// A graph's eigenvalues lie close together, so they take many more than a table's.
const POWER_ITERATIONS: usize = 20;

/// D^−½UΛ for the `count` largest eigenvalues of S = D^−½AD^−½. D holds each degree plus the mean
/// one, which keeps small islands and dangling chains from taking every coordinate.
pub(super) fn embedding(adjacency: &Sparse, count: usize, key: Key) -> Matrix {
    let size = adjacency.rows();
    let degrees = adjacency.row_sums();
    let linked = (0..size as u32).filter(|&index| degrees[index as usize] > 0.0);
    let mean = degrees.iter().sum::<f64>() / linked.clone().count().max(1) as f64;
    let scales: Vec<f64> = degrees.iter().map(|degree| (degree + mean).sqrt().recip()).collect();

    // I + S has no negative eigenvalue, so its singular values are 1 + Λ, in order.
    let normalised = adjacency
        .triplets()
        .map(|(from, to, weight)| (from, to, (scales[from as usize] * f64::from(weight) * scales[to as usize]) as f32));
    let shifted = Sparse::new([size; 2], normalised.chain(linked.map(|index| (index, index, 1.0))), |a, b| a + b);
    let scores = leading_scores(&shifted, count, POWER_ITERATIONS, key);

    let lengths = (0..scores.columns()).map(|k| scores.column(k).map(|score| score * score).sum::<f64>().sqrt());
    let factors: Vec<f64> =
        lengths.take_while(|length| length - 1.0 > LEAST_EIGENVALUE).map(|length| (length - 1.0) / length).collect();
    Matrix::from_fn(size, factors.len(), |index, k| scales[index] * scores[(index, k)] * factors[k])
}
