//! Rubik (Wang and others, 2015): a non-negative CP model beside a bias of rank one, for
//!
//! ```text
//! ‖Z − u₁∘…∘u_d − ⟦A₁, …, A_d⟧‖² + Σ (αᵢ/2)‖(Aᵢ − Âᵢ)W‖² + Σ (κ/2)‖I − AᵢᵀAᵢ‖²
//! subject to   P_Ω(Z) = P_Ω(R),  Aᵢ ≥ 0,  uᵢ ≥ 0
//! ```
//!
//! by ADMM, with a non-negative copy B of each factor. The sums are over the modes with features. The guide Âᵢ
//! holds their leading columns, which the diagonal W marks, and the last term keeps the components distinct.
//! Z is the last estimate with the training values put back, so it is never formed.

use std::borrow::Cow;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::task::{Assignment, Baseline, core_bytes};
use crate::data::SideInformation;
use crate::run::{Descent, Finished, Solver, Status, StepOutcome};
use tcsi_messages::Result;
use tcsi_tensor::{Cells, Dense, Entries, Key, Matrix, Spectrum, Tucker};

/// κ.
const DISTINCTNESS: f64 = 1.0;

/// μ, the weight of ADMM's penalty: its first value, its growth in a sweep, and its limit.
const FIRST_COUPLING: f64 = 1e-6;
const GROWTH: f64 = 1.15;
const MOST_COUPLING: f64 = 1e10;

/// The share of the mean that the random components start with. The bias starts constant, with the rest.
const RANDOM_SHARE: f64 = 0.1;

pub struct Rubik {
    pub alpha: Vec<Option<f64>>,
}

struct RubikAdmm {
    entries: Entries,
    guides: Vec<Option<Guidance>>,
}

struct Guidance {
    alpha: f64,
    /// The columns of Â that W marks.
    columns: Matrix,
}

#[derive(Serialize, Deserialize)]
struct RubikState {
    components: Components,
    bias: Components,
    coupling: f64,
}

/// A CP tensor: for each mode its factor A, the copy B and the multipliers Y.
#[derive(Serialize, Deserialize)]
struct Components {
    factors: Vec<Matrix>,
    copies: Vec<Matrix>,
    duals: Vec<Matrix>,
    /// Its value at each training entry.
    values: Vec<f64>,
}

/// The CP rank with as many parameters as a Tucker model of `rank`: ⌈(Σ nᵢrᵢ + Π rᵢ) / Σ nᵢ⌉.
fn cp_rank(shape: &[usize], rank: &[usize]) -> usize {
    let factors: usize = shape.iter().zip(rank).map(|(size, rank)| size * rank).sum();
    (factors + rank.iter().product::<usize>()).div_ceil(shape.iter().sum())
}

impl Rubik {
    pub const ALPHA: f64 = 5.0;
}

impl Baseline for Rubik {
    fn dense_bytes(&self, shape: &[usize], rank: &[usize]) -> Result<f64> {
        Ok(core_bytes(shape.iter().map(|_| cp_rank(shape, rank) + 1)))
    }

    fn fit(&self, task: &Assignment<'_>) -> Result<Finished<Tucker>> {
        let (outline, shape) = (&task.problem.outline, &task.observed.shape);
        if task.problem.statistics.range[0] < 0.0 || task.prepared.offsets.is_some() {
            task.driver.warn("rubik's model is non-negative, and some of the values that it must fit are not");
        }
        let (count, alpha) = (cp_rank(shape, task.rank), outline.alpha_or(&self.alpha, Self::ALPHA));
        let guide = |mode: usize| Guidance { alpha: alpha[mode], columns: leading_columns(outline.side, mode, count) };
        let guides = (0..shape.len()).map(|mode| (alpha[mode] > 0.0).then(|| guide(mode))).collect();
        let solver = RubikAdmm { entries: task.entries(), guides };
        task.run(&solver, || solver.start(shape, count, Key::new(task.driver.seed, "rubik")))
    }
}

