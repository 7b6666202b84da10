//! Geweke's joint test. Drawing data given the parameters, then a sweep given the data, over and
//! over, leaves the parameters distributed as their prior if and only if the sweep is right.

use super::chain::{Chain, Gamma, ModeState, Priors};
use super::regression::{CONSTANT_PRECISION, wishart};
use super::sampler::Sampler;
use crate::communicator::Communicator;
use crate::data::{Partition, Regressors, SideInformation};
use tcsi_model::Features;
use tcsi_tensor::{Cells, Cholesky, Entries, Key, Matrix, Tucker, dot, normal};

const SHAPE: [usize; 3] = [3, 5, 2];
const RANK: [usize; 3] = [2, 2, 2];

/// Rows with no entries, with one (solved in the entries) and with more; pairs of several sizes.
const CELLS: [[u32; 3]; 7] = [[0, 0, 0], [0, 1, 0], [0, 2, 0], [0, 0, 1], [1, 0, 1], [1, 1, 1], [2, 3, 0]];
const PAIRS: usize = 4;

const CHAINS: u64 = 400;
const SWEEPS: u64 = 6;

struct Model {
    priors: Priors,
    regressors: Vec<Regressors>,
    partition: Partition,
}

impl Model {
    fn new() -> Self {
        let gamma = |mean: f64| Gamma { shape: 5.0, rate: 5.0 / mean };
        let priors = Priors {
            noise: gamma(1.0),
            weight: gamma(1.0),
            core: gamma(4.0),
            pair: gamma(1.0),
            feature: gamma(1.0),
            extra_freedom: 5.0,
            scatter: (0.8, 0.4),
        };
        let features = Features::spanning(1, &Matrix::gaussian(5, 2, Key::new(0, "features")));
        let partition = Partition::balanced(Communicator::ALONE, SHAPE.to_vec(), 0, Some(2), &[4.0, 2.0, 1.0]);
        Self { priors, regressors: SideInformation::new(vec![features], &SHAPE).regressors(), partition }
    }

    /// Parameters from the prior, written from the model's definition.
    fn prior_draw(&self, key: Key) -> Chain {
        let (priors, stream) = (&self.priors, &mut key.stream());
        let [noise, core_precision, pair_precision, feature] =
            [priors.noise, priors.core, priors.pair, priors.feature].map(|prior| prior.given(0.0, 0.0, stream));
        let mut mode = |mode: usize| {
            let (features, key) = (&self.regressors[mode].matrix, key.child(mode as u64));
            let scatter = Matrix::zeros(3, 3).plus_diagonal(&[priors.scatter.0, priors.scatter.0, priors.scatter.1]);
            let colouring = Cholesky::of(&wishart(&scatter, 3.0 + priors.extra_freedom, stream)).lower_inverse;
            let spreads = [CONSTANT_PRECISION, feature, feature].map(|precision| precision.sqrt().recip());
            let coefficients = Matrix::gaussian(features.columns(), 3, key.child(0)).scaled_rows(&spreads);
            let rows = features
                .times(&coefficients)
                .plus(1.0, &Matrix::gaussian(SHAPE[mode], 3, key.child(1)))
                .times(&colouring);
            ModeState {
                means: rows.clone(),
                rows,
                feature_precisions: vec![feature; self.regressors[mode].groups.len()],
            }
        };
        let modes = (0..3).map(&mut mode).collect();
        let pairs: Vec<f64> = (0..PAIRS).map(|_| normal(stream) / pair_precision.sqrt()).collect();
        let core = Tucker::gaussian(&SHAPE, &RANK, key.child(9)).core.scaled(core_precision.sqrt().recip());
        let weights = (0..SHAPE[0]).map(|_| priors.weight.given(0.0, 0.0, stream)).collect();
        Chain {
            core,
            modes,
            pair_means: pairs.clone(),
            pairs,
            noise,
            weights,
            core_precision,
            pair_precision,
            squared_error: 0.0,
        }
    }

    fn data_given(chain: &Chain, key: Key) -> Entries {
        let (mut cells, stream) = (Cells::with_capacity(3, 0), &mut key.stream());
        CELLS.iter().for_each(|&cell| cells.push(cell));
        let noise = |cell: &[u32; 3]| normal(stream) / (chain.noise * chain.weights[cell[0] as usize]).sqrt();
        let values = Self::fitted(chain, &cells)
            .iter()
            .zip(CELLS.iter().map(noise))
            .map(|(value, noise)| value + noise)
            .collect();
        Entries { cells, values }
    }

