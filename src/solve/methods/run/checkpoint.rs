//! The file from which an interrupted solve resumes.
//!
//! It holds the search's journal and the state of the run in progress, and a hash of those and of
//! the job's key. A file that is damaged, or of another job, is ignored. Nothing in it
//! depends on the number of threads or processes.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::PathBuf;
use std::time::Instant;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::communicator::Communicator;
use tcsi_messages::{AtPath, Result};

pub struct Checkpoint {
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
    /// Each search's journal, by its name.
    journals: BTreeMap<String, Vec<u8>>,
    /// The name of the run that `state` belongs to.
    run: String,
    state: Vec<u8>,
}

impl Checkpoint {
    /// Reads what an earlier attempt at the job left in `file`, which only the leader has.
    pub fn open(communicator: Communicator, file: Option<(PathBuf, String)>, interval: f64) -> Self {
        let read = |(path, key): &(PathBuf, String)| {
            let bytes = fs::read(path).ok()?;
            let (content, _) =
                bytes.split_last_chunk().filter(|(content, hash)| seal(key).update(content).finalize() == **hash)?;
            let ((journals, run), state) = postcard::take_from_bytes(content).ok()?;
            Some(Saved { journals, run, state: state.to_vec() })
        };
        let saved = communicator.follow(file.as_ref().and_then(read).unwrap_or_default());
        Self { communicator, file, interval, last_write: Cell::new(Instant::now()), saved: RefCell::new(saved) }
    }

    /// The search's journal, as it was last recorded.
    pub fn journal<T: DeserializeOwned>(&self, search: &str) -> Option<T> {
        postcard::from_bytes(self.saved.borrow().journals.get(search)?).ok()
    }

    /// Records the search's journal, to be written with the next state.
    pub fn record(&self, search: &str, journal: &impl Serialize) {
        let bytes = postcard::to_stdvec(journal).expect("a solver's state is plain data");
        self.saved.borrow_mut().journals.insert(search.to_owned(), bytes);
    }

    /// The saved state of `run`, if that is the one that was interrupted.
    pub fn resume<T: DeserializeOwned>(&self, run: &str) -> Option<T> {
        let mut saved = self.saved.borrow_mut();
        (saved.run == run).then(|| postcard::from_bytes(&std::mem::take(&mut saved.state)).ok())?
    }

    pub fn save_if_due(&self, run: &str, state: &impl Serialize) -> Result<()> {
        let Some((path, key)) = self.file.as_ref().filter(|_| self.communicator.leads()) else { return Ok(()) };
        if self.last_write.get().elapsed().as_secs_f64() < self.interval {
            return Ok(());
        }
        let unfinished = path.with_added_extension("part");
        // The state may be most of the memory, so it goes to the file without a copy, and the hash follows it.
        let write = || {
            let mut file = BufWriter::with_capacity(1 << 20, Sealed(File::create(&unfinished)?, seal(key)));
            // postcard drops the cause of a failed write, which flushing meets again.
            let encoded = postcard::to_io(&(&self.saved.borrow().journals, run, state), &mut file).map(drop);
            file.flush().and(encoded.map_err(io::Error::other))?;
            let Sealed(mut file, hash) = file.into_inner().map_err(io::IntoInnerError::into_error)?;
            file.write_all(hash.finalize().as_bytes())?;
            file.sync_all()?;
            fs::rename(&unfinished, path)
        };
        write().inspect_err(|_| drop(fs::remove_file(&unfinished))).writing(path)?;
        self.last_write.set(Instant::now());
        Ok(())
    }
}

fn seal(key: &str) -> blake3::Hasher {
    blake3::Hasher::new().update(key.as_bytes()).clone()
}

/// A file, and the hash of what has been written to it.
struct Sealed(File, blake3::Hasher);

impl Write for Sealed {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.write(bytes).inspect(|&written| _ = self.1.update(&bytes[..written]))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}
