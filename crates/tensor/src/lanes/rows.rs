//! Loops over rows of vectors. A matrix here is a slice of vectors, row after row, and a width counts vectors.

use super::Lanes;

/// The products of two rows of equal width, added up lane by lane.
#[inline(always)]
pub fn products<L: Lanes>(lanes: L, left: &[L::Vector], right: &[L::Vector]) -> L::Vector {
    let mut sum = lanes.mul(left[0], right[0]);
    for k in 1..left.len() {
        sum = lanes.mul_add(left[k], right[k], sum);
    }
    sum
}

/// y += cx.
#[inline(always)]
pub fn add_scaled<L: Lanes>(lanes: L, y: &mut [L::Vector], c: L::Vector, x: &[L::Vector]) {
    for k in 0..y.len() {
        y[k] = lanes.mul_add(c, x[k], y[k]);
    }
}

/// Fills a row with `numbers`, and then zeros.
#[inline(always)]
pub fn load_row<L: Lanes>(lanes: L, row: &mut [L::Vector], numbers: &[f64]) {
    for (k, vector) in row.iter_mut().enumerate() {
        *vector = lanes.load(&numbers[(k * L::COUNT).min(numbers.len())..]);
    }
}

/// Row `index` of a matrix.
#[inline(always)]
pub fn row<T>(matrix: &[T], index: usize, width: usize) -> &[T] {
    &matrix[index * width..index * width + width]
}

#[inline(always)]
pub fn row_mut<T>(matrix: &mut [T], index: usize, width: usize) -> &mut [T] {
    &mut matrix[index * width..index * width + width]
}

/// A loop over rows, which is compiled once for each common width so that a row stays in registers.
pub trait RowLoop {
    type Output;
    /// The greatest width that gets a copy of the loop.
    const WIDEST: usize = 6;

    /// `WIDTH` is `width`, or 0 if that is not one of the common ones.
    fn run<const WIDTH: usize>(self, width: usize) -> Self::Output;
}

#[inline(never)]
pub fn run_at_width<L: Lanes, Body: RowLoop>(lanes: L, width: usize, body: Body) -> Body::Output {
    lanes.vectorize(
        #[inline(always)]
        || match width {
            1 => body.run::<1>(1),
            2 => body.run::<2>(2),
            _ if const { Body::WIDEST <= 2 } => body.run::<0>(width),
            3 => body.run::<3>(3),
            4 => body.run::<4>(4),
            6 => body.run::<6>(6),
            _ => body.run::<0>(width),
        },
    )
}
