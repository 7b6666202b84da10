//! Single files that appear whole or not at all.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use tcsi_messages::{AtPath, Result};

/// A hidden file beside its target. It is removed unless it is finished. A link to the target stays a link.
pub struct WholeFile {
    target: PathBuf,
    draft: NamedTempFile,
}

impl WholeFile {
    pub fn begin(target: &Path) -> Result<Self> {
        let target = &if target.is_symlink() { resolved(target) } else { target.to_owned() };
        let folder = folder_of(target);
        fs::create_dir_all(folder).writing(target)?;
        // `make_in` gives the file the usual permissions, where `tempfile_in` would make it private.
        let draft = tempfile::Builder::new().prefix(".tcsi-").make_in(folder, |path| File::create_new(path));
        Ok(Self { target: target.to_owned(), draft: draft.writing(target)? })
    }

    /// Begins a file, and lets `write` fill it.
    pub fn written(target: &Path, write: impl FnOnce(&mut File) -> io::Result<()>) -> Result<Self> {
        let mut whole = Self::begin(target)?;
        write(whole.draft.as_file_mut()).writing(target)?;
        Ok(whole)
    }

    /// Another handle on the file.
    pub fn file(&self) -> Result<File> {
        self.draft.as_file().try_clone().writing(&self.target)
    }

    /// Flushes the file to disk, and gives it the target's name.
    pub fn finish(self) -> Result<()> {
        self.draft.as_file().sync_all().writing(&self.target)?;
        self.draft.persist(&self.target).map(drop).map_err(io::Error::from).writing(&self.target)
    }
}

/// The folder that holds `path`.
pub fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// `path` made absolute, with its links followed as far as they can be.
pub fn resolved(path: &Path) -> PathBuf {
    std::path::absolute(path).map_or_else(|_| path.to_owned(), |path| follow_links(&path).unwrap_or(path))
}

/// Like `fs::canonicalize`, for an absolute path whose end need not exist.
pub fn follow_links(path: &Path) -> io::Result<PathBuf> {
    match (fs::canonicalize(path), path.parent(), path.file_name()) {
        (Err(error), Some(parent), Some(name)) if error.kind() == io::ErrorKind::NotFound => {
            let parent = follow_links(parent)?;
            let path = parent.join(name);
            fs::read_link(&path).map_or(Ok(path), |link| follow_links(&parent.join(link)))
        }
        (resolved, ..) => resolved,
    }
}
