//! The features artifact: an orthonormal basis of one mode's side information.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use super::mode_file::file_of;
use super::{Artifact, Column, Dataset, Draft, Frame, Kind, Made};
use tcsi_messages::{Error, Result};
use tcsi_model::{Features, Mode, NewIds};
use tcsi_tensor::{Basis, Cells};

const BASIS: &str = "basis.parquet";
const WEIGHTS: &str = "weights.parquet";
const REFERENCE_FIBERS: &str = "reference-fibers.parquet";

/// The ids that a features file has and the dataset lacks are kept apart, so they change nothing for the dataset's own.
const NEW_IDS: &str = "new-ids";

#[derive(Debug, Serialize, Deserialize)]
struct FeaturesSummary {
    mode: String,
    dimension: usize,
    /// What the stage counted, such as terms and unmatched ids.
    counts: IndexMap<String, u64>,
}

pub fn write_features(
    features: &Features,
    draft: &Draft,
    dataset: &Dataset,
    counts: IndexMap<String, u64>,
) -> Result<Made> {
    let (mode, dimension) = (&dataset.modes()[features.mode], features.basis.dimension());
    let index = Frame::default().with("index", Column::counting(mode.size));
    index.with_matrix(features.basis.matrix()).write(&draft.file(BASIS)?)?;
    let names = Frame::default().with("column", Column::texts((0..dimension).map(|k| format!("c{k}"))));
    names.with("weight", Column::Number(features.weights.clone())).write(&draft.file(WEIGHTS)?)?;
    write_reference_fibers(features.reference_fibers.as_ref(), draft, dataset.modes())?;
    Ok(Made::new(Kind::Features, &FeaturesSummary { mode: mode.name.clone(), dimension, counts }))
}

/// The features, and the rows in their basis of any ids that the dataset lacks.
pub(super) fn read_features(artifact: &Artifact, modes: &[Mode]) -> Result<(Features, Option<NewIds>)> {
    let summary: FeaturesSummary = artifact.summary()?;
    let (mode, path) = (Mode::find(modes, &summary.mode)?, artifact.file(BASIS)?);
    let matrix = Frame::read(&path)?.matrix(modes[mode].size, summary.dimension)?;
    let basis = Basis::checked(matrix).ok_or_else(|| Error::input(&path, "its columns are not orthonormal"))?;
    let weights = Frame::read(&artifact.file(WEIGHTS)?)?.numbers("weight")?.to_vec();
    if weights.len() != basis.dimension() {
        return Err(Error::input(&artifact.path, "its manifest and its weights disagree on the number of columns"));
    }
    let from_entries = ["features pattern", "features fibers"].contains(&artifact.manifest.provenance.command.as_str());
    let reference_fibers = read_reference_fibers(artifact, modes)?;
    let new_ids = read_new_ids(artifact, modes, |_| summary.dimension)?.pop();
    Ok((Features { mode, basis, weights, reference_fibers, from_entries }, new_ids))
}

pub(super) fn write_reference_fibers(fibers: Option<&Cells>, draft: &Draft, modes: &[Mode]) -> Result<()> {
    let Some(fibers) = fibers else { return Ok(()) };
    Frame::default().with_cells(&Mode::names(modes), fibers).write(&draft.file(REFERENCE_FIBERS)?)
}

pub(super) fn read_reference_fibers(artifact: &Artifact, modes: &[Mode]) -> Result<Option<Cells>> {
    let read = || Frame::read(&artifact.file(REFERENCE_FIBERS)?)?.cells(&Mode::names(modes));
    artifact.has(REFERENCE_FIBERS).then(read).transpose()
}

pub fn write_new_ids(new: &NewIds, draft: &Draft, modes: &[Mode]) -> Result<()> {
    let table = Frame::default().with("id", Column::texts(&new.ids)).with_matrix(&new.rows);
    table.write(&draft.file(&file_of(&modes[new.mode], NEW_IDS))?)
}

/// Those of each mode that has any. The rows of a mode have `columns(mode)` numbers.
pub(super) fn read_new_ids(
    artifact: &Artifact,
    modes: &[Mode],
    columns: impl Fn(usize) -> usize,
) -> Result<Vec<NewIds>> {
    let read = |mode: usize| {
        let table = Frame::read(&artifact.file(&file_of(&modes[mode], NEW_IDS))?)?;
        let ids = table.texts("id")?;
        Ok(NewIds { mode, rows: table.matrix(ids.len(), columns(mode))?, ids })
    };
    (0..modes.len()).filter(|&mode| artifact.has(&file_of(&modes[mode], NEW_IDS))).map(read).collect()
}
