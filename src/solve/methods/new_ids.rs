//! A place in a fitted model for the ids that only features describe.
//!
//! Each of a mode's parameters is regressed on the features of the ids that have entries. A new
//! id gets what the regression gives for its own features. The fit itself never sees such ids.

use indexmap::IndexSet;

use tcsi_model::{Features, Model, NewIds};
use tcsi_tensor::{Matrix, Spectrum};

/// An id with this many entries counts half as much as one with very many.
const HALF_TRUSTED: f64 = 5.0;

/// The ridges that are tried, as powers of ten of the largest eigenvalue.
const RIDGES: std::ops::RangeInclusive<i32> = -6..=2;

/// `described` has the ids that each of `features` describes and the dataset lacks.
pub(crate) fn place_new_ids(model: &Model, features: &[Features], described: &[Option<NewIds>]) -> Vec<NewIds> {
    let place = |mode: usize| {
        let parts = features.iter().zip(described).filter_map(|(features, new)| Some((features, new.as_ref()?)));
        let parts: Vec<_> = parts.filter(|(_, new)| new.mode == mode).collect();
        parts.first()?;
        Some(of_mode(&model.parameters(mode)?, &model.counts[mode], &parts))
    };
    (0..model.modes().len()).filter_map(place).collect()
}

fn of_mode(targets: &Matrix, counts: &[u32], parts: &[(&Features, &NewIds)]) -> NewIds {
    let ids: IndexSet<&String> = parts.iter().flat_map(|(_, new)| &new.ids).collect();
    let (mode, size) = (parts[0].0.mode, counts.len());
    let (mut known, mut new) = (Vec::new(), Vec::new());
    for (features, own) in parts {
        let relative: Vec<f64> = features.weights.iter().map(|weight| weight / features.weights[0]).collect();
        // An id that one file lacks gets a row of zeros there, as the dataset's own ids do.
        let mut rows = Matrix::zeros(ids.len(), relative.len());
        for (row, id) in own.ids.iter().enumerate() {
            rows.row_mut(ids.get_index_of(id).expect("every id is listed")).copy_from_slice(own.rows.row(row));
        }
        known.push(features.basis.matrix().clone().scaled_columns(&relative));
        new.push(rows.scaled_columns(&relative));
    }
    let [known, new] =
        [(size, known), (ids.len(), new)].map(|(rows, parts)| Matrix::beside(rows, &Vec::from_iter(&parts)));
    let trust = |&count: &u32| f64::from(count) / (f64::from(count) + HALF_TRUSTED);
    let weights: Vec<f64> = counts.iter().map(trust).collect();
    NewIds { mode, ids: ids.into_iter().cloned().collect(), rows: regression(&known, targets, &weights, &new) }
}

/// The values at `new` of a weighted ridge regression of `targets` on `known`, with a free constant. Each column's
/// ridge λ minimises the generalised cross-validation score RSS / (n − Σ dₖ/(dₖ + λ))².
fn regression(known: &Matrix, targets: &Matrix, weights: &[f64], new: &Matrix) -> Matrix {
    let total: f64 = weights.iter().sum();
    let shares = Matrix::from_fn(weights.len(), 1, |index, _| weights[index] / total);
    let [centre, means] = [known, targets].map(|matrix| shares.transpose_times(matrix).into_values());
    let centred = |matrix: &Matrix, means: &[f64]| {
        Matrix::from_fn(matrix.rows(), means.len(), |row, k| matrix[(row, k)] - means[k])
    };
    let roots: Vec<f64> = weights.iter().map(|weight| weight.sqrt()).collect();
    let (design, targets) = (centred(known, &centre).scaled_rows(&roots), centred(targets, &means).scaled_rows(&roots));
    let Spectrum { values, vectors } = Spectrum::of(&design.gram());
    let mut coefficients = vectors.transpose_times(&design.transpose_times(&targets));
    let freedom = weights.iter().filter(|&&weight| weight > 0.0).count() as f64 - 1.0;
    for column in 0..targets.columns() {
        // Offsets are in the data's units, whose squares may be out of range.
        let unit = targets.column(column).fold(f64::MIN_POSITIVE, |most, value| most.max(value.abs()));
        let squares: f64 = targets.column(column).map(|value| (value / unit).powi(2)).sum();
        let score = |ridge: f64| {
            let explained = |(d, b): (&f64, f64)| (b / unit).powi(2) * (d + 2.0 * ridge) / (d + ridge).powi(2);
            let residual = squares - values.iter().zip(coefficients.column(column)).map(explained).sum::<f64>();
            residual / (freedom - values.iter().map(|d| d / (d + ridge)).sum::<f64>()).powi(2)
        };
        let ridges = RIDGES.rev().map(|power| 10f64.powi(power) * values[0].max(1e-12));
        let ridge = ridges.min_by(|&a, &b| score(a).total_cmp(&score(b))).expect("there are ridges");
        values.iter().enumerate().for_each(|(k, d)| coefficients[(k, column)] /= d + ridge);
    }
    let departures = centred(new, &centre).times(&vectors.times(&coefficients));
    Matrix::from_fn(new.rows(), means.len(), |row, k| means[k] + departures[(row, k)])
}
