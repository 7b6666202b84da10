//! What the user should know of a filled array.

use super::left::empty_variables;
use super::unseen::Unseen;
use tcsi_artifact::Dataset;
use tcsi_messages::{Progress, Result};
use tcsi_model::{Mode, Model, Origin, Spike, Variable};

/// Names the variables that stay empty, and spikes. Tells whether any is empty.
pub(super) fn warn_of_variables(model: &Model, progress: &dyn Progress) -> bool {
    let empty = empty_variables(model);
    for &(mode, index) in &empty {
        progress.warn(&format!(
            "{} {} has no value, and stays empty",
            model.modes()[mode].name,
            model.ids[mode][index]
        ));
    }
    for Variable { name, spikes, .. } in model.summary.variables.iter().flat_map(|own| &own.each) {
        for Spike { value, cell, .. } in spikes.iter().take(1) {
            progress.warn(&format!(
                "{value} at {cell:?} lies far from the rest of `{name}`. It is kept, and left out of the fit; if it \
                     marks a gap, pass --no-data {value}"
            ));
        }
    }
    !empty.is_empty()
}

/// With a `kept` mode, the empty indices of the others stay missing, and need no warning.
pub(super) fn warn_of_cold_indices(model: &Model, kept: Option<usize>, progress: &dyn Progress) {
    for (mode, (Mode { name, size, .. }, counts)) in model.modes().iter().zip(&model.counts).enumerate() {
        let cold = (0..*size).filter(|&index| counts[index] == 0 && !model.is_placed(mode, index as u32)).count();
        // An empty step of a series is an ordinary gap.
        let is_course = model.summary.variables.as_ref().is_some_and(|own| own.course.contains(&mode));
        if cold > 0 && !is_course && kept.is_none_or(|kept| kept == mode) {
            progress.warn(&format!(
                "{cold} of the {size} indices of `{name}` have no training entry: only their features or their \
                 neighbours can place them"
            ));
        }
    }
}

/// Names `--keep-missing` if a cube has a region that is never observed. In a matrix that would be a
/// cold index, which has its own warning. Tells whether it did.
pub(super) fn note_unseen_region(dataset: &Dataset, model: &Model, progress: &dyn Progress) -> Result<bool> {
    let (shape, summary) = (dataset.shape(), &dataset.summary);
    let is_whole = summary.train + summary.test == shape.iter().product::<usize>() as u64;
    if summary.origin != Origin::Cube || shape.len() < 3 || is_whole {
        return Ok(false);
    }
    // A hole in a picture is in each of its few colours, and is what the user wants filled.
    let long_modes = (0..shape.len()).filter(|&mode| shape[mode] > 4);
    let regions =
        Unseen::along(dataset, long_modes)?.into_iter().filter(|unseen| unseen.looks_like_a_region(&model.counts));
    let largest = regions.max_by_key(Unseen::cells);
    if let Some(unseen) = &largest {
        let (cells, name) = (unseen.cells(), &dataset.modes()[unseen.mode].column);
        progress.note(&format!(
            "{cells} of the filled cells have no entry in any slice of `{name}`; if they are never observed, as land \
             is among sea temperatures, --keep-missing {name} leaves them missing"
        ));
    }
    Ok(largest.is_some())
}
