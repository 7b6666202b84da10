//! Effects of (id, time slice) pairs: a user's mood in one sitting.
//!
//! A pair's effect and its id's are nearly the same thing when the id has few sittings, so updating
//! them in turn would crawl. They are minimised together: a pair of n entries counts towards its id
//! as one observation of weight nλ/(n + λ).

use rayon::prelude::*;

use super::effects::{Effects, estimated_ridge};
use super::pairs::Pairs;
use super::residuals::{ResidualBlock, Residuals};
use crate::communicator::Communicator;

pub(super) struct PairEffects {
    /// p, by block.
    pub(super) values: Vec<Vec<f64>>,
    /// λₚ.
    pub(super) ridge: f64,
    /// The effective number of parameters.
    pub(super) freedom: f64,
}

impl PairEffects {
    pub(super) fn new(pairs: &Pairs) -> Self {
        Self { values: pairs.keys.iter().map(|keys| vec![0.0; keys.len()]).collect(), ridge: 10.0, freedom: 0.0 }
    }

    /// Refits the pairs' effects together with their ids', and updates the `residuals`.
    pub(super) fn refit_with(
        &mut self,
        ids: &mut Effects<'_>,
        residuals: &mut Residuals,
        communicator: Communicator,
        noise: Option<f64>,
    ) {
        let (Residuals { pairs: Some(pairs), blocks }, ridge) = (residuals, self.ridge) else { return };
        // A pair of n entries keeps the share n/(n + λ) of its mean residual, which is without its own effect.
        let kept = |block: &ResidualBlock, k: usize, effect: f64| {
            let (count, sum) = (block.counts[k], block.sums[k]);
            let reciprocal = (count + ridge).recip();
            (count * reciprocal, (count * effect + sum) * reciprocal)
        };

        let share = |((block, keys), effects): ((&ResidualBlock, &Vec<[u32; 2]>), &Vec<f64>)| {
            let first = keys.first().map_or(0, |key| key[0] as usize);
            let length = keys.last().map_or(0, |key| key[0] as usize + 1 - first);
            let (mut weights, mut sums) = (vec![0.0; length], vec![0.0; length]);
            for (k, (&[id, _], &effect)) in keys.iter().zip(effects).enumerate() {
                let (share, of_mean) = kept(block, k, effect);
                weights[id as usize - first] += ridge * share;
                sums[id as usize - first] += ridge * of_mean;
            }
            vec![(first, weights), (first, sums)]
        };
        let totals =
            communicator.sum(&[ids.values.len(); 2], blocks.par_iter().zip(&pairs.keys).zip(&self.values).map(share));
        let change = ids.refit(&totals[0], &totals[1], noise);

        let update = |((block, keys), effects): ((&mut ResidualBlock, &Vec<[u32; 2]>), &mut Vec<f64>)| {
            let (mut freedom, mut sum_of_squares) = (0.0, 0.0);
            for (k, (&[id, _], effect)) in keys.iter().zip(effects).enumerate() {
                let ((share, of_mean), change) = (kept(block, k, *effect), change[id as usize]);
                let next = of_mean - share * change;
                block.subtract_from_pair(k, change + next - std::mem::replace(effect, next));
                freedom += share * (1.0 - ridge * share / (totals[0][id as usize] + ids.ridge));
                sum_of_squares += next * next;
            }
            [freedom, sum_of_squares]
        };
        let [freedom, sum_of_squares] =
            communicator.sum_numbers(blocks.par_iter_mut().zip(&pairs.keys).zip(&mut self.values).map(update));
        self.freedom = freedom;
        if let Some(noise) = noise {
            self.ridge = estimated_ridge(noise, freedom, sum_of_squares);
        }
    }
}
