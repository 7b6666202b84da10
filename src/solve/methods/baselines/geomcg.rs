//! GeomCG (Kressner, Steinlechner and Vandereycken, 2014): conjugate gradients for ½‖P_Ω(X − R)‖² on
//! the tensors of fixed multilinear rank, as a submanifold of all tensors.
//!
//! A point is a core G and orthonormal factors. A tangent vector is δG ×ᵢ Uᵢ + Σ G ×ᵢ δUᵢ ×_{j≠i} Uⱼ
//! with UᵢᵀδUᵢ = 0, and Gᵢ = G₍ᵢ₎G₍ᵢ₎ᵀ.

use std::borrow::Cow;

use serde::{Deserialize, Serialize};

use super::task::{Assignment, Baseline, core_bytes};
use crate::data::Observed;
use crate::run::{Descent, Finished, Solver, Status, StepOutcome};
use tcsi_messages::Result;
use tcsi_tensor::lanes::Precision::Double;
use tcsi_tensor::{
    Beta, ConjugateGradients, Dense, Evaluation, Iterate, Linear, Manifold, Matrix, Objective, Spectrum, Targets,
    Tucker, Wanted,
};

/// Gives LᵢZ for a mode i whose factor adds ½⟨Uᵢ, LᵢUᵢ⟩ to the cost.
pub(super) type Penalty<'a> = &'a dyn Fn(usize, &Matrix) -> Option<Matrix>;

pub struct GeomCg {
    pub beta: Beta,
}

impl Baseline for GeomCg {
    fn dense_bytes(&self, _shape: &[usize], rank: &[usize]) -> Result<f64> {
        Ok(core_bytes(rank.iter().map(|rank| 2 * rank)))
    }

    fn fit(&self, task: &Assignment<'_>) -> Result<Finished<Tucker>> {
        fit(task, self.beta, &|_, _| None, || task.start())
    }
}

pub(super) fn fit(
    task: &Assignment<'_>,
    beta: Beta,
    penalty: Penalty<'_>,
    start: impl FnOnce() -> Tucker,
) -> Result<Finished<Tucker>> {
    let objective = GeomCgCost { observed: task.observed, penalty };
    let solver = ConjugateGradients { manifold: Embedded, objective, beta };
    task.run(&solver, || solver.start(start()))
}

pub struct Embedded;

#[derive(Clone, Serialize, Deserialize)]
pub struct Tangent {
    at: Tucker,
    /// δG and δUᵢ.
    change: Tucker,
}

struct GeomCgCost<'a> {
    observed: &'a Observed,
    penalty: Penalty<'a>,
}

impl Tangent {
    /// The projection of a tensor Y, from the gradient of ⟨Y, X⟩ in the core and the factors:
    /// δG = ∇_G and δUᵢ = (I − UᵢUᵢᵀ)∇ᵢGᵢ⁻¹.
    fn of_gradient(at: &Tucker, mut change: Tucker) -> Self {
        let floor = (1e-14 * at.core.dot(&at.core)).max(f64::MIN_POSITIVE.sqrt());
        for (mode, (part, factor)) in change.factors.iter_mut().zip(&at.factors).enumerate() {
            let inside = factor.transpose_times(part).scaled(-1.0);
            part.add_products(&[(factor, &inside)]);
            *part = part.times(&Spectrum::of(&at.core.gram_by_fibers(mode)).map(|value| value.max(floor).recip()));
        }
        Self { at: at.clone(), change }
    }

    /// The orthogonal projection onto the tangent space at `to`.
    fn projected(&self, to: &Tucker) -> Self {
        let Tucker { core, factors } = self.embedded(0.0, 1.0);
        let overlaps: Vec<Matrix> =
            to.factors.iter().zip(&factors).map(|(own, other)| own.transpose_times(other)).collect();
        let contracted = |kept: Option<usize>| {
            let modes = overlaps.iter().enumerate().filter(|&(mode, _)| Some(mode) != kept);
            modes.fold(core.clone(), |core, (mode, overlap)| core.mode_product(mode, overlap))
        };
        let of_mode = |mode: usize| factors[mode].times(&contracted(Some(mode)).unfolded_product(mode, &to.core));
        Self::of_gradient(to, Tucker { core: contracted(None), factors: (0..factors.len()).map(of_mode).collect() })
    }