/// At most `count` of the feature columns of `mode`, each with the sign that makes it mostly positive.
fn leading_columns(side: &SideInformation, mode: usize, count: usize) -> Matrix {
    let of_mode = side.features().iter().filter(|features| features.mode == mode);
    let parts: Vec<&Matrix> = of_mode.map(|features| features.basis.matrix()).collect();
    let columns = Matrix::beside(parts[0].rows(), &parts).select_columns(0..count.min(side.columns(mode)));
    let sign = |k: usize| columns.column(k).map(|value| value * value.abs()).sum::<f64>().signum();
    let signs: Vec<f64> = (0..columns.columns()).map(sign).collect();
    columns.scaled_columns(&signs)
}

/// Sets `product` to `weight` times the entrywise product of the rows that cell `k` has in every mode but `skipped`.
fn multiply_rows(
    product: &mut [f64],
    weight: f64,
    factors: &[Matrix],
    cells: &Cells,
    k: usize,
    skipped: Option<usize>,
) {
    product.fill(weight);
    for (mode, factor) in factors.iter().enumerate().filter(|&(mode, _)| Some(mode) != skipped) {
        product.iter_mut().zip(factor.row(cells.indices[mode][k] as usize)).for_each(|(all, own)| *all *= own);
    }
}

/// The CP tensor of `factors` in each of `cells`.
fn values_at(factors: &[Matrix], cells: &Cells) -> Vec<f64> {
    let value = |product: &mut Vec<f64>, k: usize| {
        multiply_rows(product, 1.0, factors, cells, k, None);
        product.iter().sum()
    };
    (0..cells.len()).into_par_iter().with_min_len(4096).map_init(|| vec![0.0; factors[0].columns()], value).collect()
}

/// S₍ᵢ₎K, where S has `values` in `cells`, and K is the Khatri–Rao product of the other modes' factors.
fn contracted(values: &[f64], cells: &Cells, factors: &[Matrix], mode: usize) -> Matrix {
    let mut sums = Matrix::zeros(factors[mode].rows(), factors[mode].columns());
    let mut product = vec![0.0; sums.columns()];
    for (k, &value) in values.iter().enumerate() {
        multiply_rows(&mut product, value, factors, cells, k, Some(mode));
        sums.row_mut(cells.indices[mode][k] as usize).iter_mut().zip(&product).for_each(|(sum, part)| *sum += part);
    }
    sums
}

/// The entrywise product of LⱼᵀRⱼ over the modes other than `mode`.
fn overlaps(left: &[Matrix], right: &[Matrix], mode: usize) -> Matrix {
    let others = (0..left.len()).filter(|&other| other != mode).map(|other| left[other].transpose_times(&right[other]));
    others.reduce(|all, own| all.elementwise(&own, |all, own| all * own)).expect("a tensor has two modes or more")
}

/// Solves the Sylvester equation AM + κBBᵀA = C. In M's eigenbasis each column is a system of its own, which
/// Woodbury's identity reduces to the eigenbasis of BᵀB.
fn sylvester(normal: &Spectrum, copy: &Matrix, target: &Matrix) -> Matrix {
    let (inner, turned) = (Spectrum::of(&copy.gram()), target.times(&normal.vectors));
    let axes = copy.times(&inner.vectors);
    let along = axes.transpose_times(&turned);
    let damped = |j: usize, k: usize| along[(j, k)] / (normal.values[k] / DISTINCTNESS + inner.values[j].max(0.0));
    let removed = axes.times(&Matrix::from_fn(along.rows(), along.columns(), damped));
    let inverses: Vec<f64> = normal.values.iter().map(|value| value.recip()).collect();
    turned.plus(-1.0, &removed).scaled_columns(&inverses).times(&normal.vectors.transpose())
}

