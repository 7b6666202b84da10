//! `manifest.yaml`: what an artifact is, where it came from and what its files hash to.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::fs::{self, File};
use std::path::{Component, Path, PathBuf};
use std::time::SystemTime;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use tcsi_messages::{AtPath, Error, Result};

pub(super) const MANIFEST: &str = "manifest.yaml";

/// The hashes of all files, the manifest included, a line each. It shows damage to the manifest,
/// and which files are tcsi's own when the manifest is lost.
pub(super) const CHECKSUMS: &str = ".tcsi-checksums";

/// The version of the layout of artifacts. A release opens every version up to its own.
pub(super) const FORMAT_VERSION: u32 = 3;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Kind {
    /// Generated files in another project's format, for `ingest` to read.
    Source,
    Dataset,
    Features,
    Model,
    Evaluation,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Manifest {
    pub kind: Kind,
    pub format_version: u32,
    pub tcsi_version: String,
    #[serde(flatten)]
    pub provenance: Provenance,
    /// What the stage reports; each kind has a type for it.
    pub summary: serde_yaml::Value,
    /// The BLAKE3 hash of each file, by its path within the artifact.
    pub files: BTreeMap<String, String>,
}

impl Manifest {
    pub(super) fn new(made: Made, provenance: Provenance, files: BTreeMap<String, String>) -> Self {
        let Made { kind, summary, format_version } = made;
        Self { kind, format_version, tcsi_version: env!("CARGO_PKG_VERSION").to_owned(), provenance, summary, files }
    }

    pub(super) fn text(&self) -> String {
        serde_yaml::to_string(self).expect("a manifest is plain data")
    }
}

/// What a stage reports for its manifest.
pub struct Made {
    pub kind: Kind,
    pub summary: serde_yaml::Value,
    /// The earliest format that holds the artifact, so that as many releases as possible open it.
    pub format_version: u32,
}

impl Made {
    pub fn new(kind: Kind, summary: &impl Serialize) -> Self {
        Self { kind, summary: serde_yaml::to_value(summary).expect("a summary is plain data"), format_version: 1 }
    }
}

/// How an artifact was asked for.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Provenance {
    /// Such as `features text`.
    pub command: String,
    pub options: serde_yaml::Value,
    pub seed: Option<u64>,
    /// The content hash of each file and artifact that was read.
    pub inputs: BTreeMap<String, String>,
    /// The hash of each of the user's files that it derives from, by its path from the artifact.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub sources: BTreeMap<String, String>,
    /// The content hash of the dataset that this artifact derives from.
    pub dataset: Option<String>,
    /// The cache key.
    pub key: String,
}

impl Provenance {
    /// That of what `command` makes of a `dataset` under these `options`, with no file and no key.
    pub fn of(command: &str, options: &impl Serialize, dataset: Option<String>) -> Self {
        let options = serde_yaml::to_value(options).expect("options are plain data");
        let seed = options.get("seed").and_then(serde_yaml::Value::as_u64);
        Self { command: command.to_owned(), options, seed, dataset, ..Self::default() }
    }
}

/// A folder whose manifest has been read.
#[derive(Debug, Clone)]
pub struct Artifact {
    pub path: PathBuf,
    pub manifest: Manifest,
    /// Whether another process checks the files, so that this one need not read them whole.
    pub(super) trusted: bool,
}

impl Artifact {
    pub fn open(path: &Path) -> Result<Self> {
        #[derive(Deserialize)]
        struct Versioned {
            format_version: u32,
        }
        let file = path.join(MANIFEST);
        fs::metadata(path).reading(path)?;
        if !file.is_file() {
            return Err(Error::input(path, format!("not a tcsi artifact: it has no {MANIFEST}")));
        }
        let text = fs::read_to_string(&file).reading(&file)?;
        let broken = |error| Error::input(&file, format!("not a valid manifest: {error}"));
        let Versioned { format_version } = serde_yaml::from_str(&text).map_err(broken)?;
        if format_version > FORMAT_VERSION {
            return Err(Error::input(
                &file,
                format!("format version {format_version} needs a newer tcsi; this one reads up to {FORMAT_VERSION}"),
            ));
        }
        let manifest: Manifest = serde_yaml::from_str(&text).map_err(broken)?;
        let is_inside = |name: &str| Path::new(name).components().all(|part| matches!(part, Component::Normal(_)));
        if let Some(name) = manifest.files.keys().find(|name| !is_inside(name)) {
            return Err(Error::input(&file, format!("not a valid manifest: `{name}` lies outside the artifact")));
        }
        Ok(Self { path: path.to_owned(), manifest, trusted: false })
    }

