//! The posterior mean of the tensor, kept as one Tucker tensor however many sweeps there are.
//!
//! The chain turns the factors slowly, so they can be averaged over a few sweeps but not over many.
//! Each short run's tensor is added to a running sum, which is then cut back to twice the
//! model's rank. The cut weighs rows by their counts, to lose least where there is most to predict.

use serde::{Deserialize, Serialize};

use super::chain::{Chain, effects_of, tucker_of};
use tcsi_tensor::{Dense, Matrix, Rank, Tucker};

/// The sweeps whose factors are averaged directly.
const RUN: usize = 10;

/// The sum's rank, as a multiple of the model's, unless its core would hold more than `LARGEST_CORE`.
const RANK_MULTIPLES: [f64; 2] = [2.0, 1.5];
const LARGEST_CORE: f64 = 60_000.0;

#[derive(Default, Serialize, Deserialize)]
pub(super) struct Average {
    sweeps: usize,
    /// The sums over the current run: its length, the cores, and each mode's rows.
    run: Option<(usize, Dense, Vec<Matrix>)>,
    /// The sum of the tensors of the runs so far, with weighted rows.
    tensors: Option<Tucker>,
    effects: Vec<Vec<f64>>,
    pairs: Vec<f64>,
    /// Of 1/(τ·wᵤ) for each owner, and of 1/ρ.
    noise_variances: Vec<f64>,
    pair_variance: f64,
}

/// The posterior means.
pub(super) struct Means {
    pub(super) tensor: Tucker,
    pub(super) effects: Vec<Vec<f64>>,
    pub(super) pairs: Vec<f64>,
    pub(super) noise_variances: Vec<f64>,
    pub(super) pair_variance: f64,
}

impl Average {
    pub(super) fn add(&mut self, chain: &Chain, counts: &[Vec<f64>]) {
        self.sweeps += 1;
        self.effects.resize(chain.modes.len(), Vec::new());
        self.effects.iter_mut().zip(&chain.modes).for_each(|(sums, mode)| accumulate(sums, effects_of(&mode.means)));
        accumulate(&mut self.pairs, chain.pair_means.iter().copied());
        accumulate(&mut self.noise_variances, chain.weights.iter().map(|weight| (chain.noise * weight).recip()));
        self.pair_variance += chain.pair_precision.recip();
        match &mut self.run {
            None => {
                self.run = Some((1, chain.core.clone(), chain.modes.iter().map(|mode| mode.means.clone()).collect()))
            }
            Some((length, core, rows)) => {
                *length += 1;
                core.add_scaled(1.0, &chain.core);
                rows.iter_mut().zip(&chain.modes).for_each(|(sum, mode)| sum.add_scaled(1.0, &mode.means));
            }
        }
        if self.sweeps.is_multiple_of(RUN) {
            self.end_run(counts);
        }
    }

    fn end_run(&mut self, counts: &[Vec<f64>]) {
        let Some((length, core, rows)) = self.run.take() else { return };
        // The core and each factor are sums of `length` terms; the run counts `length` times in all.
        let run =
            weighted(tucker_of(&core, rows.iter()), counts, 0.5).scaled((length as f64).powi(-(counts.len() as i32)));
        drop(rows);
        let widened =
            |multiple: f64| run.rank().iter().map(|&rank| (rank as f64 * multiple) as usize).collect::<Vec<_>>();
        let fits = |rank: &Vec<usize>| rank.iter().map(|&rank| rank as f64).product::<f64>() <= LARGEST_CORE;
        let wanted = RANK_MULTIPLES.map(widened).into_iter().find(fits).unwrap_or_else(|| run.rank().to_vec());
        let rank = Rank::at_most(&wanted, &run.shape());
        let sum = match self.tensors.take() {
            Some(earlier) => earlier.plus(&run),
            None => run,
        };
        self.tensors = Some(sum.orthonormalised().truncated(&rank));
    }

    /// The means over the sweeps that were added, of which there must be one.
    pub(super) fn means(mut self, counts: &[Vec<f64>]) -> Means {
        self.end_run(counts);
        let share = (self.sweeps as f64).recip();
        let mean = |sums: Vec<f64>| sums.into_iter().map(|sum| sum * share).collect();
        Means {
            tensor: weighted(self.tensors.expect("a sweep was added"), counts, -0.5).scaled(share),
            effects: self.effects.into_iter().map(mean).collect(),
            pairs: mean(self.pairs),
            noise_variances: mean(self.noise_variances),
            pair_variance: self.pair_variance * share,
        }
    }
}

fn accumulate(sums: &mut Vec<f64>, terms: impl IntoIterator<Item = f64, IntoIter: ExactSizeIterator>) {
    let terms = terms.into_iter();
    sums.resize(terms.len(), 0.0);
    sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
}

/// `tensor` with each factor's rows times (count + 1)^`power`.
fn weighted(Tucker { core, factors }: Tucker, counts: &[Vec<f64>], power: f64) -> Tucker {
    let weights = |counts: &Vec<f64>| counts.iter().map(|count| (count + 1.0).powf(power)).collect::<Vec<f64>>();
    let factors = factors.into_iter().zip(counts).map(|(factor, counts)| factor.scaled_rows(&weights(counts)));
    Tucker { core, factors: factors.collect() }
}
