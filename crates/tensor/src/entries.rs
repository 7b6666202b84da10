//! Sparse tensors in coordinate form: a column of indices for each mode.

use std::ops::{Range, RangeInclusive};

/// The orders of tensor that are supported.
pub const ORDERS: RangeInclusive<usize> = 2..=6;

/// Stands where a cell has no index: an id that the dataset lacks, or the free mode of a fiber.
pub const NO_INDEX: u32 = u32::MAX;

/// Positions in a tensor.
#[derive(Debug, Clone, PartialEq, Eq, Default)]
pub struct Cells {
    /// `indices[mode][k]` is the 0-based index of cell `k`. The columns are equally long.
    pub indices: Vec<Vec<u32>>,
}

/// Cells and the value of each.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct Entries {
    pub cells: Cells,
    pub values: Vec<f64>,
}

impl Cells {
    pub fn with_capacity(order: usize, capacity: usize) -> Self {
        Self { indices: (0..order).map(|_| Vec::with_capacity(capacity)).collect() }
    }

    pub fn order(&self) -> usize {
        self.indices.len()
    }

    pub fn len(&self) -> usize {
        self.indices.first().map_or(0, Vec::len)
    }

    /// The indices of cell `k`, by mode.
    #[inline]
    pub fn cell(&self, k: usize) -> impl Iterator<Item = u32> + Clone {
        self.indices.iter().map(move |column| column[k])
    }

    #[inline]
    pub fn push(&mut self, cell: impl IntoIterator<Item = u32>) {
        for (column, index) in self.indices.iter_mut().zip(cell) {
            column.push(index);
        }
    }

    /// The smallest range that holds every index of `mode`.
    pub fn span(&self, mode: usize) -> Range<usize> {
        let extremes = |(least, most): (u32, u32), &index: &u32| (least.min(index), most.max(index));
        let (least, most) = self.indices[mode].iter().fold((u32::MAX, 0), extremes);
        if least > most { 0..0 } else { least as usize..most as usize + 1 }
    }

    /// The cells that have each index of `mode`, within `span`.
    pub fn counts(&self, mode: usize, span: Range<usize>) -> Vec<f64> {
        let mut counts = vec![0u32; span.len()];
        self.indices[mode].iter().for_each(|&index| counts[index as usize - span.start] += 1);
        counts.into_iter().map(f64::from).collect()
    }

    /// The cells' positions in order of their indices in `modes`, the first most significant. It is
    /// a stable counting sort for each mode.
    pub fn sorted_by(&self, modes: &[usize]) -> Vec<u32> {
        let mut positions: Vec<u32> = (0..self.len() as u32).collect();
        let mut sorted = vec![0; self.len()];
        // A pass changes nothing while the cells are in order already.
        for &mode in modes.iter().rev().skip_while(|&&mode| self.indices[mode].is_sorted()) {
            let (indices, span) = (&self.indices[mode], self.span(mode));
            let mut next = vec![0u32; span.len() + 1];
            indices.iter().for_each(|&index| next[index as usize - span.start + 1] += 1);
            (1..next.len()).for_each(|k| next[k] += next[k - 1]);
            for &position in &positions {
                let slot = &mut next[indices[position as usize] as usize - span.start];
                sorted[*slot as usize] = position;
                *slot += 1;
            }
            std::mem::swap(&mut positions, &mut sorted);
        }
        positions
    }

    /// Where each run of cells with the same indices in `modes` starts, and where the last one ends.
    pub fn runs(&self, modes: &[usize]) -> Vec<u32> {
        let mut differs = vec![false; self.len().saturating_sub(1)];
        for indices in modes.iter().map(|&mode| &self.indices[mode]).filter(|indices| !indices.is_empty()) {
            differs.iter_mut().zip(indices.iter().zip(&indices[1..])).for_each(|(differs, (a, b))| *differs |= a != b);
        }
        // Every position is written and only a start is kept, since a branch would be mispredicted at each.
        let mut starts = vec![0; differs.iter().filter(|&&differs| differs).count() + 1 + self.len().min(1)];
        let mut next = self.len().min(1);
        for (position, differs) in (1..).zip(differs) {
            starts[next] = position;
            next += usize::from(differs);
        }
        starts[next] = self.len() as u32;
        starts
    }

    /// The cells at `positions`, in that order.
    pub fn select(&self, positions: &[u32]) -> Self {
        Self { indices: self.indices.iter().map(|column| gather(column, positions)).collect() }
    }
}

impl Entries {
    pub fn with_capacity(order: usize, capacity: usize) -> Self {
        Self { cells: Cells::with_capacity(order, capacity), values: Vec::with_capacity(capacity) }
    }

    pub fn len(&self) -> usize {
        self.values.len()
    }

    #[inline]
    pub fn push(&mut self, cell: impl IntoIterator<Item = u32>, value: f64) {
        self.cells.push(cell);
        self.values.push(value);
    }

    /// Removes the entries, and keeps their memory.
    pub fn clear(&mut self) {
        self.cells.indices.iter_mut().for_each(Vec::clear);
        self.values.clear();
    }

    pub fn append(&mut self, other: &Self) {
        self.append_range(other, 0..other.len());
    }

    #[inline]
    pub fn append_range(&mut self, other: &Self, range: Range<usize>) {
        for (column, more) in self.cells.indices.iter_mut().zip(&other.cells.indices) {
            column.extend_from_slice(&more[range.clone()]);
        }
        self.values.extend_from_slice(&other.values[range]);
    }

    /// Keeps the entries at `positions`, in that order. It writes them back into the same memory:
    /// an allocator does not hand one thread's freed columns to another, so copies would double the peak.
    pub fn keep(&mut self, positions: &[u32]) {
        fn keep<T: Copy>(items: &mut Vec<T>, positions: &[u32]) {
            let kept = gather(items, positions);
            items.clear();
            items.extend(kept);
        }
        self.cells.indices.iter_mut().for_each(|column| keep(column, positions));
        keep(&mut self.values, positions);
    }

    /// Puts the entries in order of their indices in `modes`, unless they are already. It is stable.
    pub fn sort_by(&mut self, modes: &[usize]) {
        let key = |k: usize| modes.iter().map(move |&mode| (mode, k)).map(|(mode, k)| self.cells.indices[mode][k]);
        let runs = self.cells.runs(modes);
        if !runs[..runs.len() - 1].is_sorted_by(|&a, &b| key(a as usize).lt(key(b as usize))) {
            self.keep(&self.cells.sorted_by(modes));
        }
    }

    /// The entries at `positions`, in that order.
    pub fn select(&self, positions: &[u32]) -> Self {
        Self { cells: self.cells.select(positions), values: gather(&self.values, positions) }
    }
}

fn gather<T: Copy>(items: &[T], positions: &[u32]) -> Vec<T> {
    positions.iter().map(|&position| items[position as usize]).collect()
}
