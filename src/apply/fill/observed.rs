//! A dataset's training entries, in the order in which a dense cube is written.

use std::collections::VecDeque;
use std::ops::Range;

use tcsi_artifact::{Dataset, EntryReader, Part};
use tcsi_messages::Result;
use tcsi_model::Origin;
use tcsi_tensor::EntryGroups;

pub(super) struct KnownValues {
    reader: EntryReader,
    shape: Vec<usize>,
    unread_groups: Range<usize>,
    /// Each entry's position in the dense cube, and its value, by rising position.
    pending: VecDeque<(usize, f64)>,
}

impl KnownValues {
    pub(super) fn open(dataset: &Dataset) -> Result<Self> {
        let reader = dataset.entries(Part::Train)?;
        let mut observed =
            Self { unread_groups: 0..reader.groups(), reader, shape: dataset.shape(), pending: VecDeque::new() };
        // A cube's entries are stored in this order, and are read as they are needed. A table's are not.
        if dataset.summary.origin != Origin::Cube {
            while observed.read_group()? {}
            observed.pending.make_contiguous().sort_by_key(|&(position, _)| position);
        }
        Ok(observed)
    }

    /// Puts the observed values into the next `slab`, whose first cell is at position `start`.
    pub(super) fn overwrite(&mut self, start: usize, slab: &mut [f64]) -> Result<()> {
        loop {
            while let Some((position, value)) = self.pending.pop_front_if(|entry| entry.0 < start + slab.len()) {
                slab[position - start] = value;
            }
            if !self.pending.is_empty() || !self.read_group()? {
                return Ok(());
            }
        }
    }

    /// Whether there was another group to read.
    fn read_group(&mut self) -> Result<bool> {
        let Some(group) = self.unread_groups.next() else { return Ok(false) };
        let entries = self.reader.group(group)?;
        let position = |k| {
            entries.cells.cell(k).zip(&self.shape).fold(0, |position, (index, size)| position * size + index as usize)
        };
        self.pending.extend(entries.values.iter().enumerate().map(|(k, &value)| (position(k), value)));
        Ok(true)
    }
}
