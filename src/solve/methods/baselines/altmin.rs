//! AltMin (Romera-Paredes, Aung, Bianchi-Berthouze and Pontil, 2013): alternating ridge least squares for
//!
//! ```text
//! ½‖P_Ω(X − R)‖² + (λ/2)(‖G‖² + Σ ‖Uᵢ‖²)
//! ```
//!
//! over each factor and then the core. Each linear system gets a few steps of conjugate gradients,
//! preconditioned by what its matrix would be if the entries were spread evenly.

use std::borrow::Cow;

use super::task::{Assignment, Baseline, status_at};
use crate::data::{Kronecker, Observed};
use crate::run::{Descent, Finished, Solver, Status, StepOutcome};
use tcsi_messages::Result;
use tcsi_tensor::lanes::Precision;
use tcsi_tensor::{Euclidean, Matrix, Spectrum, Targets, Tucker, Wanted, solve_positive_definite};

const MOST_STEPS: usize = 4;

struct Alternation<'a> {
    observed: &'a Observed,
    /// `counts[mode][index]`: the entries with that index.
    counts: &'a [Vec<f64>],
    /// λ.
    ridge: f64,
}

pub struct AltMin {
    pub ridge: Option<f64>,
}

impl AltMin {
    pub const RIDGE: f64 = 0.1;
}

impl Baseline for AltMin {
    fn fit(&self, task: &Assignment<'_>) -> Result<Finished<Tucker>> {
        let ridge = self.ridge.unwrap_or(Self::RIDGE);
        task.run(&Alternation { observed: task.observed, counts: &task.prepared.counts, ridge }, || {
            // The ridge weighs the factors and the core alike, so each starts with entries of about 1.
            let Tucker { core, factors } = task.start();
            let enlarged = |factor: &Matrix| factor.clone().scaled((factor.rows() as f64).sqrt());
            let core = core.scaled(task.observed.cells().sqrt().recip());
            Tucker { core, factors: factors.iter().map(enlarged).collect() }
        })
    }
}

impl Alternation<'_> {
    /// Minimises the cost over one `block` of `tensor`, in which X is linear. The `wanted` gradient includes the block's.
    fn minimise<V: Euclidean>(
        &self,
        tensor: &mut Tucker,
        block: impl Fn(&mut Tucker) -> &mut V,
        wanted: Wanted,
        precondition: impl Fn(&V) -> V,
    ) {
        let start = block(tensor).clone();
        let gradient = |value: &V, targets: Targets<'_>| {
            let mut at = tensor.clone();
            block(&mut at).clone_from(value);
            let mut gradient =
                block(&mut self.observed.sums(Precision::Double).gradient(&at, targets, wanted).1).clone();
            gradient.combine(1.0, self.ridge, value);
            gradient
        };
        let mut residual = gradient(&start, Targets::Stored);
        residual.combine(-1.0, 0.0, &start);
        let hessian = |direction: &V| gradient(direction, Targets::Zero);
        let solution =
            solve_positive_definite((start, residual), hessian, precondition, |first| 1e-4 * first, MOST_STEPS);
        *block(tensor) = solution;
    }
}

/// UᵀU/n.
fn moments(factor: &Matrix) -> Matrix {
    factor.gram().scaled((factor.rows() as f64).recip())
}

/// The eigenvalues of a Gram matrix, kept off zero.
fn floored(spectrum: &Spectrum, k: usize) -> f64 {
    spectrum.values[k].max(1e-12 * spectrum.values[0]).max(f64::MIN_POSITIVE.sqrt())
}

impl Solver for Alternation<'_> {
    type State = Tucker;

    fn step(&self, mut tensor: Tucker) -> StepOutcome<Tucker> {
        for (mode, counts) in self.counts.iter().enumerate() {
            // A row's matrix is about its count times G₍ᵢ₎(⊗ UⱼᵀUⱼ/nⱼ)G₍ᵢ₎ᵀ, plus λI.
            let others = tensor.factors.iter().enumerate().filter(|&(other, _)| other != mode);
            let weighted =
                others.fold(tensor.core.clone(), |core, (other, factor)| core.mode_product(other, &moments(factor)));
            let spectrum = Spectrum::of(&weighted.unfolded_product(mode, &tensor.core).symmetric_part());
            let precondition = |residual: &Matrix| {
                let turned = residual.times(&spectrum.vectors);
                let divided =
                    |row: usize, k| turned[(row, k)] / (counts[row].max(1e-6) * floored(&spectrum, k) + self.ridge);
                Matrix::from_fn(turned.rows(), turned.columns(), divided).times(&spectrum.vectors.transpose())
            };
            self.minimise(&mut tensor, |tensor| &mut tensor.factors[mode], Wanted::All, precondition);
        }
        // The core's matrix is about m ⊗ UᵢᵀUᵢ/nᵢ + λI, which the factors' eigenvectors diagonalise.
        let spectra: Vec<Spectrum> = tensor.factors.iter().map(|factor| Spectrum::of(&moments(factor))).collect();
        let kronecker = Kronecker::new(spectra, floored, self.observed.count, self.ridge);
        self.minimise(&mut tensor, |tensor| &mut tensor.core, Wanted::Core, |residual| kronecker.solve(residual));
        StepOutcome::Taken(tensor)
    }

    fn status(&self, tensor: &Tucker) -> Status {
        let squares = tensor.core.dot(&tensor.core) + tensor.factors.inner(&tensor.factors);
        status_at(self.observed, tensor, 0.5 * self.ridge * squares)
    }
}

impl Descent for Alternation<'_> {
    fn tensor<'s>(&self, tensor: &'s Tucker) -> Cow<'s, Tucker> {
        Cow::Borrowed(tensor)
    }
}
