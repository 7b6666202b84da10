//! What goes into a filled table, and how large that may be.

use tcsi_formats::table::Filling;
use tcsi_messages::{Error, Result, grouped};
use tcsi_model::{Model, Variable};
use tcsi_tensor::Cells;

/// The cells that are predicted at a time.
pub(super) const BATCH: usize = 1 << 16;

/// A table that has a row for fewer than one in this many of its possible rows is sparse, as ratings are.
const SPARSE: u128 = 20;

/// A sparse table is filled only if that adds at most this many rows.
const MOST_ADDED_TO_SPARSE: u128 = 1_000_000;

/// What goes into `cells`: values as their variables write them, the standard deviations of new observations, or 1.
pub(super) fn estimates(filling: Filling, model: &Model, cells: &Cells) -> Result<Vec<f64>> {
    if filling == Filling::Marks {
        return Ok(vec![1.0; cells.len()]);
    }
    let mut predictions = model.predict(cells);
    if filling == Filling::Values {
        model.summary.variables.iter().for_each(|own| own.adjust(cells, &mut predictions.values, Variable::written));
        return Ok(predictions.values);
    }
    let deviations = model.intervals(cells, &predictions).map(|intervals| intervals.sd);
    deviations.ok_or_else(|| Error::usage("--sd needs a model with intervals, such as `--method bayes` makes"))
}

pub(super) fn is_sparse(present: u128, possible: u128) -> bool {
    present.saturating_mul(SPARSE) < possible
}

/// Refuses to blow up a sparse table of `present` rows or entries.
pub(super) fn check_size(present: u128, possible: u128) -> Result<()> {
    if !is_sparse(present, possible) || possible - present <= MOST_ADDED_TO_SPARSE {
        return Ok(());
    }
    let [present, possible] = [present, possible].map(|count| grouped(count.try_into().unwrap_or(u64::MAX)));
    Err(Error::usage(format!(
        "the table is sparse, and filling it would turn {present} values into {possible}; `tcsi predict` gives the \
         cells that you choose"
    )))
}
