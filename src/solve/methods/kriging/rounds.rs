//! Learning S, σ² and the principal axes by matching moments, which needs no determinant.
//!
//! Each round solves for the real data and for data simulated from the current model. Where the real
//! core is fuller than the simulated one, S rises, and σ² follows the ratio of the two misfits. Both
//! solves stop early in the same way, so the ratios do not need them converged.

use faer::MatRef;
use serde::{Deserialize, Serialize};

use super::system::{Factor, Mask, System};
use super::variances::{Decay, Variances};
use tcsi_tensor::{Cosines, Field, Key, Matrix, Spectrum, cosine, for_each_sum};

/// σ², for values of unit variance. Among few entries, the detail that they cannot resolve acts as noise, so the
/// first guess is `FIRST_NOISE` over the observed share, within the `FIRST_NOISES`.
const FIRST_NOISE: f32 = 0.003;
const FIRST_NOISES: [f32; 2] = [0.03, 0.1];
const LEAST_NOISE: f32 = 1e-4;

/// A learned mode drops its last axes as far as that adds no more than this share to the squared error.
const NEGLIGIBLE: f64 = 0.02;

/// In an array of more cells than this, a learned mode starts with `FIRST_AXES` axes, and gains more if it needs them.
pub(super) const FEW_CELLS: usize = 1 << 19;
const FIRST_AXES: usize = 64;

/// The estimate lies along the old axes, and only its residuals can turn them. They are fewer the smaller the
/// observed share p, so they are multiplied by p to minus this power. A power of 1 would be unbiased, but noisy.
const EMPHASIS: f32 = 0.4;

/// The features' likeness counts this much beside the estimate's own, in a mode that is learned with them.
const GUIDANCE: f64 = 0.1;

/// A longer mode of cosines has the fast transform.
pub(super) const LONGEST_MATRIX: usize = 48;

/// One mode of the array that is solved.
pub(super) struct ModeBasis {
    pub(super) decay: Decay,
    /// Whether its basis becomes the principal axes of the estimate.
    pub(super) is_learned: bool,
    /// The likeness of its indices' features. The basis starts as its eigenvectors, or else as cosines.
    pub(super) kernel: Option<Matrix>,
}

/// An array with standardised values, and how its modes are modelled.
pub(super) struct Rounds {
    values: Field,
    mask: Mask,
    sides: Vec<ModeBasis>,
    cosines: Vec<Option<Cosines>>,
    key: Key,
    /// The steps of conjugate gradients in a round, which goes on from the last. A draw takes twice as many.
    steps: usize,
}

/// What has been learned.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Prior {
    /// For each mode without a fast transform, its basis: a square matrix, row after row.
    axes: Vec<Vec<f32>>,
    variances: Variances,
    pub(super) noise: f32,
    pub(super) rank: Vec<usize>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct RoundState {
    pub(super) prior: Prior,
    pub(super) round: usize,
    /// The cores of the real and of the simulated data.
    cores: [Field; 2],
    /// The posterior mean in every cell.
    pub(super) estimate: Field,
    /// The simulated field less its estimate: a draw of the error.
    pub(super) error: Field,
    /// The mean squared misfit in the observed cells.
    pub(super) misfit: f64,
}

/// ±1 at random, which estimates a variance with less scatter than a normal deviate does.
#[inline]
fn sign(key: Key, position: usize) -> f32 {
    if key.child(position as u64).uniform() < 0.5 { -1.0 } else { 1.0 }
}

fn eigenvectors(matrix: &Matrix) -> Vec<f32> {
    Spectrum::of(matrix).vectors.values().iter().map(|&value| value as f32).collect()
}

impl Rounds {
    pub(super) fn new(values: Field, sides: Vec<ModeBasis>, steps: usize, key: Key) -> Self {
        let fast = |(side, &size): (&ModeBasis, &usize)| {
            (side.decay != Decay::Principal && size > LONGEST_MATRIX).then(|| Cosines::new(size))
        };
        let cosines = sides.iter().zip(&values.shape).map(fast).collect();
        Self { mask: Mask::of(&values), cosines, values, sides, key, steps }
    }

    /// 1 in the observed cells, and 0 in the others.
    pub(super) fn seen(&self) -> &Field {
        &self.mask.seen
    }

