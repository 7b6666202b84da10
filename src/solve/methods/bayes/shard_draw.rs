//! Drawing the rows of one shard, in white coordinates, and with the owner's rows the effects of their pairs.

use std::ops::Range;

use super::chain::Chain;
use super::regression::RowPrior;
use super::shards::Shard;
use super::terms::{Term, Terms};
use crate::random::{Key, Stream, normal};
use crate::tensor::lanes::{
    Aligned, Lanes, Real, RowLoop, WithLanes, add_scaled, load_row, prefetch, products, row, run_at_width,
};
use crate::tensor::{GROUP, Gaussians, dot};

/// How many entries ahead a regressor is prefetched.
const LOOKAHEAD: usize = 16;

/// What was drawn for a run of rows.
#[derive(Default)]
pub(super) struct Drawn {
    pub(super) rows: Vec<f64>,
    pub(super) means: Vec<f64>,
    /// For the owner mode: the effects of its pairs, and each row's squared residuals.
    pub(super) pairs: Vec<f64>,
    pub(super) pair_means: Vec<f64>,
    pub(super) squared_errors: Vec<f64>,
}

/// All else, given which a mode's rows are drawn.
pub(super) struct Conditional<'a> {
    pub(super) chain: &'a Chain,
    pub(super) terms: &'a Terms,
    pub(super) prior: &'a RowPrior,
    pub(super) is_owner: bool,
    pub(super) key: Key,
}

pub(super) struct DrawShard<'a> {
    pub(super) conditional: &'a Conditional<'a>,
    pub(super) shard: &'a Shard,
    /// The padded vectors that the entries' terms point to.
    pub(super) table: &'a Aligned,
}

impl WithLanes for DrawShard<'_> {
    type Output = Drawn;

    fn with_lanes<L: Lanes>(self, lanes: L) -> Drawn {
        let Self { conditional, shard, table } = self;
        let size = conditional.prior.colouring.columns();
        let longest = shard.starts.windows(2).map(|ends| (ends[1] - ends[0]) as usize).max().unwrap_or(0);
        let (width, zeros) = (size.div_ceil(L::COUNT), vec![0.0; shard.rows.len() * size]);
        let mut work = Workspace {
            lanes,
            conditional,
            shard,
            table: table.get(),
            terms: conditional.terms.of(shard),
            of_offset: conditional.prior.colouring.column(size - 1).collect(),
            regressors: Aligned::zeros::<L::Vector>(longest * width),
            targets: vec![L::Real::default(); longest],
            scratch: vec![lanes.zero(); 3 * width],
            drawn: Drawn { rows: zeros.clone(), means: zeros, ..Drawn::default() },
        };
        run_at_width(lanes, width, &mut work);
        work.drawn
    }
}

struct Workspace<'a, L: Lanes> {
    lanes: L,
    conditional: &'a Conditional<'a>,
    shard: &'a Shard,
    table: &'a [L::Vector],
    terms: Vec<Term>,
    /// The regressor of the row's offset.
    of_offset: Vec<f64>,
    /// One row's Z and y.
    regressors: Aligned,
    targets: Vec<L::Real>,
    /// Three rows of vectors.
    scratch: Vec<L::Vector>,
    drawn: Drawn,
}

impl<L: Lanes> RowLoop for &mut Workspace<'_, L> {
    type Output = ();
    const WIDEST: usize = 2;

    #[inline(always)]
    fn run<const WIDTH: usize>(self, width: usize) {
        let (Conditional { prior, is_owner, key, .. }, rows) = (self.conditional, self.shard.rows.clone());
        let size = self.of_offset.len();
        let (mut gaussians, mut streams) = (Gaussians::new::<L>(size), Vec::with_capacity(GROUP));
        for first in (0..rows.len()).step_by(GROUP) {
            let group = first..rows.len().min(first + GROUP);
            streams.clear();
            for (lane, own) in group.clone().enumerate() {
                let (count, mut stream) = (self.whiten(own, width), key.child((rows.start + own) as u64).stream());
                let observations = (&self.regressors.get()[..count * width], &self.targets[..count]);
                gaussians.observe(self.lanes, lane, observations, prior.means.row(rows.start + own), &mut stream);
                streams.push(stream);
            }
            gaussians.solve();
            for (lane, (own, stream)) in group.zip(&mut streams).enumerate() {
                let Drawn { rows, means, .. } = &mut self.drawn;
                gaussians.read(lane, &mut means[own * size..][..size], &mut rows[own * size..][..size]);
                if *is_owner {
                    self.draw_pairs(own, width, stream);
                }
            }
        }
    }
}

impl<'a, L: Lanes> Workspace<'a, L> {
    #[inline(always)]
    fn entries(&self, own: usize) -> Range<usize> {
        self.shard.starts[own] as usize..self.shard.starts[own + 1] as usize
    }

