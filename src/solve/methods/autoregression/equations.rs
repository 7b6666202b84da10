//! Each channel's regression on its own lags, in one direction of time. All ids share a channel's weights.

use std::ops::Range;

use rayon::prelude::*;

use super::shocks::Shocks;
use crate::data::Sheet;
use tcsi_tensor::{Cholesky, Key, Matrix, dot};

/// The most values that one channel's weights are fitted to.
const MOST_FITTED: usize = 20_000;

/// A series' own intercept counts for half when it has this many values.
const INTERCEPT_PRIOR: f64 = 20.0;

/// The steps that are filtered at a time, so that they stay in the nearest cache through all the lags.
const BLOCK: usize = 512;

pub(super) struct Equations<'a> {
    filter: Filter<'a>,
    /// A row for each channel, and a column for each id.
    intercepts: Matrix,
    shocks: Shocks,
}

/// A: from values to shocks, less their intercepts.
struct Filter<'a> {
    lags: &'a [Vec<usize>],
    weights: Vec<Vec<f64>>,
    is_backwards: bool,
    steps: usize,
    /// The steps that have all their lags.
    span: Range<usize>,
}

impl<'a> Equations<'a> {
    /// Fitted to `filled`, of whose channels only the `known_shares` are no draws.
    pub(super) fn fit(filled: &Sheet, known_shares: &[f64], lags: &'a [Vec<usize>], is_backwards: bool) -> Self {
        let (steps, ids, top) = (filled.steps, filled.ids(), lags.iter().flatten().copied().max().unwrap_or(0));
        let span = if is_backwards { 0..steps - top } else { top..steps };
        let mut filter = Filter { lags, weights: Vec::new(), is_backwards, steps, span: span.clone() };
        filter.weights = (0..lags.len()).into_par_iter().map(|channel| filter.regress(filled, channel)).collect();

        let (mut shocks, count) = (filter.apply(&filled.values), ids * span.len());
        let sums = Matrix::from_fn(lags.len(), ids, |channel, id| shocks.one(channel, id).iter().sum());
        let means: Vec<f64> =
            (0..lags.len()).map(|channel| sums.row(channel).iter().sum::<f64>() / count as f64).collect();
        let intercepts = Matrix::from_fn(lags.len(), ids, |channel, id| {
            (sums[(channel, id)] + INTERCEPT_PRIOR * means[channel]) / (span.len() as f64 + INTERCEPT_PRIOR)
        });
        centre(&mut shocks, &intercepts, &span);
        let deviation = |(channel, share): (usize, &f64)| {
            // The last term keeps a series with few values from seeming exact.
            let own = shocks.values.row(channel);
            (dot(own, own) / count as f64 + (1.0 + share * count as f64).powi(-3)).sqrt()
        };
        let deviations: Vec<f64> = known_shares.iter().enumerate().map(deviation).collect();
        Self { shocks: Shocks::fit(&shocks.values, &deviations, count), filter, intercepts }
    }

    /// AᵀΣ⁻¹A `values`.
    pub(super) fn normal(&self, values: &Matrix) -> Sheet {
        self.filter.transposed(&self.shocks.precision_times(self.filter.apply(values).values))
    }

    /// AᵀΣ⁻¹(c − A `values`). With a `key`, plus the noise that makes the solution a draw.
    pub(super) fn pull(&self, values: &Sheet, key: Option<Key>) -> Sheet {
        let mut shocks = self.filter.apply(&values.values);
        centre(&mut shocks, &self.intercepts, &self.filter.span);
        let mut pull = self.shocks.precision_times(shocks.values).scaled(-1.0);
        if let Some(key) = key {
            // Each direction has half the weight, and so twice the variance.
            pull.add_scaled(2f64.sqrt(), &self.shocks.noise(pull.columns(), key));
        }
        self.filter.transposed(&pull)
    }

    /// For each channel, the diagonal of AᵀΣ⁻¹A away from the ends.
    pub(super) fn stiffness(&self) -> Vec<f64> {
        let of_channel = |(precision, weights): (f64, &Vec<f64>)| precision * (1.0 + dot(weights, weights));
        self.shocks.diagonal().into_iter().zip(&self.filter.weights).map(of_channel).collect()
    }
}

fn centre(shocks: &mut Sheet, intercepts: &Matrix, span: &Range<usize>) {
    shocks
        .update(|channel, id, own| own[span.clone()].iter_mut().for_each(|shock| *shock -= intercepts[(channel, id)]));
}

impl Filter<'_> {
    fn lagged(&self, step: usize, lag: usize) -> usize {
        if self.is_backwards { step + lag } else { step - lag }
    }

    /// Ridge regression that shrinks towards a random walk, whose gaps would be straight lines.
    fn regress(&self, filled: &Sheet, channel: usize) -> Vec<f64> {
        let (lags, values) = (&self.lags[channel], filled.values.row(channel));
        let columns = (0..filled.ids()).flat_map(|id| self.span.clone().map(move |step| id * self.steps + step));
        let (mut rows, size) = (Vec::new(), lags.len() + 1);
        // A stride could fall in step with a cycle.
        let share = MOST_FITTED as f64 / (filled.ids() * self.span.len()) as f64;
        for column in columns.filter(|&column| Key::new(column as u64, "").uniform() < share) {
            rows.extend(lags.iter().map(|&lag| values[self.lagged(column, lag)]));
            rows.extend([1.0, values[column] - values[self.lagged(column, 1)]]);
        }
        let count = rows.len() / (size + 1);
        let mut weights = vec![0.0; size];
        if count > size {
            let sums = Matrix::new(count, size + 1, rows).gram();
            let ridge = sums[(size, size)] / count as f64 + 1e-9;
            let normal = Matrix::from_fn(size, size, |i, j| sums[(i, j)]).shifted(ridge);
            weights = Cholesky::solve(&normal, &sums.row(size)[..size]).unwrap_or(weights);
        }
        weights.pop();
        weights[0] += 1.0;
        weights
    }

    /// Calls `add(from, to, length, weight)` for each stretch of the terms weight × z[from] that make the shocks e[to].
    fn for_each_term(&self, channel: usize, mut add: impl FnMut(usize, usize, usize, f64)) {
        for to in self.span.clone().step_by(BLOCK) {
            let length = BLOCK.min(self.span.end - to);
            add(to, to, length, 1.0);
            for (&lag, weight) in self.lags[channel].iter().zip(&self.weights[channel]) {
                add(self.lagged(to, lag), to, length, -weight);
            }
        }
    }

    fn map(&self, source: &Matrix, is_transposed: bool) -> Sheet {
        let mut target = Sheet { values: Matrix::zeros(source.rows(), source.columns()), steps: self.steps };
        target.update(|channel, id, target| {
            let source = &source.row(channel)[id * self.steps..];
            self.for_each_term(channel, |from, to, length, weight| {
                let (from, to) = if is_transposed { (to, from) } else { (from, to) };
                let terms = target[to..to + length].iter_mut().zip(&source[from..from + length]);
                terms.for_each(|(sum, value)| *sum += weight * value);
            });
        });
        target
    }

    fn apply(&self, values: &Matrix) -> Sheet {
        self.map(values, false)
    }

    fn transposed(&self, shocks: &Matrix) -> Sheet {
        self.map(shocks, true)
    }
}
