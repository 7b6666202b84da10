//! The same model, sampled. The paper's penalty is a Gaussian prior on each factor row, centred on a
//! linear function of its features; a Gibbs sampler learns α and the shrinkage from the data, and
//! its draws give intervals. `chain` states the model.

mod average;
mod chain;
mod column;
mod core;
mod diagnostic;
mod gibbs;
mod merged;
mod regression;
mod rows;
mod sampler;
mod shard_draw;
mod shards;
mod terms;
#[cfg(test)]
mod tests;

use self::chain::Priors;
use self::diagnostic::{Probes, split_r_hat, typical_r_hat};
use self::gibbs::{Gibbs, GibbsState};
use self::merged::Merged;
use self::sampler::Sampler;
use self::shards::ROW_COST;
use crate::data::{Outline, Problem, Sample, Start, remove_offsets};
use crate::method::{Estimate, Method};
use crate::run::{Driver, Finished, RunSummary, trace_table, tucker_bytes};
use tcsi_messages::{Error, Result};
use tcsi_model::{Axis, Mode, Posterior, PosteriorSummary, TuckerModel};
use tcsi_tensor::{Key, Matrix, Offsets, PairOffsets, Rank, Spectrum, Tucker};

/// Unless the sweeps are given, the chain runs for at least the fewest, or as many as do this much work in all.
/// It then stops once it has settled, and at the latest after the most.
const SWEEPS: [usize; 2] = [100, 600];
const WORK: f64 = 6e7;

/// The columns of each features artifact that the first tensor is made of.
const FIRST_COLUMNS: usize = 64;

/// The share of the variance that offsets leave which the first tensor has.
const FIRST_SHARE: f64 = 0.2;

/// An R̂ above this gets a warning.
const UNSETTLED: f64 = 1.1;

pub struct Bayes {
    rank: Rank,
    sweeps: Option<usize>,
    /// How many draws the model keeps for its intervals.
    draws: usize,
}

#[derive(serde::Serialize)]
struct Summary {
    #[serde(flatten)]
    run: RunSummary,
    /// The first sweeps, which are not used.
    burn_in: usize,
    /// The median of split R̂ over the fitted values of some training cells.
    r_hat: Option<f64>,
    train_rmse_r_hat: Option<f64>,
}

impl Bayes {
    /// The draws that a model keeps, unless it is told otherwise.
    pub const DRAWS: u32 = 12;

    pub fn new(rank: Option<Rank>, sweeps: Option<usize>, draws: Option<u32>, modes: &[Mode]) -> Self {
        Self { rank: rank.unwrap_or_else(|| default_rank(modes)), sweeps, draws: draws.unwrap_or(Self::DRAWS) as usize }
    }
}

/// The rank unless one is given. The priors shrink what the data does not need, so it errs high. With
/// its offset, a row is a whole number of SIMD vectors.
fn default_rank(modes: &[Mode]) -> Rank {
    let others = modes.iter().filter(|mode| !mode.is_time()).count();
    let wanted = |(position, mode): (usize, &Mode)| match mode.axis {
        Axis::Time(_) => 1,
        // An image's rows and columns carry more detail than its bands.
        Axis::Ordered if others <= 3 => [31, 31, 7, 7][position],
        _ => [15, 15, 15, 15, 7, 3, 3][others],
    };
    Rank::at_most(&modes.iter().enumerate().map(wanted).collect::<Vec<_>>(), &Mode::shape(modes))
}

impl Method for Bayes {
    type Fitted = TuckerModel;

    fn memory(&self, outline: &Outline<'_>) -> Result<f64> {
        if self.sweeps.is_some_and(|sweeps| sweeps < 2) {
            return Err(Error::usage("--method bayes does not take --max-iter below 2"));
        }
        if !(2..=1000).contains(&self.draws) {
            return Err(Error::usage("--method bayes takes from 2 to 1000 --draws"));
        }
        let order = outline.modes.len() as f64;
        let rows: f64 =
            outline.modes.iter().zip(&*self.rank).map(|(mode, &rank)| mode.size as f64 * (rank as f64 + 1.0)).sum();
        // The shards of each mode keep an entry's value, its other indices, and its pair or its fiber.
        let sampler = outline.entries * order * (4.0 * order + 4.0) + rows * (8.0 * self.draws as f64 + 160.0);
        Ok(tucker_bytes(outline, &self.rank) + sampler)
    }

