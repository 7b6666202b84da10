//! The diffusion map of a dense similarity matrix, by linfa.

use linfa::traits::Transformer;
use linfa_kernel::{Kernel, KernelInner, KernelMethod};
use linfa_reduction::DiffusionMap;
use ndarray::{Array2, Axis};

use super::spectral::LEAST_EIGENVALUE;
use tcsi_tensor::{Matrix, Sparse};

/// ΨΛ for the `count` slowest modes of the random walk D⁻¹K, after the constant one. `None` where
/// linfa cannot give them: it normalises a kernel of under five ids a mode wrongly, and its iteration
/// may stop short.
pub(super) fn map(similarities: &Sparse, count: usize) -> Option<Matrix> {
    let degrees = similarities.row_sums();
    let linked: Vec<usize> = (0..degrees.len()).filter(|&index| degrees[index] > 0.0).collect();
    if linked.len() <= 5 * count {
        return None;
    }
    let mut places = vec![None; degrees.len()];
    linked.iter().enumerate().for_each(|(place, &index)| places[index] = Some(place));
    let mut dense = Array2::zeros((linked.len(), linked.len()));
    for (from, to, weight) in similarities.triplets() {
        dense[(places[from as usize]?, places[to as usize]?)] = f64::from(weight);
    }
    let kernel = Kernel { inner: KernelInner::Dense(dense), method: KernelMethod::Linear };
    let map = DiffusionMap::<f64>::params(count).steps(1).transform(&kernel).ok()?;
    let (modes, eigenvalues) = (map.embedding(), map.eigvals());

    // Modes satisfy D⁻¹KΨ = ΨΛ.
    let residual = kernel.dot(&modes.view()) / kernel.sum().insert_axis(Axis(1)) - modes * eigenvalues;
    let squares = |matrix: &Array2<f64>| matrix.iter().map(|value| value * value).sum::<f64>();
    let kept = eigenvalues.iter().take_while(|&&value| value > LEAST_EIGENVALUE).count();
    (squares(&residual) < 1e-6 * squares(modes))
        .then(|| Matrix::from_fn(places.len(), kept, |index, k| places[index].map_or(0.0, |place| modes[(place, k)])))
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use super::*;
    use tcsi_tensor::Basis;

    #[test]
    fn the_slowest_modes_of_a_ring_are_its_sine_and_cosine() {
        let angle = |index: u32| TAU * f64::from(index) / 60.0;
        let pairs = (0..60).flat_map(|from| (0..60).map(move |to| (from, to)));
        let kernel = pairs.map(|(from, to)| (from, to, (3.0 * (angle(from) - angle(to)).cos()).exp() as f32));
        // The last id has no link.
        let (basis, _) = Basis::spanning(&map(&Sparse::new([61; 2], kernel, f32::max), 2).unwrap());
        let waves = Matrix::from_fn(61, 2, |index, k| f64::from(index < 60) * (angle(index as u32) + k as f64).sin());
        let projection = basis.matrix().transpose_times(&waves);
        assert!((projection.dot(&projection) / waves.dot(&waves) - 1.0).abs() < 1e-6);
    }
}
