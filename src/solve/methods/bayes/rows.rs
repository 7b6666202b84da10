//! Drawing a mode's rows given all else. They are independent, and each has a random stream of its
//! own, so they are drawn in parallel and the thread count changes no number.
//!
//! An entry's value is linear in its row: its fiber's vector, with a 1 appended for the offset, is
//! the regressor. So each row is a small Bayesian linear regression.

use std::ops::Range;

use pulp::{Arch, Simd, WithSimd};
use rayon::prelude::*;

use super::chain::{Chain, ModeState};
use super::regression::RowPrior;
use super::shards::{Shard, Shards};
use crate::random::{Key, normal};
use crate::tensor::{Gaussian, Matrix, Packed, Tucker, dot};

/// What was drawn for a run of rows.
#[derive(Default)]
struct Drawn {
    rows: Vec<f64>,
    means: Vec<f64>,
    /// For the owner mode: the effects of its pairs, and each row's squared residuals.
    pairs: Vec<f64>,
    pair_means: Vec<f64>,
    squared_errors: Vec<f64>,
}

struct Conditional<'a> {
    chain: &'a Chain,
    effects: Vec<Vec<f64>>,
    prior: &'a RowPrior,
    mode: usize,
    owner: usize,
    key: Key,
}

/// Draws the rows of `mode`. For the `owner` mode it draws the pairs' effects with them, and gives
/// each row's sum of squared residuals.
pub(super) fn draw_rows(
    chain: &mut Chain,
    (mode, owner): (usize, usize),
    shards: &Shards,
    prior: &RowPrior,
    key: Key,
) -> Vec<f64> {
    let width = prior.means.columns();
    // With Cᵀ folded into the core, the fiber vectors come out in white coordinates.
    let factor = |(other, state): (usize, &ModeState)| {
        if other == mode { Matrix::zeros(0, width) } else { state.rows.select_columns(0..state.rows.columns() - 1) }
    };
    let core = chain.core.mode_product(mode, &prior.colouring.select_columns(0..width - 1));
    let tensor = Tucker { core, factors: chain.modes.iter().enumerate().map(factor).collect() };
    let packed = Packed::new(&shards.layout, &tensor);
    let conditional = Conditional { chain, effects: chain.effects(), prior, mode, owner, key };
    let draw_shard = |shard: &Shard| {
        let vectors = shard.tree.fiber_vectors(&packed);
        let mut drawn = Arch::new().dispatch(DrawShard { conditional: &conditional, shard, vectors });
        for white in [&mut drawn.rows, &mut drawn.means] {
            let mut rows = Matrix::new(shard.rows.len(), width, std::mem::take(white));
            rows.multiply_by(&prior.colouring);
            *white = rows.into_values();
        }
        drawn
    };
    let drawn: Vec<Drawn> = shards.shards.par_iter().map(draw_shard).collect();

    for (shard, drawn) in shards.shards.iter().zip(&drawn) {
        let ModeState { rows, means, .. } = &mut chain.modes[mode];
        rows.values_mut()[shard.rows.start * width..shard.rows.end * width].copy_from_slice(&drawn.rows);
        means.values_mut()[shard.rows.start * width..shard.rows.end * width].copy_from_slice(&drawn.means);
    }
    let joined = |part: fn(&Drawn) -> &[f64]| drawn.iter().map(part).collect::<Vec<_>>().concat();
    if mode == owner {
        (chain.pairs, chain.pair_means) = (joined(|drawn| &drawn.pairs), joined(|drawn| &drawn.pair_means));
    }
    joined(|drawn| &drawn.squared_errors)
}

/// Inlined into `with_simd`, the short loops over a row compile to the machine's own vectors.
struct DrawShard<'a> {
    conditional: &'a Conditional<'a>,
    shard: &'a Shard,
    vectors: Vec<f64>,
}

impl WithSimd for DrawShard<'_> {
    type Output = Drawn;

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) -> Drawn {
        self.conditional.draw_shard(self.shard, &self.vectors)
    }
}

