//! Large dense tensors in single precision. The last index runs fastest, and NaN marks a missing cell.
//!
//! Work is cut into pieces by the shape alone, so the thread count changes no number.

use std::ops::Range;

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatMut, MatRef, Par};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::registers::clear_upper_halves;
use super::{Cells, Matrix};

/// About how many values one task handles.
pub const PIECE: usize = 1 << 14;

/// The most partial sums of a Gram matrix.
const PARTIAL_SUMS: usize = 16;

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Field {
    pub shape: Vec<usize>,
    pub values: Vec<f32>,
}

impl Field {
    pub fn filled(shape: &[usize], value: f32) -> Self {
        Self { shape: shape.to_vec(), values: vec![value; shape.iter().product()] }
    }

    /// The field with `value(position)` at each position.
    pub fn from_fn(shape: &[usize], value: impl Fn(usize) -> f32 + Sync + Send) -> Self {
        let positions = (0..shape.iter().product()).into_par_iter().with_min_len(PIECE);
        Self { shape: shape.to_vec(), values: positions.map(value).collect() }
    }

    /// The distance in `values` between neighbours along `mode`.
    pub fn stride(&self, mode: usize) -> usize {
        self.shape[mode + 1..].iter().product()
    }

    /// The position in `values` of a cell.
    #[inline]
    pub fn position(&self, cell: impl IntoIterator<Item = u32>) -> usize {
        cell.into_iter().zip(&self.shape).fold(0, |position, (index, size)| position * size + index as usize)
    }

    /// The cells at `positions`.
    pub fn cells(&self, positions: impl Iterator<Item = usize> + Clone) -> Cells {
        let indices = |(mode, &size): (usize, &usize)| {
            let stride = self.stride(mode);
            positions.clone().map(|position| (position / stride % size) as u32).collect()
        };
        Cells { indices: self.shape.iter().enumerate().map(indices).collect() }
    }

    /// The value in each of `cells`, whose indices are all within the shape.
    pub fn at(&self, cells: &Cells) -> Vec<f64> {
        (0..cells.len()).map(|k| self.values[self.position(cells.cell(k))].into()).collect()
    }

    /// For each mode, how far into `values` each index in its range leads.
    pub fn offsets(&self, ranges: &[Range<usize>]) -> Vec<Vec<usize>> {
        let of_mode = |(mode, range): (usize, &Range<usize>)| {
            let stride = self.stride(mode);
            range.clone().map(|index| index * stride).collect()
        };
        ranges.iter().enumerate().map(of_mode).collect()
    }

    /// The field whose cell (i, j, …) is this one's value at `offsets[0][i] + offsets[1][j] + …`.
    pub fn gather(&self, offsets: &[Vec<usize>]) -> Self {
        let mut values = Vec::with_capacity(offsets.iter().map(Vec::len).product());
        for_each_sum(offsets, |position| values.push(self.values[position]));
        Self { shape: offsets.iter().map(Vec::len).collect(), values }
    }

    /// Writes `source` where [`Self::gather`] would read it.
    pub fn scatter(&mut self, offsets: &[Vec<usize>], source: &Self) {
        let mut values = source.values.iter();
        for_each_sum(offsets, |position| self.values[position] = *values.next().expect("a value for each cell"));
    }

    /// The part with these `ranges` of indices.
    pub fn window(&self, ranges: &[Range<usize>]) -> Self {
        self.gather(&self.offsets(ranges))
    }

    /// This field cut, or extended with zeros, to `shape`.
    pub fn resized(&self, shape: &[usize]) -> Self {
        let shared: Vec<Range<usize>> = self.shape.iter().zip(shape).map(|(&own, &new)| 0..own.min(new)).collect();
        let mut resized = Self::filled(shape, 0.0);
        resized.scatter(&resized.offsets(&shared), &self.window(&shared));
        resized
    }

    /// Replaces each value by `function(position, value)`.
    pub fn update(&mut self, function: impl Fn(usize, f32) -> f32 + Sync) {
        self.values.par_chunks_mut(PIECE).enumerate().for_each(|(piece, values)| {
            (piece * PIECE..).zip(values).for_each(|(position, value)| *value = function(position, *value));
        });
    }

    /// Σ `term(position, value)`.
    pub fn sum(&self, term: impl Fn(usize, f32) -> f32 + Sync) -> f64 {
        let of_piece = |(piece, values): (usize, &[f32])| {
            (piece * PIECE..).zip(values).map(|(position, &value)| f64::from(term(position, value))).sum::<f64>()
        };
        self.values.par_chunks(PIECE).enumerate().map(of_piece).collect::<Vec<_>>().iter().sum()
    }

    /// For each index of `mode`, the sum of `term(index, value)` over its cells that are not missing.
    pub fn sum_by_index(&self, mode: usize, term: impl Fn(usize, f64) -> f64) -> Vec<f64> {
        let mut sums = vec![0.0; self.shape[mode]];
        for (run, index) in self.values.chunks(self.stride(mode)).zip((0..self.shape[mode]).cycle()) {
            sums[index] +=
                run.iter().filter(|value| !value.is_nan()).map(|&value| term(index, value.into())).sum::<f64>();
        }
        sums
    }

