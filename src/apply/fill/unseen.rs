//! Cells that are never observed, such as land in a series of sea temperatures: the fibers along one
//! mode that have no entry at all.

use tcsi_artifact::{Dataset, Part};
use tcsi_formats::cube::next_cell;
use tcsi_messages::Result;

/// The least share of the fibers that is worth a note.
const NOTABLE: f64 = 0.01;
/// How many times more empty fibers there must be than chance would give.
const BEYOND_CHANCE: f64 = 10.0;

/// The fibers along one mode, and which of them have an entry.
pub(super) struct Unseen {
    pub(super) mode: usize,
    /// The tensor's shape, with size 1 in `mode`.
    shape: Vec<usize>,
    /// The distance between the numbers of neighbouring fibers; 0 along `mode`.
    strides: Vec<usize>,
    /// A bit for each fiber.
    seen: Vec<u64>,
    length: usize,
    entries: u64,
}

impl Unseen {
    /// The fibers along each of `modes`, in one pass. A test entry was observed too, so its place counts.
    pub(super) fn along(dataset: &Dataset, modes: impl Iterator<Item = usize>) -> Result<Vec<Self>> {
        let mut all: Vec<Self> = modes.map(|mode| Self::new(dataset.shape(), mode)).collect();
        for part in [Part::Train, Part::Test] {
            for batch in dataset.entries(part)?.batches() {
                let batch = batch?;
                for unseen in &mut all {
                    unseen.entries += batch.len() as u64;
                    for k in 0..batch.len() {
                        let fiber = unseen.fiber(batch.cells.cell(k).map(|index| index as usize));
                        unseen.seen[fiber / 64] |= 1 << (fiber % 64);
                    }
                }
            }
        }
        Ok(all)
    }

    fn new(mut shape: Vec<usize>, mode: usize) -> Self {
        let length = std::mem::replace(&mut shape[mode], 1);
        let stride = |other: usize| if other == mode { 0 } else { shape[other + 1..].iter().product() };
        let (strides, seen) =
            ((0..shape.len()).map(stride).collect(), vec![0; shape.iter().product::<usize>().div_ceil(64)]);
        Self { mode, shape, strides, seen, length, entries: 0 }
    }

    /// Whether `cell` lies on a fiber with no entry.
    #[inline]
    pub(super) fn has(&self, cell: impl Iterator<Item = usize>) -> bool {
        self.is_empty(self.fiber(cell))
    }

    /// The number of cells on fibers with no entry.
    pub(super) fn cells(&self) -> u64 {
        let seen: u64 = self.seen.iter().map(|word| u64::from(word.count_ones())).sum();
        (self.shape.iter().product::<usize>() as u64 - seen) * self.length as u64
    }

    /// Whether the empty fibers look like a place that is never observed. Chance cannot explain them, and
    /// they lie together along every other mode, as lost days and blackouts do not. `counts` has each index's
    /// entries: an index with none, such as a dead column, is left out of the reckoning.
    pub(super) fn looks_like_a_region(&self, counts: &[Vec<u32>]) -> bool {
        let others: Vec<usize> = (0..self.shape.len()).filter(|&mode| self.shape[mode] > 1).collect();
        let (mut live, mut empty) = (0.0, 0.0);
        // Along each other mode: the empty fibers that have a next one, and those whose next one is empty too.
        let mut pairs = vec![[0.0; 2]; others.len()];
        let mut cell = vec![0; self.shape.len()];
        for fiber in 0..self.shape.iter().product() {
            if others.iter().all(|&mode| counts[mode][cell[mode]] > 0) {
                live += 1.0;
                if self.is_empty(fiber) {
                    empty += 1.0;
                    for (pair, &mode) in pairs.iter_mut().zip(&others).filter(|(_, m)| cell[**m] + 1 < self.shape[**m])
                    {
                        pair[0] += 1.0;
                        pair[1] += f64::from(u8::from(self.is_empty(fiber + self.strides[mode])));
                    }
                }
            }
            next_cell(&mut cell, &self.shape);
        }
        let slices = counts[self.mode].iter().filter(|&&count| count > 0).count() as f64;
        let by_chance = live * (1.0 - self.entries as f64 / (live * slices)).max(0.0).powf(slices);
        let lie_together = pairs.iter().all(|[all, alike]| *alike > all * (1.0 + empty / live) / 2.0);
        empty > NOTABLE * live && empty > BEYOND_CHANCE * by_chance && lie_together
    }

    #[inline]
    fn fiber(&self, cell: impl Iterator<Item = usize>) -> usize {
        cell.zip(&self.strides).map(|(index, stride)| index * stride).sum()
    }

    #[inline]
    fn is_empty(&self, fiber: usize) -> bool {
        self.seen[fiber / 64] >> (fiber % 64) & 1 == 0
    }
}
