//! Small matrix products in registers.
//!
//! B and C are slices of vectors, row after row, with each row padded by zeros to a whole number of vectors.
//! A width counts vectors.

#![allow(unsafe_code)]

use super::lanes::Lanes;

/// A matrix of scalars whose entry (i, k) is `values[i * row_stride + k * column_stride]`.
#[derive(Clone, Copy)]
pub(super) struct Strided<'a, T> {
    pub(super) values: &'a [T],
    pub(super) rows: usize,
    pub(super) columns: usize,
    pub(super) row_stride: usize,
    pub(super) column_stride: usize,
}

impl<T> Strided<'_, T> {
    #[inline(always)]
    pub(super) fn transpose(self) -> Self {
        Self {
            rows: self.columns,
            columns: self.rows,
            row_stride: self.column_stride,
            column_stride: self.row_stride,
            ..self
        }
    }
}

/// C = AB, or C += AB if `ADD`. B's rows are `width` long, and C's lie `stride` apart.
#[inline(never)]
pub(super) fn multiply<L: Lanes, const ADD: bool>(
    lanes: L,
    c: &mut [L::Vector],
    stride: usize,
    a: Strided<'_, L::Real>,
    b: &[L::Vector],
    width: usize,
) {
    if a.rows == 0 || a.columns == 0 {
        return;
    }
    // The tiles rely on these bounds.
    assert!((a.rows - 1) * a.row_stride + (a.columns - 1) * a.column_stride < a.values.len());
    assert!(a.columns * width <= b.len() && (a.rows - 1) * stride + width <= c.len());
    lanes.vectorize(
        #[inline(always)]
        || {
            let mut product = Product::<L, ADD> { lanes, c, stride, a, b, width };
            let mut column = 0;
            while column < width {
                column += match width - column {
                    1 => product.strip::<1>(column),
                    4 | 7.. if L::REGISTERS >= 32 => product.strip::<4>(column),
                    2 | 4 => product.strip::<2>(column),
                    _ => product.strip::<3>(column),
                };
            }
        },
    );
}

/// The operands of [`multiply`], once it has checked their bounds.
struct Product<'a, L: Lanes, const ADD: bool> {
    lanes: L,
    c: &'a mut [L::Vector],
    stride: usize,
    a: Strided<'a, L::Real>,
    b: &'a [L::Vector],
    width: usize,
}

impl<L: Lanes, const ADD: bool> Product<'_, L, ADD> {
    /// Computes `COLUMNS` columns of C from `column` on, and gives their number.
    #[inline(always)]
    fn strip<const COLUMNS: usize>(&mut self, column: usize) -> usize {
        let mut row = 0;
        while row < self.a.rows {
            row += match self.a.rows - row {
                1 => self.tile::<1, COLUMNS>(row, column),
                2 | 3 => self.tile::<2, COLUMNS>(row, column),
                8.. if COLUMNS == 1 => self.tile::<8, COLUMNS>(row, column),
                _ => self.tile::<4, COLUMNS>(row, column),
            };
        }
        COLUMNS
    }

    /// Computes a tile of C in registers (4 × 3 sums and their operands fill the 16 of AVX2).
    #[inline(always)]
    #[allow(clippy::needless_range_loop, reason = "constant ranges unroll at every level of optimisation")]
    fn tile<const ROWS: usize, const COLUMNS: usize>(&mut self, row: usize, column: usize) -> usize {
        let Self { lanes, stride, a, b, width, .. } = *self;
        let mut sums = [[lanes.zero(); COLUMNS]; ROWS];
        // SAFETY: `strip` and `multiply` keep row + ROWS ≤ a.rows and column + COLUMNS ≤ width, and
        // `multiply` has checked the last element of each operand against its slice.
        unsafe {
            let (mut a_column, mut b_row) = (a.values.as_ptr().add(row * a.row_stride), b.as_ptr().add(column));
            for _ in 0..a.columns {
                let vectors = b_row.cast::<[L::Vector; COLUMNS]>().read();
                for i in 0..ROWS {
                    let scalar = lanes.splat(*a_column.add(i * a.row_stride));
                    for j in 0..COLUMNS {
                        sums[i][j] = lanes.mul_add(scalar, vectors[j], sums[i][j]);
                    }
                }
                (a_column, b_row) = (a_column.wrapping_add(a.column_stride), b_row.wrapping_add(width));
            }
            for i in 0..ROWS {
                for j in 0..COLUMNS {
                    let target = self.c.get_unchecked_mut((row + i) * stride + column + j);
                    *target = if ADD { lanes.add(*target, sums[i][j]) } else { sums[i][j] };
                }
            }
        }
        ROWS
    }
}
