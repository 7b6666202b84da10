//! The size and the range of the values.

use rayon::prelude::*;

use crate::communicator::Communicator;
use tcsi_model::{Curve, Transform};
use tcsi_tensor::Entries;

/// The values that are looked at side by side, which the compiler turns into vectors.
const LANES: usize = 8;

/// A summary of the values, over all processes.
#[derive(Debug, Clone, Copy)]
pub struct Statistics {
    pub count: f64,
    pub mean: f64,
    /// The root mean square, or 1 if every value is zero.
    pub scale: f64,
    pub range: [f64; 2],
    /// Whether every value is a multiple of a half, as ratings are.
    pub in_halves: bool,
}

impl Statistics {
    /// Of the values of `blocks` and of the other processes, which are `count` in all.
    pub(super) fn of(blocks: &[Entries], count: f64, communicator: Communicator) -> Self {
        let of_blocks: Vec<Moments> = blocks.par_iter().map(|block| Moments::of(&block.values)).collect();
        let extreme = |pick: fn(f64, f64) -> f64, end: usize, start: f64| {
            let own = of_blocks.iter().map(|block| block.range[end]).fold(start, pick);
            communicator.each(own).into_iter().fold(start, pick)
        };
        let range = [extreme(f64::min, 0, f64::MAX), extreme(f64::max, 1, f64::MIN)];
        let unit = unit_of(range);
        let in_units = |block: &Moments| {
            let ratio = (unit_of(block.range) / unit).min(1.0);
            [ratio * block.sum, ratio * ratio * block.squares, f64::from(!block.in_halves)]
        };
        let [sum, squares, exceptions] = communicator.sum_numbers(of_blocks.par_iter().map(in_units));
        let mean = unit * (sum / count.max(1.0));
        let scale = unit * (squares / count).sqrt();
        Self { count, mean, scale: if scale.is_normal() { scale } else { 1.0 }, range, in_halves: exceptions == 0.0 }
    }

    /// The transform by `curve`, for values that are not negative. A logarithm needs a shift if there are zeros.
    pub fn curved(&self, curve: Curve) -> Transform {
        let shift = if self.in_halves { 1.0 } else { 0.1 * self.mean };
        Transform::of_curve(curve, if self.range[0] > 0.0 { 0.0 } else { shift })
    }
}

/// One block's values. The sums are in multiples of the range's unit.
struct Moments {
    range: [f64; 2],
    sum: f64,
    squares: f64,
    in_halves: bool,
}

impl Moments {
    fn of(values: &[f64]) -> Self {
        let [least, most] = in_lanes(values, [f64::MAX, f64::MIN], |[least, most], value| {
            [if value < least { value } else { least }, if value > most { value } else { most }]
        });
        let range = [least.into_iter().fold(f64::MAX, f64::min), most.into_iter().fold(f64::MIN, f64::max)];
        let per_unit = unit_of(range).recip();
        let [sum, squares] = in_lanes(values, [0.0; 2], |[sum, squares], value| {
            [sum + value * per_unit, squares + (value * per_unit).powi(2)]
        });
        // Adding 1.5 · 2⁵² and taking it away rounds to a whole number, in vectors.
        let is_half = |value: f64| (2.0 * value + 6755399441055744.0) - 6755399441055744.0 == 2.0 * value;
        let in_halves = values.chunks(64).all(|values| values.iter().fold(true, |all, &value| all & is_half(value)));
        Self { range, sum: sum.iter().sum(), squares: squares.iter().sum(), in_halves }
    }
}

/// The power of two at or below the largest size in `range`. Relative to it no square overflows or vanishes, and
/// dividing by it rounds nothing.
fn unit_of(range: [f64; 2]) -> f64 {
    let largest = range[0].abs().max(range[1].abs()).clamp(f64::MIN_POSITIVE, f64::MAX / 4.0);
    f64::from_bits(largest.to_bits() & f64::INFINITY.to_bits())
}

/// Folds two numbers over `values`, separately in each lane.
#[inline(always)]
fn in_lanes(values: &[f64], start: [f64; 2], step: impl Fn([f64; 2], f64) -> [f64; 2]) -> [[f64; LANES]; 2] {
    let ([mut first, mut second], (whole, rest)) = (start.map(|start| [start; LANES]), values.as_chunks::<LANES>());
    for values in whole {
        for lane in 0..LANES {
            [first[lane], second[lane]] = step([first[lane], second[lane]], values[lane]);
        }
    }
    rest.iter().for_each(|&value| [first[0], second[0]] = step([first[0], second[0]], value));
    [first, second]
}
