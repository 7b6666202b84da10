//! Drawing the rows of one shard, in white coordinates, and with the owner's rows the effects of their pairs.

use std::ops::Range;

use super::chain::Chain;
use super::regression::RowPrior;
use super::shards::Shard;
use super::terms::{Term, Terms};
use tcsi_tensor::lanes::{
    Aligned, Lanes, Real, RowLoop, WithLanes, add_scaled, load_row, prefetch, products, row, run_at_width,
};
use tcsi_tensor::{GROUP, Gaussians, Key, Stream, dot, normal};

/// How many entries ahead a regressor is prefetched.
const LOOKAHEAD: usize = 48;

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
        let (first_column, values) = (&shard.columns[0].indices(), &shard.values.get());
        let mut work = Scratch {
            lanes,
            conditional,
            shard,
            table: table.get(),
            first_column,
            values,
            terms: conditional.terms.of(shard, first_column),
            of_offset: conditional.prior.colouring.column(size - 1).collect(),
            regressors: Aligned::zeros::<L::Vector>(longest * width),
            targets: vec![L::Real::default(); longest],
            pair_starts: Vec::new(),
            totals: vec![[0.0; 2]; if conditional.is_owner { longest + 1 } else { 0 }],
            scratch: vec![lanes.zero(); 2 * width],
            drawn: Drawn { rows: zeros.clone(), means: zeros, ..Drawn::default() },
        };
        run_at_width(lanes, width, &mut work);
        work.drawn
    }
}

struct Scratch<'a, L: Lanes> {
    lanes: L,
    conditional: &'a Conditional<'a>,
    shard: &'a Shard,
    table: &'a [L::Vector],
    /// Each entry's pair, if there are pairs.
    first_column: &'a [u32],
    values: &'a [f32],
    terms: Vec<Term>,
    /// The regressor of the row's offset.
    of_offset: Vec<f64>,
    /// One row's Z and y.
    regressors: Aligned,
    targets: Vec<L::Real>,
    /// For an owner's row: where its pairs start, and two running totals before each entry.
    pair_starts: Vec<usize>,
    totals: Vec<[f64; 2]>,
    /// Two rows of vectors.
    scratch: Vec<L::Vector>,
    drawn: Drawn,
}

impl<L: Lanes> RowLoop for &mut Scratch<'_, L> {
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
            gaussians.clear();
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

impl<L: Lanes> Scratch<'_, L> {
    #[inline(always)]
    fn entries(&self, own: usize) -> Range<usize> {
        self.shard.starts[own] as usize..self.shard.starts[own + 1] as usize
    }

    /// Finds where each pair among an owner's `entries` starts, counted from its first entry, and where the last ends.
    #[inline(always)]
    fn find_pairs(&mut self, entries: Range<usize>) {
        let has_pairs = self.conditional.is_owner && !self.conditional.chain.pairs.is_empty() && !entries.is_empty();
        self.pair_starts.clear();
        if has_pairs {
            // An owner's pairs are numbered in a row, so each entry can say where its own has got to.
            let pairs = &self.first_column[entries];
            self.pair_starts.resize((pairs[pairs.len() - 1] - pairs[0]) as usize + 2, 0);
            (1..).zip(pairs).for_each(|(end, pair)| self.pair_starts[(pair - pairs[0]) as usize + 1] = end);
        }
    }

    /// Writes the regressors and targets of row `own`, scaled so that their noise is white, and counts them.
    #[inline(always)]
    fn whiten(&mut self, own: usize, width: usize) -> usize {
        let (lanes, entries, Conditional { chain, is_owner, .. }) = (self.lanes, self.entries(own), self.conditional);
        let own_root = if *is_owner { chain.noise_root(self.shard.rows.start + own) } else { 1.0 };
        self.find_pairs(entries.clone());
        let (of_offset, sum) = self.scratch[..2 * width].split_at_mut(width);
        load_row(lanes, of_offset, &self.of_offset);
        let regressors = self.regressors.get_mut::<L::Vector>();
        let real = |number: f32| L::Real::of(number.into());
        let (table, terms, values) = (self.table, &self.terms[..], &self.values[entries.clone()]);
        let later = &terms[(entries.start + LOOKAHEAD).min(terms.len())..];
        let rows = regressors.chunks_exact_mut(width).zip(&mut self.targets);
        for (k, ((term, &value), (regressor, target))) in
            terms[entries.clone()].iter().zip(values).zip(rows).enumerate()
        {
            if let Some(later) = later.get(k) {
                prefetch(table, later.vector as usize * width, width);
            }
            let Term { offset, scale, root, vector } = *term;
            let (root, vector) = (real(root) * L::Real::of(own_root), row(table, vector as usize, width));
            for j in 0..width {
                regressor[j] =
                    lanes.mul(lanes.splat(root), lanes.mul_add(lanes.splat(real(scale)), vector[j], of_offset[j]));
            }
            *target = root * (real(value) - real(offset));
        }
        // The pairs' effects are integrated out, so that they and the row move freely together. With v the ratio of
        // their variance to the noise's, a pair's noise is white again once each entry has lost 1 − (1 + nv)^−½ of the mean.
        for pair in self.pair_starts.windows(2).map(|ends| ends[0]..ends[1]) {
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
        let noise = chain.noise_root(self.shard.rows.start + own).powi(2);
        self.find_pairs(entries.clone());
        let (draw, mean) = self.scratch.split_at_mut(width);
        let points = [row(&self.drawn.rows, own, size), row(&self.drawn.means, own, size)];
        let offsets = [dot(&self.of_offset, points[0]), dot(&self.of_offset, points[1])];
        load_row(lanes, draw, points[0]);
        load_row(lanes, &mut mean[..width], points[1]);
        // The running totals of the residuals, under the drawn row and under its mean.
        let (mut totals, mut squares) = ([0.0; 2], 0.0);
        let own_entries = self.terms[entries.clone()].iter().zip(&self.values[entries]);
        for ((term, &value), running) in own_entries.zip(&mut self.totals[1..]) {
            let (vector, target) =
                (row(self.table, term.vector as usize, width), f64::from(value) - f64::from(term.offset));
            let fitted = [lanes.sum(products(lanes, vector, draw)), lanes.sum(products(lanes, vector, mean))];
            let residual = |k: usize| target - offsets[k] - f64::from(term.scale) * fitted[k].into();
            (totals, squares) = ([totals[0] + residual(0), totals[1] + residual(1)], squares + residual(0).powi(2));
            *running = totals;
        }
        for ends in self.pair_starts.windows(2) {
            let (count, [before, after]) = ((ends[1] - ends[0]) as f64, [self.totals[ends[0]], self.totals[ends[1]]]);
            let (variance, sum) = ((chain.pair_precision + count * noise).recip(), after[0] - before[0]);
            let effect = sum * noise * variance + normal(stream) * variance.sqrt();
            self.drawn.pair_means.push((after[1] - before[1]) * noise * variance);
            self.drawn.pairs.push(effect);
            squares += effect * (count * effect - 2.0 * sum);
        }
        self.drawn.squared_errors.push(if squares < 0.0 { 0.0 } else { squares });
    }
}
