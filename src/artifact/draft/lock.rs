//! A lock between processes, which the system releases however its holder ends.

use std::fs::{self, File, TryLockError};
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use tcsi_messages::{AtPath, Result};

pub struct Lock {
    path: PathBuf,
    _file: File,
}

impl Lock {
    /// Waits for the lock. On a file system that has no locks, it is granted at once.
    pub(super) fn acquire(path: &Path) -> Result<Self> {
        loop {
            let file = File::options().write(true).create(true).truncate(false).open(path).writing(path)?;
            match file.lock() {
                Err(error) if error.kind() != ErrorKind::Unsupported => return Err(error).writing(path),
                // The last holder may have removed the file while we waited; a lock on that excludes nobody.
                _ if !is_named(&file, path) => {}
                _ => return Ok(Self { path: path.to_owned(), _file: file }),
            }
        }
    }

    pub(super) fn is_held(path: &Path) -> bool {
        File::open(path).is_ok_and(|file| matches!(file.try_lock_shared(), Err(TryLockError::WouldBlock)))
    }

    /// Removes the lock's file, as the last act of its holder.
    pub(super) fn remove_file(&self) {
        if cfg!(unix) {
            let _ = fs::remove_file(&self.path);
        }
    }
}

#[cfg(unix)]
fn is_named(file: &File, path: &Path) -> bool {
    use std::os::unix::fs::MetadataExt;
    let identity = |metadata: fs::Metadata| (metadata.dev(), metadata.ino());
    file.metadata().map(identity).ok() == fs::metadata(path).map(identity).ok()
}

#[cfg(not(unix))]
fn is_named(_: &File, _: &Path) -> bool {
    true
}
