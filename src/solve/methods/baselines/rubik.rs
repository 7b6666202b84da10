//! Rubik (Wang and others, 2015): a non-negative CP model X = ⟦A₁, …, A_d⟧ with guidance, for
//!
//! ```text
//! ½‖Z − X‖² + Σ (αᵢm/2nᵢ)‖Aᵢ − Âᵢ‖² + Σ (κm/4)‖offdiag(AᵢᵀAᵢ)/nᵢ‖²
//! subject to   P_Ω(Z) = P_Ω(R),  Aᵢ ≥ 0
//! ```
//!
//! by ADMM. The sums are over the modes with features. The guide Âᵢ is the matrix nearest to Aᵢ in the
//! features' span, and the last term keeps the components distinct. As in gHOI, Z is never formed.

use std::borrow::Cow;

use serde::{Deserialize, Serialize};

use super::task::{Baseline, Task, core_bytes, status_at};
use crate::error::Result;
use crate::random::Key;
use crate::solve::data::Observed;
use crate::solve::run::{Descent, Finished, Solver, Status, Step};
use crate::tensor::{Basis, Cholesky, Dense, Matrix, Tucker};

const ALPHA: f64 = 0.1;

/// κ.
const DISTINCTNESS: f64 = 1e-5;

/// ρ, the weight of ADMM's penalty, as a share of the mean eigenvalue of a factor's normal equations.
const COUPLING: f64 = 0.01;

struct Admm<'a> {
    observed: &'a Observed,
    bases: &'a [Basis],
    alpha: Vec<f64>,
}

#[derive(Serialize, Deserialize)]
struct State {
    /// The non-negative factors, around a core with ones on its diagonal.
    tensor: Tucker,
    /// The multipliers over ρ.
    duals: Vec<Matrix>,
}

/// The CP rank with as many parameters as a Tucker model of `rank`: ⌈(Σ nᵢrᵢ + Π rᵢ) / Σ nᵢ⌉.
fn cp_rank(shape: &[usize], rank: &[usize]) -> usize {
    let factors: usize = shape.iter().zip(rank).map(|(size, rank)| size * rank).sum();
    (factors + rank.iter().product::<usize>()).div_ceil(shape.iter().sum())
}

pub(crate) struct Rubik {
    pub(crate) alpha: Vec<Option<f64>>,
}

impl Baseline for Rubik {
    fn dense_bytes(&self, shape: &[usize], rank: &[usize]) -> Result<f64> {
        Ok(core_bytes(shape.iter().map(|_| cp_rank(shape, rank))))
    }

    fn fit(&self, task: &Task<'_>) -> Result<Finished<Tucker>> {
        let (problem, shape) = (task.problem, &task.observed.shape);
        if problem.statistics.range[0] < 0.0 || task.prepared.offsets.is_some() {
            task.driver.progress.warn("rubik's model is non-negative, and some of the values that it must fit are not");
        }
        let solver = Admm {
            observed: task.observed,
            bases: problem.outline.side.bases(),
            alpha: problem.outline.alpha_or(&self.alpha, ALPHA),
        };
        task.run(&solver, || {
            let components = cp_rank(shape, task.rank);
            let mut core = Dense::zeros(&vec![components; shape.len()]);
            let step: usize = (0..shape.len()).map(|mode| core.stride(mode)).sum();
            core.values_mut().iter_mut().step_by(step).for_each(|value| *value = 1.0);
            // A constant component of 0.9, and random ones that share 0.1.
            let [constant, random] = [0.9, 0.1 / components as f64].map(|size| size.powf((shape.len() as f64).recip()));
            let factor = |mode: usize| {
                let key = Key::new(task.driver.seed, "rubik").child(mode as u64);
                let draw = |row: usize, k: usize| 2.0 * random * key.child(row as u64).child(k as u64).uniform();
                Matrix::from_fn(shape[mode], components, |row, k| if k == 0 { constant } else { draw(row, k) })
            };
            let duals = shape.iter().map(|&size| Matrix::zeros(size, components)).collect();
            State { tensor: Tucker { core, factors: (0..shape.len()).map(factor).collect() }, duals }
        })
    }
}

impl Admm<'_> {
    /// The value and the gradient of a factor's two penalties, and a bound on their curvature.
    fn penalty(&self, mode: usize, factor: &Matrix) -> Option<(f64, Matrix, f64)> {
        (self.alpha[mode] > 0.0).then(|| {
            let (basis, size) = (self.bases[mode].matrix(), factor.rows() as f64);
            let (guidance, pairwise) =
                (self.alpha[mode] * self.observed.count / size, DISTINCTNESS * self.observed.count / size);
            let astray = factor.clone().plus(-1.0, &basis.times(&basis.transpose_times(factor)));
            let moments = factor.gram().scaled(size.recip());
            let overlaps = Matrix::from_fn(moments.rows(), moments.rows(), |a, b| f64::from(a != b) * moments[(a, b)]);
            let value = 0.5 * guidance * astray.dot(&astray) + 0.25 * pairwise * size * overlaps.dot(&overlaps);
            let gradient = astray.scaled(guidance).plus(pairwise, &factor.times(&overlaps));
            (value, gradient, guidance + 3.0 * pairwise * moments.trace())
        })
    }
}

impl Solver for Admm<'_> {
    type State = State;

    fn step(&self, State { mut tensor, mut duals }: State) -> Step<State> {
        for (mode, dual) in duals.iter_mut().enumerate() {
            // H, the entrywise product of the other factors' Gram matrices.
            let others = tensor.factors.iter().enumerate().filter(|&(other, _)| other != mode);
            let grams: Vec<Matrix> = others.map(|(_, factor)| factor.gram()).collect();
            let components = dual.columns();
            let normal =
                Matrix::from_fn(components, components, |a, b| grams.iter().map(|gram| gram[(a, b)]).product());
            let coupling = (COUPLING * normal.trace() / components as f64).max(f64::MIN_POSITIVE.sqrt());

            // The free copy is A − (∇ + ρW)(H + ρI)⁻¹, with the penalties' curvature added to ρ.
            let mut gradient = self.observed.gradient(&tensor).1.factors.swap_remove(mode).plus(coupling, dual);
            let mut shift = coupling;
            if let Some((_, pull, curvature)) = self.penalty(mode, &tensor.factors[mode]) {
                gradient.add_scaled(1.0, &pull);
                shift += curvature;
            }
            let change = gradient.times(&Cholesky::of(&normal.shifted(shift)).inverse());
            // A = max(0, copy + W), and W keeps what was cut off.
            let cells = tensor.factors[mode].values_mut().iter_mut().zip(dual.values_mut()).zip(change.values());
            for ((value, dual), change) in cells {
                let free = *value - change + *dual;
                (*value, *dual) = (free.max(0.0), free.min(0.0));
            }
        }
        Step::Taken(State { tensor, duals })
    }

    fn status(&self, State { tensor, .. }: &State) -> Status {
        let penalties = tensor.factors.iter().enumerate().filter_map(|(mode, factor)| self.penalty(mode, factor));
        status_at(self.observed, tensor, penalties.map(|(value, ..)| value).sum())
    }
}

impl Descent for Admm<'_> {
    fn tensor<'s>(&self, state: &'s State) -> Cow<'s, Tucker> {
        Cow::Borrowed(&state.tensor)
    }
}
