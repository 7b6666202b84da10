//! The entries arranged for drawing one mode's rows: by row, in shards that fit in a cache.

use std::ops::Range;

use rayon::prelude::*;

use crate::solve::data::balanced_bounds;
use crate::tensor::{Entries, FiberTree, Layout};

/// The entries in a shard, where a row counts as a few entries more.
const SHARD: f64 = 8192.0;
const ROW_COST: f64 = 2.0;

pub(super) struct Shards {
    /// It ends in the mode whose rows are drawn.
    pub(super) layout: Layout,
    pub(super) shards: Vec<Shard>,
}

pub(super) struct Shard {
    pub(super) rows: Range<usize>,
    /// Sorted by row; within a row, they keep the order in which they were given.
    pub(super) entries: Entries,
    /// The pair of each entry, if there are pairs.
    pub(super) pairs: Vec<u32>,
    pub(super) tree: FiberTree,
    /// The fiber of each entry in `tree`.
    pub(super) fibers: Vec<u32>,
}

impl Shards {
    /// Arranges `entries`, of which `counts[row]` are in each row of `mode`.
    pub(super) fn new(entries: &Entries, pairs: &[u32], mode: usize, counts: &[f64], rank: &[usize]) -> Self {
        let positions = entries.cells.sorted_by(&[mode]);
        let costs: Vec<f64> = counts.iter().map(|count| count + ROW_COST).collect();
        let mut bounds = balanced_bounds(&costs, (costs.iter().sum::<f64>() / SHARD).ceil() as usize);
        bounds.dedup();
        let first_of = |row: usize| {
            positions.partition_point(|&position| (entries.cells.indices[mode][position as usize] as usize) < row)
        };
        let positions_of = |ends: &[usize]| &positions[first_of(ends[0])..first_of(ends[1])];
        let layout =
            Layout::cheapest(&entries.cells.select(positions_of(&bounds[(bounds.len() - 1) / 2..])), rank, Some(mode));
        let shard = |ends: &[usize]| {
            let own = positions_of(ends);
            let entries = entries.select(own);
            let (tree, tree_order) = FiberTree::of_cells(&entries.cells, &layout);
            let mut fibers = vec![0; entries.len()];
            (0..)
                .zip(tree.fibers())
                .for_each(|(fiber, range)| tree_order[range].iter().for_each(|&k| fibers[k as usize] = fiber));
            Shard {
                rows: ends[0]..ends[1],
                pairs: own.iter().filter_map(|&k| pairs.get(k as usize).copied()).collect(),
                entries,
                tree,
                fibers,
            }
        };
        Self { shards: bounds.par_windows(2).map(shard).collect(), layout }
    }
}
