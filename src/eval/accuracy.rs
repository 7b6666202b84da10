//! Running sums of the errors of a model and its baselines.
//!
//! Entries are added in the file's order by one thread, so the thread count changes no number.

use std::ops::AddAssign;

use super::bootstrap::{Blocks, Squares};
use super::metrics::{CountBin, Difference, Errors, Scores};
use super::squares::SquareSum;
use tcsi_model::{Intervals, Model, Predictions};
use tcsi_tensor::Entries;

/// Some test entries, and what a model says of each.
pub(super) struct Outcomes {
    pub(super) truth: Entries,
    pub(super) predictions: Predictions,
    pub(super) intervals: Option<Intervals>,
    pub(super) offsets: Vec<f64>,
}

impl Outcomes {
    pub(super) fn new(model: &Model, truth: Entries) -> Self {
        let own = Self::without_intervals(model, truth);
        Self { intervals: model.intervals(&own.truth.cells, &own.predictions), ..own }
    }

    pub(super) fn without_intervals(model: &Model, truth: Entries) -> Self {
        let (predictions, intervals) = (model.predict(&truth.cells), None);
        let offsets = model.predict_baseline(&truth.cells).expect("a model of values has a baseline");
        Self { offsets, truth, predictions, intervals }
    }
}

pub(super) struct Accuracy<'a> {
    model: &'a Model,
    warm: ErrorSums,
    cold: ErrorSums,
    has_intervals: bool,
    /// The largest magnitude of a true value.
    peak: f64,
    blocks: Blocks,
    /// `by_history[mode][b]` sums the cells whose id has a training count of `b` bits.
    by_history: Vec<[Squares; u32::BITS as usize + 1]>,
}

impl<'a> Accuracy<'a> {
    pub(super) fn new(model: &'a Model, seed: u64) -> Self {
        Self {
            model,
            warm: ErrorSums::default(),
            cold: ErrorSums::default(),
            has_intervals: false,
            peak: 0.0,
            blocks: Blocks::new(model.modes()[0].size, seed),
            by_history: vec![[Squares::default(); _]; model.modes().len()],
        }
    }

    pub(super) fn add(&mut self, Outcomes { truth, predictions, intervals, offsets }: &Outcomes) {
        self.has_intervals |= intervals.is_some();
        for (k, &value) in truth.values.iter().enumerate() {
            let errors = [predictions.values[k], offsets[k], self.model.summary.mean].map(|guess| guess - value);
            let interval = intervals.as_ref().map(|intervals| intervals.lower[k]..=intervals.upper[k]);
            let sums = ErrorSums {
                count: 1,
                truth: SquareSum::of(value),
                squared: errors.map(SquareSum::of),
                absolute: errors.map(f64::abs),
                covered: interval.as_ref().is_some_and(|interval| interval.contains(&value)).into(),
                width: interval.map_or(0.0, |interval| interval.end() - interval.start()),
            };
            *(if predictions.cold[k] { &mut self.cold } else { &mut self.warm }) += sums;
            self.peak = self.peak.max(value.abs());

            let squares = Squares { count: 1, model: sums.squared[0], offsets: sums.squared[1] };
            self.blocks.add(truth.cells.indices[0][k], squares);
            for ((bins, counts), index) in self.by_history.iter_mut().zip(&self.model.counts).zip(truth.cells.cell(k)) {
                bins[(u32::BITS - counts[index as usize].leading_zeros()) as usize] += squares;
            }
        }
    }

    /// The scores of all cells, the warm ones and the cold ones.
    pub(super) fn scores(&self) -> [Scores; 3] {
        [self.all(), self.warm, self.cold].map(|sums| sums.scores(self.has_intervals))
    }

    /// PSNR = 20 log₁₀(peak / RMSE).
    pub(super) fn psnr(&self) -> Option<f64> {
        finite(20.0 * (self.peak / self.all().errors(0).rmse?).log10())
    }

    pub(super) fn difference(&self) -> Option<Difference> {
        self.blocks.difference()
    }

    pub(super) fn history(&self) -> Vec<CountBin> {
        let modes = self.model.modes().iter().zip(&self.by_history).filter(|(mode, _)| !mode.is_time());
        let bins = modes.flat_map(|(mode, bins)| (0..).zip(bins).map(move |(bits, squares)| (mode, bits, squares)));
        bins.filter(|(.., squares)| squares.count > 0)
            .map(|(mode, bits, squares)| {
                let [rmse, offsets_rmse] = squares.roots().map(finite);
                let (least, most) = ((1 << bits) / 2, (1 << bits) - 1);
                CountBin { mode: mode.name.clone(), least, most, count: squares.count, rmse, offsets_rmse }
            })
            .collect()
    }

    fn all(&self) -> ErrorSums {
        let mut all = self.warm;
        all += self.cold;
        all
    }
}

/// Sums over entries. The arrays hold the model, the offsets and the mean, in that order.
#[derive(Debug, Clone, Copy, Default)]
struct ErrorSums {
    count: u64,
    /// Σ truth².
    truth: SquareSum,
    squared: [SquareSum; 3],
    absolute: [f64; 3],
    covered: u64,
    width: f64,
}

impl ErrorSums {
    fn scores(&self, has_intervals: bool) -> Scores {
        let mean = |sum: f64| finite(sum / self.count as f64).filter(|_| has_intervals);
        let [model, offsets, global_mean] = [0, 1, 2].map(|predictor| self.errors(predictor));
        let (coverage, interval_width) = (mean(self.covered as f64), mean(self.width));
        Scores { count: self.count, model, coverage, interval_width, offsets, mean: global_mean }
    }

    fn errors(&self, predictor: usize) -> Errors {
        let rmse = self.squared[predictor].root_mean(self.count);
        Errors {
            rmse: finite(rmse),
            mae: finite(self.absolute[predictor] / self.count as f64),
            nrmse: finite(rmse / self.truth.root_mean(self.count)),
        }
    }
}

impl AddAssign for ErrorSums {
    #[inline]
    fn add_assign(&mut self, other: Self) {
        self.count += other.count;
        self.truth += other.truth;
        for predictor in 0..3 {
            self.squared[predictor] += other.squared[predictor];
            self.absolute[predictor] += other.absolute[predictor];
        }
        self.covered += other.covered;
        self.width += other.width;
    }
}

pub(super) fn finite(value: f64) -> Option<f64> {
    value.is_finite().then_some(value)
}
