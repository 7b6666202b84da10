//! What places a mode's new ids: its descriptions, and the weights of the ids that have been placed.

use crate::description::{read_descriptions, write_descriptions};
use crate::mode_file::file_of;
use crate::{Artifact, Column, Draft, Frame};
use tcsi_messages::{Error, Result};
use tcsi_model::{Mixture, Mode, Model, Placement, PlacingRule};
use tcsi_tensor::{Entry, NO_INDEX, Sparse};

const FOLDER: &str = "mixtures";

/// Each id ends with a row that has no `known` id: the weight of the average.
pub(super) fn write(
    Placement { rule, descriptions, mixture }: &Placement,
    modes: &[Mode],
    draft: &Draft,
) -> Result<()> {
    let rows = mixture.indices.iter().enumerate().flat_map(|(row, &index)| {
        let weights = mixture.weights.row(row);
        let rest = Entry { column: NO_INDEX, value: Mixture::rest(weights) as f32 };
        weights.iter().copied().chain([rest]).map(move |Entry { column, value }| (index, column, value))
    });
    let (indices, known, weights) = rows.collect();
    let pairs = Frame::default().with("index", Column::Index(indices)).with("known", Column::Index(known));
    pairs.with("weight", Column::Single(weights)).write(&draft.file(&file_of(&modes[rule.mode], FOLDER))?)?;
    write_descriptions(descriptions, &modes[rule.mode], draft)
}

/// The placement by `rule` in a `model` that has all its ids.
pub(super) fn read(artifact: &Artifact, rule: PlacingRule, model: &Model) -> Result<Placement> {
    let disagreement = || Error::input(&artifact.path, "its manifest and its tables of new ids disagree");
    let (mode, counts) = model.modes().get(rule.mode).zip(model.counts.get(rule.mode)).ok_or_else(disagreement)?;
    let table = Frame::read(&artifact.file(&file_of(mode, FOLDER))?)?;
    let (owners, known, values) = (table.indices("index")?, table.indices("known")?, table.singles("weight")?);
    let (mut indices, mut weights, mut first) = (Vec::new(), Sparse::with_capacity(counts.len(), known.len()), 0);
    for own in owners.chunk_by(u32::eq) {
        indices.push(own[0]);
        weights.push_row((first..first + own.len() - 1).map(|k| Entry { column: known[k], value: values[k] }));
        first += own.len();
    }
    let descriptions = read_descriptions(artifact, mode, counts.len())?;
    let count = |index: u32| counts.get(index as usize).copied();
    if !indices.is_sorted()
        || indices.iter().any(|&index| count(index) != Some(0))
        || weights.triplets().any(|(_, known, _)| count(known) < Some(1))
        || rule.terms.iter().any(|term| term.description >= descriptions.len())
    {
        return Err(disagreement());
    }
    let mixture = Mixture { weights, ..Mixture::averaging(indices, &rule.peers.trust(counts)) };
    Ok(Placement::new(rule, descriptions, mixture))
}
