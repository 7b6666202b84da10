//! A percentile bootstrap of the difference between two RMSEs, in constant memory.
//!
//! One user's errors are not independent, so whole ids of the first mode are resampled. Where there
//! are many ids they are hashed into blocks, which are independent if the ids are.

use std::ops::AddAssign;

use super::metrics::Difference;
use super::squares::SquareSum;
use tcsi_tensor::Key;

const BLOCKS: usize = 1024;
const RESAMPLES: usize = 2000;

/// With fewer blocks than this, the percentiles are too narrow to be called a 95% interval.
const FEWEST_BLOCKS: usize = 10;

/// The squared errors of the model and of the offsets alone, summed over `count` entries.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Squares {
    pub(super) count: u64,
    pub(super) model: SquareSum,
    pub(super) offsets: SquareSum,
}

impl Squares {
    /// The RMSEs of the model and of the offsets.
    pub(super) fn roots(&self) -> [f64; 2] {
        [self.model, self.offsets].map(|sum| sum.root_mean(self.count))
    }
}

impl AddAssign for Squares {
    #[inline]
    fn add_assign(&mut self, other: Self) {
        self.count += other.count;
        self.model += other.model;
        self.offsets += other.offsets;
    }
}

pub(super) struct Blocks {
    sums: Vec<Squares>,
    /// What assigns ids to blocks, unless each has its own.
    hash: Option<Key>,
    draws: Key,
}

impl Blocks {
    pub(super) fn new(ids: usize, seed: u64) -> Self {
        Self {
            sums: vec![Squares::default(); ids.min(BLOCKS)],
            hash: (ids > BLOCKS).then(|| Key::new(seed, "bootstrap blocks")),
            draws: Key::new(seed, "bootstrap draws"),
        }
    }

    #[inline]
    pub(super) fn add(&mut self, index: u32, squares: Squares) {
        self.sums[self.hash.map_or(index as usize, |key| pick(key.child(index.into()), BLOCKS))] += squares;
    }

    pub(super) fn difference(&self) -> Option<Difference> {
        let blocks: Vec<Squares> = self.sums.iter().copied().filter(|block| block.count > 0).collect();
        if blocks.len() < FEWEST_BLOCKS {
            return None;
        }
        let resample = |number: usize| {
            let key = self.draws.child(number as u64);
            difference_over((0..blocks.len() as u64).map(|draw| blocks[pick(key.child(draw), blocks.len())]))
        };
        let mut differences: Vec<f64> = (0..RESAMPLES).map(resample).collect();
        differences.sort_by(f64::total_cmp);
        let (rmse, tail) = (difference_over(blocks.iter().copied()), RESAMPLES / 40);
        let (lower, upper) = (differences[tail], differences[RESAMPLES - 1 - tail]);
        rmse.is_finite().then_some(Difference { rmse, lower, upper })
    }
}

fn difference_over(blocks: impl Iterator<Item = Squares>) -> f64 {
    let mut total = Squares::default();
    blocks.for_each(|block| total += block);
    let [model, offsets] = total.roots();
    model - offsets
}

/// One of `count` positions, uniformly.
#[inline]
fn pick(key: Key, count: usize) -> usize {
    (key.uniform() * count as f64) as usize
}

#[cfg(test)]
mod tests {
    use super::*;
    use tcsi_tensor::normal;

    /// Each id has one error for all its entries, so resampling single entries would be far too sure.
    #[test]
    fn the_interval_holds_the_true_difference_about_95_times_in_100() {
        let covers = |trial: u64| {
            let ids = if trial.is_multiple_of(4) { 3000 } else { 200 };
            let (mut blocks, mut stream) = (Blocks::new(ids, trial), Key::new(trial, "errors").stream());
            for index in 0..ids as u32 {
                let [model, offsets] = [1.0, 1.5].map(|spread| SquareSum::of(spread * normal(&mut stream)));
                (0..5).for_each(|_| blocks.add(index, Squares { count: 1, model, offsets }));
            }
            let Difference { lower, upper, .. } = blocks.difference().unwrap();
            (lower..=upper).contains(&-0.5)
        };
        let covered = (0..200).filter(|&trial| covers(trial)).count();
        assert!((180..=197).contains(&covered), "{covered} of 200");
    }
}
