//! Whether a folder already holds the artifact that is wanted, and putting it there if not.

use std::env;
use std::path::{Path, PathBuf};
use std::time::Instant;

use serde::Serialize;
use serde_yaml::Value;

use super::{Observer, StageEvent};
use tcsi_artifact::{Artifact, Draft, Made, Provenance};
use tcsi_messages::{Error, Result};

const VERSION: &str = env!("CARGO_PKG_VERSION");

/// What a manifest records, in place of a hash, for a source that can be read only once.
pub(super) const STREAM: &str = "stream";

/// An artifact that is wanted in a folder.
pub(super) struct WantedArtifact<'a> {
    /// What messages call it.
    pub(super) name: &'a str,
    pub(super) out: &'a Path,
    pub(super) provenance: Provenance,
    /// The files and folders that making it reads, and that it must not replace.
    pub(super) reads: Vec<PathBuf>,
}

enum Lookup {
    Current(Box<Artifact>),
    /// It must be made, for this reason.
    Stale(String),
}

/// The cache key of a result that `content` and tcsi's version determine.
pub(super) fn key(content: &impl Serialize) -> String {
    let text = serde_yaml::to_string(&(VERSION, content)).expect("options are plain data");
    blake3::hash(text.as_bytes()).to_string()
}

impl WantedArtifact<'_> {
    /// The artifact: as it is found if that is up to date, or else as `make` writes it.
    pub(super) fn fulfil(
        &self,
        force: bool,
        observer: &dyn Observer,
        make: impl FnOnce(&Draft) -> Result<Made>,
    ) -> Result<Artifact> {
        let look = || if force { Lookup::Stale("forced".to_owned()) } else { self.look() };
        if let Lookup::Current(artifact) = look() {
            return Ok(self.reuse(*artifact, observer));
        }
        Draft::check_target(self.out, &self.reads)?;
        if Draft::is_busy(self.out) {
            observer.note(&format!("waiting for another run that is writing {}", self.out.display()));
        }
        let draft = Draft::begin(self.out)?;
        // A run that held the lock before this one may have done the work.
        match look() {
            Lookup::Current(artifact) => return Ok(self.reuse(*artifact, observer)),
            Lookup::Stale(reason) => observer.stage(self.name, StageEvent::Started(&reason)),
        }
        let start = Instant::now();
        let made = make(&draft);
        observer.end();
        let artifact = draft.commit(made?, self.provenance.clone())?;
        observer.stage(self.name, StageEvent::Finished(start.elapsed()));
        Ok(artifact)
    }

    /// Why it would be made, or `None` if it is up to date. This writes nothing.
    pub(super) fn reason(&self) -> Result<Option<String>> {
        match self.look() {
            Lookup::Current(_) => Ok(None),
            Lookup::Stale(reason) => Draft::check_target(self.out, &self.reads).map(|()| Some(reason)),
        }
    }

    fn look(&self) -> Lookup {
        let wanted = &self.provenance;
        let stale = |reason: &str| Lookup::Stale(reason.to_owned());
        let artifact = match Artifact::open(self.out) {
            Ok(artifact) => artifact,
            Err(_) if Artifact::written_files(self.out).is_empty() => return stale("not made yet"),
            Err(_) => return stale("its manifest is damaged"),
        };
        if wanted.inputs.values().any(|hash| hash == STREAM) {
            return stale("it reads a stream");
        }
        if artifact.manifest.tcsi_version != VERSION {
            return stale(&format!("made by tcsi {}", artifact.manifest.tcsi_version));
        }
        if artifact.manifest.provenance.key != wanted.key {
            return stale(&difference(&artifact.manifest.provenance, wanted));
        }
        match artifact.verify() {
            Ok(()) => Lookup::Current(Box::new(artifact)),
            Err(Error::Input { path, .. }) => {
                stale(&format!("{} is damaged", path.strip_prefix(self.out).unwrap_or(&path).display()))
            }
            Err(error) => stale(&error.to_string()),
        }
    }

    fn reuse(&self, artifact: Artifact, observer: &dyn Observer) -> Artifact {
        // Make, which sets this variable, asks again for as long as a target is older than its prerequisites.
        if env::var_os("MAKELEVEL").is_some() {
            artifact.touch();
        }
        observer.stage(self.name, StageEvent::Cached);
        artifact
    }
}

/// What changed between two requests with different keys.
fn difference(old: &Provenance, new: &Provenance) -> String {
    if old.command != new.command {
        return format!("made by `{}`", old.command);
    }
    let show = |value: Option<&Value>| match value {
        None | Some(Value::Null) => "unset".to_owned(),
        Some(value) => serde_json::to_string(value).unwrap_or_default(),
    };
    let keys = [new, old].into_iter().filter_map(|side| side.options.as_mapping()).flat_map(|options| options.keys());
    let options = keys.filter_map(Value::as_str).filter_map(|key| {
        let (before, after) = (show(old.options.get(key)), show(new.options.get(key)));
        (before != after).then(|| format!("option `{key}` changed from {before} to {after}"))
    });
    let inputs = new.inputs.keys().chain(old.inputs.keys()).filter_map(|label| {
        let (before, after) = (old.inputs.get(label), new.inputs.get(label));
        match label.strip_prefix("source ") {
            // A source under another name has been reported as an option.
            Some(path) => (before? != after?).then(|| format!("{path} changed")),
            None => (before != after).then(|| format!("its {} changed", label.split(' ').next().unwrap_or(label))),
        }
    });
    let changes: Vec<String> = options.chain(inputs).collect::<indexmap::IndexSet<_>>().into_iter().collect();
    if changes.is_empty() { "its key changed".to_owned() } else { changes.join("; ") }
}
