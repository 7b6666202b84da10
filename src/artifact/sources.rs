//! The user's files that an artifact was made from, at any remove.
//!
//! A manifest records each by its path from the artifact and by its hash. The path finds a source that has been
//! edited since, and the hash one that has moved, or whose artifact has.

use std::collections::BTreeMap;
use std::path::{Component, Path, PathBuf};

use super::{Artifact, hash_file};
use tcsi_formats::cube::{companions, has_band_name};
use tcsi_formats::whole::resolved;

/// The most files that are recorded of one folder.
const MOST_OF_FOLDER: usize = 1024;

/// What the files of a MovieLens release are called, up to their first dot.
const RELEASE_NAMES: [&str; 8] = ["ratings", "rating", "movies", "movie", "tags", "tag", "users", "u"];

/// Each file's hash, by its absolute path. A folder, or a file that was not hashed, has the empty text.
#[derive(Debug, Default)]
pub struct Sources(BTreeMap<PathBuf, String>);

impl Sources {
    pub fn of(artifacts: &[Artifact]) -> Self {
        let mut sources = Self::default();
        for Artifact { path, manifest, .. } in artifacts {
            let (folder, provenance) = (resolved(path), &manifest.provenance);
            let recorded = provenance.sources.iter();
            sources.0.extend(recorded.map(|(file, hash)| (resolved(&walked(&folder, file)), hash.clone())));
            // The first release recorded only what the user typed, in a folder that must be guessed.
            let typed = provenance.inputs.keys().filter_map(|label| label.strip_prefix("source "));
            for file in typed.filter(|_| provenance.sources.is_empty()) {
                [Path::new(file), &folder.with_file_name("").join(file)].into_iter().for_each(|file| sources.add(file));
            }
        }
        sources
    }

    /// Adds a file or a folder, and what is read with it.
    pub fn add(&mut self, path: &Path) {
        let inside = path.read_dir().into_iter().flatten().flatten().map(|entry| entry.path());
        let files = inside.chain(companions(path)).chain([path.to_owned()]);
        self.add_hashed(path, files.filter(|file| file.is_file()).map(|file| (file, String::new())));
    }

    /// Adds `path`, with those of its `files` that can be data: a folder may also hold earlier results.
    pub fn add_hashed(&mut self, path: &Path, files: impl Iterator<Item = (PathBuf, String)>) {
        let is_data = |file: &Path| {
            let name = file.file_prefix().unwrap_or_default().to_string_lossy().to_lowercase();
            (has_band_name(file) && file.parent() == Some(path)) || RELEASE_NAMES.contains(&name.as_str())
        };
        let files = files.filter(|(file, _)| !path.is_dir() || is_data(file)).take(MOST_OF_FOLDER);
        self.0.extend(files.map(|(file, hash)| (resolved(&file), hash)));
        self.0.extend(path.is_dir().then(|| (resolved(path), String::new())));
    }

    pub fn paths(&self) -> impl Iterator<Item = PathBuf> {
        self.0.keys().cloned()
    }

    /// What the manifest of an artifact in `folder` records.
    pub fn seen_from(&self, folder: &Path) -> BTreeMap<String, String> {
        let folder = resolved(folder);
        let relative = |file: &Path| {
            let shared = folder.components().zip(file.components()).take_while(|(own, other)| own == other).count();
            let up = folder.components().skip(shared).map(|_| Component::ParentDir);
            up.chain(file.components().skip(shared)).collect::<PathBuf>().to_string_lossy().into_owned()
        };
        self.0.iter().map(|(file, hash)| (relative(file), hash.clone())).collect()
    }

    /// Whether the file at the absolute `path` is one of these. A copy is not, while the original is in its place.
    pub(super) fn holds(&self, path: &Path) -> bool {
        if !path.is_file() || self.0.contains_key(path) {
            return path.is_file();
        }
        let hashed = || self.0.iter().filter(|(_, hash)| !hash.is_empty());
        let Some(own) = hashed().next().and_then(|_| hash_file(path).ok()) else { return false };
        hashed().any(|(file, hash)| *hash == own && !(file.is_file() && hash_file(file).is_ok_and(|now| now == own)))
    }

    /// Whether a file at the absolute `path` would become a band of one of these folders.
    pub(super) fn would_read(&self, path: &Path) -> bool {
        let has_bands = || self.0.keys().any(|file| file.parent() == path.parent() && has_band_name(file));
        has_band_name(path) && path.parent().is_some_and(|folder| self.0.contains_key(folder)) && has_bands()
    }
}

/// Where `relative` leads from the absolute `folder`, which has no links.
fn walked(folder: &Path, relative: &str) -> PathBuf {
    Path::new(relative).components().fold(folder.to_owned(), |mut path, part| {
        match part {
            Component::ParentDir => drop(path.pop()),
            _ => path.push(part),
        }
        path
    })
}