    /// aX + tξ as one tensor of twice the rank, with the factors [Uᵢ, δUᵢ/‖δUᵢ‖].
    fn embedded(&self, own_share: f64, length: f64) -> Tucker {
        let (Self { at, change }, rank) = (self, self.at.rank());
        let placed = |block: &Dense, moved: Option<usize>| {
            rank.iter().enumerate().fold(block.clone(), |block, (mode, &rank)| {
                let first = if Some(mode) == moved { rank } else { 0 };
                block.mode_product(mode, &Matrix::identity(2 * rank).select_columns(first..first + rank))
            })
        };
        let mut core = placed(&change.core, None).scaled(length);
        core.add_scaled(own_share, &placed(&at.core, None));
        let mut factors = Vec::new();
        for (mode, (factor, part)) in at.factors.iter().zip(&change.factors).enumerate() {
            let size = part.dot(part).sqrt().max(f64::MIN_POSITIVE);
            core.add_scaled(length * size, &placed(&at.core, Some(mode)));
            factors.push(Matrix::beside(factor.rows(), &[factor, &part.clone().scaled(size.recip())]));
        }
        Tucker { core, factors }
    }
}

impl Linear for Tangent {
    fn combine(&mut self, own_factor: f64, factor: f64, other: &Self) {
        self.change.core.combine(own_factor, factor, &other.change.core);
        self.change.factors.combine(own_factor, factor, &other.change.factors);
    }
}

impl Manifold for Embedded {
    type Point = Tucker;
    type Tangent = Tangent;

    /// That of tensors, ⟨δG, δG′⟩ + Σ ⟨δUᵢ, δU′ᵢGᵢ⟩. `right` may come from another point.
    fn inner_product(&self, at: &Tucker, left: &Tangent, right: &Tangent) -> f64 {
        let right = if right.at == *at { Cow::Borrowed(right) } else { Cow::Owned(right.projected(at)) };
        let (left, right) = (&left.change, &right.change);
        let of_mode =
            |mode: usize| left.factors[mode].transpose_times(&right.factors[mode]).dot(&at.core.gram_by_fibers(mode));
        left.core.dot(&right.core) + (0..at.factors.len()).map(of_mode).sum::<f64>()
    }

    /// The truncated higher-order SVD of X + tξ.
    fn retraction(&self, at: &Tucker, direction: &Tangent, length: f64) -> Tucker {
        direction.embedded(1.0, length).orthonormalised().truncated(at.rank())
    }

    fn transport(&self, to: &Tucker, vector: Tangent) -> Tangent {
        vector.projected(to)
    }
}

impl Objective<Embedded> for GeomCgCost<'_> {
    fn evaluate(&self, _: &Embedded, at: &Tucker) -> Evaluation<Tangent> {
        let (squared_error, mut gradient) = self.observed.sums(Double).gradient(at, Targets::Stored, Wanted::All);
        let mut cost = 0.5 * squared_error;
        for (mode, factor) in at.factors.iter().enumerate() {
            if let Some(pull) = (self.penalty)(mode, factor) {
                cost += 0.5 * factor.dot(&pull);
                gradient.factors[mode].add_scaled(1.0, &pull);
            }
        }
        Evaluation { cost, squared_error, gradient: Tangent::of_gradient(at, gradient) }
    }

    fn curvature(&self, _: &Embedded, at: &Tucker, direction: &Tangent) -> f64 {
        let parts = direction.change.factors.iter().enumerate();
        let of_penalty: f64 = parts.filter_map(|(mode, part)| Some(part.dot(&(self.penalty)(mode, part)?))).sum();
        self.observed.sums(Double).squared_derivative(at, &direction.change) + of_penalty
    }
}

impl Solver for ConjugateGradients<Embedded, GeomCgCost<'_>> {
    type State = Iterate<Embedded>;

    fn step(&self, state: Self::State) -> StepOutcome<Self::State> {
        self.iterate(state).map_or_else(StepOutcome::Stuck, StepOutcome::Taken)
    }

    fn status(&self, state: &Self::State) -> Status {
        Status::of_iterate(state, self.objective.observed)
    }
}

impl Descent for ConjugateGradients<Embedded, GeomCgCost<'_>> {
    fn tensor<'s>(&self, state: &'s Self::State) -> Cow<'s, Tucker> {
        Cow::Borrowed(&state.point)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use tcsi_tensor::Key;

    #[test]
    fn transport_is_an_orthogonal_projection_and_the_retraction_is_of_first_order() {
        let random = |seed| Tucker::gaussian(&[7, 4, 5], &[2, 3, 2], Key::new(seed, "test"));
        let tangent = |at: &Tucker, seed| Tangent::of_gradient(at, random(seed));
        let (here, there) = (random(0).orthonormalised(), random(1).orthonormalised());
        let (near, far) = (tangent(&here, 2), tangent(&there, 3));
        let dense = |vector: &Tangent| vector.embedded(0.0, 1.0).expand();
        assert!((Embedded.inner_product(&here, &near, &far) / dense(&near).dot(&dense(&far)) - 1.0).abs() < 1e-9);

        let miss = |length: f64| {
            let mut difference = Embedded.retraction(&here, &near, length).expand();
            difference.add_scaled(-1.0, &near.embedded(1.0, length).expand());
            difference.dot(&difference).sqrt()
        };
        assert!((miss(1e-2) / miss(1e-3) - 100.0).abs() < 5.0);
    }
}
