//! Folding new users into a model of values, with the rest of the model held fixed.
//!
//! A value is linear in the user's parameters p, which are their factor row and their offset: y = φᵀp + noise,
//! once the other modes' offsets are taken off. Taking p ~ N(μ, Σ) as among the known users, a new user's is
//!
//! ```text
//! μ + L (ΨᵀΨ + σ²I)⁻¹ Ψᵀ (y − Φμ),    Σ = LLᵀ,    Ψ = ΦL
//! ```

use rayon::prelude::*;

use super::history::{Event, History};
use crate::artifact::{Curve, Dataset, Model, Part, Transform};
use crate::error::{Error, Result};
use crate::tensor::{Cells, Cholesky, Entries, Matrix, NO_INDEX, Offsets, Spectrum, Tucker, dot};

/// The training entries that measure the noise.
const SAMPLE: usize = 50_000;

/// The users whose entries are worked on at once.
const USERS: usize = 1024;

/// `model` with the users of `history` in place of its own, in `mode`. It has no draws of them, and so no intervals.
pub(super) fn fold_in(model: &Model, dataset: &Dataset, mode: usize, history: &History) -> Result<Model> {
    if model.grid.is_some() {
        let method = &model.summary.method;
        return Err(Error::usage(format!(
            "this {method} model stores its cells and has no factors, so --history cannot fold a user in; solve with --method ranking, cgsi or bayes"
        )));
    }
    let (rank, transform) = (model.tucker.rank()[mode], transform_of(model, mode, history)?);
    let effects = Matrix::new(model.counts[mode].len(), 1, model.offsets.effects[mode].clone());
    let (mean, root) =
        spread(&Matrix::beside(effects.rows(), &[&model.tucker.factors[mode], &effects]), &model.counts[mode]);
    let noise = noise_variance(model, dataset)?.max(f64::MIN_POSITIVE);
    // With the identity as the users' factor, user k's value in a cell is that cell's φₖ.
    let mut unit_users = model.tucker.clone();
    unit_users.factors[mode] = Matrix::identity(rank);

    let (users, mut parameters): (Vec<&Vec<Event>>, _) = (history.0.values().collect(), Vec::new());
    for (first, users) in (0..).step_by(USERS).zip(users.chunks(USERS)) {
        let mut entries = Entries::with_capacity(model.modes().len(), 0);
        for (user, event) in
            (first..).zip(users).flat_map(|(user, events)| events.iter().map(move |event| (user, event)))
        {
            let unit = if transform.mode() == mode { user } else { event.cell[transform.mode()] as usize };
            entries.push(event.cell, transform.apply(event.value, unit));
        }
        let (design, targets) = regression(model, &unit_users, mode, &entries);
        let ends = users.iter().scan(0, |end, events| Some(std::mem::replace(end, *end + events.len() as u32)..*end));
        let solve = |rows: Vec<u32>| {
            let design = design.select_rows(&rows);
            let residuals =
                Matrix::from_fn(rows.len(), 1, |k, _| targets[rows[k] as usize] - dot(design.row(k), mean.values()));
            let whitened = design.times(&root);
            let normal = whitened.gram();
            // An exact model has no noise, and then only rounding needs a ridge.
            let ridge = noise.max(1e-12 * normal.trace());
            let change = Cholesky::of(&normal.shifted(ridge)).inverse().times(&whitened.transpose_times(&residuals));
            root.times(&change).plus(1.0, &mean).into_values()
        };
        let rows: Vec<Vec<u32>> = ends.map(Iterator::collect).collect();
        parameters.par_extend(rows.into_par_iter().flat_map_iter(solve));
    }
    let parameters = Matrix::new(users.len(), rank + 1, parameters);
    if !parameters.is_finite() {
        return Err(Error::Solver("the history's values are too large to be folded into this model".to_owned()));
    }

    let mut folded = Model { posterior: None, ..model.clone() };
    folded.new_ids.retain(|new| new.mode != mode);
    folded.summary.transform = transform;
    folded.summary.modes[mode].size = users.len();
    folded.ids[mode] = history.0.keys().cloned().collect();
    folded.counts[mode] = users.iter().map(|events| events.len() as u32).collect();
    folded.tucker.factors[mode] = parameters.select_columns(0..rank);
    for offsets in [&mut folded.offsets, &mut folded.baseline] {
        offsets.effects[mode] = parameters.column(rank).collect();
        offsets.pairs.take_if(|pairs| pairs.modes.contains(&mode));
    }
    Ok(folded)
}