    fn fit(&self, problem: &Problem<'_>, driver: &Driver<'_>) -> Result<Estimate<TuckerModel>> {
        let (&Self { ref rank, sweeps, draws }, outline) = (self, &problem.outline);
        driver.begin("fitting offsets and sorting the entries");
        let (mut residuals, regressors) = (problem.sample()?, outline.side.regressors());
        let (baseline, counts) = remove_offsets(&mut residuals, &regressors);
        let unexplained = residuals.statistics().scale;
        drop(residuals);

        let merged = Merged::new(outline.modes, &counts);
        let (partition, regressors) = (problem.partition.reshaped(merged.shape()), merged.regressors(regressors));
        let mut sample = Sample { partition: &partition, blocks: problem.sample()?.blocks };
        merged.renumber(&mut sample);
        sample.subtract(baseline.mean);
        let scale = sample.statistics().scale;
        sample.divide(scale);
        let sampler = Sampler::new(sample, &regressors, rank, Priors::default());
        let key = Key::new(driver.seed, "gibbs");
        let rows: usize = outline.modes.iter().filter(|mode| !mode.is_time()).map(|mode| mode.size).sum();
        let work = outline.count + ROW_COST * rows as f64;
        let fewest = sweeps.unwrap_or(((WORK / work) as usize).clamp(SWEEPS[0], SWEEPS[1]));
        let gibbs =
            Gibbs { probes: Probes::new(&sampler.observed), sampler, key, fewest, may_stop: sweeps.is_none(), draws };

        let start = || {
            let variance = (unexplained / scale).powi(2).clamp(1e-12, 1.0);
            let first = first_tensor(outline, driver.seed, &counts, rank, variance);
            let (tensor, effects) = merged.merge(&first, &baseline.clone().scaled(scale.recip()).effects);
            drop(first);
            GibbsState::new(gibbs.sampler.start(&tensor, &effects, variance))
        };
        let finished = driver.run(&driver.run_of(sweeps.unwrap_or(SWEEPS[1]), scale), &gibbs, start, |_| None)?;
        let (run, Finished { state, trace, .. }) = (driver.conclude(&finished), finished);
        if state.draws.len() < 2 {
            return Err(Error::Solver(format!(
                "bayes: {} sweeps leave too few draws for intervals; raise --max-seconds",
                trace.len() - 1
            )));
        }

        let errors: Vec<f64> = trace[gibbs.burn_in() + 1..].iter().map(|record| record.status.train_rmse).collect();
        let (burn_in, r_hat) = (gibbs.burn_in(), typical_r_hat(&state.probed));
        let summary = Summary { run, burn_in, r_hat, train_rmse_r_hat: split_r_hat(&errors) };
        match r_hat {
            Some(r_hat) if r_hat > UNSETTLED => {
                driver.warn(&format!("the chain has not settled (R-hat {r_hat:.3}); raise --max-iter"))
            }
            Some(r_hat) => driver.note(&format!("R-hat {r_hat:.3}")),
            None => {}
        }

        // The entries are freed first, since the last cut of the mean takes memory too.
        let (owner, (merged_counts, pairs)) = (gibbs.sampler.owner, gibbs.sampler.into_counts_and_pairs());
        let means = state.average.means(&merged_counts);
        let pairs = pairs.map(|(modes, keys)| PairOffsets { modes, keys, effects: means.pairs });
        let (tensor, offsets) = merged.expand(&means.tensor, Offsets { mean: 0.0, effects: means.effects, pairs });
        let (draws, pair_variance) = (state.draws.len(), means.pair_variance);
        let of_draws = PosteriorSummary { draws, rank: rank.to_vec(), unit: scale, owner, pair_variance };
        let tucker = tensor.orthonormalised().principal().scaled(scale);
        let offsets = Offsets { mean: baseline.mean, ..offsets.scaled(scale) };
        let posterior =
            Some(Posterior { summary: of_draws, noise_variances: means.noise_variances, draws: state.draws });
        let fitted = TuckerModel { tucker, offsets, baseline, posterior };
        Ok(Estimate::new(fitted, counts, trace_table(&trace), &summary).bridged(outline.modes))
    }
}

/// CGSI's start, with rows of about unit variance that also stray from their features, and a core
/// that treats all directions alike. A core near zero would leave the rows nothing to learn from,
/// and a spread near zero takes the chain hundreds of sweeps to widen.
fn first_tensor(outline: &Outline<'_>, seed: u64, counts: &[Vec<f64>], rank: &[usize], variance: f64) -> Tucker {
    let modes = outline.modes;
    let Tucker { mut core, factors } =
        Start { bases: &outline.side.leading_bases(FIRST_COLUMNS), counts, mean: Some(1e-3), modes, seed }
            .at_rank(rank);
    for mode in (0..rank.len()).cycle().take(3 * rank.len()) {
        let whitening = Spectrum::of(&core.gram(mode)).map(|value| value.max(1e-12).sqrt().recip());
        core = core.mode_product(mode, &whitening);
    }
    let size = (FIRST_SHARE * variance / core.dot(&core)).sqrt();
    let loosened = |(mode, factor): (usize, Matrix)| {
        let (rows, columns) = (factor.rows(), factor.columns());
        let stray = Matrix::gaussian(rows, columns, Key::new(seed, "first rows").child(mode as u64));
        factor.scaled((rows as f64).sqrt()).plus(if modes[mode].is_time() { 0.25 } else { 0.5 }, &stray)
    };
    Tucker { core: core.scaled(size), factors: factors.into_iter().enumerate().map(loosened).collect() }
}