    /// Maps each fiber along `mode` to one of length `size` in `target`, whose memory is reused.
    /// `map` gets the fibers a few at a time, as columns.
    pub fn map_fibers(
        &self,
        mode: usize,
        size: usize,
        target: &mut Self,
        map: impl Fn(MatRef<'_, f32>, MatMut<'_, f32>) + Sync,
    ) {
        target.shape.clone_from(&self.shape);
        target.shape[mode] = size;
        target.values.resize(target.shape.iter().product(), 0.0);
        let (own, stride) = (self.shape[mode], self.stride(mode));
        let width = (PIECE / own.max(size)).clamp(1, 1024).next_multiple_of(if own.max(size) > 1024 { 16 } else { 64 });
        let mut targets = Vec::new();
        for slab in target.values.chunks_mut(size * if stride == 1 { width } else { stride }) {
            let mut rest = if stride == 1 {
                let fibers = slab.len() / size;
                MatMut::from_column_major_slice_mut(slab, size, fibers)
            } else {
                MatMut::from_row_major_slice_mut(slab, size, stride)
            };
            while rest.ncols() > width {
                let (first, others) = rest.split_at_col_mut(width);
                targets.push(first);
                rest = others;
            }
            targets.push(rest);
        }
        let together = (PIECE / (own.max(size) * targets[0].ncols())).max(1);
        self.panels(mode, width)
            .into_par_iter()
            .zip_eq(targets)
            .with_min_len(together)
            .for_each(|(from, to)| map(from, to));
    }

    /// The fibers along `mode`, as the columns of matrices of at most `width` columns.
    fn panels(&self, mode: usize, width: usize) -> Vec<MatRef<'_, f32>> {
        let (size, stride) = (self.shape[mode], self.stride(mode));
        if stride == 1 {
            let fibers = self.values.chunks(size * width);
            return fibers.map(|fibers| MatRef::from_column_major_slice(fibers, size, fibers.len() / size)).collect();
        }
        let slabs = self.values.chunks(size * stride).map(|slab| MatRef::from_row_major_slice(slab, size, stride));
        slabs
            .flat_map(|slab| {
                (0..stride).step_by(width).map(move |first| slab.subcols(first, width.min(stride - first)))
            })
            .collect()
    }

    /// T ×ᵢ M, into `target`.
    pub fn product_into(&self, mode: usize, matrix: MatRef<'_, f32>, target: &mut Self) {
        self.map_fibers(mode, matrix.nrows(), target, |from, to| multiply(to, Accum::Replace, matrix, from));
    }

    /// T ×ᵢ M.
    pub fn product(&self, mode: usize, matrix: MatRef<'_, f32>) -> Self {
        let mut product = Self::default();
        self.product_into(mode, matrix, &mut product);
        product
    }

    /// T₍ᵢ₎T₍ᵢ₎ᵀ.
    pub fn gram(&self, mode: usize) -> Matrix {
        let (size, panels) = (self.shape[mode], self.panels(mode, 512));
        let partial_sum = |panels: &[MatRef<'_, f32>]| {
            let mut sum = Mat::<f32>::zeros(size, size);
            panels.iter().for_each(|&panel| multiply(sum.as_mut(), Accum::Add, panel, panel.transpose()));
            sum
        };
        let sums: Vec<Mat<f32>> = panels.par_chunks(panels.len().div_ceil(PARTIAL_SUMS)).map(partial_sum).collect();
        Matrix::from_fn(size, size, |row, column| sums.iter().map(|sum| f64::from(sum[(column, row)])).sum())
    }
}

/// `left` × `right`, into `target` or added to it.
pub fn multiply(target: MatMut<'_, f32>, how: Accum, left: MatRef<'_, f32>, right: MatRef<'_, f32>) {
    matmul(target, how, left, right, 1.0, Par::Seq);
    clear_upper_halves();
}

/// Calls `visit` with each sum of one number from each list, the last list running fastest.
pub fn for_each_sum(lists: &[Vec<usize>], mut visit: impl FnMut(usize)) {
    fn from(first: usize, lists: &[Vec<usize>], visit: &mut impl FnMut(usize)) {
        match lists {
            [last] => last.iter().for_each(|offset| visit(first + offset)),
            [next, rest @ ..] => next.iter().for_each(|offset| from(first + offset, rest, visit)),
            [] => visit(first),
        }
    }
    from(0, lists, &mut visit);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Dense;
    use crate::random::Key;

    #[test]
    fn products_and_gram_matrices_agree_with_those_in_double_precision() {
        let shape = [5, 70, 130];
        let field =
            Field::from_fn(&shape, |position| Key::new(0, "field").child(position as u64).uniform() as f32 - 0.5);
        let dense = Dense::new(shape.to_vec(), field.values.iter().map(|&value| value.into()).collect());
        for (mode, &size) in shape.iter().enumerate() {
            let matrix = Matrix::gaussian(9, size, Key::new(1, "matrix"));
            let product =
                field.product(mode, Mat::from_fn(9, size, |row, column| matrix[(row, column)] as f32).as_ref());
            let expected = dense.mode_product(mode, &matrix);
            assert_eq!(product.shape, expected.shape());
            assert!(product.values.iter().zip(expected.values()).all(|(&a, b)| (f64::from(a) - b).abs() < 1e-4));
            assert!(field.gram(mode).plus(-1.0, &dense.gram(mode)).values().iter().all(|error| error.abs() < 1e-2));
        }
    }
}
