//! The commands' own stages on data in memory. Their artifacts pass through a temporary folder.

use std::env;
use std::path::Path;

use serde::Serialize;
use tempfile::TempDir;

use super::side::Side;
use crate::artifact::{Artifact, Dataset, Draft, Inputs, Job, Provenance, Stage};
use crate::error::{AtPath, Result};
use crate::progress::Progress;
use crate::solve::Solve;

pub(super) struct Workspace<'a> {
    folder: TempDir,
    progress: &'a dyn Progress,
}

impl<'a> Workspace<'a> {
    pub(super) fn new(progress: &'a dyn Progress) -> Result<Self> {
        Ok(Self { folder: TempDir::with_prefix("tcsi-").writing(env::temp_dir())?, progress })
    }

    pub(super) fn ingest(&self, command: &str, stage: &(impl Stage + Serialize)) -> Result<Dataset> {
        Dataset::open(&self.run("data", command, stage, &[])?)
    }

    /// Makes the features of each of `sides`, and then the model.
    pub(super) fn solve(&self, dataset: &Dataset, sides: &[Side], solve: &Solve) -> Result<Artifact> {
        let stages = sides.iter().map(|side| side.stage(dataset)).collect::<Result<Vec<_>>>()?;
        let mut made = vec![dataset.artifact.path.clone()];
        for ((command, recipe), number) in stages.iter().zip(1..) {
            self.progress.begin(command, None);
            made.push(self.run(&format!("features-{number}"), command, recipe, &[&made[0]])?.path);
        }
        self.progress.begin("reading the entries", None);
        self.run("model", "solve", solve, &made.iter().map(AsRef::as_ref).collect::<Vec<_>>())
    }

    fn run(&self, name: &str, command: &str, stage: &(impl Stage + Serialize), reads: &[&Path]) -> Result<Artifact> {
        let (inputs, draft) = (Inputs::open(reads)?, Draft::begin_transient(&self.folder.path().join(name))?);
        let made = stage.run(&Job { inputs: &inputs, draft: &draft, key: name, progress: self.progress })?;
        self.progress.end();
        let options = serde_yaml::to_value(stage).expect("options are plain data");
        let provenance = Provenance {
            command: command.to_owned(),
            seed: options.get("seed").and_then(serde_yaml::Value::as_u64),
            options,
            dataset: inputs.all().iter().find_map(Artifact::dataset_hash),
            ..Provenance::default()
        };
        draft.commit(made, provenance)
    }
}