    /// The files in `folder` that tcsi wrote: none, unless it is an artifact, whole or damaged.
    pub fn written_files(folder: &Path) -> BTreeSet<String> {
        let listed = Self::open(folder).into_iter().flat_map(|artifact| artifact.manifest.files.into_keys());
        let sums = fs::read_to_string(folder.join(CHECKSUMS)).unwrap_or_default();
        let summed = sums.lines().filter_map(|line| Some(line.split_once("  ")?.1.to_owned()));
        let mut names: BTreeSet<String> = listed.chain(summed).collect();
        if !names.is_empty() {
            names.extend([MANIFEST, CHECKSUMS].map(str::to_owned));
        }
        names
    }

    /// A hash of the artifact's content. It is the same wherever and from whichever paths it was made.
    pub fn content_hash(&self) -> String {
        let content = (self.manifest.kind, &self.manifest.summary, &self.manifest.files);
        blake3::hash(serde_yaml::to_string(&content).expect("a manifest is plain data").as_bytes()).to_string()
    }

    /// The content hash of the dataset that this artifact is, or derives from.
    pub fn dataset_hash(&self) -> Option<String> {
        match self.manifest.kind {
            Kind::Dataset => Some(self.content_hash()),
            _ => self.manifest.provenance.dataset.clone(),
        }
    }

    pub fn summary<T: DeserializeOwned>(&self) -> Result<T> {
        serde_yaml::from_value(self.manifest.summary.clone()).map_err(|error| {
            Error::input(self.path.join(MANIFEST), format!("not a valid summary of a {}: {error}", self.manifest.kind))
        })
    }

    /// Whether the manifest lists the file `name`.
    pub fn has(&self, name: &str) -> bool {
        self.manifest.files.contains_key(name)
    }

    /// The path of the file `name`, once its content is known to be what was written.
    pub fn file(&self, name: &str) -> Result<PathBuf> {
        let path = self.path.join(name);
        if !self.trusted && self.manifest.files.get(name) != Some(&hash_file(&path)?) {
            return Err(damaged(&path));
        }
        Ok(path)
    }

    /// Checks that the manifest and every file are as they were written.
    pub fn verify(&self) -> Result<()> {
        self.verify_manifest()?;
        self.manifest.files.keys().try_for_each(|name| self.file(name).map(drop))
    }

    pub(super) fn verify_manifest(&self) -> Result<()> {
        let path = self.path.join(MANIFEST);
        let expected = checksums(&fs::read_to_string(&path).reading(&path)?, &self.manifest.files);
        // A copy that left out hidden files is still whole.
        if fs::read(self.path.join(CHECKSUMS)).is_ok_and(|recorded| recorded != expected.as_bytes()) {
            return Err(damaged(&path));
        }
        Ok(())
    }

    /// Marks the folder and its files as modified now, where the user is allowed to.
    pub fn touch(&self) {
        let now = SystemTime::now();
        for name in self.manifest.files.keys().map(String::as_str).chain([MANIFEST, "."]) {
            let _ = File::open(self.path.join(name)).and_then(|file| file.set_modified(now));
        }
    }
}

fn damaged(path: &Path) -> Error {
    Error::input(path, "damaged: its content is not what was written; run the stage that made it again")
}

/// The content of [`CHECKSUMS`] for a manifest with this text and these files.
pub(super) fn checksums(manifest: &str, files: &BTreeMap<String, String>) -> String {
    let mut text = format!("{}  {MANIFEST}\n", blake3::hash(manifest.as_bytes()));
    text.extend(files.iter().map(|(name, hash)| format!("{hash}  {name}\n")));
    text
}

/// The BLAKE3 hash of a file, in hexadecimal.
pub fn hash_file(path: &Path) -> Result<String> {
    let file = File::open(path).reading(path)?;
    Ok(blake3::Hasher::new().update_reader(file).reading(path)?.finalize().to_string())
}

impl fmt::Display for Kind {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Source => "source",
            Self::Dataset => "dataset",
            Self::Features => "features",
            Self::Model => "model",
            Self::Evaluation => "evaluation",
        })
    }
}