    fn fitted(chain: &Chain, cells: &Cells) -> Vec<f64> {
        let (effects, tensor) = (chain.effects(), chain.tucker().expand());
        let effects_in =
            |k: usize| cells.cell(k).zip(&effects).map(|(index, effects)| effects[index as usize]).sum::<f64>();
        [0, 0, 0, 1, 2, 2, 3]
            .iter()
            .enumerate()
            .map(|(k, &pair)| tensor.values()[tensor.position(cells.cell(k))] + effects_in(k) + chain.pairs[pair])
            .collect()
    }

    /// Functions of the parameters and the data, with light tails.
    fn statistics(chain: &Chain, data: &Entries) -> Vec<f64> {
        let size = |values: &[f64]| dot(values, values).ln();
        let residuals: Vec<f64> =
            Self::fitted(chain, &data.cells).iter().zip(&data.values).map(|(fitted, value)| value - fitted).collect();
        let precisions = [
            chain.noise,
            chain.weights[0],
            chain.core_precision,
            chain.pair_precision,
            chain.modes[1].feature_precisions[0],
        ];
        let mut statistics: Vec<f64> = precisions.map(f64::ln).into();
        statistics.extend([
            size(chain.core.values()),
            size(&chain.pairs),
            size(&residuals),
            size(&residuals) + chain.noise.ln(),
        ]);
        for mode in &chain.modes {
            let spread = |row: usize| {
                size(&mode.rows.row(row).iter().zip(mode.rows.row(0)).map(|(a, b)| a - b).collect::<Vec<_>>())
            };
            statistics.push(size(mode.rows.row(0)));
            statistics.extend((1..mode.rows.rows()).map(spread));
        }
        statistics
    }

    /// The largest z-score of the change in a statistic between the start of a chain, which is an
    /// exact draw from the joint distribution, and its end. The chains are independent.
    fn largest_z(&self, spoil: impl Fn(&mut Chain) + Sync) -> f64 {
        use rayon::prelude::*;
        let change = |number: u64| {
            let key = Key::new(number, "geweke");
            let mut chain = self.prior_draw(key.child(0));
            let mut data = Self::data_given(&chain, key.child(1));
            let before = Self::statistics(&chain, &data);
            for sweep in 0..SWEEPS {
                data = Self::data_given(&chain, key.child(2).child(sweep));
                let mut sample = self.partition.empty_sample();
                sample.add(std::slice::from_ref(&data));
                Sampler::new(sample, &self.regressors, &RANK, self.priors.clone()).sweep(
                    &mut chain,
                    0,
                    key.child(3).child(sweep),
                );
                spoil(&mut chain);
            }
            Self::statistics(&chain, &data).iter().zip(before).map(|(after, before)| after - before).collect()
        };
        let changes: Vec<Vec<f64>> = (0..CHAINS).into_par_iter().map(change).collect();
        let z = |statistic: usize| {
            let (sum, sum_of_squares) = changes
                .iter()
                .fold((0.0, 0.0), |(a, b), change| (a + change[statistic], b + change[statistic].powi(2)));
            (sum / sum_of_squares.sqrt()).abs()
        };
        (0..changes[0].len()).map(z).fold(0.0, f64::max)
    }
}

#[test]
fn a_sweep_leaves_the_joint_distribution_unchanged() {
    let z = Model::new().largest_z(|_| {});
    assert!(z < 3.5, "z = {z}");
}

#[test]
fn the_joint_test_fails_when_a_conditional_is_broken() {
    let model = Model::new();
    let faults: [fn(&mut Chain); 4] = [
        |chain| chain.modes[1].rows = chain.modes[1].means.clone(),
        |chain| chain.pairs = chain.pair_means.clone(),
        |chain| chain.noise *= 1.2,
        |chain| chain.core = chain.core.clone().scaled(0.9),
    ];
    for (number, fault) in faults.into_iter().enumerate() {
        let z = model.largest_z(fault);
        assert!(z > 4.5, "fault {number}: z = {z}");
    }
}
