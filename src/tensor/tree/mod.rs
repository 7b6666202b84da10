//! Entries sorted into a tree of fibers (compressed sparse fibers), and sums over them.
//!
//! Each level of the tree is a mode, and a node stands for all entries that share its path of
//! indices. A pass contracts the core with one factor row per node, so the work on the core is
//! shared: r³ per root, r² per fiber and r per entry, where a loop over entries pays r³ for each.

mod layout;
mod leaves;
mod packed;
mod passes;
mod simd;
#[cfg(test)]
mod tests;
mod walk;

use std::ops::Range;

use super::{Cells, Entries};

pub(crate) use layout::Layout;
pub(crate) use packed::Packed;
pub(crate) use passes::Targets;
pub(crate) use simd::{accumulate_gram, padded_width};

/// How many entries ahead a row of the leaf mode is prefetched.
const LOOKAHEAD: usize = 12;

#[derive(Debug, Clone)]
pub(crate) struct FiberTree {
    layout: Layout,
    /// From the roots to the fibers; the entries are the leaves below them.
    levels: Vec<Level>,
    /// Each entry's index in the leaf mode, from the start of its span; then `LOOKAHEAD` zeros.
    leaves: Vec<u32>,
    /// Each entry's value, in the tree's order.
    values: Vec<f64>,
    /// The indices that occur in each mode lie in these ranges.
    spans: Vec<Range<usize>>,
}

#[derive(Debug, Clone, Default)]
struct Level {
    /// Each node's index in the level's mode.
    indices: Vec<u32>,
    /// The children of node k are `starts[k]..starts[k + 1]` of the next level.
    starts: Vec<u32>,
}

impl FiberTree {
    /// The tree of `entries`, which lives on in their memory.
    pub(crate) fn new(mut entries: Entries, layout: &Layout) -> Self {
        let (tree, positions) = Self::of_cells(&entries.cells, layout);
        entries.keep(&positions);
        let mut leaves = std::mem::take(&mut entries.cells.indices[layout.leaf()]);
        leaves.clear();
        leaves.reserve_exact(tree.leaves.len());
        leaves.extend(&tree.leaves);
        Self { leaves, values: entries.values, ..tree }
    }

    /// A tree with no values, and the position in `cells` of each of its entries.
    pub(crate) fn of_cells(cells: &Cells, layout: &Layout) -> (Self, Vec<u32>) {
        let positions = cells.sorted_by(layout.modes());
        let (&leaf, inner) = layout.modes().split_last().expect("a tensor has modes");
        let mut levels = vec![Level::default(); inner.len()];
        for (entry, &position) in positions.iter().enumerate() {
            let index = |depth: usize| cells.indices[inner[depth]][position as usize];
            let shared =
                (0..inner.len()).take_while(|&depth| levels[depth].indices.last() == Some(&index(depth))).count();
            for depth in shared..inner.len() {
                let first_child = levels.get(depth + 1).map_or(entry, |below| below.indices.len());
                levels[depth].indices.push(index(depth));
                levels[depth].starts.push(first_child as u32);
            }
        }
        for depth in 0..inner.len() {
            let end = levels.get(depth + 1).map_or(positions.len(), |below| below.indices.len());
            levels[depth].starts.push(end as u32);
        }
        let spans: Vec<Range<usize>> = (0..cells.order()).map(|mode| cells.span(mode)).collect();
        let leaves =
            positions.iter().map(|&position| cells.indices[leaf][position as usize] - spans[leaf].start as u32);
        let leaves = leaves.chain([0; LOOKAHEAD]).collect();
        (Self { layout: layout.clone(), levels, leaves, values: Vec::new(), spans }, positions)
    }

    fn leaf_span(&self) -> Range<usize> {
        self.spans[self.layout.leaf()].clone()
    }

    pub(crate) fn len(&self) -> usize {
        self.leaves.len() - LOOKAHEAD
    }

    /// The values, in the tree's order.
    pub(crate) fn values(&self) -> &[f64] {
        &self.values
    }

    /// The entries of each fiber, as ranges of the tree's order.
    pub(crate) fn fibers(&self) -> impl ExactSizeIterator<Item = Range<usize>> {
        self.levels[self.levels.len() - 1].starts.windows(2).map(|pair| pair[0] as usize..pair[1] as usize)
    }

    /// The cells, in the tree's order.
    pub(crate) fn cells(&self) -> Cells {
        let mut cells = Cells::with_capacity(self.layout.modes().len(), self.len());
        for (depth, level) in self.levels.iter().enumerate() {
            let column = &mut cells.indices[self.layout.modes()[depth]];
            for (node, &index) in level.indices.iter().enumerate() {
                let end = self.levels[depth..].iter().fold(node + 1, |next, level| level.starts[next] as usize);
                column.resize(end, index);
            }
        }
        let first = self.leaf_span().start as u32;
        cells.indices[self.layout.leaf()].extend(self.leaves[..self.len()].iter().map(|leaf| first + leaf));
        cells
    }
}
