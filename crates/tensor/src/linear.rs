//! Symmetric positive definite systems, solved by preconditioned conjugate gradients.

/// What can be added and scaled.
pub trait Linear: Clone {
    /// x ← ax + by.
    fn combine(&mut self, own_factor: f64, factor: f64, other: &Self);
}

/// What also has the standard inner product.
pub trait Euclidean: Linear {
    fn inner(&self, other: &Self) -> f64;
}

/// Solves Ax = b, given b − Ax at the `start`. Stops when the residual r has
/// ⟨r, M⁻¹r⟩ ≤ `small_enough(its first value)`, or after `most_steps`.
pub fn solve_positive_definite<V: Euclidean>(
    (start, mut residual): (V, V),
    operator: impl Fn(&V) -> V,
    precondition: impl Fn(&V) -> V,
    small_enough: impl FnOnce(f64) -> f64,
    most_steps: usize,
) -> V {
    let mut solution = start;
    let mut direction = precondition(&residual);
    let mut size = residual.inner(&direction);
    let target = small_enough(size);
    for _ in 0..most_steps {
        if size <= target || !size.is_finite() {
            break;
        }
        let image = operator(&direction);
        let curvature = direction.inner(&image);
        if curvature <= 0.0 {
            break;
        }
        solution.combine(1.0, size / curvature, &direction);
        residual.combine(1.0, -size / curvature, &image);
        let preconditioned = precondition(&residual);
        let next_size = residual.inner(&preconditioned);
        direction.combine(next_size / size, 1.0, &preconditioned);
        size = next_size;
    }
    solution
}

impl<V: Linear> Linear for Vec<V> {
    fn combine(&mut self, own_factor: f64, factor: f64, other: &Self) {
        self.iter_mut().zip(other).for_each(|(own, other)| own.combine(own_factor, factor, other));
    }
}

impl<V: Euclidean> Euclidean for Vec<V> {
    fn inner(&self, other: &Self) -> f64 {
        self.iter().zip(other).map(|(own, other)| own.inner(other)).sum()
    }
}
