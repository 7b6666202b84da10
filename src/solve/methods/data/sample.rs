//! One process's share of a set of entries, in blocks.
//!
//! Processes, and blocks within them, take ranges of one mode's indices, balanced by count. So a
//! user's entries stay together, fibers stay whole, and a block touches few rows of that factor.

use std::ops::Range;

use rayon::prelude::*;

use super::Statistics;
use crate::communicator::Communicator;
use tcsi_messages::Result;
use tcsi_model::{Mode, Split, Transform, Units};
use tcsi_tensor::{Entries, EntryGroups, Field};

/// Each block has its own sums for the other modes' rows, which pays only if it has this many
/// entries for each of those rows.
const ENTRIES_PER_ROW: usize = 8;

/// The fewest entries that are worth a block.
const SMALLEST_BLOCK: usize = 4096;

const MOST_BLOCKS: usize = 256;

/// Each of these has a count for every index.
const COUNTING_TASKS: usize = 8;

/// Which block of this process each entry belongs to.
#[derive(Debug, Clone)]
pub struct Partition {
    pub communicator: Communicator,
    pub shape: Vec<usize>,
    /// The mode whose indices are shared out.
    pub mode: usize,
    /// The time mode, if there is one and it is not `mode`.
    pub time: Option<usize>,
    /// Block k takes the indices `bounds[k]..bounds[k + 1]`.
    bounds: Vec<u32>,
    /// The training entries of each block.
    sizes: Vec<usize>,
}

#[derive(Debug, Clone)]
pub struct Sample<'a> {
    pub partition: &'a Partition,
    pub blocks: Vec<Entries>,
}

impl Partition {
    pub fn new(communicator: Communicator, modes: &[Mode], split: Split, train: &dyn EntryGroups) -> Result<Self> {
        let (shape, time) = (Mode::shape(modes), modes.iter().position(Mode::is_time));
        // Beside time, the first mode is who acted, unless it has too few ids to share out.
        let by_first = time.is_some() && (shape[0] >= 64 || split == Split::UserLast);
        let largest = (0..shape.len()).rev().filter(|&mode| Some(mode) != time).max_by_key(|&mode| shape[mode]);
        let mode = largest.filter(|_| !by_first).unwrap_or(0);
        let add_group = |counts: Result<Vec<u32>>, group: usize| {
            let mut counts = counts?;
            train.indices(group, mode)?.iter().for_each(|&index| counts[index as usize] += 1);
            Ok(counts)
        };
        let groups = (communicator.process..train.groups()).into_par_iter().step_by(communicator.size);
        let tasks =
            groups.fold_chunks(train.groups().div_ceil(COUNTING_TASKS).max(1), || Ok(vec![0; shape[mode]]), add_group);
        let mut counts = vec![0.0; shape[mode]];
        for own in tasks.collect::<Result<Vec<_>>>()? {
            counts.iter_mut().zip(own).for_each(|(count, own)| *count += f64::from(own));
        }
        communicator.add_up(&mut counts);
        Ok(Self::balanced(communicator, shape, mode, time, &counts))
    }

    /// The partition of entries of which `counts[index]` have that index in `mode`.
    pub fn balanced(
        communicator: Communicator,
        shape: Vec<usize>,
        mode: usize,
        time: Option<usize>,
        counts: &[f64],
    ) -> Self {
        let processes = balanced_bounds(counts, communicator.size);
        let (first, end) = (processes[communicator.process], processes[communicator.process + 1]);
        let entries = counts[first..end].iter().sum::<f64>() as usize;
        let other_rows = shape.iter().sum::<usize>() - shape[mode];
        let worthwhile =
            (entries / (ENTRIES_PER_ROW * other_rows + SMALLEST_BLOCK)).max((entries / SMALLEST_BLOCK).min(2));
        let bounds = balanced_bounds(&counts[first..end], 1 << worthwhile.clamp(1, MOST_BLOCKS).ilog2());
        let size = |ends: &[usize]| counts[first + ends[0]..first + ends[1]].iter().sum::<f64>() as usize;
        let sizes = bounds.windows(2).map(size).collect();
        let bounds = bounds.iter().map(|bound| (first + bound) as u32).collect();
        Self { communicator, shape, mode, time: time.filter(|&time| time != mode), bounds, sizes }
    }

    /// This partition for entries whose indices in modes other than its own have been renumbered.
    pub fn reshaped(&self, shape: Vec<usize>) -> Self {
        Self { shape, ..self.clone() }
    }

    /// The indices of `mode` that a block keeps sums for.
    pub(super) fn span(&self, block: &Entries, mode: usize) -> Range<usize> {
        if mode == self.mode { block.cells.span(mode) } else { 0..self.shape[mode] }
    }

    pub fn blocks(&self) -> usize {
        self.sizes.len()
    }

