//! Folding new users into a model of values, with the rest of the model held fixed.
//!
//! A value is linear in the user's parameters p, which are their factor row and their offset: y = φᵀp + noise,
//! once the other modes' offsets are taken off. Taking p ~ N(μ, Σ) as among the known users, a new user's is
//!
//! ```text
//! μ + L (ΨᵀΨ + σ²I)⁻¹ Ψᵀ (y − Φμ),    Σ = LLᵀ,    Ψ = ΦL
//! ```

use rayon::prelude::*;

use super::TuckerModel;
use crate::facts::Facts;
use crate::{History, PastEntry, Transform};
use tcsi_messages::{Error, Result};
use tcsi_tensor::{Cells, Cholesky, Entries, EntryGroups, Matrix, NO_INDEX, Offsets, Spectrum, Tucker, dot};

/// The training entries that measure the noise.
const SAMPLE: usize = 50_000;

/// The users whose entries are worked on at once.
const USERS: usize = 1024;

/// A row p for each user of `history`, whose values are to be under `transform`.
pub(super) fn fold_in(
    model: &TuckerModel,
    facts: Facts<'_>,
    history: &History,
    transform: &Transform,
    train: &dyn EntryGroups,
) -> Result<Matrix> {
    let mode = history.roles.user;
    let (factor, rank) = (&model.tucker.factors[mode], model.tucker.rank()[mode]);
    let effects = Matrix::new(factor.rows(), 1, model.offsets.effects[mode].clone());
    let (mean, root) = spread(&Matrix::beside(factor.rows(), &[factor, &effects]), &facts.counts[mode]);
    let noise = noise_variance(model, &facts.summary.transform, train.group(0)?).max(f64::MIN_POSITIVE);
    // With the identity as the users' factor, user k's value in a cell is that cell's φₖ.
    let mut unit_users = model.tucker.clone();
    unit_users.factors[mode] = Matrix::identity(rank);

    let (users, mut parameters): (Vec<&Vec<PastEntry>>, _) = (history.users.values().collect(), Vec::new());
    for (first, users) in (0..).step_by(USERS).zip(users.chunks(USERS)) {
        let mut entries = Entries::with_capacity(facts.counts.len(), 0);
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
    Ok(parameters)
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
fn noise_variance(model: &TuckerModel, transform: &Transform, first: Entries) -> f64 {
    let mut sample =
        first.select(&(0..first.len() as u32).step_by(first.len().div_ceil(SAMPLE).max(1)).collect::<Vec<_>>());
    let Entries { cells, values } = &mut sample;
    values
        .iter_mut()
        .zip(&cells.indices[transform.mode()])
        .for_each(|(value, &index)| *value = transform.apply(*value, index as usize));
    let offsets = Offsets { pairs: None, ..model.offsets.clone() };
    let fitted = model.tucker.at(&sample.cells).into_iter().zip(offsets.at(&sample.cells));
    fitted.zip(&sample.values).map(|((low_rank, offset), value)| (value - low_rank - offset).powi(2)).sum::<f64>()
        / sample.len() as f64
}

/// Φ and y.
fn regression(model: &TuckerModel, unit_users: &Tucker, mode: usize, entries: &Entries) -> (Matrix, Vec<f64>) {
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
