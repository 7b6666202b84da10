//! The entries arranged for drawing one mode's rows: by row, in shards that fit in a cache.

use std::ops::Range;

use rayon::prelude::*;

use super::column::{IndexColumn, ValueColumn};
use crate::data::balanced_bounds;
use tcsi_tensor::{Cells, Entries, FiberTree, Layout};

/// The work of a shard, and of a row apart from its entries. An entry's is 1.
const SHARD: f64 = 8192.0;
pub(super) const ROW_COST: f64 = 16.0;

pub(super) struct Shards {
    pub(super) regressors: VectorLookup,
    /// What each of a shard's columns indexes.
    pub(super) sources: Vec<VectorTable>,
    pub(super) shards: Vec<Shard>,
}

/// Where an entry finds the vector whose dot product with its row is its value.
pub(super) enum VectorLookup {
    /// Every other mode but this one has rank 1, and only scales it. So there is a vector for each index of this mode.
    OfMode(usize),
    /// There is a vector for each fiber of the shard's tree, whose layout ends in the mode that is drawn.
    OfFibers(Layout),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum VectorTable {
    Mode(usize),
    /// A pair stands for both its modes.
    Pairs,
}

pub(super) struct Shard {
    pub(super) rows: Range<usize>,
    /// Row `rows.start + k` has the entries `starts[k]..starts[k + 1]`, in the order in which they were given.
    pub(super) starts: Vec<u32>,
    /// Rounding them adds less noise than the prior allows the model to have.
    pub(super) values: ValueColumn,
    /// For each source, every entry's index.
    pub(super) columns: Vec<IndexColumn>,
    /// The tree and each entry's fiber in it, if the regressors are those of fibers.
    pub(super) fibers: Option<(FiberTree, Vec<u32>)>,
}

impl Shards {
    /// Arranges the entries of `blocks`, of which `counts[row]` are in each row of `mode`. If there are pairs, of
    /// the `paired` modes, each entry's pair is an index after those of the modes.
    pub(super) fn new(
        blocks: &[Entries],
        paired: Option<[usize; 2]>,
        mode: usize,
        counts: &[f64],
        rank: &[usize],
    ) -> Self {
        let costs: Vec<f64> = counts.iter().map(|count| count + ROW_COST).collect();
        let mut bounds = balanced_bounds(&costs, (costs.iter().sum::<f64>() / SHARD).ceil() as usize);
        bounds.dedup();
        let by_row: Vec<Vec<u32>> = blocks.par_iter().map(|block| block.cells.sorted_by(&[mode])).collect();
        let entries_of = |rows: &[usize]| {
            let count = counts[rows[0]..rows[1]].iter().sum::<f64>() as usize;
            let mut entries = Entries::with_capacity(blocks[0].cells.order(), count);
            for (block, positions) in blocks.iter().zip(&by_row) {
                let indices = &block.cells.indices[mode];
                let first_of = |row: usize| positions.partition_point(|&k| (indices[k as usize] as usize) < row);
                entries.append(&block.select(&positions[first_of(rows[0])..first_of(rows[1])]));
            }
            entries.sort_by(&[mode]);
            entries
        };
        let without_pairs = |cells: &Cells| Cells { indices: cells.indices[..rank.len()].to_vec() };

        let others = || (0..rank.len()).filter(|&other| other != mode);
        let regressors = match others().max_by_key(|&other| rank[other]) {
            Some(widest) if others().all(|other| other == widest || rank[other] == 1) => VectorLookup::OfMode(widest),
            _ => {
                let typical = without_pairs(&entries_of(&bounds[(bounds.len() - 1) / 2..]).cells);
                VectorLookup::OfFibers(Layout::cheapest(&typical, rank, Some(mode)))
            }
        };
        let unpaired = others().filter(|other| paired.is_none_or(|paired| !paired.contains(other)));
        let sources: Vec<VectorTable> =
            paired.map(|_| VectorTable::Pairs).into_iter().chain(unpaired.map(VectorTable::Mode)).collect();
        let shard = |rows: &[usize]| {
            let Entries { mut cells, values } = entries_of(rows);
            let fibers = match &regressors {
                VectorLookup::OfMode(_) => None,
                VectorLookup::OfFibers(layout) => Some(fibers_of(&without_pairs(&cells), layout)),
            };
            let column = |&source: &VectorTable| {
                let position = if let VectorTable::Mode(mode) = source { mode } else { rank.len() };
                IndexColumn::new(std::mem::take(&mut cells.indices[position]))
            };
            let ends = counts[rows[0]..rows[1]].iter().scan(0, |end, &count| {
                *end += count as u32;
                Some(*end)
            });
            Shard {
                rows: rows[0]..rows[1],
                starts: [0].into_iter().chain(ends).collect(),
                values: ValueColumn::new(values.iter().map(|&value| value as f32).collect()),
                columns: sources.iter().map(column).collect(),
                fibers,
            }
        };
        let shards = bounds.par_windows(2).map(shard).collect();
        Self { regressors, sources, shards }
    }
}

fn fibers_of(cells: &Cells, layout: &Layout) -> (FiberTree, Vec<u32>) {
    let (tree, positions) = FiberTree::of_cells(cells, layout);
    let mut fibers = vec![0; cells.len()];
    for (fiber, entries) in (0..).zip(tree.fibers()) {
        positions[entries].iter().for_each(|&k| fibers[k as usize] = fiber);
    }
    (tree, fibers)
}
