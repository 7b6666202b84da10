//! Entries sorted into a tree of fibers (compressed sparse fibers), and sums over them.
//!
//! Each level of the tree is a mode, and a node stands for all entries that share its path of
//! indices. A pass contracts the core with one factor row per node, so the work on the core is
//! shared: r³ per root, r² per fiber and r per entry, where a loop over entries pays r³ for each.

mod backward;
mod cursor;
mod fibers;
mod forward;
mod layout;
mod leaves;
mod packed;
mod passes;
mod stage;
mod sums;
#[cfg(test)]
mod tests;
mod walk;

use std::mem::take;
use std::ops::Range;

use super::{Cells, Entries};
use crate::random::Key;

pub use layout::Layout;
pub use packed::Packed;
pub use passes::{Targets, Wanted};

/// How far a pass looks ahead. As many leaves follow the last entry's.
const SPARE: usize = 48;

/// The entries of a fiber that are sampled together.
const RUN: usize = 16;

#[derive(Debug, Clone)]
pub struct FiberTree {
    layout: Layout,
    /// From the roots to the fibers; the entries are the leaves below them.
    levels: Vec<Level>,
    /// Each entry's index in the leaf mode, then `SPARE` copies of the least.
    leaves: Vec<u32>,
    /// The entries of each fiber in turn, four at a time.
    fours: Vec<Four>,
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

/// One to four entries of a fiber: their count less one in the low two bits, and above them whether they are its last.
#[derive(Debug, Clone, Copy)]
struct Four(u8);

impl Four {
    #[inline(always)]
    fn entries(self) -> usize {
        usize::from(self.0 & 3) + 1
    }

    #[inline(always)]
    fn ends_fiber(self) -> bool {
        self.0 & 4 != 0
    }

    /// The fours of the fibers whose entries start at `starts`.
    fn of_fibers(starts: &[u32]) -> Vec<Self> {
        let lengths = || starts.windows(2).map(|ends| (ends[1] - ends[0]) as usize);
        let (mut fours, mut end) = (vec![Self(3); lengths().map(|length| length.div_ceil(4)).sum()], 0);
        for length in lengths() {
            end += length.div_ceil(4);
            fours[end - 1] = Self(4 | ((length - 1) % 4) as u8);
        }
        fours
    }
}

impl FiberTree {
    /// The tree of `entries`, which lives on in their memory.
    pub fn new(mut entries: Entries, layout: &Layout) -> Self {
        entries.sort_by(layout.inner());
        Self { values: entries.values, ..Self::of_sorted(entries.cells, layout) }
    }

    /// A tree with no values, and the position in `cells` of each of its entries.
    pub fn of_cells(cells: &Cells, layout: &Layout) -> (Self, Vec<u32>) {
        let positions = cells.sorted_by(layout.inner());
        (Self::of_sorted(cells.select(&positions), layout), positions)
    }

    /// From the fibers up: a level's nodes are the runs of its children that share their path down to it.
    fn of_sorted(mut cells: Cells, layout: &Layout) -> Self {
        let spans: Vec<Range<usize>> = (0..cells.order()).map(|mode| cells.span(mode)).collect();
        let mut leaves = take(&mut cells.indices[layout.leaf()]);
        leaves.reserve_exact(SPARE);
        leaves.extend([spans[layout.leaf()].start as u32; SPARE]);
        let mut paths = Cells { indices: layout.inner().iter().map(|&mode| take(&mut cells.indices[mode])).collect() };
        let mut levels: Vec<Level> = Vec::new();
        while paths.order() > 0 {
            let starts = paths.runs(&Vec::from_iter(0..paths.order()));
            paths = paths.select(&starts[..starts.len() - 1]);
            levels.insert(0, Level { indices: paths.indices.pop().unwrap_or_default(), starts });
        }
        let fours = Four::of_fibers(&levels[levels.len() - 1].starts);
        Self { layout: layout.clone(), levels, leaves, fours, values: Vec::new(), spans }
    }

    pub fn len(&self) -> usize {
        self.leaves.len() - SPARE
    }

    /// The values, in the tree's order.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// The entries of each fiber, as ranges of the tree's order.
    pub fn fibers(&self) -> impl ExactSizeIterator<Item = Range<usize>> {
        self.levels[self.levels.len() - 1].starts.windows(2).map(|pair| pair[0] as usize..pair[1] as usize)
    }

    /// About a `share` of the cells, in runs within fibers. Which ones depends on their fiber alone, not on the tree.
    pub fn some_cells(&self, share: f64) -> Cells {
        let (cells, root) = (self.cells(), Key::new(0, "some cells"));
        let mut positions = Vec::new();
        for fiber in self.fibers() {
            let inner = cells.cell(fiber.start).enumerate().filter(|&(mode, _)| mode != self.layout.leaf());
            let key = inner.fold(root, |key, (_, index)| key.child(index.into()));
            for (run, first) in (0..).zip(fiber.clone().step_by(RUN)) {
                if key.child(run).uniform() < share {
                    positions.extend(first as u32..fiber.end.min(first + RUN) as u32);
                }
            }
        }
        cells.select(&positions)
    }

    /// The cells, in the tree's order.
    pub fn cells(&self) -> Cells {
        let mut cells = Cells::with_capacity(self.layout.modes().len(), self.len());
        for (depth, level) in self.levels.iter().enumerate() {
            let column = &mut cells.indices[self.layout.modes()[depth]];
            for (node, &index) in level.indices.iter().enumerate() {
                let end = self.levels[depth..].iter().fold(node + 1, |next, level| level.starts[next] as usize);
                column.resize(end, index);
            }
        }
        cells.indices[self.layout.leaf()].extend(&self.leaves[..self.len()]);
        cells
    }
}