    pub(super) fn first_prior(&self) -> Prior {
        let shape = &self.values.shape;
        let axes = |mode: usize| match (&self.sides[mode].kernel, &self.cosines[mode], shape[mode]) {
            (Some(kernel), ..) => eigenvectors(kernel),
            (None, Some(_), _) => Vec::new(),
            (None, None, size) => (0..size * size).map(|k| cosine(size, k / size, k % size) as f32).collect(),
        };
        let is_large = self.values.values.len() > FEW_CELLS;
        let rank =
            |(side, &size): (&ModeBasis, &usize)| if side.is_learned && is_large { size.min(FIRST_AXES) } else { size };
        Prior {
            axes: (0..shape.len()).map(axes).collect(),
            variances: Variances::guess(shape, &self.sides.iter().map(|side| side.decay).collect::<Vec<_>>()),
            noise: (FIRST_NOISE / self.mask.share).clamp(FIRST_NOISES[0], FIRST_NOISES[1]),
            rank: self.sides.iter().zip(shape).map(rank).collect(),
        }
    }

    pub(super) fn start(&self, prior: Prior) -> RoundState {
        let cores = [0, 1].map(|_| Field::filled(&prior.rank, 0.0));
        RoundState { prior, round: 0, cores, estimate: Field::default(), error: Field::default(), misfit: 1.0 }
    }

    fn system<'a>(&'a self, prior: &'a Prior, variances: &Field) -> System<'a> {
        let factor = |(mode, &size): (usize, &usize)| match &self.cosines[mode] {
            Some(cosines) => Factor::Cosines(cosines),
            None => Factor::Matrix(MatRef::from_row_major_slice(&prior.axes[mode], size, size)),
        };
        System::new(&self.mask, self.values.shape.iter().enumerate().map(factor).collect(), variances, prior.noise)
    }

    /// Solves for data simulated under `key`. Gives the draw of the error, and the sum of squared misfits.
    fn simulate(
        &self,
        system: &System<'_>,
        (variances, noise): (&Field, f32),
        core: &mut Field,
        key: Key,
        steps: usize,
    ) -> (Field, f64) {
        // A value of the core keeps its sign when the rank changes.
        let mut truth = Field { shape: variances.shape.clone(), values: Vec::with_capacity(variances.values.len()) };
        let ranges: Vec<_> = variances.shape.iter().map(|&rank| 0..rank).collect();
        let of_core = key.child(0);
        for_each_sum(&self.values.offsets(&ranges), |position| truth.values.push(sign(of_core, position)));
        truth.update(|position, sign| sign * variances.values[position].sqrt());
        let (of_noise, deviation, seen) = (key.child(1), noise.sqrt(), &self.mask.seen.values);
        let mut data = system.cells_of(&truth);
        data.update(
            |position, value| if seen[position] > 0.0 { value + deviation * sign(of_noise, position) } else { value },
        );
        system.solve(&data, core, steps);
        let fitted = system.cells_of(core);
        data.update(|position, value| value - fitted.values[position]);
        let misfit = data.sum(|position, error| seen[position] * error * error);
        (data, misfit)
    }

    /// One round: the estimate under the prior so far, and then a better prior.
    pub(super) fn advance(&self, state: RoundState) -> RoundState {
        let RoundState { mut prior, round, cores: [mut core, mut simulated], .. } = state;
        let variances = prior.variances.at(&prior.rank);
        let system = self.system(&prior, &variances);
        let steps = self.steps;
        let (estimate, (error, simulated_misfit)) = rayon::join(
            || {
                system.solve(&self.values, &mut core, steps);
                system.cells_of(&core)
            },
            || self.simulate(&system, (&variances, prior.noise), &mut simulated, self.key, steps),
        );
        let misfit = self
            .values
            .sum(|position, value| if value.is_nan() { 0.0 } else { (value - estimate.values[position]).powi(2) });
        let entries = f64::from(self.mask.share) * estimate.values.len() as f64;
        if simulated_misfit > 0.0 {
            prior.variances.match_moments(&variances, &core, &simulated);
            prior.noise = (prior.noise * ((misfit / simulated_misfit) as f32).clamp(0.5, 2.0)).max(LEAST_NOISE);
            self.learn_axes(&mut prior, &mut core, &estimate, &error);
            if round >= 2 {
                prior.rank = self.useful_rank(&variances, prior.noise);
            }
        }
        let cores =
            [core, simulated].map(|core| if core.shape == prior.rank { core } else { core.resized(&prior.rank) });
        RoundState { prior, round: round + 1, cores, estimate, error, misfit: misfit / entries.max(1.0) }
    }

