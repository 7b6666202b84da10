//! The (id, time slice) pairs that have entries, such as a user's sittings.

use std::ops::Range;

use rayon::prelude::*;

use crate::data::Sample;
use tcsi_tensor::Entries;

/// With more pairs than this share of the entries, their effects cannot be told from noise.
const MOST_PAIRS: f64 = 0.95;

/// The pairs that occur in a sample whose blocks are sorted by them.
pub struct Pairs {
    pub modes: [usize; 2],
    /// In block b, pair k has the entries `starts[b][k]..starts[b][k + 1]`.
    starts: Vec<Vec<u32>>,
    /// By block, the indices of each pair.
    pub keys: Vec<Vec<[u32; 2]>>,
}

impl Pairs {
    /// Sorts each block by its pairs, and finds them. There are none without a time mode.
    pub fn group(sample: &mut Sample<'_>) -> Option<Self> {
        let modes = [sample.partition.mode, sample.partition.time?];
        let group_block = |block: &mut Entries| {
            block.sort_by(&modes);
            let starts = block.cells.runs(&modes);
            let key = |&start: &u32| modes.map(|mode| block.cells.indices[mode][start as usize]);
            (starts[..starts.len() - 1].iter().map(key).collect(), starts)
        };
        let (keys, starts): (Vec<Vec<[u32; 2]>>, _) = sample.blocks.par_iter_mut().map(group_block).unzip();
        let pairs = sample.partition.communicator.total(keys.iter().map(Vec::len).sum::<usize>() as f64);
        (pairs <= MOST_PAIRS * sample.count()).then_some(Self { modes, starts, keys })
    }

    /// The entries of each pair of a block.
    pub(super) fn of_block(&self, block: usize) -> impl ExactSizeIterator<Item = Range<usize>> {
        self.starts[block].windows(2).map(|ends| ends[0] as usize..ends[1] as usize)
    }

    /// For each block, the number of each entry's pair, counted over all the blocks.
    pub fn of_entries(&self) -> Vec<Vec<u32>> {
        let of_block = |number: usize| {
            let first: usize = self.starts[..number].iter().map(|starts| starts.len() - 1).sum();
            let mut pairs = Vec::with_capacity(self.starts[number].last().map_or(0, |&end| end as usize));
            (first as u32..).zip(self.of_block(number)).for_each(|(pair, entries)| pairs.resize(entries.end, pair));
            pairs
        };
        (0..self.starts.len()).into_par_iter().map(of_block).collect()
    }
}
