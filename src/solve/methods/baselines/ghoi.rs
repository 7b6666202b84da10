//! gHOI (Liu, Shang, Fan, Cheng and Cheng, 2016): orthogonal iteration with a trace norm on the core,
//!
//! ```text
//! ½‖Z − G ×ᵢ Uᵢ‖² + μ(m/√N) Σ ‖G₍ᵢ₎‖_*   subject to   P_Ω(Z) = P_Ω(R),  UᵢᵀUᵢ = I
//! ```
//!
//! by ADMM, with a copy Cᵢ = G for each mode. The best Z is the estimate X less S = P_Ω(X − R), so it is
//! never formed. Z is mostly X itself, and so a step moves X by only about m/N of its error.

use std::borrow::Cow;

use serde::{Deserialize, Serialize};

use super::task::{Assignment, Baseline, status_at};
use crate::data::Observed;
use crate::run::{Descent, Finished, Solver, Status, StepOutcome};
use tcsi_messages::Result;
use tcsi_tensor::lanes::Precision::Double;
use tcsi_tensor::{Dense, Matrix, Targets, Tucker, Wanted, shrink};

const LEAST_COUPLING: f64 = 0.05;

struct GhoiAdmm<'a> {
    observed: &'a Observed,
    /// μm/√N.
    weight: f64,
    /// ρ, the weight of ADMM's penalty on G − Cᵢ. One that is small beside μm/N lets ADMM cycle.
    coupling: f64,
}

#[derive(Serialize, Deserialize)]
struct GhoiState {
    tensor: Tucker,
    /// The multipliers over ρ.
    duals: Vec<Dense>,
}

pub struct Ghoi {
    pub shrink: Option<f64>,
}

impl Ghoi {
    pub const SHRINK: f64 = 1e-3;
}

impl Baseline for Ghoi {
    fn fit(&self, task: &Assignment<'_>) -> Result<Finished<Tucker>> {
        let observed = task.observed;
        let weight = self.shrink.unwrap_or(Self::SHRINK) * observed.count / observed.cells().sqrt();
        let coupling = LEAST_COUPLING.max(5.0 * weight / observed.cells().sqrt());
        let start = || GhoiState { tensor: task.start(), duals: vec![Dense::zeros(task.rank); task.rank.len()] };
        task.run(&GhoiAdmm { observed, weight, coupling }, start)
    }
}

/// The orthonormal matrix nearest to `matrix`. A full SVD keeps it so when shrinkage has emptied columns.
fn polar_factor(matrix: &Matrix) -> Option<Matrix> {
    let svd = matrix.view().thin_svd().ok()?;
    Some(Matrix::from_view(svd.U()).times(&Matrix::from_view(svd.V().transpose())))
}

impl Solver for GhoiAdmm<'_> {
    type State = GhoiState;

    fn step(&self, GhoiState { mut tensor, mut duals }: GhoiState) -> StepOutcome<GhoiState> {
        for mode in 0..duals.len() {
            // Z₍ᵢ₎(⊗ Uⱼ)G₍ᵢ₎ᵀ = UᵢG₍ᵢ₎G₍ᵢ₎ᵀ − ∇ᵢ. A small proximal term keeps Uᵢ from flipping under
            // the multipliers once shrinkage has emptied the core.
            let (_, gradient) = self.observed.sums(Double).gradient(&tensor, Targets::Stored, Wanted::All);
            let gram = tensor.core.gram_by_fibers(mode).shifted(4.0 * self.weight * self.weight);
            let target = tensor.factors[mode].times(&gram).plus(-1.0, &gradient.factors[mode]);
            if let Some(factor) = polar_factor(&target) {
                tensor.factors[mode] = factor;
            }
        }
        // Cᵢ = shrink(G + Wᵢ), then G = (Z ×ᵢ Uᵢᵀ + ρ Σ (Cᵢ − Wᵢ)) / (1 + dρ), then Wᵢ += G − Cᵢ.
        let mut core = tensor.core.clone();
        core.add_scaled(-1.0, &self.observed.sums(Double).gradient(&tensor, Targets::Stored, Wanted::All).1.core);
        for (mode, dual) in duals.iter_mut().enumerate() {
            let mut shifted = tensor.core.clone();
            shifted.add_scaled(1.0, dual);
            dual.add_scaled(-1.0, &shrink(&shifted, mode, self.weight / self.coupling).0);
            core.add_scaled(-self.coupling, dual);
        }
        tensor.core = core.scaled((1.0 + duals.len() as f64 * self.coupling).recip());
        duals.iter_mut().for_each(|dual| dual.add_scaled(1.0, &tensor.core));
        StepOutcome::Taken(GhoiState { tensor, duals })
    }

    fn status(&self, GhoiState { tensor, .. }: &GhoiState) -> Status {
        let norms: f64 = (0..tensor.factors.len()).map(|mode| shrink(&tensor.core, mode, 0.0).1).sum();
        status_at(self.observed, tensor, self.weight * norms)
    }
}

impl Descent for GhoiAdmm<'_> {
    fn tensor<'s>(&self, state: &'s GhoiState) -> Cow<'s, Tucker> {
        Cow::Borrowed(&state.tensor)
    }
}
