//! A table's columns, weighted by what they tell of the known ids' slices.
//!
//! A distance counts every column alike, so among many the nearest ids are hardly nearer than any others. A ridge
//! regression of the slices on the columns finds the few directions that matter, and neighbours are sought along those too.

use super::left_out::LeftOut;
use tcsi_model::{Description, Encoding};
use tcsi_tensor::{Key, Matrix, Spectrum, dot};

/// Fewer columns need no weights, and more would take too long.
const COLUMNS: std::ops::RangeInclusive<usize> = 3..=2048;

const MOST_IDS: usize = 8192;
const MOST_DIRECTIONS: usize = 16;

/// A direction is kept if it has this share of the first one's variance.
const LEAST_VARIANCE: f64 = 1e-3;

/// The projection of `description`, which has this `number`, if it is a table of enough columns.
pub(super) fn of(number: usize, description: &Description, left_out: &LeftOut, trust: &[f64]) -> Option<Description> {
    let (Description { encoder, rows }, key) = (description, Key::new(0, "projected ids"));
    if !matches!(encoder.encoding, Encoding::Attributes { .. } | Encoding::Numbers)
        || !COLUMNS.contains(&rows.columns())
    {
        return None;
    }
    let mut ids = Vec::from_iter(
        (0..trust.len() as u32).filter(|&id| trust[id as usize] > 0.0 && !rows.row(id as usize).is_empty()),
    );
    ids.sort_by_cached_key(|&id| key.child(id.into()).uniform().to_bits());
    ids.truncate(MOST_IDS);
    let mut design = Matrix::zeros(ids.len(), rows.columns());
    for (row, &id) in ids.iter().enumerate() {
        rows.row(id as usize).iter().for_each(|entry| design[(row, entry.column as usize)] = entry.value.into());
    }
    let weights: Vec<f64> = ids.iter().map(|&id| trust[id as usize]).collect();
    let [design, slices] = [design, left_out.traits(&ids)?].map(|own| centred_and_weighted(own, &weights));

    // With XᵀX = E diag(d) Eᵀ, the coefficients are E diag(1 / (d + λ)) EᵀXᵀY.
    let Spectrum { values, vectors } = Spectrum::of(&design.gram());
    let (design, unit) = (design.times(&vectors), slices.dot(&slices).sqrt());
    let slices = slices.scaled((ids.len() as f64).sqrt() / unit);
    let products = design.transpose_times(&slices);
    let ridge = cross_validated_ridge(&values, &products, ids.len())?;
    let inverses: Vec<f64> = values.iter().map(|value| (value + ridge).recip()).collect();
    let coefficients = products.scaled_rows(&inverses);
    let axes = Spectrum::of(&design.times(&coefficients).gram());
    let kept =
        axes.values.iter().take(MOST_DIRECTIONS).take_while(|&&own| own > LEAST_VARIANCE * axes.values[0]).count();
    let axes = axes.vectors.select_columns(0..kept);
    let (coefficients, slices) = (coefficients.times(&axes), slices.times(&axes));
    let directions = vectors.times(&coefficients);
    let directions = (0..kept).map(|axis| directions.column(axis).map(|own| own as f32).collect()).collect();
    let mut projection = Description::projecting(number, rows, directions);

    // A known id lies where the regression without it would put it, or leaving it out would flatter the projection.
    let residuals = slices.plus(-1.0, &design.times(&coefficients));
    for (row, &id) in ids.iter().enumerate() {
        let leverage: f64 = design.row(row).iter().zip(&inverses).map(|(own, inverse)| own * own * inverse).sum();
        let pull = leverage / (1.0 - leverage) / weights[row].sqrt();
        let entries = projection.rows.row_mut(id as usize).iter_mut().zip(residuals.row(row));
        entries.for_each(|(entry, residual)| entry.value -= (pull * residual) as f32);
    }
    (kept > 0).then_some(projection)
}

/// Each row less the weighted mean, times the root of its weight.
fn centred_and_weighted(mut matrix: Matrix, weights: &[f64]) -> Matrix {
    let total: f64 = weights.iter().sum();
    let means = Matrix::new(weights.len(), 1, weights.to_vec()).transpose_times(&matrix).scaled(total.recip());
    for (row, weight) in weights.iter().enumerate() {
        matrix.row_mut(row).iter_mut().zip(means.values()).for_each(|(own, mean)| *own = (*own - mean) * weight.sqrt());
    }
    matrix
}

/// The λ with the least generalised cross-validation score, RSS / (n − Σ d/(d + λ))², for `count` rows whose targets'
/// squares sum to that. `None` if no λ does better than the mean.
fn cross_validated_ridge(values: &[f64], products: &Matrix, count: usize) -> Option<f64> {
    let (count, squares) =
        (count as f64, Vec::from_iter((0..values.len()).map(|k| dot(products.row(k), products.row(k)))));
    let score = |ridge: f64| {
        let explained: f64 =
            values.iter().zip(&squares).map(|(d, square)| square * (d + 2.0 * ridge) / (d + ridge).powi(2)).sum();
        (count - explained) / (count - 1.0 - values.iter().map(|d| d / (d + ridge)).sum::<f64>()).powi(2)
    };
    let ridges = (-10..=2).map(|step| 10f64.powf(0.5 * f64::from(step)) * values[0]);
    ridges.filter(|&ridge| score(ridge) < count / (count - 1.0).powi(2)).min_by(|&a, &b| score(a).total_cmp(&score(b)))
}
