//! Kriging against the exact Gaussian posterior.

use faer::Mat;
use faer::linalg::solvers::Solve;

use super::rounds::{ModeBasis, Rounds};
use super::system::{Factor, Mask, System};
use super::variances::{Decay, Variances};
use tcsi_tensor::{Basis, Cosines, Field, Key, Matrix, cosine};

const SHAPE: [usize; 3] = [4, 5, 60];
const CELLS: usize = 4 * 5 * 60;
const NOISE: f32 = 0.1;

/// Values at random in a `share` of the cells.
fn observed(share: f64) -> Field {
    let uniform = |purpose, position: usize| Key::new(0, purpose).child(position as u64).uniform();
    Field::from_fn(&SHAPE, |position| {
        if uniform("seen", position) < share { uniform("value", position) as f32 - 0.3 } else { f32::NAN }
    })
}

fn cosines(size: usize) -> Matrix {
    Matrix::from_fn(size, size, |index, frequency| cosine(size, index, frequency))
}

/// The posterior mean and variance of each cell, from the covariance matrix of all the cells.
fn exact(values: &Field, bases: &[Matrix], variances: &Field) -> [Vec<f64>; 2] {
    let (cells, core) = (values.cells(0..CELLS), variances.cells(0..variances.values.len()));
    let root = Mat::from_fn(CELLS, core.len(), |cell, k| {
        let factors = cells
            .cell(cell)
            .zip(core.cell(k))
            .zip(bases)
            .map(|((row, column), basis)| basis[(row as usize, column as usize)]);
        factors.product::<f64>() * f64::from(variances.values[k]).sqrt()
    });
    let seen: Vec<usize> = (0..CELLS).filter(|&position| !values.values[position].is_nan()).collect();
    let cross = Mat::from_fn(seen.len(), core.len(), |row, k| root[(seen[row], k)]) * root.transpose();
    let among_seen =
        Mat::from_fn(seen.len(), seen.len(), |a, b| cross[(a, seen[b])] + if a == b { NOISE.into() } else { 0.0 });
    let weights = among_seen.llt(faer::Side::Lower).unwrap().solve(&cross);
    let weighted =
        |cell: usize, of: &dyn Fn(usize) -> f64| (0..seen.len()).map(|row| weights[(row, cell)] * of(row)).sum::<f64>();
    [
        (0..CELLS).map(|cell| weighted(cell, &|row| values.values[seen[row]].into())).collect(),
        (0..CELLS).map(|cell| root.row(cell).squared_norm_l2() - weighted(cell, &|row| cross[(row, cell)])).collect(),
    ]
}

#[test]
fn the_estimate_is_the_exact_posterior_mean() {
    // The first share takes the path through the entries alone, and a rank below the shape drops part of the core.
    for (share, rank) in [(0.03, [3, 5, 41]), (0.3, SHAPE)] {
        let bases =
            [Basis::spanning(&Matrix::gaussian(4, 4, Key::new(0, "axes"))).0.into_matrix(), cosines(5), cosines(60)];
        let singles =
            [0, 1].map(|mode| Mat::from_fn(SHAPE[mode], SHAPE[mode], |row, column| bases[mode][(row, column)] as f32));
        let variances = Variances::guess(&SHAPE, &[Decay::Principal, Decay::Exchangeable, Decay::Smooth]).at(&rank);
        let (values, fast) = (observed(share), Cosines::new(60));
        let (mask, factors) = (
            Mask::of(&values),
            vec![Factor::Matrix(singles[0].as_ref()), Factor::Matrix(singles[1].as_ref()), Factor::Cosines(&fast)],
        );
        let (system, mut core) = (System::new(&mask, factors, &variances, NOISE), Field::filled(&rank, 0.0));
        system.solve(&values, &mut core, 200);
        let [means, _] = exact(&values, &bases, &variances);
        let worst = system
            .cells_of(&core)
            .values
            .iter()
            .zip(&means)
            .map(|(&ours, exact)| (f64::from(ours) - exact).abs())
            .fold(0.0, f64::max);
        assert!(worst < 1e-4 && means.iter().any(|mean| mean.abs() > 0.1), "{share}: {worst}");
    }
}

#[test]
fn the_draws_of_the_error_have_the_exact_posterior_variance() {
    let (values, decays) = (observed(0.3), [Decay::Smooth; 3]);
    let sides = decays.map(|decay| ModeBasis { decay, is_learned: false, kernel: None }).into();
    let rounds = Rounds::new(values.clone(), sides, 15, Key::new(0, "draws"));
    let mut prior = rounds.first_prior();
    prior.noise = NOISE;
    let squares = rounds.squared_errors(&prior, &rounds.advance(rounds.start(prior.clone())).error, 500);
    let [_, variances] = exact(&values, &SHAPE.map(cosines), &Variances::guess(&SHAPE, &decays).at(&SHAPE));
    let ratios: Vec<f64> = (0..CELLS)
        .filter(|&cell| values.values[cell].is_nan())
        .map(|cell| f64::from(squares.values[cell]) / variances[cell])
        .collect();
    assert!(ratios.iter().all(|ratio| (0.75..1.3).contains(ratio)));
    assert!((ratios.iter().sum::<f64>() / ratios.len() as f64 - 1.0).abs() < 0.03);
}
