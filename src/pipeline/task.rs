//! Executing one stage, unless its artifact is up to date. Commands and pipelines share this.

use std::collections::BTreeMap;
use std::path::PathBuf;

use super::cache::{self, STREAM, WantedArtifact};
use super::download::Download;
use super::source::{self, Hashed};
use super::{Observer, Step};
use tcsi_artifact::{Artifact, Inputs, Job, Provenance, Sources, Stage};
use tcsi_messages::Result;

/// A stage, with where it reads and writes.
pub(crate) struct Task {
    /// What messages call it.
    pub(crate) name: String,
    /// Such as `features text`.
    pub(crate) command: String,
    pub(crate) step: Step,
    pub(crate) inputs: Vec<PathBuf>,
    pub(crate) out: PathBuf,
}

/// A task whose inputs have been opened and hashed.
struct OpenedTask<'a> {
    /// With its downloads replaced by their files.
    step: Step,
    inputs: Inputs,
    request: WantedArtifact<'a>,
}

impl Task {
    /// Makes the artifact, or finds that it is already there.
    pub(crate) fn execute(&self, force: bool, observer: &dyn Observer) -> Result<Artifact> {
        let OpenedTask { step, inputs, request } = self.prepare(|download| download.fetch(observer))?;
        let key = &request.provenance.key;
        request.fulfil(force, observer, |draft| step.run(&Job { inputs: &inputs, draft, key, progress: observer }))
    }

    /// Why the task would run, or `None` if it would not. This writes and downloads nothing.
    pub(super) fn reason_to_run(&self) -> Result<Option<String>> {
        for source in self.sources() {
            if let Some(download) = Download::parse(&source)?.filter(|download| download.cached().is_none()) {
                return Ok(Some(format!("{download} is not downloaded yet")));
            }
        }
        self.prepare(|download| Ok(download.cached().unwrap_or_default()))?.request.reason()
    }

    /// The files, folders and URLs that the options name.
    pub(super) fn sources(&self) -> Vec<PathBuf> {
        self.step.clone().sources().into_iter().map(|source| source.clone()).collect()
    }

    fn prepare(&self, fetch: impl Fn(&Download) -> Result<PathBuf>) -> Result<OpenedTask<'_>> {
        let given = Inputs::open(&self.inputs)?;
        let read = given.all().iter().filter(|artifact| self.step.reads(artifact.manifest.kind));
        let inputs = Inputs::open(&read.map(|artifact| &artifact.path).collect::<Vec<_>>())?;
        let mut hashes = artifact_hashes(&inputs);
        let (artifacts, mut sources) = (hashes.clone(), Sources::of(inputs.all()));

        // Three views of the options: to run, for the manifest, and, with content for paths, for the key.
        let (mut step, mut recorded, mut keyed) = (self.step.clone(), self.step.clone(), self.step.clone());
        for ((source, recorded), keyed) in step.sources().into_iter().zip(recorded.sources()).zip(keyed.sources()) {
            let mut label = source.display().to_string();
            let download = Download::parse(source)?;
            if let Some(download) = &download {
                (*source, label) = (fetch(download)?, download.to_string());
            }
            let stream = || Hashed { hash: STREAM.to_owned(), files: Vec::new() };
            let Hashed { hash, files } = source::content(source)?.unwrap_or_else(stream);
            if download.is_none() {
                sources.add_hashed(source, files.into_iter());
            }
            (*recorded, *keyed) = (PathBuf::from(&label), PathBuf::from(&hash));
            hashes.insert(format!("source {label}"), hash);
        }

        let provenance = Provenance {
            inputs: hashes,
            sources: sources.seen_from(&self.out),
            key: cache::key(&(&self.command, keyed, artifacts)),
            ..Provenance::of(&self.command, &recorded, inputs.all().iter().find_map(Artifact::dataset_hash))
        };
        let reads = [self.inputs.clone(), self.sources(), sources.paths().collect()].concat();
        Ok(OpenedTask { step, inputs, request: WantedArtifact { name: &self.name, out: &self.out, provenance, reads } })
    }
}

/// Content hashes labelled `dataset`, `features`, `features 2`, …: an artifact can move, so its path says nothing.
fn artifact_hashes(inputs: &Inputs) -> BTreeMap<String, String> {
    let kinds = inputs.all().chunk_by(|first, second| first.manifest.kind == second.manifest.kind);
    let labelled = |(artifact, number): (&Artifact, usize)| {
        let kind = artifact.manifest.kind;
        (if number == 1 { kind.to_string() } else { format!("{kind} {number}") }, artifact.content_hash())
    };
    kinds.flat_map(|artifacts| artifacts.iter().zip(1..).map(labelled)).collect()
}
