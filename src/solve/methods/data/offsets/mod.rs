//! Offsets, fitted before the Tucker part and subtracted from the values that it fits.
//!
//! With bᵢ a mode's effects, Fᵢ its regressors and p the effects of (id, time slice) pairs, they minimise
//!
//! ```text
//! ‖P_Ω(R − mean − Σ bᵢ − p)‖² + Σ λᵢ‖bᵢ − Fᵢβᵢ‖² + Σ ‖βᵢ‖²_Γ + λₚ‖p‖²
//! ```
//!
//! one mode at a time. That is the posterior mean of a Gaussian model in which each λ is a ratio of
//! variances, so the λ are estimated from the training entries (empirical Bayes) and need no search.

mod effects;
mod pair_effects;
mod pairs;
mod residuals;
#[cfg(test)]
mod tests;

use rayon::prelude::*;

use self::effects::Effects;
use self::pair_effects::PairEffects;
pub use self::pairs::Pairs;
use self::residuals::Residuals;
use super::{Regressors, Sample, Statistics};
use tcsi_tensor::{Offsets, PairOffsets};

/// The sweeps over the modes, and how many of the first also estimate the λ.
const SWEEPS: usize = 8;
const ESTIMATING_SWEEPS: usize = 5;

/// Fits offsets to `sample`, and leaves the residuals in it. Of the pairs, it gives this process's. It also gives the
/// sample's [counts](Sample::counts), which it needs itself.
pub fn remove_offsets(sample: &mut Sample<'_>, regressors: &[Regressors]) -> (Offsets, Vec<Vec<f64>>) {
    let Statistics { scale, mean, .. } = sample.statistics();
    let mut fit = Backfit::new(sample, regressors, mean, scale);
    (0..SWEEPS).for_each(|sweep| fit.sweep(sample, sweep < ESTIMATING_SWEEPS));
    fit.residuals.finish(sample, scale);
    let counts = std::mem::take(&mut fit.counts);
    (fit.into_offsets().scaled(scale), counts)
}

/// Subtracts `offsets` from entries that they were not fitted to.
pub fn subtract_offsets(sample: &mut Sample<'_>, offsets: &Offsets) {
    sample.blocks.par_iter_mut().for_each(|block| {
        block.values.iter_mut().zip(offsets.at(&block.cells)).for_each(|(value, offset)| *value -= offset);
    });
}

struct Backfit<'a> {
    mean: f64,
    modes: Vec<Effects<'a>>,
    counts: Vec<Vec<f64>>,
    pairs: Option<PairEffects>,
    residuals: Residuals,
}

impl<'a> Backfit<'a> {
    /// It works on the values less their `mean`, in multiples of `scale`.
    fn new(sample: &mut Sample<'_>, regressors: &'a [Regressors], mean: f64, scale: f64) -> Self {
        let residuals = Residuals::new(sample, mean, scale);
        let (modes, pairs) =
            (regressors.iter().map(Effects::new).collect(), residuals.pairs.as_ref().map(PairEffects::new));
        Self { mean: mean / scale, modes, counts: sample.counts(), pairs, residuals }
    }

    /// Minimises over each mode's effects in turn.
    fn sweep(&mut self, sample: &mut Sample<'_>, estimating: bool) {
        let noise = estimating.then(|| self.noise_variance(sample));
        for (mode, (effects, counts)) in self.modes.iter_mut().zip(&self.counts).enumerate() {
            match self.pairs.as_mut().filter(|_| mode == sample.partition.mode) {
                Some(pairs) => pairs.refit_with(effects, &mut self.residuals, sample.partition.communicator, noise),
                None => {
                    let change = effects.refit(counts, &self.residuals.sums(sample, mode), noise);
                    self.residuals.subtract(sample, mode, &change);
                }
            }
        }
    }

    /// σ²: the squared residuals, over the degrees of freedom that the effects have left.
    fn noise_variance(&self, sample: &Sample<'_>) -> f64 {
        let count: f64 = self.counts[0].iter().sum();
        let used = self.modes.iter().map(|effects| effects.freedom).sum::<f64>()
            + self.pairs.as_ref().map_or(0.0, |pairs| pairs.freedom);
        (self.residuals.squares(sample.partition.communicator) / (count - used).max(0.1 * count)).max(1e-24)
    }

    fn into_offsets(self) -> Offsets {
        // Each mode's intercept moves into the mean, so that an unknown id's effect of zero is typical.
        let mean = self.mean + self.modes.iter().map(Effects::intercept).sum::<f64>();
        let centred = |effects: &Effects<'_>| effects.values.iter().map(|value| value - effects.intercept()).collect();
        let pairs = self.residuals.pairs.zip(self.pairs).map(|(pairs, effects)| PairOffsets {
            modes: pairs.modes,
            keys: pairs.keys.concat(),
            effects: effects.values.concat(),
        });
        Offsets { mean, effects: self.modes.iter().map(centred).collect(), pairs }
    }
}
