use rand::RngExt;

use super::*;
use crate::communicator::Communicator;
use crate::data::{Partition, SideInformation};
use tcsi_model::Features;
use tcsi_tensor::{Entries, Key, Matrix, dot, normal};

const SHAPE: [usize; 3] = [300, 200, 12];

/// Synthetic ratings with noise of variance 1, user effects of 1/4 and pair effects of 1/9. A
/// movie's effect is its first feature, and the last 20 movies are unrated.
fn ratings() -> (Entries, Matrix, Vec<Regressors>) {
    let key = Key::new(1, "offsets");
    let (users, pairs, features) = (
        Matrix::gaussian(300, 1, key.child(0)),
        Matrix::gaussian(300, 12, key.child(1)),
        Matrix::gaussian(200, 3, key.child(2)),
    );
    let (mut entries, mut stream) = (Entries::with_capacity(3, 0), key.stream());
    for _ in 0..30_000 {
        let [user, movie, slice] = [300, 180, 12].map(|size| stream.random_range(0..size));
        let value =
            3.0 + users[(user, 0)] / 2.0 + features[(movie, 0)] + pairs[(user, slice)] / 3.0 + normal(&mut stream);
        entries.push([user, movie, slice].map(|index| index as u32), value);
    }
    let regressors = SideInformation::new(vec![Features::spanning(1, &features)], &SHAPE).regressors();
    (entries, features, regressors)
}

fn partition() -> Partition {
    Partition::balanced(Communicator::ALONE, SHAPE.to_vec(), 0, Some(2), &[100.0; 300])
}

#[test]
fn fitted_offsets_have_no_gradient_in_their_cost() {
    let ((entries, _, regressors), partition) = (ratings(), partition());
    let mut sample = partition.empty_sample();
    sample.add(std::slice::from_ref(&entries));
    let mut fit = Backfit::new(&mut sample, &regressors, 0.0, 1.0);
    (0..400).for_each(|sweep| fit.sweep(&mut sample, sweep < 5));
    let pairs = fit.pairs.as_ref().unwrap();

    // The cost, from its definition, after a random step of every parameter.
    let cost = |seed: u64, length: f64| {
        let mut stream = Key::new(seed, "direction").stream();
        let mut moved =
            |values: &[f64]| values.iter().map(|value| value + length * normal(&mut stream)).collect::<Vec<f64>>();
        let pair_effects = moved(&pairs.values.concat());
        let mut cost = pairs.ridge * dot(&pair_effects, &pair_effects);
        let mut offsets = Offsets::zero(&SHAPE);
        offsets.pairs = Some(PairOffsets {
            modes: [0, 2],
            keys: fit.residuals.pairs.as_ref().unwrap().keys.concat(),
            effects: pair_effects,
        });
        for (mode, effects) in fit.modes.iter().enumerate() {
            let coefficients = moved(effects.coefficients.values());
            offsets.effects[mode] = moved(&effects.values);
            let departures = offsets.effects[mode]
                .iter()
                .enumerate()
                .map(|(j, effect)| effect - dot(regressors[mode].matrix.row(j), &coefficients));
            cost += effects.ridge * departures.map(|departure| departure * departure).sum::<f64>();
            cost += coefficients
                .iter()
                .zip(&effects.column_ridges)
                .map(|(coefficient, ridge)| ridge * coefficient * coefficient)
                .sum::<f64>();
        }
        cost + entries
            .values
            .iter()
            .zip(offsets.at(&entries.cells))
            .map(|(value, offset)| (value - offset).powi(2))
            .sum::<f64>()
    };
    for seed in 0..5 {
        let (ahead, here, behind) = (cost(seed, 1e-3), cost(seed, 0.0), cost(seed, -1e-3));
        let (slope, curvature) = ((ahead - behind) / 2e-3, (ahead + behind - 2.0 * here) / 1e-6);
        assert!(curvature > 0.0 && slope.abs() < 1e-9 * curvature, "slope {slope}, curvature {curvature}");
    }
}

#[test]
fn ridges_are_the_true_ratios_of_variances() {
    let ((entries, _, regressors), partition) = (ratings(), partition());
    let mut sample = partition.empty_sample();
    sample.add(std::slice::from_ref(&entries));
    let mut fit = Backfit::new(&mut sample, &regressors, 3.0, 1.0);
    (0..SWEEPS).for_each(|sweep| fit.sweep(&mut sample, sweep < ESTIMATING_SWEEPS));
    assert!((3.0..5.3).contains(&fit.modes[0].ridge), "{}", fit.modes[0].ridge);
    assert!((7.5..11.0).contains(&fit.pairs.as_ref().unwrap().ridge), "{}", fit.pairs.unwrap().ridge);
}

#[test]
fn an_unrated_movie_gets_its_effect_from_its_features() {
    let ((entries, features, regressors), partition) = (ratings(), partition());
    let mut sample = partition.empty_sample();
    sample.add(std::slice::from_ref(&entries));
    let (offsets, _) = remove_offsets(&mut sample, &regressors);
    let typical = features.column(0).sum::<f64>() / 200.0;
    for movie in 180..200 {
        assert!((offsets.effects[1][movie] - (features[(movie, 0)] - typical)).abs() < 0.05);
    }
}
