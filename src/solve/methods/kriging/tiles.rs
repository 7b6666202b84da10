//! A large array as overlapping tiles of one shape.

use std::ops::Range;

use tcsi_tensor::{Cosines, Field};

/// The most cells in a tile.
pub(super) const LARGEST_TILE: usize = 6 << 20;

/// Each round decomposes a matrix of a learned mode's size, so a longer unordered mode is cut.
pub(super) const LONGEST_LEARNED: usize = 512;

/// Along an ordered mode, neighbours share this part of a tile.
const OVERLAP: usize = 8;

pub struct Tiles {
    pub(super) shape: Vec<usize>,
    /// For each mode, each tile's first index and the weight of each of its indices. An index's weights add up to 1.
    pieces: Vec<Vec<(usize, Vec<f32>)>>,
}

impl Tiles {
    pub(super) fn new(whole: &[usize], is_ordered: &[bool], most_cells: usize) -> Self {
        let mut shape: Vec<usize> = whole
            .iter()
            .zip(is_ordered)
            .map(|(&size, &ordered)| if ordered { size } else { size.div_ceil(size.div_ceil(LONGEST_LEARNED)) })
            .collect();
        while shape.iter().product::<usize>() > most_cells {
            // Indices without an order all inform each other, so they are parted last.
            let longest =
                (0..shape.len()).max_by_key(|&mode| shape[mode] * if is_ordered[mode] { 4 } else { 1 }).unwrap_or(0);
            shape[longest] = Cosines::fast_length(shape[longest] * 3 / 4).min(shape[longest] - 1);
        }
        let pieces = |((&size, &length), &is_ordered): ((&usize, &usize), &bool)| {
            let overlap = if is_ordered { length / OVERLAP } else { 0 };
            let count = (size - overlap).div_ceil(length - overlap);
            let starts = (0..count).map(|k| k * (size - length) / (count - 1).max(1));
            let ramp = |k: usize| ((k + 1).min(length - k).min(overlap.max(1)) as f32).powi(2);
            let mut totals = vec![0.0; size];
            starts.clone().for_each(|start| (0..length).for_each(|k| totals[start + k] += ramp(k)));
            starts.map(|start| (start, (0..length).map(|k| ramp(k) / totals[start + k]).collect())).collect()
        };
        Self { pieces: whole.iter().zip(&shape).zip(is_ordered).map(pieces).collect(), shape }
    }

    pub fn count(&self) -> usize {
        self.pieces.iter().map(Vec::len).product()
    }

    fn pieces_of(&self, mut tile: usize) -> impl Iterator<Item = &(usize, Vec<f32>)> {
        self.pieces.iter().map(move |pieces| {
            let piece = &pieces[tile % pieces.len()];
            tile /= pieces.len();
            piece
        })
    }

    pub(super) fn ranges(&self, tile: usize) -> Vec<Range<usize>> {
        self.pieces_of(tile).map(|(start, weights)| *start..start + weights.len()).collect()
    }

    /// The tile that has the most to teach about the gaps: many entries, and many cells without one.
    pub(super) fn most_telling(&self, array: &Field) -> usize {
        let lesson = |tile: &usize| {
            let window = array.window(&self.ranges(*tile));
            let entries = window.count();
            (entries.min(10 * (window.values.len() - entries)), entries)
        };
        if self.count() == 1 { 0 } else { (0..self.count()).max_by_key(lesson).unwrap_or(0) }
    }

    /// Adds `share` of a tile's `values` to `whole`, fading them where tiles overlap.
    pub(super) fn add(&self, tile: usize, values: &Field, share: f32, whole: &mut Field) {
        let fade = |weights: Vec<f32>, (_, own): &(usize, Vec<f32>)| {
            weights.iter().flat_map(|weight| own.iter().map(move |own| weight * own)).collect()
        };
        let (weights, offsets) = (self.pieces_of(tile).fold(vec![share], fade), whole.offsets(&self.ranges(tile)));
        let mut sums = whole.gather(&offsets);
        sums.update(|position, sum| sum + weights[position] * values.values[position]);
        whole.scatter(&offsets, &sums);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tiles_of_an_array_add_up_to_it() {
        let array = Field::from_fn(&[70, 600, 3], |position| (position % 17) as f32);
        let tiles = Tiles::new(&array.shape, &[true, false, false], 20_000);
        assert!(tiles.count() > 6 && tiles.shape.iter().product::<usize>() <= 20_000);
        let mut sum = Field::filled(&array.shape, 0.0);
        (0..tiles.count()).for_each(|tile| tiles.add(tile, &array.window(&tiles.ranges(tile)), 1.0, &mut sum));
        assert!(sum.values.iter().zip(&array.values).all(|(a, b)| (a - b).abs() < 1e-4));
    }
}
