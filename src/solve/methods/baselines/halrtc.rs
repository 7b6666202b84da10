//! HaLRTC (Liu, Musialski, Wonka and Ye, 2013): ADMM for
//!
//! ```text
//! (1/d) Σ ‖X₍ᵢ₎‖_*   subject to   P_Ω(X) = P_Ω(R)
//! ```
//!
//! with a copy Mᵢ = X for each mode. It has no rank, and holds several dense tensors. The estimate is
//! the mean of the copies, which equals X off Ω, and whose error on Ω shows how far ADMM has come.

use std::borrow::Cow;

use serde::{Deserialize, Serialize};

use super::task::{Assignment, Baseline};
use crate::run::{Descent, Finished, Solver, Status, StepOutcome};
use tcsi_messages::{Error, Result};
use tcsi_tensor::{Dense, Entries, Linear, Matrix, Tucker, shrink};

/// The model's core is the whole tensor, and each mode has an n × n eigenproblem.
const MOST_CELLS: f64 = (1u64 << 26) as f64;
const LONGEST_MODE: usize = 4096;

/// The threshold 1/(dρ) falls from the first share of √N to the last, by `DECAY` an iteration.
const FIRST_THRESHOLD: f64 = 0.1;
const LAST_THRESHOLD: f64 = 1e-4;
const DECAY: f64 = 0.95;

struct HalrtcAdmm {
    /// Each training entry's position in the dense tensor, and its value.
    entries: Vec<(usize, f64)>,
}

#[derive(Serialize, Deserialize)]
struct HalrtcState {
    /// The estimate as a core, with identities for factors.
    tensor: Tucker,
    /// The multipliers over ρ.
    duals: Vec<Dense>,
    threshold: f64,
    cost: f64,
}

pub struct Halrtc;

impl Baseline for Halrtc {
    const REMEDY: &'static str = "it holds the tensor dense, and CGSI works on the observed entries alone";

    fn dense_bytes(&self, shape: &[usize], _rank: &[usize]) -> Result<f64> {
        let cells: f64 = shape.iter().map(|&size| size as f64).product();
        if cells > MOST_CELLS || shape.iter().any(|&size| size > LONGEST_MODE) {
            return Err(Error::Solver(format!(
                "halrtc holds the tensor dense, and this one has {cells:.0} cells; the limits are {MOST_CELLS} cells \
             and {LONGEST_MODE} ids in a mode; every other method works on the observed entries alone"
            )));
        }
        Ok(8.0 * cells * (2 * shape.len() + 6) as f64)
    }

    fn fit(&self, task: &Assignment<'_>) -> Result<Finished<Tucker>> {
        let (shape, core) = (&task.observed.shape, task.start().expand());
        let Entries { cells, values } = task.entries();
        let entries = values.into_iter().enumerate().map(|(k, value)| (core.position(cells.cell(k)), value)).collect();
        task.run(&HalrtcAdmm { entries }, || HalrtcState {
            cost: (0..shape.len()).map(|mode| shrink(&core, mode, 0.0).1).sum::<f64>() / shape.len() as f64,
            tensor: Tucker { core, factors: shape.iter().map(|&size| Matrix::identity(size)).collect() },
            duals: vec![Dense::zeros(shape); shape.len()],
            threshold: FIRST_THRESHOLD * task.observed.cells().sqrt(),
        })
    }
}

impl HalrtcAdmm {
    /// `estimate` with the training values put back.
    fn feasible(&self, mut estimate: Dense) -> Dense {
        self.entries.iter().for_each(|&(position, value)| estimate.values_mut()[position] = value);
        estimate
    }
}

impl Solver for HalrtcAdmm {
    type State = HalrtcState;

    /// Mᵢ = shrink(X + Wᵢ); X = mean Mᵢ off Ω, where the Wᵢ add up to zero; Wᵢ += X − Mᵢ.
    fn step(&self, HalrtcState { tensor, mut duals, threshold, .. }: HalrtcState) -> StepOutcome<HalrtcState> {
        let share = (duals.len() as f64).recip();
        let last = self.feasible(tensor.core);
        let (mut mean, mut cost) = (Dense::zeros(last.shape()), 0.0);
        for (mode, dual) in duals.iter_mut().enumerate() {
            dual.add_scaled(1.0, &last);
            let (copy, norm) = shrink(dual, mode, threshold);
            dual.add_scaled(-1.0, &copy);
            mean.add_scaled(share, &copy);
            cost += share * norm;
        }
        let mut change = self.feasible(mean.clone());
        change.add_scaled(-1.0, &last);
        let next = (DECAY * threshold).max(LAST_THRESHOLD * (last.values().len() as f64).sqrt());
        duals.iter_mut().for_each(|dual| dual.combine(next / threshold, next / threshold, &change));
        StepOutcome::Taken(HalrtcState { tensor: Tucker { core: mean, ..tensor }, duals, threshold: next, cost })
    }

    fn status(&self, state: &HalrtcState) -> Status {
        let estimate = state.tensor.core.values();
        let squares: f64 = self.entries.iter().map(|&(position, value)| (estimate[position] - value).powi(2)).sum();
        Status::new(state.cost, squares, self.entries.len() as f64)
    }
}

impl Descent for HalrtcAdmm {
    fn tensor<'s>(&self, state: &'s HalrtcState) -> Cow<'s, Tucker> {
        Cow::Borrowed(&state.tensor)
    }
}
