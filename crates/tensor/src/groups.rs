//! Entries that are read a group at a time, from memory or from wherever they are stored.

use std::ops::Range;

use super::{Entries, NO_INDEX};
use tcsi_messages::Result;

/// The most entries in a group.
pub const ENTRIES_PER_GROUP: usize = 1 << 19;

/// Entries in groups, which can be read in any order and from any thread.
pub trait EntryGroups: Sync {
    fn order(&self) -> usize;
    fn groups(&self) -> usize;
    /// One mode's indices in a group.
    fn indices(&self, group: usize, mode: usize) -> Result<Vec<u32>>;
    /// Appends to `entries` those of a group whose index in `mode` lies in `range`.
    fn append_within(&self, group: usize, mode: usize, range: Range<u32>, entries: &mut Entries) -> Result<()>;

    /// The entries of one group.
    fn group(&self, group: usize) -> Result<Entries> {
        let mut entries = Entries::with_capacity(self.order(), 0);
        self.append_within(group, 0, 0..NO_INDEX, &mut entries).map(|()| entries)
    }
}

impl EntryGroups for Entries {
    fn order(&self) -> usize {
        self.cells.order()
    }

    fn groups(&self) -> usize {
        self.len().div_ceil(ENTRIES_PER_GROUP)
    }

    fn indices(&self, group: usize, mode: usize) -> Result<Vec<u32>> {
        Ok(self.cells.indices[mode][group * ENTRIES_PER_GROUP..].iter().take(ENTRIES_PER_GROUP).copied().collect())
    }

    fn append_within(&self, group: usize, mode: usize, range: Range<u32>, entries: &mut Entries) -> Result<()> {
        let mut first = group * ENTRIES_PER_GROUP;
        let indices = &self.cells.indices[mode][first..self.len().min(first + ENTRIES_PER_GROUP)];
        for run in indices.chunk_by(|a, b| range.contains(a) == range.contains(b)) {
            if range.contains(&run[0]) {
                entries.append_range(self, first..first + run.len());
            }
            first += run.len();
        }
        Ok(())
    }
}
