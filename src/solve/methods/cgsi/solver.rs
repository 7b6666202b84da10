//! CGSI as a solver: conjugate gradients on the Tucker manifold, for the cost with side information.

use std::borrow::Cow;

use super::manifold::TuckerManifold;
use super::objective::{CgsiCost, SMOOTHING};
use crate::data::{Guide, Observed};
use crate::run::{Descent, Solver, Status, StepOutcome};
use tcsi_tensor::lanes::Precision;
use tcsi_tensor::{Beta, ConjugateGradients, Iterate, Tucker};

/// Shrinkage of this weight moves the values far more than single precision rounds them.
const LEAST_SHRINK_FOR_SINGLE: f64 = 1e-4;

/// On fewer entries than these, single precision saves no time worth having.
const FEWEST_FOR_SINGLE: f64 = 50_000.0;

pub(super) type TuckerSolver<'a> = ConjugateGradients<TuckerManifold<'a>, CgsiCost<'a>>;

/// The weights of the cost's penalties.
#[derive(Debug, Clone)]
pub(super) struct Penalties {
    /// αᵢ, which is 0 for a mode without features.
    pub(super) alpha: Vec<f64>,
    /// λ.
    pub(super) ridge: f64,
    /// μ.
    pub(super) shrink: f64,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Metric {
    /// The paper's, which includes the side information's term.
    Tuned,
    LeastSquares,
}

pub(super) fn solver<'a>(
    observed: &'a Observed,
    guides: &'a [Guide],
    penalties: Penalties,
    metric: Metric,
    beta: Beta,
) -> TuckerSolver<'a> {
    let Penalties { alpha, ridge, shrink } = penalties;
    let cells = observed.cells();
    let weights = alpha.iter().map(|alpha| if metric == Metric::Tuned { cells * alpha } else { 0.0 }).collect();
    // Shrinkage drives components down to the size at which it is smoothed.
    let floor = if shrink > 0.0 { SMOOTHING * cells } else { 0.0 };
    let is_noisy = shrink >= LEAST_SHRINK_FOR_SINGLE && observed.count >= FEWEST_FOR_SINGLE;
    let precision = if is_noisy { Precision::Single } else { Precision::Double };
    TuckerSolver {
        manifold: TuckerManifold { guides, weights, floor },
        objective: CgsiCost { observed, alpha, ridge, shrink, precision },
        beta,
    }
}

impl<'a> Solver for TuckerSolver<'a> {
    type State = Iterate<TuckerManifold<'a>>;

    fn step(&self, state: Self::State) -> StepOutcome<Self::State> {
        self.iterate(state).map_or_else(StepOutcome::Stuck, StepOutcome::Taken)
    }

    fn status(&self, state: &Self::State) -> Status {
        Status::of_iterate(state, self.objective.observed)
    }
}

impl<'a> Descent for TuckerSolver<'a> {
    fn tensor<'s>(&self, state: &'s Self::State) -> Cow<'s, Tucker> {
        Cow::Borrowed(&state.point.tensor)
    }

    fn precision(&self) -> Precision {
        self.objective.precision
    }
}
