//! An artifact while it is written: a hidden folder beside its target, put in place whole.
//!
//! Beside a target `NAME` lie `.NAME.lock`, which admits one writer at a time, and `.NAME.draft`.
//! Whatever a killed run leaves of them is cleared by the next run.

mod lock;
mod target;

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use super::manifest::{CHECKSUMS, MANIFEST, checksums};
use super::{Artifact, Made, Manifest, Provenance, hash_file};
pub use lock::Lock;
use target::TargetFolder;
use tcsi_messages::{AtPath, Result};

pub struct Draft {
    target: TargetFolder,
    folder: PathBuf,
    lock: Lock,
    /// Whether the artifact is to survive a power cut.
    is_durable: bool,
}

impl Draft {
    /// Starts the artifact that will replace `target`, once no other run is writing there.
    pub fn begin(target: &Path) -> Result<Self> {
        let target = TargetFolder::resolve(target)?;
        let parent = target.parent();
        fs::create_dir_all(parent).writing(parent)?;
        let lock = Lock::acquire(&target.sibling("lock"))?;
        let draft = Self { folder: target.sibling("draft"), target, lock, is_durable: true };
        draft.clear_leftovers()?;
        draft.target.check_replaceable()?;
        fs::create_dir(&draft.folder).writing(&draft.folder)?;
        Ok(draft)
    }

    /// Starts an artifact that only this process will read, and that so need not be flushed to the disk.
    pub fn begin_transient(target: &Path) -> Result<Self> {
        let mut draft = Self::begin(target)?;
        draft.is_durable = false;
        Ok(draft)
    }

    /// Refuses, and writes nothing, if `target` may not be replaced by a stage that reads `inputs`.
    pub fn check_target(target: &Path, inputs: &[PathBuf]) -> Result<()> {
        let target = TargetFolder::resolve(target)?;
        inputs.iter().try_for_each(|input| target.check_spares(input))?;
        // A folder that another run is replacing cannot be judged now; `begin` does so in its turn.
        if Lock::is_held(&target.sibling("lock")) { Ok(()) } else { target.check_replaceable() }
    }

    /// Whether another run is writing `target`, so that [`Self::begin`] would wait.
    pub fn is_busy(target: &Path) -> bool {
        TargetFolder::resolve(target).is_ok_and(|target| Lock::is_held(&target.sibling("lock")))
    }

    /// Keeps other pipelines out of `folder` until the result is dropped.
    pub fn reserve(folder: &Path, before_waiting: impl FnOnce()) -> Result<Lock> {
        fs::create_dir_all(folder).writing(folder)?;
        let path = folder.join(".tcsi-lock");
        if Lock::is_held(&path) {
            before_waiting();
        }
        Lock::acquire(&path)
    }

    /// Where to write the artifact's file `name`, which may lie in a subfolder.
    pub fn file(&self, name: &str) -> Result<PathBuf> {
        let path = self.folder.join(name);
        let parent = path.parent().unwrap_or(&self.folder);
        fs::create_dir_all(parent).writing(parent)?;
        Ok(path)
    }

    /// A folder on the same disk for temporary files; it is removed when dropped.
    pub fn scratch(&self) -> Result<tempfile::TempDir> {
        tempfile::tempdir_in(&self.folder).writing(&self.folder)
    }

    /// A file that outlives an interrupted run, and is removed once the artifact is in place.
    pub fn checkpoint(&self) -> PathBuf {
        self.target.sibling("checkpoint")
    }

    /// Adds the manifest and puts the artifact in place.
    pub fn commit(self, made: Made, provenance: Provenance) -> Result<Artifact> {
        let mut files = BTreeMap::new();
        self.sync_and_hash(&self.folder, "", &mut files)?;
        let manifest = Manifest::new(made, provenance, files);
        let text = manifest.text();
        for (name, content) in [(CHECKSUMS, &checksums(&text, &manifest.files)), (MANIFEST, &text)] {
            let path = self.folder.join(name);
            fs::write(&path, content).and_then(|()| self.sync_file(&path)).writing(&path)?;
        }
        self.sync_folder(&self.folder);
        // The stage may have run for hours, and the user may have saved something there since.
        self.target.check_replaceable()?;
        self.put_in_place().writing(&self.target.given)?;
        self.sync_folder(self.target.parent());
        let _ = fs::remove_file(self.checkpoint());
        Ok(Artifact { path: self.target.given.clone(), manifest, trusted: false })
    }