impl Guidance {
    /// ÂW, for a factor of `count` columns.
    fn padded(&self, count: usize) -> Matrix {
        let rows = self.columns.rows();
        Matrix::beside(rows, &[&self.columns, &Matrix::zeros(rows, count - self.columns.columns())])
    }

    fn penalty(&self, factor: &Matrix) -> f64 {
        let astray = factor.select_columns(0..self.columns.columns()).plus(-1.0, &self.columns);
        let overlap = factor.gram().shifted(-1.0);
        0.5 * (self.alpha * astray.dot(&astray) + DISTINCTNESS * overlap.dot(&overlap))
    }
}

impl Components {
    fn new(factors: Vec<Matrix>, cells: &Cells) -> Self {
        let duals = factors.iter().map(|factor| Matrix::zeros(factor.rows(), factor.columns())).collect();
        Self { values: values_at(&factors, cells), copies: factors.clone(), factors, duals }
    }

    /// One sweep towards R, which is this term plus `misses` in `cells`. With H = KᵀK, each mode solves
    /// A(2H + μI) = 2R₍ᵢ₎K + μB + Y; a guide adds αAW + κBBᵀA on the left, and αÂW + κB on the right.
    fn sweep(&mut self, cells: &Cells, misses: &[f64], guides: &[Option<Guidance>], coupling: f64) {
        let (before, count) = (self.factors.clone(), self.factors[0].columns());
        for mode in 0..before.len() {
            let (factors, copy, dual) = (&self.factors, &self.copies[mode], &self.duals[mode]);
            let mut fitted = contracted(misses, cells, factors, mode);
            fitted.add_products(&[(&before[mode], &overlaps(&before, factors, mode))]);
            let target = fitted.scaled(2.0).plus(coupling, copy).plus(1.0, dual);
            let normal = overlaps(factors, factors, mode).scaled(2.0);
            // Rounding can leave an eigenvalue of H below zero by more than the first μ.
            let normal = normal.clone().shifted(coupling.max(1e-13 * normal.trace()));
            let factor = match guides.get(mode).and_then(Option::as_ref) {
                Some(guide) => {
                    let marks: Vec<f64> =
                        (0..count).map(|k| guide.alpha * f64::from(k < guide.columns.columns())).collect();
                    let target = target.plus(guide.alpha, &guide.padded(count)).plus(DISTINCTNESS, copy);
                    let mut spectrum = Spectrum::of(&normal.plus_diagonal(&marks));
                    spectrum.values.iter_mut().for_each(|value| *value = value.max(coupling));
                    sylvester(&spectrum, copy, &target)
                }
                None => target.times(&Spectrum::of(&normal).map(f64::recip)),
            };
            // B = max(0, A − Y/μ), then Y += μ(B − A).
            let copy = factor.clone().elementwise(dual, |value, dual| (value - dual / coupling).max(0.0));
            self.duals[mode].add_scaled(coupling, &copy.sum(-1.0, &factor));
            (self.factors[mode], self.copies[mode]) = (factor, copy);
        }
        self.values = values_at(&self.factors, cells);
    }
}

impl RubikAdmm {
    /// A state whose mean is that of the training values, or nearly zero if theirs is not positive.
    fn start(&self, shape: &[usize], count: usize, key: Key) -> RubikState {
        let Entries { cells, values } = &self.entries;
        let mean = (values.iter().sum::<f64>() / values.len() as f64).max(1e-3);
        let [constant, random] = [1.0 - RANDOM_SHARE, RANDOM_SHARE / count as f64]
            .map(|share| (share * mean).powf((shape.len() as f64).recip()));
        let factor = |(mode, &size): (usize, &usize)| {
            let uniform = |row: usize, k: usize| key.child(mode as u64).child(row as u64).child(k as u64).uniform();
            Matrix::from_fn(size, count, |row, k| 2.0 * random * uniform(row, k))
        };
        RubikState {
            components: Components::new(shape.iter().enumerate().map(factor).collect(), cells),
            bias: Components::new(shape.iter().map(|&size| Matrix::from_fn(size, 1, |_, _| constant)).collect(), cells),
            coupling: FIRST_COUPLING,
        }
    }

