//! The cost of completion with side information, on values of unit root mean square:
//!
//! ```text
//! f = ½‖P_Ω(X − R)‖² + Σ (αᵢm/2) tr UᵢᵀQᵢUᵢ + (λ/2)‖G‖² + μ(m/√N) Σ tr(G₍ᵢ₎G₍ᵢ₎ᵀ + εN·I)^½
//! ```
//!
//! The first three terms are the paper's. The last is the smoothed trace norm of the unfoldings.
//! With offsets, R is what they leave.

use super::manifold::TuckerManifold;
use super::point::Point;
use super::projection::turned_core;
use super::vector::Vector;
use crate::data::Observed;
use tcsi_tensor::lanes::Precision;
use tcsi_tensor::{DOUBLE_RESOLUTION, Dense, Evaluation, Matrix, Objective, Targets, Wanted};

/// ε: a component whose mean square is below this is penalised by its square, not its size. A smaller
/// one makes the cost stiff in weak components, and so the steps short, for no gain in accuracy.
pub(super) const SMOOTHING: f64 = 1e-3;

pub struct CgsiCost<'a> {
    pub(super) observed: &'a Observed,
    /// αᵢ.
    pub(super) alpha: Vec<f64>,
    /// λ.
    pub(super) ridge: f64,
    /// μ.
    pub(super) shrink: f64,
    /// Of the passes over the entries.
    pub(super) precision: Precision,
}

impl CgsiCost<'_> {
    /// μm/√N.
    fn shrink_weight(&self) -> f64 {
        self.shrink * self.observed.count / self.observed.cells().sqrt()
    }

    /// (s + εN)^½ for an eigenvalue s of G₍ᵢ₎G₍ᵢ₎ᵀ.
    fn smoothed_root(&self, eigenvalue: f64) -> f64 {
        (eigenvalue.max(0.0) + SMOOTHING * self.observed.cells()).sqrt()
    }

    /// Each mode that is held to its features, and its αᵢ.
    fn guided_modes(&self) -> impl Iterator<Item = (usize, f64)> {
        self.alpha.iter().copied().enumerate().filter(|&(_, alpha)| alpha > 0.0)
    }

    fn penalties(&self, at: &Point) -> f64 {
        let outside: f64 =
            at.modes.iter().zip(&self.alpha).map(|(frame, alpha)| alpha * frame.unexplained_gram.trace()).sum();
        let trace_norms: f64 =
            at.modes.iter().flat_map(|frame| &frame.spectrum.values).map(|&value| self.smoothed_root(value)).sum();
        0.5 * self.observed.count * outside
            + 0.5 * self.ridge * at.tensor.core.dot(&at.tensor.core)
            + self.shrink_weight() * trace_norms
    }

    /// λC + μ(m/√N) Σ C ×ᵢ (G₍ᵢ₎G₍ᵢ₎ᵀ + εN·I)^−½. For C = G it is the gradient of the core's penalties,
    /// and as a quadratic form in C it bounds their curvature from above.
    fn core_penalty(&self, at: &Point, core: &Dense) -> Dense {
        let mut sum = core.clone().scaled(self.ridge);
        if self.shrink > 0.0 {
            let inverse_roots: Vec<Matrix> =
                at.modes.iter().map(|frame| frame.spectrum.map(|value| self.smoothed_root(value).recip())).collect();
            sum.add_scaled(self.shrink_weight(), &turned_core(core, &inverse_roots));
        }
        sum
    }
}

impl<'a> Objective<TuckerManifold<'a>> for CgsiCost<'_> {
    /// The Euclidean gradient is the fit's, plus the core's penalty and αᵢm·QᵢUᵢ for each factor.
    fn evaluate(&self, manifold: &TuckerManifold<'a>, at: &Point) -> Evaluation<Vector> {
        let (squared_error, of_fit) =
            self.observed.sums(self.precision).gradient(&at.tensor, Targets::Stored, Wanted::All);
        let mut gradient = Vector::split(of_fit, manifold.guides);
        gradient.core.add_scaled(1.0, &self.core_penalty(at, &at.tensor.core));
        for (mode, alpha) in self.guided_modes() {
            let (sum, own, weight) =
                (&mut gradient.factors[mode], &at.parts.factors[mode], alpha * self.observed.count);
            sum.inside.add_scaled(weight, &own.inside.clone().scaled_rows(&at.modes[mode].taper));
            sum.outside.add_scaled(weight, &own.outside);
        }
        let cost = 0.5 * squared_error + self.penalties(at);
        Evaluation { cost, squared_error, gradient: manifold.riemannian_gradient(at, gradient) }
    }

    fn resolution(&self) -> f64 {
        if self.precision == Precision::Single { 1e-9 } else { DOUBLE_RESOLUTION }
    }

    /// ‖P_Ω(DX\[η\])‖², plus the penalties' quadratic terms along η.
    fn curvature(&self, manifold: &TuckerManifold<'a>, at: &Point, direction: &Vector) -> f64 {
        // A step that is a few percent off loses a thousandth of its decrease, which on noisy data is nothing.
        let is_noisy = self.precision == Precision::Single;
        let some = if is_noisy { self.observed.enough_for_an_estimate(at.tensor.rank()) } else { self.observed };
        let of_some = some.sums(self.precision).squared_derivative(&at.tensor, &direction.joined(manifold.guides));
        let of_fit = of_some * (self.observed.count / some.count);
        let of_mode =
            |mode: usize| direction.factors[mode].products(&direction.factors[mode], &at.modes[mode].taper).1.trace();
        let outside: f64 = self.guided_modes().map(|(mode, alpha)| alpha * of_mode(mode)).sum();
        of_fit + self.observed.count * outside + direction.core.dot(&self.core_penalty(at, &direction.core))
    }
}
