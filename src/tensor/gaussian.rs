//! The posterior of x ~ N(m, I) after observations y = Zx + noise, where the noise is N(0, I).
//!
//! Most rows of a ratings tensor have fewer entries than coordinates. For those, a system in the
//! entries replaces the one in the coordinates.

use std::ops::Range;

use super::dot;
use super::tree::{accumulate_gram, padded_width};
use crate::random::{Stream, normal};

/// A workspace that serves one row after another.
pub(crate) struct Gaussian {
    width: usize,
    /// The length of a row of `regressors`, whose padding is zero.
    stride: usize,
    /// Z: a row for each target, then rows left from earlier use.
    regressors: Vec<f64>,
    /// y.
    targets: Vec<f64>,
    system: Vec<f64>,
    mean: Vec<f64>,
    draw: Vec<f64>,
    scratch: Vec<f64>,
}

impl Gaussian {
    pub(crate) fn new(width: usize) -> Self {
        let (stride, vector) = (padded_width(width), vec![0.0; width]);
        let system = vec![0.0; stride * stride];
        Self {
            width,
            stride,
            regressors: Vec::new(),
            targets: Vec::new(),
            system,
            mean: vector.clone(),
            draw: vector.clone(),
            scratch: vector,
        }
    }

    pub(crate) fn clear(&mut self) {
        self.targets.clear();
    }

    /// Adds the observation `target` = ⟨`own` + `shared`, x⟩ + noise of the given `precision`.
    #[inline(always)]
    pub(crate) fn observe(&mut self, own: &[f64], shared: &[f64], target: f64, precision: f64) {
        let root = precision.sqrt();
        let first = self.targets.len() * self.stride;
        if self.regressors.len() == first {
            self.regressors.resize(first + self.stride, 0.0);
        }
        for ((regressor, own), shared) in self.regressors[first..].iter_mut().zip(own).zip(shared) {
            *regressor = root * (own + shared);
        }
        self.targets.push(root * target);
    }

    /// Says that the `observations` share an unknown effect, whose variance is `variance` times the
    /// noise's. Their noise is white again once each has lost 1 − (1 + n·variance)^−½ of their mean.
    #[inline(always)]
    pub(crate) fn share_an_effect(&mut self, observations: Range<usize>, variance: f64) {
        let count = observations.len() as f64;
        let share = (1.0 - (1.0 + count * variance).sqrt().recip()) / count;
        let rows = &mut self.regressors[observations.start * self.stride..observations.end * self.stride];
        self.scratch.fill(0.0);
        rows.chunks_exact(self.stride).for_each(|row| add_scaled(&mut self.scratch, share, row));
        rows.chunks_exact_mut(self.stride).for_each(|row| add_scaled(row, -1.0, &self.scratch));
        let loss = share * self.targets[observations.clone()].iter().sum::<f64>();
        self.targets[observations].iter_mut().for_each(|target| *target -= loss);
    }

    /// The posterior mean, and a draw from the posterior.
    #[inline(always)]
    pub(crate) fn posterior(&mut self, prior_mean: &[f64], stream: &mut Stream) -> (&[f64], &[f64]) {
        self.draw.iter_mut().for_each(|value| *value = normal(stream));
        if 3 * self.targets.len() < 2 * self.width {
            self.solve_in_entries(prior_mean, stream);
        } else {
            self.solve_in_coordinates(prior_mean);
        }
        (&self.mean, &self.draw)
    }

    /// With I + ZᵀZ = LLᵀ and ξ white, the mean is (LLᵀ)⁻¹(m + Zᵀy), and a draw adds L⁻ᵀξ.
    #[inline(always)]
    fn solve_in_coordinates(&mut self, prior_mean: &[f64]) {
        self.system.fill(0.0);
        accumulate_gram(&mut self.system, &self.regressors[..self.targets.len() * self.stride], self.stride);
        self.mean.copy_from_slice(prior_mean);
        self.regressors
            .chunks_exact(self.stride)
            .zip(&self.targets)
            .for_each(|(row, &target)| add_scaled(&mut self.mean, target, row));
        let factor = Factor::of_identity_plus(&mut self.system, self.width, self.stride);
        factor.forward(&mut self.mean);
        add_scaled(&mut self.draw, 1.0, &self.mean);
        factor.backward(&mut self.mean);
        factor.backward(&mut self.draw);
    }

    /// The mean is m + Zᵀ(I + ZZᵀ)⁻¹(y − Zm). A draw is the same for m + ξ and y plus fresh noise.
    #[inline(always)]
    fn solve_in_entries(&mut self, prior_mean: &[f64], stream: &mut Stream) {
        let (count, stride) = (self.targets.len(), self.stride);
        let row = |k: usize| &self.regressors[k * stride..][..self.width];
        for a in 0..count {
            for b in 0..a + 1 {
                self.system[a * stride + b] = dot(row(a), row(b));
            }
        }
        let factor = Factor::of_identity_plus(&mut self.system, count, stride);
        self.mean.copy_from_slice(prior_mean);
        add_scaled(&mut self.draw, 1.0, prior_mean);
        for (point, noisy) in [(&mut self.mean, false), (&mut self.draw, true)] {
            let surprises = &mut self.scratch[..count];
            for (k, surprise) in surprises.iter_mut().enumerate() {
                *surprise = self.targets[k] - dot(row(k), point) + if noisy { normal(stream) } else { 0.0 };
            }
            factor.forward(surprises);
            factor.backward(surprises);
            surprises.iter().enumerate().for_each(|(k, &weight)| add_scaled(point, weight, row(k)));
        }
    }
}

/// A Cholesky factor L, made in place, with the reciprocals of its diagonal. At these sizes a
/// general routine spends longer setting up than working.
struct Factor<'a> {
    values: &'a [f64],
    stride: usize,
}

impl<'a> Factor<'a> {
    /// Factors I + A, where `values` holds the lower triangle of A.
    #[inline(always)]
    fn of_identity_plus(values: &'a mut [f64], size: usize, stride: usize) -> Self {
        for a in 0..size {
            let (above, row) = values.split_at_mut(a * stride);
            for (b, earlier) in above.chunks_exact(stride).enumerate() {
                row[b] = (row[b] - dot(&row[..b], &earlier[..b])) * earlier[b];
            }
            row[a] = (1.0 + row[a] - dot(&row[..a], &row[..a])).sqrt().recip();
        }
        Self { values, stride }
    }

    /// x ← L⁻¹x.
    #[inline(always)]
    fn forward(&self, x: &mut [f64]) {
        for (a, row) in self.values.chunks_exact(self.stride).take(x.len()).enumerate() {
            x[a] = (x[a] - dot(&row[..a], &x[..a])) * row[a];
        }
    }

    /// x ← L⁻ᵀx.
    #[inline(always)]
    fn backward(&self, x: &mut [f64]) {
        for (a, row) in self.values.chunks_exact(self.stride).take(x.len()).enumerate().rev() {
            x[a] *= row[a];
            let (earlier, solved) = x.split_at_mut(a);
            add_scaled(earlier, -solved[0], row);
        }
    }
}

/// y += cx, as far as the shorter of them goes.
#[inline(always)]
fn add_scaled(y: &mut [f64], c: f64, x: &[f64]) {
    for (y, x) in y.iter_mut().zip(x) {
        *y += c * x;
    }
}
