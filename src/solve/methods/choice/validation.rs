//! The validation part of the training entries, chosen as the test entries were, or in the shape of the gaps.
//!
//! Whether an entry is held out depends on its cell and on counts, never on its value, its place in
//! the file or the number of processes.

use rayon::prelude::*;

use super::gaps::GapShapes;
use crate::data::{Outline, Sample};
use tcsi_model::Split;
use tcsi_tensor::{Entries, Key};

pub(super) const SHARE: f64 = 0.1;

/// More validation entries than this would tell settings apart no better.
pub(super) const MOST: f64 = 250_000.0;

/// Fewer training entries than this leave too few to validate on.
pub const FEWEST_ENTRIES: f64 = 200.0;

/// The most cells whose pattern of gaps is looked at.
const LARGEST_PATTERN: f64 = (1 << 26) as f64;

/// Moves the validation entries out of `sample`, and gives them.
pub fn hold_out<'a>(sample: &mut Sample<'a>, outline: &Outline<'_>, seed: u64) -> Sample<'a> {
    let partition = sample.partition;
    let key = Key::new(seed, "validation");
    let chance =
        |block: &Entries, k: usize| block.cells.cell(k).fold(key, |key, index| key.child(index.into())).uniform();
    let share = SHARE.min(MOST / sample.count());
    match (outline.split, partition.time) {
        (Split::Time, Some(time)) => {
            let chances = chances_of_latest(&sample.sum_by_index(time, |_, _| 1.0));
            divide(sample, |block| {
                (0..block.len()).map(|k| chance(block, k) < chances[block.cells.indices[time][k] as usize]).collect()
            })
        }
        (Split::UserLast, Some(time)) => divide(sample, |block| {
            let (users, times) = (&block.cells.indices[partition.mode], &block.cells.indices[time]);
            let mut held = vec![false; block.len()];
            let sorted = block.cells.sorted_by(&[partition.mode, time]);
            for history in sorted.chunk_by(|&a, &b| users[a as usize] == users[b as usize]) {
                let slices = || history.chunk_by(|&a, &b| times[a as usize] == times[b as usize]);
                let counts: Vec<f64> = slices().map(|slice| slice.len() as f64).collect();
                for (slice, limit) in slices().zip(chances_of_latest(&counts)) {
                    slice.iter().for_each(|&k| held[k as usize] = chance(block, k as usize) < limit);
                }
            }
            held
        }),
        _ => match like_the_gaps(sample, outline, share, key) {
            Some(hidden) => divide(sample, |block| {
                (0..block.len()).map(|k| hidden.binary_search(&position(block, k, &partition.shape)).is_ok()).collect()
            }),
            None => divide(sample, |block| (0..block.len()).map(|k| chance(block, k) < share).collect()),
        },
    }
}

fn position(block: &Entries, k: usize, shape: &[usize]) -> usize {
    block.cells.cell(k).zip(shape).fold(0, |position, (index, size)| position * size + index as usize)
}

/// The positions of a `share` of the entries in the shape of the gaps, if the tensor is dense and its gaps have one.
fn like_the_gaps(sample: &Sample<'_>, outline: &Outline<'_>, share: f64, key: Key) -> Option<Vec<usize>> {
    if !outline.is_dense() || outline.cells() > LARGEST_PATTERN {
        return None;
    }
    let (cells, shape) = (outline.cells() as usize, &sample.partition.shape);
    let mut bits = vec![0u32; cells.div_ceil(32)];
    let positions = sample.blocks.iter().flat_map(|block| (0..block.len()).map(|k| position(block, k, shape)));
    positions.for_each(|position| bits[position / 32] |= 1 << (position % 32));
    // No two processes have the same cell, so the sum of their bits is the union.
    let own = vec![(0, bits.iter().map(|&word| word.into()).collect())];
    let bits = sample.partition.communicator.sum(&[bits.len()], [own].into_par_iter()).remove(0);
    let seen = (0..cells).map(|position| bits[position / 32] as u32 >> (position % 32) & 1 == 1);
    GapShapes::find(shape, seen)?.hide((share * outline.count) as usize, key)
}

/// The chance for each slice's entries to be among the latest tenth: 1 after the slice in which
/// that tenth begins, and 0 before it.
fn chances_of_latest(counts: &[f64]) -> Vec<f64> {
    let mut earlier = (1.0 - SHARE) * counts.iter().sum::<f64>();
    let chance = |&count: &f64| {
        earlier -= count;
        (-earlier / count.max(1.0)).clamp(0.0, 1.0)
    };
    counts.iter().map(chance).collect()
}

fn divide<'a>(sample: &mut Sample<'a>, is_held: impl Fn(&Entries) -> Vec<bool> + Sync) -> Sample<'a> {
    let divide_block = |block: &mut Entries| {
        let is_held = is_held(block);
        let (held, kept): (Vec<u32>, Vec<u32>) = (0..block.len() as u32).partition(|&k| is_held[k as usize]);
        let held = block.select(&held);
        block.keep(&kept);
        held
    };
    Sample { partition: sample.partition, blocks: sample.blocks.par_iter_mut().map(divide_block).collect() }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::communicator::Communicator;
    use crate::data::{Partition, SideInformation};
    use tcsi_model::{Axis, Mode};

    /// User u rates 20 movies in each of the slices u..u + 10.
    fn held_cells(split: Split) -> Vec<[u32; 2]> {
        let mut entries = Entries::with_capacity(3, 0);
        (0..100).for_each(|user| (0..200).for_each(|movie| entries.push([user, movie, user + movie / 20], 1.0)));
        let partition = Partition::balanced(Communicator::ALONE, vec![100, 200, 110], 0, Some(2), &[200.0; 100]);
        let mut sample = partition.empty_sample();
        sample.add(std::slice::from_ref(&entries));
        let modes =
            partition.shape.iter().map(|&size| Mode::new(String::new(), size, Axis::Labels)).collect::<Vec<_>>();
        let side = SideInformation::new(Vec::new(), &partition.shape);
        let outline = Outline {
            events: false,
            modes: &modes,
            split,
            side: &side,
            count: 20_000.0,
            entries: 20_000.0,
            is_rating: true,
        };
        let held = hold_out(&mut sample, &outline, 0);
        assert_eq!(sample.count() + held.count(), 20_000.0);
        assert!((held.count() - 2000.0).abs() < 150.0);
        held.blocks
            .iter()
            .flat_map(|block| (0..block.len()).map(|k| [0, 2].map(|mode| block.cells.indices[mode][k])))
            .collect()
    }

    #[test]
    fn validation_mirrors_the_split() {
        assert!(held_cells(Split::Time).iter().all(|&[_, slice]| slice >= 94));
        assert!(held_cells(Split::UserLast).iter().all(|&[user, slice]| slice == user + 9));
        assert!(held_cells(Split::Random).iter().any(|&[_, slice]| slice < 5));
    }
}
