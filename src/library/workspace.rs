//! The folder in which a fit's stages put their artifacts. It is made when the first stage needs it.

use std::cell::OnceCell;
use std::env;
use std::path::{Path, PathBuf};

use serde::Serialize;
use tempfile::TempDir;

use crate::pipeline::{Observer, Step, Task};
use tcsi_artifact::{Artifact, Dataset, Draft, Inputs, Job, Lock, Provenance, Stage};
use tcsi_ingest::Ingest;
use tcsi_messages::{AtPath, Result};

pub(crate) struct Workspace<'a> {
    folder: Folder,
    pub(super) observer: &'a dyn Observer,
}

enum Folder {
    Temporary(OnceCell<TempDir>),
    /// A stage that is up to date there is not run again, unless it is forced.
    Kept {
        path: PathBuf,
        force: bool,
        lock: OnceCell<Lock>,
    },
}

impl<'a> Workspace<'a> {
    pub(super) fn temporary(observer: &'a dyn Observer) -> Self {
        Self { folder: Folder::Temporary(OnceCell::new()), observer }
    }

    pub(crate) fn kept(path: PathBuf, force: bool, observer: &'a dyn Observer) -> Self {
        Self { folder: Folder::Kept { path, force, lock: OnceCell::new() }, observer }
    }

    pub(super) fn is_kept(&self) -> bool {
        matches!(self.folder, Folder::Kept { .. })
    }

    /// The folder of the stage `name`.
    fn path(&self, name: &str) -> Result<PathBuf> {
        match &self.folder {
            Folder::Temporary(folder) => match folder.get() {
                Some(folder) => Ok(folder.path().join(name)),
                None => {
                    let made = TempDir::with_prefix("tcsi-").writing(env::temp_dir())?;
                    Ok(folder.get_or_init(|| made).path().join(name))
                }
            },
            Folder::Kept { path, lock, .. } => {
                if lock.get().is_none() {
                    self.observer.note(&format!("working in {}", path.display()));
                    let waiting = || self.observer.note(&format!("waiting for another run in {}", path.display()));
                    let _ = lock.set(Draft::reserve(path, waiting)?);
                }
                Ok(path.join(name))
            }
        }
    }

    pub(super) fn ingest(&self, ingest: Ingest) -> Result<Dataset> {
        let command = if matches!(ingest, Ingest::Table(_)) { "ingest table" } else { "ingest cube" };
        Dataset::open(&self.run("data", command, Step::Ingest(Box::new(ingest)), &[])?)
    }

    /// Writes a dataset that is held in memory, for stages to read.
    pub(super) fn adopt(&self, mut dataset: Dataset) -> Result<Dataset> {
        dataset.artifact.path = self.path("data")?;
        dataset.write_into(&dataset.artifact.path).map(|()| dataset)
    }

    pub(crate) fn run(&self, name: &str, command: &str, step: Step, reads: &[&Path]) -> Result<Artifact> {
        let Folder::Kept { force, .. } = self.folder else { return self.run_uncached(name, command, &step, reads) };
        let (inputs, out) = (reads.iter().map(Into::into).collect(), self.path(name)?);
        Task { name: name.to_owned(), command: command.to_owned(), step, inputs, out }.execute(force, self.observer)
    }

    /// Runs a stage whose sources may be in memory, where nothing hashes them.
    pub(super) fn run_uncached(
        &self,
        name: &str,
        command: &str,
        stage: &(impl Stage + Serialize),
        reads: &[&Path],
    ) -> Result<Artifact> {
        let (inputs, draft) = (Inputs::open(reads)?, Draft::begin_transient(&self.path(name)?)?);
        self.observer.begin(command, None);
        let made = stage.run(&Job { inputs: &inputs, draft: &draft, key: name, progress: self.observer })?;
        let dataset = inputs.all().iter().find_map(Artifact::dataset_hash);
        draft.commit(made, Provenance::of(command, stage, dataset))
    }
}
