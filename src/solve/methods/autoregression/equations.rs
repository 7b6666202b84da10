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
    /// Fitted to `filled`, at the steps that are known in `sheet`.
    pub(super) fn fit(filled: &Sheet, sheet: &Sheet, lags: &'a [Vec<usize>], is_backwards: bool) -> Self {
        let (steps, top) = (sheet.steps, lags.iter().flatten().copied().max().unwrap_or(0));
        let span = if is_backwards { 0..steps - top } else { top..steps };
        let mut filter = Filter { lags, weights: Vec::new(), is_backwards, steps, span: span.clone() };
        filter.weights =
            (0..lags.len()).into_par_iter().map(|channel| filter.regress(filled, sheet, channel)).collect();

        let (mut shocks, mut intercepts) = (filter.apply(&filled.values), Matrix::zeros(lags.len(), sheet.ids()));
        let mut deviations = Vec::new();
        for channel in 0..lags.len() {
            let of_known = |id: usize| {
                let pairs = shocks.one(channel, id)[span.clone()].iter().zip(&sheet.one(channel, id)[span.clone()]);
                pairs.filter(|(_, value)| !value.is_nan()).map(|(&shock, _)| shock)
            };
            let all = || (0..sheet.ids()).flat_map(of_known);
            let count = all().count().max(1) as f64;
            let common = all().sum::<f64>() / count;
            let mut squares = 0.0;
            for id in 0..sheet.ids() {
                let own = of_known(id).map(|shock| shock - common).sum::<f64>();
                let intercept = common + own / (of_known(id).count() as f64 + INTERCEPT_PRIOR);
                squares += of_known(id).map(|shock| (shock - intercept).powi(2)).sum::<f64>();
                intercepts[(channel, id)] = intercept;
            }
            // A few values are fitted too well. The last term stands for one more, as far off as a standardised one is.
            let freedom = (count - lags[channel].len() as f64).max(1.0);
            deviations.push((squares / freedom + freedom.powi(-3)).sqrt());
        }
        centre(&mut shocks, &intercepts, &span);
        Self { shocks: Shocks::fit(&shocks.values, &deviations, sheet.ids() * span.len()), filter, intercepts }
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
    fn regress(&self, filled: &Sheet, sheet: &Sheet, channel: usize) -> Vec<f64> {
        let (lags, values) = (&self.lags[channel], filled.values.row(channel));
        let is_known = |&column: &usize| !sheet.values[(channel, column)].is_nan();
        let all = (0..sheet.ids()).flat_map(|id| self.span.clone().map(move |step| id * self.steps + step));
        let columns: Vec<usize> = all.filter(is_known).collect();
        let (mut rows, size) = (Vec::new(), lags.len() + 1);
        for &column in columns.iter().step_by(columns.len().div_ceil(MOST_FITTED).max(1)) {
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
