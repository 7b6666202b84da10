//! How many cells may be filled, and how sure the model is of them.

use tcsi_formats::cube::describe;
use tcsi_messages::{Error, Result};
use tcsi_model::Model;
use tcsi_tensor::Cells;

/// The most cells in a completed cube.
pub(super) const LARGEST_CUBE: usize = 1 << 32;
/// The most cells in a PNG picture or in one of its panels, which are held in memory.
pub(super) const LARGEST_PICTURE: usize = 1 << 27;

/// The number of cells in `shape`, if it is at most `limit`.
pub(super) fn cell_count(shape: &[usize], limit: usize) -> Result<usize> {
    let count = shape.iter().try_fold(1usize, |count, &size| count.checked_mul(size));
    count.filter(|&count| count <= limit).ok_or_else(|| {
        Error::usage(format!(
            "a dense array of {} is past the limit of {limit} cells; `tcsi predict` gives the cells that you choose",
            describe(shape)
        ))
    })
}

pub(super) fn deviations(model: &Model, cells: &Cells) -> Result<Vec<f64>> {
    let deviations = model.intervals(cells, &model.predict(cells)).map(|intervals| intervals.sd);
    deviations.ok_or_else(|| Error::usage("--sd needs a model with intervals, such as `solve --method bayes` makes"))
}
