//! The columns of a mode's tables and the common terms of its text, weighted by what they tell of the known ids' slices.
//!
//! A distance counts every column alike, so among many the nearest ids are hardly nearer than any others. A ridge
//! regression of the slices on the columns finds the few directions that matter, and neighbours are sought along those too.

use std::cmp::Reverse;

use indexmap::IndexSet;

use super::left_out::LeftOut;
use tcsi_model::{Description, Encoding, ProjectedColumn};
use tcsi_tensor::{Key, Matrix, Sparse, Spectrum, dot};

/// Fewer columns than this need no weights.
const FEWEST_COLUMNS: usize = 3;

/// The most columns of one table, and the most terms of one text. The commonest are taken, and the work grows with their cube.
const MOST_COLUMNS: usize = 1536;
const MOST_TERMS: usize = 128;

const MOST_IDS: usize = 8192;
const MOST_DIRECTIONS: usize = 16;

/// A direction is kept if it has this share of the first one's variance.
const LEAST_VARIANCE: f64 = 1e-3;

/// The projection of `descriptions`, if they have enough columns and those tell anything. It comes with the rows that
/// the known ids would have if each were new: those of the regression without it.
pub(super) fn of(descriptions: &[Description], left_out: &LeftOut, trust: &[f64]) -> Option<(Description, Sparse)> {
    let (key, columns) = (Key::new(0, "projected ids"), columns(descriptions, trust));
    let fields = |id: u32| {
        let entries = descriptions
            .iter()
            .enumerate()
            .flat_map(move |(number, own)| own.rows.row(id as usize).iter().map(move |entry| (number, entry)));
        entries.filter_map(|(number, entry)| Some((columns.get_index_of(&(number, entry.column))?, entry.value)))
    };
    if columns.len() < FEWEST_COLUMNS {
        return None;
    }
    let mut ids =
        Vec::from_iter((0..trust.len() as u32).filter(|&id| trust[id as usize] > 0.0 && fields(id).next().is_some()));
    ids.sort_by_cached_key(|&id| key.child(id.into()).uniform().to_bits());
    ids.truncate(MOST_IDS);
    let mut design = Matrix::zeros(ids.len(), columns.len());
    for (row, &id) in ids.iter().enumerate() {
        fields(id).for_each(|(column, value)| design[(row, column)] = value.into());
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
    let weighted = |(k, &(description, column)): (usize, &(usize, u32))| ProjectedColumn {
        description,
        column,
        weights: directions.row(k).iter().map(|&own| own as f32).collect(),
    };
    let projection = Description::projecting(descriptions, columns.iter().enumerate().map(weighted).collect());

    let (residuals, mut as_new) = (slices.plus(-1.0, &design.times(&coefficients)), projection.rows.clone());
    for (row, &id) in ids.iter().enumerate() {
        let leverage: f64 = design.row(row).iter().zip(&inverses).map(|(own, inverse)| own * own * inverse).sum();
        let pull = leverage / (1.0 - leverage) / weights[row].sqrt();
        let entries = as_new.row_mut(id as usize).iter_mut().zip(residuals.row(row));
        entries.for_each(|(entry, residual)| entry.value -= (pull * residual) as f32);
    }
    (kept > 0).then_some((projection, as_new))
}

/// The columns to weigh, each with the number of its description.
fn columns(descriptions: &[Description], trust: &[f64]) -> IndexSet<(usize, u32)> {
    let of_description = |(number, Description { encoder, rows }): (usize, &Description)| {
        let most = match encoder.encoding {
            Encoding::Attributes { .. } | Encoding::Numbers => MOST_COLUMNS,
            Encoding::Text { .. } => MOST_TERMS,
            _ => 0,
        };
        let mut holders = vec![0; rows.columns()];
        rows.triplets()
            .filter(|own| trust[own.0 as usize] > 0.0)
            .for_each(|(_, column, _)| holders[column as usize] += 1);
        let mut columns = Vec::from_iter(0..rows.columns() as u32);
        columns.sort_by_key(|&column| Reverse(holders[column as usize]));
        columns.into_iter().take(most).map(move |column| (number, column))
    };
    descriptions.iter().enumerate().flat_map(of_description).collect()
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
