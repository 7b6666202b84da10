//! Products of sparse matrices with thin dense ones.
//!
//! A product is bound by memory, so it runs in single precision. Its tasks depend on the matrix alone and their
//! sums are added in order, so the thread count changes no number.

use std::ops::Range;

use pulp::{Arch, Simd, WithSimd};
use rayon::prelude::*;

use super::{Entry, Panel, Sparse};

/// The rows of a product that one task computes.
const BAND: usize = 128;

/// The SIMD vectors of a row's sums that stay in registers.
const REGISTERS: usize = 8;

/// A task of AᵀAB has a whole result of its own, which pays only if it has this many entries for each row of it.
const ENTRIES_PER_COLUMN: usize = 64;
const MOST_TASKS: usize = 8;

impl Sparse {
    /// AB, where A is this matrix.
    pub fn times(&self, right: &Panel) -> Panel {
        let mut product = Panel::zeros(self.rows(), right.width);
        let arch = Arch::new();
        product.values.par_chunks_mut(BAND * right.width).enumerate().for_each(|(band, target)| {
            arch.dispatch(RowBand { left: self, right, first_row: band * BAND, target });
        });
        product
    }

    /// AᵀAB, in one pass over A and without storing AB.
    pub fn gram_times(&self, right: &Panel) -> Panel {
        let tasks = 1 << (self.len() / (ENTRIES_PER_COLUMN * self.columns())).clamp(1, MOST_TASKS).ilog2();
        let part = |task: usize| {
            let rows = task * self.rows() / tasks..(task + 1) * self.rows() / tasks;
            Arch::new().dispatch(GramPart { left: self, right, rows })
        };
        let parts: Vec<Panel> = (0..tasks).into_par_iter().map(part).collect();
        let add = |mut sum: Panel, part: Panel| {
            sum.values.iter_mut().zip(part.values).for_each(|(sum, term)| *sum += term);
            sum
        };
        parts.into_iter().reduce(add).expect("there is a task")
    }
}

struct RowBand<'a> {
    left: &'a Sparse,
    right: &'a Panel,
    first_row: usize,
    target: &'a mut [f32],
}

impl WithSimd for RowBand<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        for (row, sums) in (self.first_row..).zip(self.target.chunks_exact_mut(self.right.width)) {
            gather(simd, self.left.row(row), self.right, sums);
        }
    }
}

struct GramPart<'a> {
    left: &'a Sparse,
    right: &'a Panel,
    rows: Range<usize>,
}

impl WithSimd for GramPart<'_> {
    type Output = Panel;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Panel {
        let (mut product, mut sums) =
            (Panel::zeros(self.left.columns(), self.right.width), vec![0.0; self.right.width]);
        for row in self.rows {
            gather(simd, self.left.row(row), self.right, &mut sums);
            if sums.iter().any(|&sum| sum != 0.0) {
                scatter(simd, self.left.row(row), &sums, &mut product);
            }
        }
        product
    }
}

/// Calls `$kernel::<_, N>(first vector, ..)` for each group of at most [`REGISTERS`] vectors in a row of `$vectors`.
macro_rules! by_groups {
    ($vectors:expr, $kernel:ident($($argument:expr),*)) => {
        for first in (0..$vectors).step_by(REGISTERS) {
            match $vectors - first {
                1 => $kernel::<_, 1>(first, $($argument),*),
                2 => $kernel::<_, 2>(first, $($argument),*),
                3 => $kernel::<_, 3>(first, $($argument),*),
                4 => $kernel::<_, 4>(first, $($argument),*),
                5 => $kernel::<_, 5>(first, $($argument),*),
                6 => $kernel::<_, 6>(first, $($argument),*),
                7 => $kernel::<_, 7>(first, $($argument),*),
                _ => $kernel::<_, REGISTERS>(first, $($argument),*),
            }
        }
    };
}

/// Sets `sums` to `row` times `right`.
#[inline(always)]
fn gather<S: Simd>(simd: S, row: &[Entry], right: &Panel, sums: &mut [f32]) {
    let (sums, last_sums) = S::as_mut_simd_f32s(sums);
    by_groups!(sums.len(), gather_group(simd, row, right, sums));
    last_sums.fill(0.0);
    for &Entry { column, value } in if last_sums.is_empty() { &[] } else { row } {
        let terms = S::as_simd_f32s(right.row(column as usize)).1;
        last_sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += value * term);
    }
}

#[inline(always)]
fn gather_group<S: Simd, const COUNT: usize>(
    first: usize,
    simd: S,
    row: &[Entry],
    right: &Panel,
    sums: &mut [S::f32s],
) {
    let mut held = [simd.splat_f32s(0.0); COUNT];
    for &Entry { column, value } in row {
        let terms = &S::as_simd_f32s(right.row(column as usize)).0[first..first + COUNT];
        for k in 0..COUNT {
            held[k] = simd.mul_add_e_f32s(simd.splat_f32s(value), terms[k], held[k]);
        }
    }
    sums[first..first + COUNT].copy_from_slice(&held);
}

/// Adds the outer product of `row` and `terms` to `target`.
#[inline(always)]
fn scatter<S: Simd>(simd: S, row: &[Entry], terms: &[f32], target: &mut Panel) {
    let (terms, last_terms) = S::as_simd_f32s(terms);
    by_groups!(terms.len(), scatter_group(simd, row, terms, target));
    for &Entry { column, value } in if last_terms.is_empty() { &[] } else { row } {
        let sums = S::as_mut_simd_f32s(target.row_mut(column as usize)).1;
        sums.iter_mut().zip(last_terms).for_each(|(sum, term)| *sum += value * term);
    }
}

#[inline(always)]
fn scatter_group<S: Simd, const COUNT: usize>(
    first: usize,
    simd: S,
    row: &[Entry],
    terms: &[S::f32s],
    target: &mut Panel,
) {
    let held: [S::f32s; COUNT] = *terms[first..].first_chunk().expect("a group lies within its row");
    for &Entry { column, value } in row {
        let sums = &mut S::as_mut_simd_f32s(target.row_mut(column as usize)).0[first..first + COUNT];
        for k in 0..COUNT {
            sums[k] = simd.mul_add_e_f32s(simd.splat_f32s(value), held[k], sums[k]);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Matrix;
    use crate::random::Key;

    #[test]
    fn products_agree_with_dense_ones_at_any_width() {
        let key = Key::new(0, "matrix");
        let dense = Matrix::from_fn(900, 11, |row, column| {
            (key.child(row as u64).child(column as u64).uniform() * 3.0).floor()
        });
        let cells = (0..900).flat_map(|row| (0..11).map(move |column| (row, column)));
        let triplets =
            cells.map(|cell| (cell.0 as u32, cell.1 as u32, dense[cell] as f32)).filter(|triplet| triplet.2 > 0.0);
        let sparse = Sparse::new([900, 11], triplets, f32::max);
        for width in [1, 8, 13, 40, 64, 139] {
            // Small whole numbers leave nothing to rounding.
            let right = Matrix::from_fn(11, width, |row, column| ((row * 7 + column * 3) % 5) as f64 - 2.0);
            assert_eq!(sparse.times(&Panel::new(&right)).to_matrix(), dense.times(&right));
            assert_eq!(sparse.gram_times(&Panel::new(&right)).to_matrix(), dense.gram().times(&right));
        }
    }
}