    /// The pairs among an owner's `entries`, as ranges that count from its first entry.
    #[inline(always)]
    fn pairs(&self, entries: Range<usize>) -> impl Iterator<Item = Range<usize>> + use<'a, L> {
        let has_pairs = self.conditional.is_owner && !self.conditional.chain.pairs.is_empty();
        let runs = if has_pairs { &self.shard.columns[0][entries] } else { &[] }.chunk_by(|a, b| a == b);
        runs.scan(0, |first, run| Some(std::mem::replace(first, *first + run.len())..*first))
    }

    /// Writes the regressors and targets of row `own`, scaled so that their noise is white, and counts them.
    #[inline(always)]
    fn whiten(&mut self, own: usize, width: usize) -> usize {
        let (lanes, entries, Conditional { chain, is_owner, .. }) = (self.lanes, self.entries(own), self.conditional);
        let (pairs, own_root) =
            (self.pairs(entries.clone()), if *is_owner { chain.noise_root(self.shard.rows.start + own) } else { 1.0 });
        let (of_offset, sum) = self.scratch[..2 * width].split_at_mut(width);
        load_row(lanes, of_offset, &self.of_offset);
        let regressors = self.regressors.get_mut::<L::Vector>();
        let real = |number: f32| L::Real::of(number.into());
        for (k, (regressor, target)) in entries.clone().zip(regressors.chunks_exact_mut(width).zip(&mut self.targets)) {
            prefetch(self.table, self.terms.get(k + LOOKAHEAD).map_or(0, |later| later.vector as usize) * width, width);
            let Term { offset, scale, root, vector } = self.terms[k];
            let (root, vector) = (real(root) * L::Real::of(own_root), row(self.table, vector as usize, width));
            for j in 0..width {
                regressor[j] =
                    lanes.mul(lanes.splat(root), lanes.mul_add(lanes.splat(real(scale)), vector[j], of_offset[j]));
            }
            *target = root * real(offset);
        }
        // The pairs' effects are integrated out, so that they and the row move freely together. With v the ratio of
        // their variance to the noise's, a pair's noise is white again once each entry has lost 1 − (1 + nv)^−½ of the mean.
        for pair in pairs {
            let (count, variance) = (pair.len() as f64, own_root * own_root / chain.pair_precision);
            let share = L::Real::of(((1.0 + count * variance).sqrt().recip() - 1.0) / count);
            let (rows, targets) = (&mut regressors[pair.start * width..pair.end * width], &mut self.targets[pair]);
            let mut total = L::Real::default();
            sum.fill(lanes.zero());
            for (row, &target) in rows.chunks_exact(width).zip(&*targets) {
                (0..width).for_each(|j| sum[j] = lanes.add(sum[j], row[j]));
                total += target;
            }
            for (row, target) in rows.chunks_exact_mut(width).zip(targets) {
                add_scaled(lanes, row, lanes.splat(share), sum);
                *target += share * total;
            }
        }
        entries.len()
    }

    /// Draws the effects of the pairs of owner `own`, whose row has been drawn, and sums its squared residuals.
    #[inline(always)]
    fn draw_pairs(&mut self, own: usize, width: usize, stream: &mut Stream) {
        let (lanes, entries, chain, size) =
            (self.lanes, self.entries(own), self.conditional.chain, self.of_offset.len());
        let (pairs, noise) = (self.pairs(entries.clone()), chain.noise_root(self.shard.rows.start + own).powi(2));
        let (draw, rest) = self.scratch[..3 * width].split_at_mut(width);
        let (mean, sum) = rest.split_at_mut(width);
        let [offset, mean_offset] =
            [&self.drawn.rows, &self.drawn.means].map(|all| dot(&self.of_offset, row(all, own, size)));
        load_row(lanes, draw, row(&self.drawn.rows, own, size));
        load_row(lanes, mean, row(&self.drawn.means, own, size));
        let (terms, residuals) = (&self.terms[entries.clone()], &mut self.targets[..entries.len()]);
        for (term, residual) in terms.iter().zip(residuals.iter_mut()) {
            let product = lanes.sum(products(lanes, draw, row(self.table, term.vector as usize, width)));
            *residual = L::Real::of(f64::from(term.offset) - offset - f64::from(term.scale) * product.into());
        }
        for pair in pairs {
            // The sums of the residuals under the drawn row, and under its mean.
            let (mut of_draw, mut of_mean) = (0.0, 0.0);
            sum.fill(lanes.zero());
            for (term, &residual) in terms[pair.clone()].iter().zip(&residuals[pair.clone()]) {
                let scale = lanes.splat(L::Real::of(term.scale.into()));
                add_scaled(lanes, sum, scale, row(self.table, term.vector as usize, width));
                (of_draw, of_mean) = (of_draw + residual.into(), of_mean + (f64::from(term.offset) - mean_offset));
            }
            let precision = chain.pair_precision + pair.len() as f64 * noise;
            let effect = of_draw * noise / precision + normal(stream) / precision.sqrt();
            self.drawn.pair_means.push((of_mean - lanes.sum(products(lanes, mean, sum)).into()) * noise / precision);
            self.drawn.pairs.push(effect);
            residuals[pair].iter_mut().for_each(|residual| *residual += L::Real::of(-effect));
        }
        self.drawn.squared_errors.push(residuals.iter().map(|&residual| residual.into().powi(2)).sum());
    }
}
