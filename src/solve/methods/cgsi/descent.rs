//! The settings of CGSI, and a run at given settings.

use serde::{Deserialize, Serialize};

use super::solver::{Metric, Penalties, solver};
use crate::choice::Trial;
use crate::data::{Guide, Prepared, Problem, Regressors, SideInformation, Start};
use crate::run::{Driver, Finished, Run};
use tcsi_messages::Result;
use tcsi_model::{Axis, Expected};
use tcsi_tensor::{Basis, Beta, Rank, Tucker};

/// The settings that are given. The search chooses those that are not.
#[derive(Clone)]
pub struct Cgsi {
    pub variant: Variant,
    /// The paper's model exactly: no offsets, no shrinkage and no search.
    pub plain: bool,
    pub offsets: Option<bool>,
    pub rank: Option<Rank>,
    pub alpha: Vec<Option<f64>>,
    pub shrink: Option<f64>,
    pub ridge: f64,
    pub iterations: Option<usize>,
    pub beta: Beta,
    /// Whether the search takes every entry, however many there are.
    pub searches_all: bool,
}

/// FTCSI is CGSI's cost under the metric with Nαᵢ = 0, and FTC has αᵢ = 0 throughout.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Variant {
    Cgsi,
    Ftcsi,
    Ftc,
}

/// The settings of one run.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Settings {
    pub(super) offsets: bool,
    pub(super) rank: Vec<usize>,
    /// αᵢ, which is 0 for a mode without features.
    pub(super) alpha: Vec<f64>,
    /// μ.
    pub(super) shrink: f64,
}

/// A run on most of the training entries, which was scored on the rest.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Candidate {
    pub(super) settings: Settings,
    /// Whether it started from the best trial before it.
    pub(super) warm: bool,
    /// For a warm trial, its length; for a cold one, its best iteration.
    pub(super) iterations: usize,
    /// Its length, if its error had not turned up again by then.
    pub(super) settled_after: Option<usize>,
    /// For each mode, the least eigenvalue of G₍ᵢ₎G₍ᵢ₎ᵀ at the end.
    pub(super) weakest: Vec<f64>,
    /// Its errors at the end, unless a later trial will say more.
    pub(super) expected: Option<Expected>,
}

/// What to fit with, and how it was found.
pub(super) struct Choice {
    pub(super) settings: Settings,
    pub(super) iterations: usize,
    pub(super) trials: Vec<Trial<Candidate>>,
    /// The last of the trials that had the chosen settings, or those that they were carried over from.
    pub(super) chosen: Option<usize>,
}

/// What the runs of one fit share.
pub(super) struct Attempts<'a> {
    pub(super) given: &'a Cgsi,
    pub(super) problem: &'a Problem<'a>,
    pub(super) driver: &'a Driver<'a>,
    /// What offsets are regressed on.
    pub(super) regressors: Vec<Regressors>,
}

impl<'a> Attempts<'a> {
    pub(super) fn new(given: &'a Cgsi, problem: &'a Problem<'a>, driver: &'a Driver<'a>) -> Self {
        // The paper's model has no offsets; there they are only the classic baseline to compare with.
        let none = SideInformation::new(Vec::new(), &problem.partition.shape);
        let regressors = if given.plain { &none } else { problem.outline.side }.regressors();
        Self { given, problem, driver, regressors }
    }

    /// The given α for each mode that is held to its features, and `otherwise` where none is given.
    pub(super) fn alpha_or(&self, otherwise: f64) -> Vec<f64> {
        let alpha = self.problem.outline.alpha_or(&self.given.alpha, otherwise);
        if self.given.variant == Variant::Ftc { vec![0.0; alpha.len()] } else { alpha }
    }

    /// The modes whose α is the search's to choose.
    pub(super) fn open_alphas(&self) -> Vec<usize> {
        let alpha = self.alpha_or(1.0);
        (0..alpha.len()).filter(|&mode| alpha[mode] > 0.0 && self.given.alpha[mode].is_none()).collect()
    }

    /// Descends from the usual start, or from an `earlier` tensor whose factors are orthonormal.
    pub(super) fn run(
        &self,
        settings: &Settings,
        prepared: &Prepared,
        run: &Run<'_>,
        earlier: Option<&Tucker>,
    ) -> Result<Finished<Tucker>> {
        let outline = &self.problem.outline;
        let guide = |(mode, &alpha): (usize, &f64)| {
            let basis = &outline.side.bases()[mode];
            // The taper is one of the additions for noisy data, so it comes and goes with the shrinkage.
            if alpha == 0.0 {
                Guide::none(outline.modes[mode].size)
            } else if settings.shrink > 0.0 && outline.modes[mode].axis == Axis::Ordered {
                outline.side.guide(mode, true)
            } else {
                Guide { basis: basis.clone(), taper: vec![0.0; basis.dimension()] }
            }
        };
        let guides: Vec<Guide> = settings.alpha.iter().enumerate().map(guide).collect();
        let penalties = Penalties { alpha: settings.alpha.clone(), ridge: self.given.ridge, shrink: settings.shrink };
        let metric = if self.given.variant == Variant::Cgsi { Metric::Tuned } else { Metric::LeastSquares };
        let solver = solver(&prepared.observed, &guides, penalties, metric, self.given.beta);
        // Features that have been dropped must not hold the start in their span either.
        let is_dropped = |mode: usize| settings.alpha[mode] == 0.0 && outline.side.columns(mode) > 0;
        let kept = |(mode, basis): (usize, &Basis)| {
            if is_dropped(mode) { Basis::empty(outline.modes[mode].size) } else { basis.clone() }
        };
        let bases: Option<Vec<Basis>> =
            (0..guides.len()).any(is_dropped).then(|| outline.side.bases().iter().enumerate().map(kept).collect());
        let (start, rank) = (prepared.start(outline, self.driver.seed), &settings.rank);
        let start = Start { bases: bases.as_deref().unwrap_or(start.bases), ..start };
        let first = || earlier.map_or_else(|| start.at_rank(rank), |earlier| start.resized(earlier, rank));
        self.driver.descend(run, prepared, &solver, || solver.start(solver.manifold.point(first())))
    }
}
