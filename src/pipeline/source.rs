//! The content hash of a file or folder that a stage reads.

use std::collections::HashSet;
use std::fs;
use std::path::{Path, PathBuf};

use rayon::prelude::*;

use tcsi_artifact::{Artifact, hash_file};
use tcsi_formats::cube::companions;
use tcsi_messages::{AtPath, Error, Result};

/// A folder with more entries is taken for a mistake, such as a home folder.
const MOST_ENTRIES: usize = 200_000;

/// What a stage may read through one path.
pub(super) struct Hashed {
    pub(super) hash: String,
    /// Each file, and its own hash.
    pub(super) files: Vec<(PathBuf, String)>,
}

/// All that a stage may read through `path`, or `None` for a stream, which can be read only once.
pub(super) fn content(path: &Path) -> Result<Option<Hashed>> {
    if path == Path::new("-") {
        return Ok(None);
    }
    let mut files = match fs::metadata(path).reading(path)?.file_type() {
        kind if kind.is_dir() => files_below(path)?,
        kind if kind.is_file() => file_and_companions(path),
        _ => return Ok(None),
    };
    files.sort();
    let hashes: Vec<Result<String>> = files.par_iter().map(|(_, file)| hash_file(file)).collect();
    let (mut hasher, mut hashed) = (blake3::Hasher::new(), Vec::new());
    for ((label, file), hash) in files.into_iter().zip(hashes) {
        let hash = hash?;
        hasher.update(format!("{label}\0{hash}\0").as_bytes());
        hashed.push((file, hash));
    }
    Ok(Some(Hashed { hash: hasher.finalize().to_string(), files: hashed }))
}

/// A file and those that are read with it, as in an ENVI pair. Each is labelled by its extension alone, so
/// that renaming them changes nothing.
fn file_and_companions(path: &Path) -> Vec<(String, PathBuf)> {
    let extension = |file: &Path| file.extension().unwrap_or_default().to_string_lossy().into_owned();
    let other = companions(path).into_iter().map(|file| (format!("companion {}", extension(&file)), file));
    other.chain([(extension(path), path.to_owned())]).collect()
}

/// The files below `root`, labelled by their path in it. Hidden entries and artifacts are passed
/// over, since the output of a run may lie among its sources.
fn files_below(root: &Path) -> Result<Vec<(String, PathBuf)>> {
    let (mut files, mut visited, mut count) = (Vec::new(), HashSet::new(), 0);
    let mut pending = vec![(String::new(), root.to_owned())];
    while let Some((prefix, folder)) = pending.pop() {
        if !visited.insert(fs::canonicalize(&folder).reading(&folder)?) {
            continue;
        }
        let mut entries = fs::read_dir(&folder).and_then(Iterator::collect::<Result<Vec<_>, _>>).reading(&folder)?;
        entries.sort_by_key(fs::DirEntry::file_name);
        count += entries.len();
        if count > MOST_ENTRIES {
            return Err(Error::input(root, format!("holds over {MOST_ENTRIES} files; name the data's own folder")));
        }
        for entry in entries {
            let (path, name) = (entry.path(), entry.file_name().to_string_lossy().into_owned());
            if name.starts_with('.') {
                continue;
            }
            if path.is_file() {
                files.push((format!("{prefix}{name}"), path));
            } else if fs::read_dir(&path).is_ok() && Artifact::written_files(&path).is_empty() {
                pending.push((format!("{prefix}{name}/"), path));
            }
        }
    }
    Ok(files)
}