    /// At each training entry, what `own` lacks of max(0, Z − `other`).
    fn misses(&self, own: &Components, other: &Components) -> Vec<f64> {
        let terms = own.values.iter().zip(&other.values);
        self.entries.values.iter().zip(terms).map(|(value, (own, other))| (value - other).max(0.0) - own).collect()
    }
}

impl Solver for RubikAdmm {
    type State = RubikState;

    fn step(&self, RubikState { mut components, mut bias, coupling }: RubikState) -> StepOutcome<RubikState> {
        components.sweep(&self.entries.cells, &self.misses(&components, &bias), &self.guides, coupling);
        // The source aims both terms at the same misses, which makes the error swing where most cells are observed.
        bias.sweep(&self.entries.cells, &self.misses(&bias, &components), &[], coupling);
        StepOutcome::Taken(RubikState { components, bias, coupling: (GROWTH * coupling).min(MOST_COUPLING) })
    }

    fn status(&self, RubikState { components, bias, .. }: &RubikState) -> Status {
        let estimates = components.values.iter().zip(&bias.values).map(|(components, bias)| components + bias);
        let squares: f64 = estimates.zip(&self.entries.values).map(|(own, value)| (own - value).powi(2)).sum();
        let guided = self.guides.iter().zip(&components.factors);
        let penalty: f64 = guided.filter_map(|(guide, factor)| Some(guide.as_ref()?.penalty(factor))).sum();
        Status::new(squares + penalty, squares, self.entries.len() as f64)
    }
}

impl Descent for RubikAdmm {
    /// The factors with the bias as their last column, around a core with ones on its diagonal.
    fn tensor<'s>(&self, RubikState { components, bias, .. }: &'s RubikState) -> Cow<'s, Tucker> {
        let pairs = components.factors.iter().zip(&bias.factors);
        let factors: Vec<Matrix> = pairs.map(|(factor, bias)| Matrix::beside(factor.rows(), &[factor, bias])).collect();
        let mut core = Dense::zeros(&vec![factors[0].columns(); factors.len()]);
        let step: usize = (0..factors.len()).map(|mode| core.stride(mode)).sum();
        core.values_mut().iter_mut().step_by(step).for_each(|value| *value = 1.0);
        Cow::Owned(Tucker { core, factors })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn random(rows: usize, columns: usize, seed: u64) -> Matrix {
        Matrix::gaussian(rows, columns, Key::new(seed, "test"))
    }

    #[test]
    fn the_guided_update_solves_its_sylvester_equation() {
        let (normal, copy, target) = (random(5, 3, 0).gram(), random(9, 3, 1), random(9, 3, 2));
        let factor = sylvester(&Spectrum::of(&normal), &copy, &target);
        let miss =
            factor.times(&normal).plus(DISTINCTNESS, &copy.times(&copy.transpose_times(&factor))).plus(-1.0, &target);
        assert!(miss.dot(&miss) < 1e-20);
    }

    #[test]
    fn a_sweep_equals_alternating_least_squares_on_the_filled_matrix() {
        let (factors, cells) =
            (vec![random(6, 2, 0), random(5, 2, 1)], Cells { indices: vec![vec![0, 3], vec![4, 1]] });
        let mut filled = factors[0].times(&factors[1].transpose());
        filled[(0, 4)] += 2.0;
        filled[(3, 1)] -= 1.0;
        let fit =
            |target: &Matrix, other: &Matrix| target.times(other).times(&Spectrum::of(&other.gram()).map(f64::recip));
        let second = fit(&filled.transpose(), &fit(&filled, &factors[1]));
        let mut term = Components::new(factors, &cells);
        term.sweep(&cells, &[2.0, -1.0], &[], 1e-12);
        let miss = second.plus(-1.0, &term.factors[1]);
        assert!(miss.dot(&miss) < 1e-18);
    }
}
