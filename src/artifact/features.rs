//! The features artifact: an orthonormal basis of one mode's side information.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use super::{Artifact, Column, Dataset, Draft, Frame, Kind, Made, Mode};
use crate::error::{Error, Result};
use crate::tensor::{Basis, Cells, Matrix, cosine};

const BASIS: &str = "basis.parquet";
const WEIGHTS: &str = "weights.parquet";
pub(super) const REFERENCE_FIBERS: &str = "reference-fibers.parquet";

#[derive(Debug, Clone)]
pub(crate) struct Features {
    pub(crate) mode: usize,
    pub(crate) basis: Basis,
    /// Each column's singular value.
    pub(crate) weights: Vec<f64>,
    /// The fibers that were read from a reference cube, with `NO_INDEX` in their free mode. Their
    /// values have been seen, so they are not scored.
    pub(crate) reference_fibers: Option<Cells>,
    /// Whether they were made from the training entries, and so know which validation entries exist.
    pub(crate) from_entries: bool,
}

#[derive(Debug, Serialize, Deserialize)]
struct FeaturesSummary {
    mode: String,
    dimension: usize,
    /// What the stage counted, such as terms and unmatched ids.
    counts: IndexMap<String, u64>,
}

impl Features {
    /// The features that span the columns of `matrix`, which has a row for each index of `mode`.
    pub(crate) fn spanning(mode: usize, matrix: &Matrix) -> Self {
        let (basis, weights) = Basis::spanning(matrix);
        Self { mode, basis, weights, reference_fibers: None, from_entries: false }
    }

    /// The `count` slowest cosines, at each index's place in the order of `mode`, weighted by 1/frequency.
    pub(crate) fn cosines(mode: usize, places: &[usize], count: usize) -> Self {
        // Frequency 0 is the constant, which `solve` adds to every mode's features.
        let cosines =
            Matrix::from_fn(places.len(), count, |index, column| cosine(places.len(), places[index], column + 1));
        Self {
            mode,
            basis: Basis::checked(cosines).expect("the cosines of the DCT-II are orthonormal"),
            weights: (1..=count).map(|frequency| 1.0 / (1 + frequency) as f64).collect(),
            reference_fibers: None,
            from_entries: false,
        }
    }

    pub(crate) fn write(&self, draft: &Draft, dataset: &Dataset, counts: IndexMap<String, u64>) -> Result<Made> {
        let (mode, dimension) = (&dataset.modes()[self.mode], self.basis.dimension());
        Frame::default()
            .with("index", Column::counting(mode.size))
            .with_matrix(self.basis.matrix())
            .write(&draft.file(BASIS)?)?;
        let names = Column::texts((0..dimension).map(|k| format!("c{k}")));
        Frame::default()
            .with("column", names)
            .with("weight", Column::Number(self.weights.clone()))
            .write(&draft.file(WEIGHTS)?)?;
        if let Some(fibers) = &self.reference_fibers {
            Frame::default().with_cells(&Mode::names(dataset.modes()), fibers).write(&draft.file(REFERENCE_FIBERS)?)?;
        }
        Ok(Made::new(Kind::Features, &FeaturesSummary { mode: mode.name.clone(), dimension, counts }))
    }

    pub(crate) fn read(artifact: &Artifact, dataset: &Dataset) -> Result<Self> {
        let summary: FeaturesSummary = artifact.summary()?;
        let mode = Mode::find(dataset.modes(), &summary.mode)?;
        let path = artifact.file(BASIS)?;
        let matrix = Frame::read_wide(&path)?.matrix(dataset.modes()[mode].size, summary.dimension)?;
        let basis = Basis::checked(matrix).ok_or_else(|| Error::input(&path, "its columns are not orthonormal"))?;
        let weights = Frame::read(&artifact.file(WEIGHTS)?)?.numbers("weight")?.to_vec();
        if weights.len() != basis.dimension() {
            return Err(Error::input(&artifact.path, "its manifest and its weights disagree on the number of columns"));
        }
        let from_entries =
            ["features pattern", "features fibers"].contains(&artifact.manifest.provenance.command.as_str());
        Ok(Self {
            mode,
            basis,
            weights,
            reference_fibers: read_reference_fibers(artifact, dataset.modes())?,
            from_entries,
        })
    }
}

pub(super) fn read_reference_fibers(artifact: &Artifact, modes: &[Mode]) -> Result<Option<Cells>> {
    let read = || Frame::read(&artifact.file(REFERENCE_FIBERS)?)?.cells(&Mode::names(modes));
    artifact.has(REFERENCE_FIBERS).then(read).transpose()
}
