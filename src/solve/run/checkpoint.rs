//! The file from which an interrupted solve resumes.
//!
//! It holds the search's journal and the state of the run in progress, behind the job's key and a
//! hash of its own content. A file that is damaged, or of another job, is ignored. Nothing in it
//! depends on the number of threads or processes.

use std::cell::{Cell, RefCell};
use std::fs::{self, File};
use std::io::Write;
use std::path::PathBuf;
use std::time::Instant;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::error::{AtPath, Result};
use crate::solve::communicator::Communicator;

pub(crate) struct Checkpoint {
    communicator: Communicator,
    /// Where the leader writes, and the job's key.
    file: Option<(PathBuf, String)>,
    /// Seconds between writes.
    interval: f64,
    last_write: Cell<Instant>,
    saved: RefCell<Saved>,
}

#[derive(Default, Serialize, Deserialize)]
struct Saved {
    journal: Vec<u8>,
    /// The name of the run that `state` belongs to.
    run: String,
    state: Vec<u8>,
}

impl Checkpoint {
    /// Reads what an earlier attempt at the job left in `file`, which only the leader has.
    pub(crate) fn open(communicator: Communicator, file: Option<(PathBuf, String)>, interval: f64) -> Self {
        let read = |(path, key): &(PathBuf, String)| {
            let bytes = fs::read(path).ok()?;
            let (hash, content) = bytes.split_first_chunk()?;
            (seal(key, content) == *hash).then(|| postcard::from_bytes(content).ok())?
        };
        let saved = communicator.follow(file.as_ref().and_then(read).unwrap_or_default());
        Self { communicator, file, interval, last_write: Cell::new(Instant::now()), saved: RefCell::new(saved) }
    }

    /// The search's journal, as it was last recorded.
    pub(crate) fn journal<T: DeserializeOwned>(&self) -> Option<T> {
        postcard::from_bytes(&self.saved.borrow().journal).ok()
    }

    /// Records the search's journal, to be written with the next state.
    pub(crate) fn record(&self, journal: &impl Serialize) {
        self.saved.borrow_mut().journal = encode(journal);
    }

    /// The saved state of `run`, if that is the one that was interrupted.
    pub(crate) fn resume<T: DeserializeOwned>(&self, run: &str) -> Option<T> {
        let mut saved = self.saved.borrow_mut();
        (saved.run == run).then(|| postcard::from_bytes(&std::mem::take(&mut saved.state)).ok())?
    }

    pub(crate) fn save_if_due(&self, run: &str, state: &impl Serialize) -> Result<()> {
        let Some((path, key)) = self.file.as_ref().filter(|_| self.communicator.leads()) else { return Ok(()) };
        if self.last_write.get().elapsed().as_secs_f64() < self.interval {
            return Ok(());
        }
        let content =
            encode(&Saved { journal: self.saved.borrow().journal.clone(), run: run.to_owned(), state: encode(state) });
        let unfinished = path.with_added_extension("part");
        let write = || {
            let mut file = File::create(&unfinished)?;
            file.write_all(&seal(key, &content))?;
            file.write_all(&content)?;
            file.sync_all()?;
            fs::rename(&unfinished, path)
        };
        write().inspect_err(|_| drop(fs::remove_file(&unfinished))).writing(path)?;
        self.last_write.set(Instant::now());
        Ok(())
    }
}

fn seal(key: &str, content: &[u8]) -> [u8; 32] {
    blake3::Hasher::new().update(key.as_bytes()).update(content).finalize().into()
}

fn encode(value: &impl Serialize) -> Vec<u8> {
    postcard::to_stdvec(value).expect("a solver's state is plain data")
}