    /// Reads this process's share of some entries.
    pub fn read(&self, file: &dyn EntryGroups) -> Result<Sample<'_>> {
        let mut sample = self.empty_sample();
        let (own, groups) = (self.bounds[0]..self.bounds[self.blocks()], (0..file.groups()).collect::<Vec<_>>());
        // The same memory serves every round, since fresh pages cost more than the decoding.
        let mut batches = vec![Entries::with_capacity(self.shape.len(), 0); rayon::current_num_threads()];
        for groups in groups.chunks(batches.len()) {
            batches.truncate(groups.len());
            batches.par_iter_mut().zip(groups).try_for_each(|(batch, &group)| {
                batch.clear();
                file.append_within(group, self.mode, own.clone(), batch)
            })?;
            sample.add(&batches);
        }
        Ok(sample)
    }

    pub fn empty_sample(&self) -> Sample<'_> {
        let mut blocks = vec![Entries::with_capacity(self.shape.len(), 0); self.blocks()];
        // A mode's columns are reserved one after another. Trees free all but one mode's, and so
        // leave long stretches that the factors can reuse, not many short ones.
        for mode in 0..self.shape.len() {
            blocks.iter_mut().zip(&self.sizes).for_each(|(block, &size)| block.cells.indices[mode].reserve_exact(size));
        }
        blocks.iter_mut().zip(&self.sizes).for_each(|(block, &size)| block.values.reserve_exact(size));
        Sample { partition: self, blocks }
    }
}

/// Cuts the indices of `counts` into `parts` ranges of nearly equal totals.
pub fn balanced_bounds(counts: &[f64], parts: usize) -> Vec<usize> {
    let share = counts.iter().sum::<f64>() / parts as f64;
    let (mut bounds, mut total) = (vec![0], 0.0);
    for (index, count) in counts.iter().enumerate() {
        while bounds.len() < parts && total + count / 2.0 > share * bounds.len() as f64 {
            bounds.push(index);
        }
        total += count;
    }
    bounds.resize(parts + 1, counts.len());
    bounds
}

impl Sample<'_> {
    /// This process's entries, in one piece.
    pub fn into_entries(self) -> Entries {
        let mut entries =
            Entries::with_capacity(self.partition.shape.len(), self.blocks.iter().map(Entries::len).sum());
        self.blocks.into_iter().for_each(|block| entries.append(&block));
        entries
    }

    /// Adds entries of this process's share, each to its block.
    pub fn add(&mut self, batches: &[Entries]) {
        let (bounds, mode) = (&self.partition.bounds, self.partition.mode);
        let runs_by_block = |batch: &Entries| {
            let (indices, mut runs, mut first) = (&batch.cells.indices[mode], vec![Vec::new(); bounds.len() - 1], 0);
            while let Some(&index) = indices.get(first) {
                let block = bounds.partition_point(|&bound| bound <= index) - 1;
                let own = bounds[block]..bounds[block + 1];
                let length = indices[first..].iter().take_while(|index| own.contains(index)).count();
                runs[block].push(first as u32..(first + length) as u32);
                first += length;
            }
            runs
        };
        let runs: Vec<Vec<Vec<Range<u32>>>> = batches.par_iter().map(runs_by_block).collect();
        self.blocks.par_iter_mut().enumerate().with_max_len(1).for_each(|(number, block)| {
            for (batch, runs) in batches.iter().zip(&runs) {
                runs[number].iter().for_each(|run| block.append_range(batch, run.start as usize..run.end as usize));
            }
        });
    }

    /// Σ `term(block, k)` over the entries with each index of `mode`, over all processes.
    pub fn sum_by_index(&self, mode: usize, term: impl Fn(&Entries, usize) -> f64 + Sync) -> Vec<f64> {
        let share = |block: &Entries| {
            let span = self.partition.span(block, mode);
            let mut sums = vec![0.0; span.len()];
            block.cells.indices[mode]
                .iter()
                .enumerate()
                .for_each(|(k, &index)| sums[index as usize - span.start] += term(block, k));
            vec![(span.start, sums)]
        };
        self.partition.communicator.sum(&[self.partition.shape[mode]], self.blocks.par_iter().map(share)).remove(0)
    }

    /// `counts[mode][index]`: the entries with that index.
    pub fn counts(&self) -> Vec<Vec<f64>> {
        let Partition { shape, communicator, .. } = self.partition;
        let share = |block: &Entries| {
            let spans = (0..shape.len()).map(|mode| (mode, self.partition.span(block, mode)));
            spans.map(|(mode, span)| (span.start, block.cells.counts(mode, span))).collect()
        };
        communicator.sum(shape, self.blocks.par_iter().map(share))
    }

    /// The number of entries, over all processes.
    pub fn count(&self) -> f64 {
        self.partition.communicator.total(self.blocks.iter().map(Entries::len).sum::<usize>() as f64)
    }

    pub fn statistics(&self) -> Statistics {
        Statistics::of(&self.blocks, self.count(), self.partition.communicator)
    }

    /// Puts each entry in its cell of `array`.
    pub fn write_to(&self, array: &mut Field, units: Units) {
        for block in &self.blocks {
            for (k, value) in block.values.iter().enumerate() {
                let position = array.position(block.cells.cell(k));
                array.values[position] = ((value - units.origin) / units.unit) as f32;
            }
        }
    }

    pub fn transform(&mut self, transform: &Transform) {
        if !transform.is_identity() {
            self.blocks.par_iter_mut().for_each(|Entries { cells, values }| {
                values
                    .iter_mut()
                    .zip(&cells.indices[transform.mode()])
                    .for_each(|(value, &index)| *value = transform.apply(*value, index as usize));
            });
        }
    }

    pub fn subtract(&mut self, amount: f64) {
        self.blocks.par_iter_mut().for_each(|block| block.values.iter_mut().for_each(|value| *value -= amount));
    }

    pub fn divide(&mut self, divisor: f64) {
        self.blocks.par_iter_mut().for_each(|block| block.values.iter_mut().for_each(|value| *value /= divisor));
    }
}
