//! Effects of (id, time slice) pairs: a user's mood in one sitting.
//!
//! A pair's effect and its id's are nearly the same thing when the id has few sittings, so updating
//! them in turn would crawl. They are minimised together: a pair of n entries counts towards its id
//! as one observation of weight nλ/(n + λ).

use std::ops::Range;

use rayon::prelude::*;

use super::effects::{Effects, estimated_ridge};
use crate::solve::data::Sample;
use crate::tensor::Entries;

/// With more pairs than this share of the entries, their effects cannot be told from noise.
const MOST_PAIRS: f64 = 0.95;

/// The pairs that occur in a sample whose blocks are sorted by them.
pub(crate) struct Pairs {
    pub(crate) modes: [usize; 2],
    /// In block b, pair k has the entries `starts[b][k]..starts[b][k + 1]`.
    starts: Vec<Vec<u32>>,
}

impl Pairs {
    /// Sorts each block by its pairs, and finds them. There are none without a time mode.
    pub(crate) fn group(sample: &mut Sample<'_>) -> Option<Self> {
        let modes = [sample.partition.mode, sample.partition.time?];
        let group_block = |block: &mut Entries| {
            block.keep(&block.cells.sorted_by(&modes));
            let key = |k: usize| modes.map(|mode| block.cells.indices[mode][k]);
            (0..=block.len())
                .filter(|&k| k == 0 || k == block.len() || key(k) != key(k - 1))
                .map(|k| k as u32)
                .collect()
        };
        let starts: Vec<Vec<u32>> = sample.blocks.par_iter_mut().map(group_block).collect();
        let [pairs] =
            sample.partition.communicator.sum_numbers(starts.par_iter().map(|starts| [starts.len() as f64 - 1.0]));
        (pairs <= MOST_PAIRS * sample.sum(|_| 1.0)).then_some(Self { modes, starts })
    }

    /// The entries of each pair of a block.
    pub(crate) fn of_block(&self, block: usize) -> impl ExactSizeIterator<Item = Range<usize>> {
        self.starts[block].windows(2).map(|ends| ends[0] as usize..ends[1] as usize)
    }

    /// The indices of each pair, in order.
    pub(crate) fn keys(&self, sample: &Sample<'_>) -> Vec<[u32; 2]> {
        let blocks = sample.blocks.iter().enumerate();
        blocks
            .flat_map(|(number, block)| {
                self.of_block(number).map(|pair| self.modes.map(|mode| block.cells.indices[mode][pair.start]))
            })
            .collect()
    }
}

pub(super) struct PairEffects {
    pub(super) pairs: Pairs,
    /// p, by block.
    pub(super) values: Vec<Vec<f64>>,
    /// λₚ.
    pub(super) ridge: f64,
    /// The effective number of parameters.
    pub(super) freedom: f64,
}

impl PairEffects {
    pub(super) fn new(pairs: Pairs) -> Self {
        let values = pairs.starts.iter().map(|starts| vec![0.0; starts.len() - 1]).collect();
        Self { pairs, values, ridge: 10.0, freedom: 0.0 }
    }

    /// Refits the pairs' effects together with their ids', and updates the residuals in `sample`.
    pub(super) fn refit_with(&mut self, ids: &mut Effects<'_>, sample: &mut Sample<'_>, noise: Option<f64>) {
        let (communicator, mode, ridge) = (sample.partition.communicator, self.pairs.modes[0], self.ridge);
        // The mean residual of a pair's entries, without the pair's own effect.
        let mean = |block: &Entries, pair: &Range<usize>, effect: f64| {
            effect + block.values[pair.clone()].iter().sum::<f64>() / pair.len() as f64
        };
        let kept = |pair: &Range<usize>| pair.len() as f64 / (pair.len() as f64 + ridge);

        let share = |(number, block): (usize, &Entries)| {
            let span = block.cells.span(mode);
            let (mut weights, mut sums) = (vec![0.0; span.len()], vec![0.0; span.len()]);
            for (pair, &effect) in self.pairs.of_block(number).zip(&self.values[number]) {
                let id = block.cells.indices[mode][pair.start] as usize - span.start;
                weights[id] += ridge * kept(&pair);
                sums[id] += ridge * kept(&pair) * mean(block, &pair, effect);
            }
            vec![(span.start, weights), (span.start, sums)]
        };
        let totals = communicator.sum(&[ids.values.len(); 2], sample.blocks.par_iter().enumerate().map(share));
        let change = ids.refit(&totals[0], &totals[1], noise);

        let update = |(number, (block, effects)): (usize, (&mut Entries, &mut Vec<f64>))| {
            let (mut freedom, mut sum_of_squares) = (0.0, 0.0);
            for (pair, effect) in self.pairs.of_block(number).zip(effects) {
                let id = block.cells.indices[mode][pair.start] as usize;
                let next = kept(&pair) * (mean(block, &pair, *effect) - change[id]);
                let step = change[id] + next - std::mem::replace(effect, next);
                freedom += kept(&pair) * (1.0 - ridge * kept(&pair) / (totals[0][id] + ids.ridge));
                sum_of_squares += next * next;
                block.values[pair].iter_mut().for_each(|value| *value -= step);
            }
            [freedom, sum_of_squares]
        };
        let [freedom, sum_of_squares] =
            communicator.sum_numbers(sample.blocks.par_iter_mut().zip(&mut self.values).enumerate().map(update));
        self.freedom = freedom;
        if let Some(noise) = noise {
            self.ridge = estimated_ridge(noise, freedom, sum_of_squares);
        }
    }
}
