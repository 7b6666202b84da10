//! Drawing a mode's rows given all else. They are independent, and each has a random stream of its
//! own, so they are drawn in parallel and the thread count changes no number.
//!
//! An entry's value is linear in its row: its fiber's vector, with a 1 appended for the offset, is
//! the regressor. So each row is a small Bayesian linear regression, which `shard_draw` solves.

use rayon::prelude::*;

use super::chain::{Chain, ModeState};
use super::regression::RowPrior;
use super::shard_draw::{Conditional, DrawShard, Drawn};
use super::shards::{Shard, Shards, VectorLookup};
use super::terms::{PairKeys, Terms};
use tcsi_tensor::lanes::Vectors;
use tcsi_tensor::{Key, Matrix, Packed, Tucker, joined};

/// Draws the rows of `mode`. For the `owner` mode it draws the pairs' effects with them, and gives
/// each row's sum of squared residuals.
pub(super) fn draw_rows(
    chain: &mut Chain,
    (mode, owner): (usize, usize),
    (shards, pairs): (&Shards, Option<&PairKeys>),
    prior: &RowPrior,
    key: Key,
) -> Vec<f64> {
    let (width, precision) = (prior.colouring.columns(), chain.precision());
    let vectors = Vectors::for_rows(precision, width);
    // With Cᵀ folded into the core, the regressors come out in white coordinates.
    let core = chain.core.mode_product(mode, &prior.colouring.select_columns(0..width - 1));
    let terms = Terms::new(chain, (mode, owner), shards, pairs);
    let conditional = Conditional { chain, terms: &terms, prior, is_owner: mode == owner, key };
    let drawn: Vec<Drawn> = match &shards.regressors {
        &VectorLookup::OfMode(other) => {
            // A row of zeros leaves out the other mode's offsets.
            let mut unfolded = core.fibers(mode).into_values();
            unfolded.resize(unfolded.len() + width, 0.0);
            let rows = &chain.modes[other].rows;
            let table =
                &vectors.padded_rows(&[rows.times(&Matrix::new(rows.columns(), width, unfolded)).values()], width);
            let draw = |shard| vectors.dispatch(DrawShard { conditional: &conditional, shard, table });
            shards.shards.par_iter().with_max_len(1).map(draw).collect()
        }
        VectorLookup::OfFibers(layout) => {
            let factor = |(other, state): (usize, &ModeState)| {
                if other == mode { Matrix::zeros(0, width) } else { state.rows.select_columns(0..core.shape()[other]) }
            };
            let tensor = Tucker { factors: chain.modes.iter().enumerate().map(factor).collect(), core };
            let packed = Packed::new(layout, precision, &tensor, None);
            let draw = |shard: &Shard| {
                let table = &shard.fibers.as_ref().map(|(tree, _)| packed.fiber_vectors(tree)).unwrap_or_default();
                vectors.dispatch(DrawShard { conditional: &conditional, shard, table })
            };
            shards.shards.par_iter().with_max_len(1).map(draw).collect()
        }
    };

    let all = |part: fn(&Drawn) -> &[f64]| joined(&drawn.iter().map(part).collect::<Vec<_>>());
    let ModeState { rows, means, .. } = &mut chain.modes[mode];
    let size = rows.rows();
    (*rows, *means) =
        (Matrix::new(size, width, all(|drawn| &drawn.rows)), Matrix::new(size, width, all(|drawn| &drawn.means)));
    rows.multiply_by(&prior.colouring);
    means.multiply_by(&prior.colouring);
    if mode == owner {
        (chain.pairs, chain.pair_means) = (all(|drawn| &drawn.pairs), all(|drawn| &drawn.pair_means));
    }
    all(|drawn| &drawn.squared_errors)
}
