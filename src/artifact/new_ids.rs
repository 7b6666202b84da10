//! Ids that a features file has and the dataset lacks. Features and models keep a row for each, in a file of its own,
//! so they change nothing for the dataset's ids.

use super::{Artifact, Column, Draft, Frame, Mode};
use crate::error::Result;
use crate::tensor::Matrix;

const FOLDER: &str = "new-ids";

/// In features, each row is in the basis. In a model, it is a row of the mode's factor, then the id's offset, and
/// then its effect in the baseline.
#[derive(Debug, Clone)]
pub(crate) struct NewIds {
    pub(crate) mode: usize,
    pub(crate) ids: Vec<String>,
    pub(crate) rows: Matrix,
}

impl NewIds {
    pub(crate) fn write(&self, draft: &Draft, modes: &[Mode]) -> Result<()> {
        let table = Frame::default().with("id", Column::texts(&self.ids)).with_matrix(&self.rows);
        table.write(&draft.file(&modes[self.mode].file(FOLDER))?)
    }

    /// Those of each mode that has any. The rows of a mode have `columns(mode)` numbers.
    pub(crate) fn read(artifact: &Artifact, modes: &[Mode], columns: impl Fn(usize) -> usize) -> Result<Vec<Self>> {
        let read = |mode: usize| {
            let table = Frame::read(&artifact.file(&modes[mode].file(FOLDER))?)?;
            let ids = table.texts("id")?;
            Ok(Self { mode, rows: table.matrix(ids.len(), columns(mode))?, ids })
        };
        (0..modes.len()).filter(|&mode| artifact.has(&modes[mode].file(FOLDER))).map(read).collect()
    }

    pub(crate) fn are_in(artifact: &Artifact, modes: &[Mode]) -> bool {
        modes.iter().any(|mode| artifact.has(&mode.file(FOLDER)))
    }
}
