//! The features artifact: one mode's side information, as an orthonormal basis and whole.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use super::description::{read_descriptions, write_descriptions};
use super::mode_file::file_of;
use super::{Artifact, Column, Dataset, Draft, Frame, Kind, Made};
use tcsi_messages::{Error, Result};
use tcsi_model::{Described, Description, Features, Mode};
use tcsi_tensor::{Basis, Cells, Matrix};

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
    described: Option<&Described>,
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
    let mut made = Made::new(Kind::Features, &FeaturesSummary { mode: mode.name.clone(), dimension, counts });
    if let Some(Described { new_ids, descriptions, .. }) = described {
        write_descriptions(descriptions, mode, draft)?;
        write_new_ids(new_ids, &Matrix::zeros(new_ids.len(), 0), mode, draft)?;
        // An earlier reader would look for their rows in the basis.
        made.format_version = if new_ids.is_empty() { 1 } else { 3 };
    }
    Ok(made)
}

pub(super) fn read_features(artifact: &Artifact, modes: &[Mode]) -> Result<(Features, Described)> {
    let summary: FeaturesSummary = artifact.summary()?;
    let (mode, path) = (Mode::find(modes, &summary.mode)?, artifact.file(BASIS)?);
    let matrix = Frame::read(&path)?.matrix(modes[mode].size, summary.dimension)?;
    let basis = Basis::checked(matrix).ok_or_else(|| Error::input(&path, "its columns are not orthonormal"))?;
    let weights = Frame::read(&artifact.file(WEIGHTS)?)?.numbers("weight")?.to_vec();
    if weights.len() != basis.dimension() {
        return Err(Error::input(&artifact.path, "its manifest and its weights disagree on the number of columns"));
    }
    let recipe = artifact.manifest.provenance.command.trim_start_matches("features ");
    let (from_entries, reference_fibers) =
        (["pattern", "fibers"].contains(&recipe), read_reference_fibers(artifact, modes)?);
    let features = Features { mode, basis, weights, reference_fibers, from_entries };
    let (new_ids, table) = read_new_ids(artifact, &modes[mode])?;
    let mut descriptions = read_descriptions(artifact, &modes[mode], modes[mode].size + new_ids.len())?;
    if descriptions.is_empty() && !new_ids.is_empty() {
        descriptions.push(of_basis(&features, &table.matrix(new_ids.len(), summary.dimension)?));
    }
    Ok((features, Described { mode, new_ids, descriptions }))
}

/// Formats 1 and 2 keep only the basis, and the rows in it of the `new` ids.
fn of_basis(features: &Features, new: &Matrix) -> Description {
    Description::of_numbers(&features.basis.matrix().clone().above(new).scaled_columns(&features.weights), |_| true)
}

pub(super) fn write_reference_fibers(fibers: Option<&Cells>, draft: &Draft, modes: &[Mode]) -> Result<()> {
    let Some(fibers) = fibers else { return Ok(()) };
    Frame::default().with_cells(&Mode::names(modes), fibers).write(&draft.file(REFERENCE_FIBERS)?)
}

pub(super) fn read_reference_fibers(artifact: &Artifact, modes: &[Mode]) -> Result<Option<Cells>> {
    let read = || Frame::read(&artifact.file(REFERENCE_FIBERS)?)?.cells(&Mode::names(modes));
    artifact.has(REFERENCE_FIBERS).then(read).transpose()
}

/// Writes the `ids` of `mode` that the dataset lacks, if there are any, each with its row of `numbers`.
pub(super) fn write_new_ids(ids: &[String], numbers: &Matrix, mode: &Mode, draft: &Draft) -> Result<()> {
    if ids.is_empty() {
        return Ok(());
    }
    Frame::default().with("id", Column::texts(ids)).with_matrix(numbers).write(&draft.file(&file_of(mode, NEW_IDS))?)
}

/// Those ids, and their table.
pub(super) fn read_new_ids(artifact: &Artifact, mode: &Mode) -> Result<(Vec<String>, Frame)> {
    if !artifact.has(&file_of(mode, NEW_IDS)) {
        return Ok(Default::default());
    }
    let table = Frame::read(&artifact.file(&file_of(mode, NEW_IDS))?)?;
    Ok((table.texts("id")?, table))
}
