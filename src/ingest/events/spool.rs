//! Events in columns, and a temporary file that holds them in pieces.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};

use bytemuck::{Pod, cast_slice, cast_slice_mut};
use tempfile::TempDir;

use tcsi_artifact::Draft;
use tcsi_messages::{AtPath, Result};
use tcsi_tensor::Entries;

/// Rows of the input.
#[derive(Debug, Clone, Default)]
pub(super) struct Events {
    pub(super) entries: Entries,
    /// In milliseconds; empty if the input has no time.
    pub(super) times: Vec<i64>,
    /// 1 for a row that is held out, and otherwise 0.
    pub(super) held_out: Vec<u8>,
}

impl Events {
    pub(super) fn new(order: usize) -> Self {
        Self { entries: Entries::with_capacity(order, 0), ..Self::default() }
    }

    pub(super) fn len(&self) -> usize {
        self.entries.len()
    }

    /// The time of event `k`, or 0 if there are no times.
    #[inline]
    pub(super) fn time(&self, k: usize) -> i64 {
        self.times.get(k).copied().unwrap_or(0)
    }

    /// The events at `positions`, in that order.
    pub(super) fn select(&self, positions: &[u32]) -> Self {
        Self {
            entries: self.entries.select(positions),
            times: positions.iter().filter_map(|&k| self.times.get(k as usize).copied()).collect(),
            held_out: positions.iter().map(|&k| self.held_out[k as usize]).collect(),
        }
    }

    pub(super) fn append(&mut self, other: &Self, range: Range<usize>) {
        for (column, more) in self.entries.cells.indices.iter_mut().zip(&other.entries.cells.indices) {
            column.extend_from_slice(&more[range.clone()]);
        }
        self.entries.values.extend_from_slice(&other.entries.values[range.clone()]);
        self.times.extend_from_slice(other.times.get(range.clone()).unwrap_or_default());
        self.held_out.extend_from_slice(&other.held_out[range]);
    }
}

/// Where some events lie in a spool.
#[derive(Debug, Clone, Copy)]
pub(super) struct Piece {
    offset: u64,
    length: usize,
}

pub(super) struct Spool {
    file: Mutex<File>,
    path: PathBuf,
    order: usize,
    has_times: bool,
    _folder: TempDir,
}

impl Spool {
    pub(super) fn create(draft: &Draft, order: usize, has_times: bool) -> Result<Self> {
        let folder = draft.scratch()?;
        let path = folder.path().join("events");
        let file = File::options().read(true).append(true).create_new(true).open(&path).writing(&path)?;
        Ok(Self { file: Mutex::new(file), path, order, has_times, _folder: folder })
    }

    pub(super) fn write(&mut self, events: &Events) -> Result<Piece> {
        let file = self.file.get_mut().unwrap_or_else(PoisonError::into_inner);
        let offset = file.seek(SeekFrom::End(0)).writing(&self.path)?;
        let Events { entries, times, held_out } = events;
        let indices = entries.cells.indices.iter().map(|column| cast_slice(column));
        for column in indices.chain([cast_slice(&entries.values), cast_slice(times), &held_out[..]]) {
            file.write_all(column).writing(&self.path)?;
        }
        Ok(Piece { offset, length: events.len() })
    }

    /// The events of `pieces`, one after another.
    pub(super) fn read(&self, pieces: &[Piece]) -> Result<Events> {
        let total = pieces.iter().map(|piece| piece.length).sum();
        let mut events = Events {
            entries: Entries::with_capacity(self.order, total),
            times: Vec::with_capacity(if self.has_times { total } else { 0 }),
            held_out: Vec::with_capacity(total),
        };
        for &Piece { offset, length } in pieces {
            let mut file = self.file.lock().unwrap_or_else(PoisonError::into_inner);
            file.seek(SeekFrom::Start(offset)).writing(&self.path)?;
            for column in &mut events.entries.cells.indices {
                self.extend(column, length, &mut file)?;
            }
            self.extend(&mut events.entries.values, length, &mut file)?;
            self.extend(&mut events.times, if self.has_times { length } else { 0 }, &mut file)?;
            self.extend(&mut events.held_out, length, &mut file)?;
        }
        Ok(events)
    }

    fn extend<T: Pod>(&self, column: &mut Vec<T>, length: usize, file: &mut File) -> Result<()> {
        let start = column.len();
        column.resize(start + length, T::zeroed());
        file.read_exact(cast_slice_mut(&mut column[start..])).writing(&self.path)
    }
}
