//! The folder that `-o` names, and whether it may be replaced.

use std::collections::BTreeSet;
use std::ffi::OsString;
use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use crate::Artifact;
use tcsi_formats::whole::follow_links;
use tcsi_messages::{AtPath, Error, Result};

/// Files that file managers and workflow tools drop into any folder, and that nobody misses.
const LITTER: [&str; 4] = [".DS_Store", "Thumbs.db", "desktop.ini", ".snakemake_timestamp"];

pub(super) struct TargetFolder {
    /// As the user wrote it.
    pub(super) given: PathBuf,
    /// Absolute and with links followed, so that a link to an artifact stays a link.
    pub(super) path: PathBuf,
}

impl TargetFolder {
    pub(super) fn resolve(given: &Path) -> Result<Self> {
        let unusable = |error: io::Error| Error::usage(format!("{} cannot be a folder: {error}", given.display()));
        let path = std::path::absolute(given).and_then(|path| follow_links(&path)).map_err(unusable)?;
        let target = Self { given: given.to_owned(), path };
        // Replacing the first would strand the user's shell, and the second cannot be renamed.
        if fs::canonicalize(".").is_ok_and(|current| current.starts_with(&target.path)) {
            return Err(target.refusal("is or holds the current folder"));
        }
        if is_mount_point(&target.path) {
            return Err(target.refusal("is a mount point"));
        }
        Ok(target)
    }

    pub(super) fn parent(&self) -> &Path {
        self.path.parent().unwrap_or(&self.path)
    }

    /// The hidden file or folder `.NAME.role` beside the target.
    pub(super) fn sibling(&self, role: &str) -> PathBuf {
        let parts = [".".as_ref(), self.path.file_name().unwrap_or_default(), ".".as_ref(), role.as_ref()];
        self.parent().join(OsString::from_iter(parts))
    }

    pub(super) fn check_spares(&self, input: &Path) -> Result<()> {
        if fs::canonicalize(input).is_ok_and(|input| input.starts_with(&self.path)) {
            return Err(self.refusal(&format!("is or holds the input {}", input.display())));
        }
        Ok(())
    }

    /// Passes if nothing would be lost but files that tcsi wrote.
    pub(super) fn check_replaceable(&self) -> Result<()> {
        if !self.path.exists() {
            return Ok(());
        }
        let written = Artifact::written_files(&self.path);
        if written.is_empty() && (!self.path.is_dir() || first_stranger(&self.path, "", &written)?.is_some()) {
            return Err(self.refusal("is neither an artifact nor an empty folder"));
        }
        match first_stranger(&self.path, "", &written)? {
            Some(name) => Err(self.refusal(&format!("holds `{name}`, which tcsi did not write"))),
            None => Ok(()),
        }
    }

    fn refusal(&self, cause: &str) -> Error {
        Error::usage(format!("{} {cause}, so it is not replaced; name another output folder", self.given.display()))
    }
}

/// The first thing in `folder` that is not one of the `written` files or a folder on the way to one.
fn first_stranger(folder: &Path, prefix: &str, written: &BTreeSet<String>) -> Result<Option<String>> {
    for entry in fs::read_dir(folder).writing(folder)? {
        let entry = entry.writing(folder)?;
        let own_name = entry.file_name().to_string_lossy().into_owned();
        let (name, inside) = (format!("{prefix}{own_name}"), format!("{prefix}{own_name}/"));
        let stranger = match entry.file_type().writing(folder)?.is_dir() {
            true if written.iter().any(|file| file.starts_with(&inside)) => {
                first_stranger(&entry.path(), &inside, written)?
            }
            false if written.contains(&name) || LITTER.contains(&own_name.as_str()) => None,
            _ => Some(name),
        };
        if stranger.is_some() {
            return Ok(stranger);
        }
    }
    Ok(None)
}

#[cfg(unix)]
fn is_mount_point(path: &Path) -> bool {
    use std::os::unix::fs::MetadataExt;
    let device = |path: &Path| fs::metadata(path).ok().filter(fs::Metadata::is_dir).map(|folder| folder.dev());
    device(path).is_some_and(|own| path.parent().and_then(device) != Some(own))
}

#[cfg(not(unix))]
fn is_mount_point(path: &Path) -> bool {
    path.parent().is_none()
}
