//! The proximal map of the trace norm of one unfolding.

use super::{Dense, Spectrum};

/// `tensor` with each singular value of its unfolding along `mode` lowered by `threshold`, or to
/// zero; and the trace norm of what is left.
pub fn shrink(tensor: &Dense, mode: usize, threshold: f64) -> (Dense, f64) {
    let Spectrum { values, vectors } = Spectrum::of(&tensor.gram_by_fibers(mode));
    let kept: Vec<f64> = values.iter().map(|value| value.sqrt()).take_while(|&value| value > threshold).collect();
    let shares: Vec<f64> = kept.iter().map(|value| 1.0 - threshold / value).collect();
    let vectors = vectors.select_columns(0..kept.len());
    let shrunk = tensor.mode_product(mode, &vectors.transpose()).mode_product(mode, &vectors.scaled_columns(&shares));
    (shrunk, kept.iter().map(|value| value - threshold).sum())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn singular_values_fall_by_the_threshold_and_stop_at_zero() {
        let tensor = Dense::new(vec![2, 2, 2], vec![0.0, -5.0, 0.0, 0.0, 0.0, 0.0, 1.0, 0.0]);
        for (mode, threshold, left) in [(0, 2.0, 3.0), (2, 2.0, 3.0), (1, 6.0, 0.0)] {
            let (mut shrunk, norm) = shrink(&tensor, mode, threshold);
            shrunk.values_mut()[1] += left;
            assert!(shrunk.dot(&shrunk) < 1e-24 && (norm - left).abs() < 1e-12);
        }
    }
}