    /// Leaves the previous artifact, if any, where dropping the draft removes it.
    fn put_in_place(&self) -> io::Result<()> {
        let target = &self.target.path;
        if !target.exists() {
            return fs::rename(&self.folder, target);
        }
        exchange(&self.folder, target).or_else(|_| self.exchange_in_steps())
    }

    /// For file systems with no atomic exchange. After a kill between the first two steps, the next
    /// run puts the previous artifact back.
    fn exchange_in_steps(&self) -> io::Result<()> {
        let (target, previous) = (&self.target.path, self.target.sibling("previous"));
        fs::rename(target, &previous)?;
        fs::rename(&self.folder, target).inspect_err(|_| drop(fs::rename(&previous, target)))?;
        fs::rename(&previous, &self.folder)
    }

    fn clear_leftovers(&self) -> Result<()> {
        let previous = self.target.sibling("previous");
        if previous.exists() && !self.target.path.exists() {
            fs::rename(&previous, &self.target.path).writing(&self.target.given)?;
        }
        let mut leftovers = [&previous, &self.folder].into_iter().filter(|folder| folder.exists());
        leftovers.try_for_each(|folder| fs::remove_dir_all(folder).writing(folder))
    }

    fn sync_and_hash(&self, folder: &Path, prefix: &str, hashes: &mut BTreeMap<String, String>) -> Result<()> {
        for entry in fs::read_dir(folder).writing(folder)? {
            let entry = entry.writing(folder)?;
            let (path, name) = (entry.path(), format!("{prefix}{}", entry.file_name().to_string_lossy()));
            if path.is_dir() {
                self.sync_and_hash(&path, &format!("{name}/"), hashes)?;
                self.sync_folder(&path);
            } else {
                self.sync_file(&path).writing(&path)?;
                hashes.insert(name, hash_file(&path)?);
            }
        }
        Ok(())
    }

    fn sync_file(&self, path: &Path) -> io::Result<()> {
        if self.is_durable { File::options().write(true).open(path)?.sync_all() } else { Ok(()) }
    }

    /// Not every system can open a folder or flush one, so a failure is no fault.
    fn sync_folder(&self, folder: &Path) {
        if self.is_durable {
            let _ = File::open(folder).and_then(|folder| folder.sync_all());
        }
    }
}

impl Drop for Draft {
    fn drop(&mut self) {
        let _ = fs::remove_dir_all(&self.folder);
        self.lock.remove_file();
    }
}

#[cfg(any(target_os = "linux", target_vendor = "apple"))]
fn exchange(first: &Path, second: &Path) -> io::Result<()> {
    use rustix::fs::{CWD, RenameFlags, renameat_with};
    Ok(renameat_with(CWD, first, CWD, second, RenameFlags::EXCHANGE)?)
}

#[cfg(not(any(target_os = "linux", target_vendor = "apple")))]
fn exchange(_: &Path, _: &Path) -> io::Result<()> {
    Err(io::ErrorKind::Unsupported.into())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Kind;

    fn draft_holding(target: &Path, text: &str) -> Draft {
        let draft = Draft::begin(target).unwrap();
        fs::write(draft.file("note").unwrap(), text).unwrap();
        draft
    }

    fn commit(draft: Draft) {
        draft.commit(Made::new(Kind::Source, &()), Provenance::default()).unwrap();
    }

    #[test]
    fn an_exchange_in_steps_replaces_the_target_and_leaves_nothing_else() {
        let folder = tempfile::tempdir().unwrap();
        let target = folder.path().join("out");
        commit(draft_holding(&target, "old"));
        draft_holding(&target, "new").exchange_in_steps().unwrap();
        assert_eq!(fs::read_to_string(target.join("note")).unwrap(), "new");
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    }

    #[test]
    fn an_artifact_that_a_killed_exchange_set_aside_is_put_back() {
        let folder = tempfile::tempdir().unwrap();
        let target = folder.path().join("out");
        commit(draft_holding(&target, "old"));
        fs::rename(&target, folder.path().join(".out.previous")).unwrap();
        drop(draft_holding(&target, "abandoned"));
        assert_eq!(fs::read_to_string(target.join("note")).unwrap(), "old");
    }

    #[test]
    fn a_file_saved_in_the_target_during_the_run_is_kept() {
        let folder = tempfile::tempdir().unwrap();
        let target = folder.path().join("out");
        commit(draft_holding(&target, "old"));
        let draft = draft_holding(&target, "new");
        fs::write(target.join("mine"), "").unwrap();
        assert!(draft.commit(Made::new(Kind::Source, &()), Provenance::default()).is_err());
        assert!(target.join("mine").exists());
    }
}
