//! CGSI's search against a grid of fixed settings, on many small synthetic problems.

use rayon::prelude::*;

use tcsi_messages::Silent;
use tcsi_methods::{AnyMethod, Cgsi, Controls, Execution, Input};
use tcsi_model::{Axis, DatasetSummary, Features, Mode, Origin, Slices, Split};
use tcsi_tensor::{Entries, Field, Key, Matrix, Rank, Tucker, normal};

struct Case {
    summary: DatasetSummary,
    train: Entries,
    test: Entries,
    features: Vec<Features>,
    rank: Rank,
    /// The unit of each index of the first mode.
    units: Vec<f64>,
}

impl Case {
    /// Case `number` cycles through the orders and the ranks, and draws the rest.
    fn new(number: u64) -> Self {
        let key = Key::new(number, "case");
        let [has_time, has_features, are_helpful, is_mixed, is_noisy] =
            [0, 1, 2, 3, 4].map(|k| key.child(k).uniform() < [0.5, 0.7, 0.5, 0.3, 0.5][k as usize]);
        let (shape, most): (&[usize], usize) =
            [(&[70, 60][..], 12), (&[24, 20, 18], 8), (&[12, 10, 9, 8], 4)][number as usize % 3];
        let true_rank = [1, 2, 3, 5, 8, 12, 4][number as usize % 7].min(most);
        let rank = Rank::at_most(&vec![true_rank; shape.len()], shape);
        let truth = Tucker::gaussian(shape, &rank, key.child(5));
        let values = truth.expand();
        let size = (values.dot(&values) / values.values().len() as f64).sqrt();
        let units: Vec<f64> =
            (0..shape[0]).map(|index| if is_mixed { 10f64.powi(index as i32 % 4 - 1) } else { 1.0 }).collect();
        let share = (5.0 * rank.free_parameters(shape) as f64 / values.values().len() as f64).clamp(0.25, 0.8);
        let (cells, stream) = (Field::filled(shape, 0.0).cells(0..values.values().len()), &mut key.child(6).stream());
        let [mut train, mut test] = [0, 1].map(|_| Entries::with_capacity(shape.len(), 0));
        for (k, value) in values.values().iter().enumerate() {
            let value = (value / size + if is_noisy { 0.3 } else { 0.03 } * normal(stream))
                * units[cells.indices[0][k] as usize];
            if key.child(7).child(k as u64).uniform() < share { &mut train } else { &mut test }
                .push(cells.cell(k), value);
        }
        let is_time = |mode: usize| has_time && mode + 1 == shape.len();
        let mode = |mode: usize| {
            Mode::new(
                format!("m{mode}"),
                shape[mode],
                if is_time(mode) { Axis::Time(Slices { start_ms: 0, width_ms: 1.0 }) } else { Axis::Labels },
            )
        };
        let features = |mode: usize| {
            let noise = Matrix::gaussian(shape[mode], rank[mode], key.child(8).child(mode as u64));
            match (is_time(mode), are_helpful) {
                (true, _) => Features::cosines(mode, &Vec::from_iter(0..shape[mode]), 3),
                (_, true) => Features::spanning(mode, &truth.factors[mode].sum(0.05, &noise)),
                (_, false) => Features::spanning(mode, &noise),
            }
        };
        Self {
            summary: DatasetSummary::new(
                Origin::Table,
                (0..shape.len()).map(mode).collect(),
                Split::Random,
                [train.len() as u64, 0],
                Default::default(),
            ),
            features: (1..shape.len()).filter(|_| has_features).map(features).collect(),
            train,
            test,
            rank,
            units,
        }
    }

    /// The test RMSE of `cgsi`, with each entry in its own unit.
    fn error(&self, cgsi: Cgsi, seed: u64) -> f64 {
        let (features, (described, ids)) = (self.features.clone(), Default::default());
        let input =
            Input { summary: &self.summary, train: &self.train, monitored: None, features, described, ids, due: None };
        let controls = Controls { seed, ..Controls::default() };
        let model = AnyMethod::Tucker(Box::new(cgsi)).fit("cgsi", input, controls, Execution::new(&Silent)).unwrap();
        let errors =
            model.predict(&self.test.cells).values.into_iter().zip(&self.test.values).zip(&self.test.cells.indices[0]);
        (errors.map(|((ours, truth), &index)| ((ours - truth) / self.units[index as usize]).powi(2)).sum::<f64>()
            / self.test.len() as f64)
            .sqrt()
    }

    /// The least test error of a grid that knows the true rank.
    fn best_of_grid(&self) -> f64 {
        let mut least = f64::INFINITY;
        for (offsets, shrink) in [(false, 0.0), (false, 0.003), (false, 0.03), (true, 0.01)] {
            for &alpha in &[0.0, 0.1, 3.0][..if self.features.is_empty() { 1 } else { 3 }] {
                let (rank, alpha) = (Some(self.rank.clone()), vec![Some(alpha); self.rank.len()]);
                let (offsets, shrink, unset) = (Some(offsets), Some(shrink), Cgsi::unset(self.rank.len()));
                least = least.min(self.error(Cgsi { rank, alpha, offsets, shrink, iterations: Some(100), ..unset }, 0));
            }
        }
        least
    }
}

#[test]
fn the_chosen_model_is_within_a_quarter_of_the_best_fixed_settings() {
    let ratio = |number: u64| {
        let case = Case::new(number);
        let best = case.best_of_grid();
        let at_seed = |seed: u64| case.error(Cgsi::unset(case.rank.len()), seed) / best;
        // A hundred validation entries can mislead one search, so a case that misses is judged by the median of three.
        let first = at_seed(0);
        (number, if first <= 1.25 { first } else { first.min(at_seed(1).max(at_seed(2))) })
    };
    let ratios: Vec<(u64, f64)> = (0..21).into_par_iter().map(ratio).collect();
    assert!(ratios.iter().all(|&(_, ratio)| ratio <= 1.25), "{ratios:.2?}");
}