    /// Takes the learned modes' axes from the estimate and its residuals, and turns `core` with them. A draw of
    /// the `error` stands for what the estimate lacks, as in the EM algorithm.
    fn learn_axes(&self, prior: &mut Prior, core: &mut Field, estimate: &Field, error: &Field) {
        if !self.sides.iter().any(|side| side.is_learned) {
            return;
        }
        let (known, emphasis) = (&self.values.values, self.mask.share.powf(-EMPHASIS));
        let filled = Field::from_fn(&estimate.shape, |position| {
            let residual = known[position] - estimate.values[position];
            estimate.values[position] + if residual.is_nan() { 0.0 } else { emphasis * residual }
        });
        for (mode, side) in self.sides.iter().enumerate().filter(|(_, side)| side.is_learned) {
            let (size, rank, mut gram) = (filled.shape[mode], core.shape[mode], filled.gram(mode));
            gram.add_scaled(1.0, &error.gram(mode));
            if let Some(kernel) = &side.kernel {
                gram.add_scaled(GUIDANCE * gram.trace() / kernel.trace(), kernel);
            }
            let (old, mut new) = (&prior.axes[mode], eigenvectors(&gram));
            // An axis keeps its direction, so that the simulated data changes little.
            for k in 0..size {
                if (0..size).map(|row| old[row * size + k] * new[row * size + k]).sum::<f32>() < 0.0 {
                    new[k..].iter_mut().step_by(size).for_each(|value| *value = -*value);
                }
            }
            let [to, from] = [&new, old].map(|axes| MatRef::from_row_major_slice(axes, size, size).subcols(0, rank));
            *core = core.product(mode, (to.transpose() * from).as_ref());
            prior.axes[mode] = new;
        }
    }

    /// The rank that holds nearly all that the entries can tell, with room to grow. They explain the share
    /// pS/(pS + σ²) of each variance.
    fn useful_rank(&self, variances: &Field, noise: f32) -> Vec<usize> {
        let share = self.mask.share;
        let explained = Field::from_fn(&variances.shape, |position| {
            let variance = variances.values[position];
            variance * share * variance / (share * variance + noise)
        });
        let unexplained = variances.sum(|position, variance| variance - explained.values[position]);
        let allowance = NEGLIGIBLE * (unexplained + f64::from(noise) * self.values.values.len() as f64);
        let rank = |(mode, &size): (usize, &usize)| {
            if !self.sides[mode].is_learned {
                return size;
            }
            let (sums, mut lost) = (explained.sum_by_index(mode, |_, variance| variance), 0.0);
            let spare = sums.iter().rev().take_while(|&sum| {
                lost += sum;
                lost < allowance
            });
            size.min((sums.len() - spare.count()) * 5 / 4 + 2)
        };
        self.values.shape.iter().enumerate().map(rank).collect()
    }

    /// The mean square of the error in each missing cell, over the `first` draw and an even number `more`.
    pub(super) fn squared_errors(&self, prior: &Prior, first: &Field, more: usize) -> Field {
        let variances = prior.variances.at(&prior.rank);
        let system = self.system(prior, &variances);
        let draw = |draw: usize| {
            let (core, key) = (&mut Field::filled(&prior.rank, 0.0), self.key.child(2 + draw as u64));
            self.simulate(&system, (&variances, prior.noise), core, key, 2 * self.steps).0
        };
        let mut sums = Field::filled(&first.shape, 0.0);
        for pair in (0..more).step_by(2) {
            let (one, other) = rayon::join(|| draw(pair), || draw(pair + 1));
            sums.update(|position, sum| sum + one.values[position].powi(2) + other.values[position].powi(2));
        }
        sums.update(|position, sum| (sum + first.values[position].powi(2)) / (1 + more) as f32);
        sums
    }
}