/// The model's transform. If each user has a unit of their own, a new one's comes from their values.
fn transform_of(model: &Model, mode: usize, history: &History) -> Result<Transform> {
    let mut transform = model.summary.transform.clone();
    let curve = Transform { scales: None, ..transform };
    let negative = history.0.values().flatten().find(|event| event.value < 0.0).filter(|_| curve.curve != Curve::None);
    if let Some(Event { value, .. }) = negative {
        return Err(Error::usage(format!(
            "the history has the value {value}, and this model's --transform {} takes none below 0",
            curve.curve
        )));
    }
    if let Some(scales) = transform.scales.as_mut().filter(|scales| scales.mode == mode) {
        let mean = |numbers: &[f64]| numbers.iter().sum::<f64>() / numbers.len() as f64;
        let usual = (mean(&scales.centres), mean(&scales.spreads));
        let unit = |events: &Vec<Event>| {
            let values: Vec<f64> = events.iter().map(|event| curve.apply(event.value, 0)).collect();
            let centre = mean(&values);
            let spread = mean(&values.iter().map(|value| (value - centre).powi(2)).collect::<Vec<_>>()).sqrt();
            (
                if values.is_empty() || usual.0 == 0.0 { usual.0 } else { centre },
                if spread > 0.0 { spread } else { usual.1 },
            )
        };
        (scales.centres, scales.spreads) = history.0.values().map(unit).unzip();
    }
    Ok(transform)
}

/// μ as a column, and L. A user counts by their entries, since the parameters of one with few were shrunk.
fn spread(parameters: &Matrix, counts: &[u32]) -> (Matrix, Matrix) {
    let total: f64 = counts.iter().map(|&count| f64::from(count).sqrt()).sum();
    let shares: Vec<f64> = counts.iter().map(|&count| f64::from(count).sqrt() / total).collect();
    let mean = parameters.transpose_times(&Matrix::new(shares.len(), 1, shares.clone()));
    let centred =
        Matrix::from_fn(parameters.rows(), parameters.columns(), |row, k| parameters[(row, k)] - mean[(k, 0)]);
    (mean, Spectrum::of(&centred.weighted_gram(&shares)).map(|variance| variance.max(0.0).sqrt()))
}

/// σ²: the mean squared residual of some training entries. A new user has no effects of pairs, so those are noise.
fn noise_variance(model: &Model, dataset: &Dataset) -> Result<f64> {
    let first = dataset.entries(Part::Train)?.group(0)?;
    let mut sample =
        first.select(&(0..first.len() as u32).step_by(first.len().div_ceil(SAMPLE).max(1)).collect::<Vec<_>>());
    let (transform, Entries { cells, values }) = (&model.summary.transform, &mut sample);
    values
        .iter_mut()
        .zip(&cells.indices[transform.mode()])
        .for_each(|(value, &index)| *value = transform.apply(*value, index as usize));
    let offsets = Offsets { pairs: None, ..model.offsets.clone() };
    let fitted = model.tucker.at(&sample.cells).into_iter().zip(offsets.at(&sample.cells));
    Ok(fitted.zip(&sample.values).map(|((low_rank, offset), value)| (value - low_rank - offset).powi(2)).sum::<f64>()
        / sample.len() as f64)
}

/// Φ and y.
fn regression(model: &Model, unit_users: &Tucker, mode: usize, entries: &Entries) -> (Matrix, Vec<f64>) {
    let with_user = |user: u32| -> Cells {
        let mut cells = entries.cells.clone();
        cells.indices[mode].fill(user);
        cells
    };
    let columns: Vec<Vec<f64>> = (0..unit_users.rank()[mode] as u32).map(|k| unit_users.at(&with_user(k))).collect();
    let design =
        Matrix::from_fn(entries.len(), columns.len() + 1, |row, k| columns.get(k).map_or(1.0, |column| column[row]));
    let offsets = model.offsets.at(&with_user(NO_INDEX));
    (design, entries.values.iter().zip(offsets).map(|(value, offset)| value - offset).collect())
}
