//! What every stage is: options, and a way from input artifacts to one new artifact.

use std::path::{Path, PathBuf};

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};

use super::features::read_features;
use super::model::read_model;
use super::{Artifact, Dataset, Draft, Kind, Made};
use tcsi_messages::{Error, Progress, Result};
use tcsi_model::{Described, Features, Model};

/// The options of a command that makes an artifact. They derive `clap::Args`, which parses both
/// flags and pipeline keys, and `Serialize`, which records them in the manifest.
pub trait Stage {
    /// The options that name a file or folder to read. The runner downloads those that are URLs,
    /// and hashes their content.
    fn sources(&mut self) -> Vec<&mut PathBuf> {
        Vec::new()
    }

    /// Writes the artifact's files into `job.draft`.
    fn run(&self, job: &Job<'_>) -> Result<Made>;
}

/// The parser of a flag that takes one of these `choices`: a name, its help, and what it stands for.
pub fn one_of<T: Copy + Send + Sync>(choices: &'static [(&str, &str, T)]) -> impl TypedValueParser<Value = T> {
    let names = PossibleValuesParser::new(choices.iter().map(|&(name, help, _)| PossibleValue::new(name).help(help)));
    names.map(move |given| choices.iter().find(|(name, ..)| *name == given).expect("the name is one of them").2)
}

/// What a stage is given.
pub struct Job<'a> {
    pub inputs: &'a Inputs,
    pub draft: &'a Draft,
    /// A hash of the options, the inputs' content and the version: equal keys mean equal results.
    pub key: &'a str,
    pub progress: &'a dyn Progress,
}

/// The artifacts that a stage reads, in any order, all of one dataset.
#[derive(Debug, Default)]
pub struct Inputs(Vec<Artifact>);

impl Inputs {
    pub fn open(paths: &[impl AsRef<Path>]) -> Result<Self> {
        let mut artifacts: Vec<Artifact> = Vec::new();
        for path in paths {
            let artifact = Artifact::open(path.as_ref())?;
            artifact.verify_manifest()?;
            let of_another_dataset =
                |other: &&Artifact| other.dataset_hash().zip(artifact.dataset_hash()).is_some_and(|(a, b)| a != b);
            if let Some(other) = artifacts.iter().find(of_another_dataset) {
                return Err(Error::input(path, format!("belongs to another dataset than {}", other.path.display())));
            }
            if artifacts.iter().all(|other| other.content_hash() != artifact.content_hash()) {
                artifacts.push(artifact);
            }
        }
        // One order, whatever the user's, so that it changes neither the key nor the result.
        artifacts.sort_by_cached_key(|artifact| (artifact.manifest.kind, artifact.content_hash()));
        Ok(Self(artifacts))
    }

    /// These inputs for a process that leaves it to another to check their hashes.
    pub fn trusted(mut self) -> Self {
        self.0.iter_mut().for_each(|artifact| artifact.trusted = true);
        self
    }

    pub fn all(&self) -> &[Artifact] {
        &self.0
    }

    pub fn dataset(&self) -> Result<Dataset> {
        Dataset::open(self.only(Kind::Dataset)?)
    }

    /// Each set of features as a basis, and whole.
    pub fn features(&self, dataset: &Dataset) -> Result<(Vec<Features>, Vec<Described>)> {
        self.of_kind(Kind::Features).map(|artifact| read_features(artifact, dataset.modes())).collect()
    }

    pub fn model(&self) -> Result<Model> {
        read_model(self.only(Kind::Model)?)
    }

    pub fn of_kind(&self, kind: Kind) -> impl Iterator<Item = &Artifact> {
        self.0.iter().filter(move |artifact| artifact.manifest.kind == kind)
    }

    /// The one artifact of `kind`.
    pub fn only(&self, kind: Kind) -> Result<&Artifact> {
        match self.of_kind(kind).collect::<Vec<_>>()[..] {
            [artifact] => Ok(artifact),
            [] => Err(Error::usage(format!(
                "no {kind} was given: name its folder, or pipe it in from the stage that makes it"
            ))),
            [first, second, ..] => Err(Error::usage(format!(
                "give one {kind}, not both {} and {}",
                first.path.display(),
                second.path.display()
            ))),
        }
    }
}
