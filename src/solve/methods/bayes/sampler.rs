//! One sweep of the Gibbs sampler, and where its chain starts.

use super::chain::{Chain, ModeState, Priors};
use super::core::draw_core;
use super::regression::Regression;
use super::rows::draw_rows;
use super::shards::Shards;
use super::terms::PairKeys;
use crate::data::{Observed, Pairs, Regressors, Sample};
use tcsi_tensor::{Key, Matrix, Offsets, PairOffsets, Tucker};

/// The core costs the most, and is drawn in one sweep of this many. Between them the factors can
/// take up any change in its scale or rotation. So is a time mode of rank 1, which explains little.
const CORE_INTERVAL: usize = 10;

pub(super) struct Sampler<'a> {
    pub(super) priors: Priors,
    /// The mode whose ids have a noise level, and effects in each time slice.
    pub(super) owner: usize,
    time: Option<usize>,
    pairs: Option<PairKeys>,
    /// `counts[mode][index]`: the entries with that index.
    pub(super) counts: Vec<Vec<f64>>,
    pub(super) observed: Observed,
    regressors: &'a [Regressors],
    regressions: Vec<Regression<'a>>,
    shards: Vec<Shards>,
}

impl<'a> Sampler<'a> {
    pub(super) fn new(mut sample: Sample<'_>, regressors: &'a [Regressors], rank: &[usize], priors: Priors) -> Self {
        let (pairs, counts) = (Pairs::group(&mut sample), sample.counts());
        let paired = pairs.as_ref().map(|pairs| pairs.modes);
        for (block, numbers) in sample.blocks.iter_mut().zip(pairs.iter().flat_map(Pairs::of_entries)) {
            block.cells.indices.push(numbers);
        }
        let shards =
            (0..rank.len()).map(|mode| Shards::new(&sample.blocks, paired, mode, &counts[mode], rank)).collect();
        sample.blocks.iter_mut().for_each(|block| block.cells.indices.truncate(rank.len()));
        let regression = |(regressors, counts): (&'a Regressors, &Vec<f64>)| Regression::new(regressors, counts);
        Self {
            priors,
            owner: sample.partition.mode,
            time: sample.partition.time,
            pairs: pairs.map(|pairs| (pairs.modes, pairs.keys.concat())),
            observed: Observed::new(sample, rank),
            regressors,
            regressions: regressors.iter().zip(&counts).map(regression).collect(),
            shards,
            counts,
        }
    }

    /// The chain at a tensor and offsets, with residuals of the given variance.
    pub(super) fn start(&self, tensor: &Tucker, effects: &[Vec<f64>], variance: f64) -> Chain {
        let mode = |((factor, effects), regressors): ((&Matrix, &Vec<f64>), &Regressors)| {
            let rows = Matrix::beside(factor.rows(), &[factor, &Matrix::new(effects.len(), 1, effects.clone())]);
            ModeState { means: rows.clone(), rows, feature_precisions: vec![1.0; regressors.groups.len()] }
        };
        let pairs = vec![0.0; self.pairs.as_ref().map_or(0, |(_, keys)| keys.len())];
        Chain {
            modes: tensor.factors.iter().zip(effects).zip(self.regressors).map(mode).collect(),
            core_precision: tensor.core.values().len() as f64 / tensor.core.dot(&tensor.core),
            core: tensor.core.clone(),
            pair_means: pairs.clone(),
            pairs,
            noise: variance.recip(),
            weights: vec![1.0; self.counts[self.owner].len()],
            pair_precision: 10.0 / variance,
            squared_error: variance * self.observed.count,
        }
    }

    /// Draws each parameter that is due in sweep `number`, given the others. In sweep 0 all are.
    pub(super) fn sweep(&self, chain: &mut Chain, number: usize, key: Key) {
        if number.is_multiple_of(CORE_INTERVAL) {
            let pairs =
                self.pairs.clone().map(|(modes, keys)| PairOffsets { modes, keys, effects: chain.pairs.clone() });
            let offsets = Offsets { mean: 0.0, effects: chain.effects(), pairs };
            chain.core = draw_core(chain, &offsets, &self.observed, (self.owner, &self.counts), key.child(0));
        }
        let resting = self.time.filter(|&time| chain.core.shape()[time] == 1 && !number.is_multiple_of(CORE_INTERVAL));
        let mut squared_errors = Vec::new();
        let others = (0..chain.modes.len()).filter(|&mode| mode != self.owner && Some(mode) != resting);
        // The owner comes last, since it gives the residuals.
        for mode in others.chain([self.owner]) {
            let key = key.child(1).child(mode as u64);
            let prior = self.regressions[mode].draw(&mut chain.modes[mode], &self.priors, key.child(0));
            squared_errors =
                draw_rows(chain, (mode, self.owner), (&self.shards[mode], self.pairs.as_ref()), &prior, key.child(1));
        }
        chain.draw_precisions(&self.priors, &self.counts[self.owner], &squared_errors, key.child(2));
    }

    pub(super) fn into_counts_and_pairs(self) -> (Vec<Vec<f64>>, Option<PairKeys>) {
        (self.counts, self.pairs)
    }
}