impl Conditional<'_> {
    /// Gives the rows in white coordinates.
    #[inline(always)]
    fn draw_shard(&self, shard: &Shard, fiber_vectors: &[f64]) -> Drawn {
        let width = self.prior.means.columns();
        let of_offset: Vec<f64> = self.prior.colouring.column(width - 1).collect();
        let (mut drawn, mut gaussian, mut targets) = (Drawn::default(), Gaussian::new(width), Vec::new());
        let mut mean_residuals = Vec::new();
        drawn.rows.reserve(shard.rows.len() * width);
        drawn.means.reserve(shard.rows.len() * width);
        let indices = &shard.entries.cells.indices;
        let vector = |k: usize| &fiber_vectors[shard.fibers[k] as usize * width..][..width];
        let mut first = 0;
        for row in shard.rows.clone() {
            let entries =
                first..first + indices[self.mode][first..].iter().take_while(|&&index| index as usize == row).count();
            first = entries.end;
            targets.clear();
            gaussian.clear();
            for k in entries.clone() {
                let target = self.target(shard, k);
                targets.push(target);
                gaussian.observe(vector(k), &of_offset, target, self.precision(indices[self.owner][k] as usize));
            }
            if self.mode == self.owner {
                // The pairs' effects are integrated out, so that they and the row move freely together.
                let variance = self.precision(row) / self.chain.pair_precision;
                for pair in pairs_within(shard, &entries) {
                    gaussian.share_an_effect(pair, variance);
                }
            }
            let stream = &mut self.key.child(row as u64).stream();
            let (mean, draw) = gaussian.posterior(self.prior.means.row(row), stream);
            drawn.means.extend_from_slice(mean);
            drawn.rows.extend_from_slice(draw);
            if self.mode != self.owner {
                continue;
            }

            // The targets become the residuals under the drawn row; beside them, those under its mean.
            let (offset, mean_offset) = (dot(&of_offset, draw), dot(&of_offset, mean));
            mean_residuals.clear();
            for (k, target) in entries.clone().zip(&mut targets) {
                mean_residuals.push(*target - mean_offset - dot(vector(k), mean));
                *target -= offset + dot(vector(k), draw);
            }
            for pair in pairs_within(shard, &entries) {
                let precision = self.chain.pair_precision + pair.len() as f64 * self.precision(row);
                let effect =
                    |residuals: &[f64]| residuals[pair.clone()].iter().sum::<f64>() * self.precision(row) / precision;
                let (mean_effect, effect) =
                    (effect(&mean_residuals), effect(&targets) + normal(stream) / precision.sqrt());
                drawn.pair_means.push(mean_effect);
                drawn.pairs.push(effect);
                targets[pair].iter_mut().for_each(|residual| *residual -= effect);
            }
            drawn.squared_errors.push(dot(&targets, &targets));
        }
        drawn
    }

    /// The value of entry `k`, less the offsets that are not being drawn.
    #[inline(always)]
    fn target(&self, shard: &Shard, k: usize) -> f64 {
        let pair = shard.pairs.get(k).filter(|_| self.mode != self.owner);
        let mut target = shard.entries.values[k] - pair.map_or(0.0, |&pair| self.chain.pairs[pair as usize]);
        for (mode, (effects, indices)) in self.effects.iter().zip(&shard.entries.cells.indices).enumerate() {
            if mode != self.mode {
                target -= effects[indices[k] as usize];
            }
        }
        target
    }

    /// τ·wᵤ.
    fn precision(&self, owner: usize) -> f64 {
        self.chain.noise * self.chain.weights[owner]
    }
}

/// The pairs among an owner's `entries`, as ranges that count from its first entry.
fn pairs_within<'a>(shard: &'a Shard, entries: &Range<usize>) -> impl Iterator<Item = Range<usize>> + use<'a> {
    let runs = shard.pairs.get(entries.clone()).unwrap_or_default().chunk_by(|a, b| a == b);
    runs.scan(0, |first, run| Some(std::mem::replace(first, *first + run.len())..*first))
}
