//! The cached stages of `tcsi complete`, each in a folder of its own.

use std::ffi::OsString;
use std::path::PathBuf;

use crate::artifact::{Artifact, Dataset, Mode};
use crate::cli::reporter::Reporter;
use crate::error::{Error, Result};
use crate::features::is_graph;
use crate::ingest::Ingest;
use crate::pipeline::{Grammar, Step, Task, complaint};

pub(super) struct Stages<'a> {
    pub(super) work: PathBuf,
    pub(super) force: bool,
    pub(super) reporter: &'a Reporter,
}

/// A command, such as `features graph`, and its options.
pub(super) type Stage = (String, Step);

pub(super) fn parse(words: &[OsString]) -> Result<Stage> {
    Grammar::new().parse(words).map_err(|error| Error::usage(complaint(&error).trim_end()))
}

impl Stages<'_> {
    pub(super) fn run(&self, name: &str, (command, step): Stage, reads: &[&Artifact]) -> Result<Artifact> {
        let inputs = reads.iter().map(|artifact| artifact.path.clone()).collect();
        Task { name: name.to_owned(), command, step, inputs, out: self.work.join(name) }
            .execute(self.force, self.reporter)
    }

    pub(super) fn ingest(&self, format: &str, ingest: Ingest) -> Result<Dataset> {
        Dataset::open(&self.run("data", (format!("ingest {format}"), Step::Ingest(Box::new(ingest))), &[])?)
    }

    /// Makes the features of each mode and file, and then the model.
    pub(super) fn model(&self, dataset: &Dataset, features: &[(String, PathBuf)], solve: Stage) -> Result<Artifact> {
        let mut made = Vec::new();
        for ((mode, file), number) in features.iter().zip(1..) {
            let position =
                Mode::find(dataset.modes(), mode).map_err(|error| Error::usage(format!("--features: {error}")))?;
            let recipe = if is_graph(file, &dataset.ids(position)?)? { "graph" } else { "table" };
            let from = OsString::from_iter(["--from=".as_ref(), file.as_os_str()]);
            let stage = parse(&["features".into(), recipe.into(), format!("--mode={mode}").into(), from])?;
            made.push(self.run(&format!("features-{number}"), stage, &[&dataset.artifact])?);
        }
        self.run("model", solve, &[&dataset.artifact].into_iter().chain(&made).collect::<Vec<_>>())
    }
}
