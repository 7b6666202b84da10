//! Sums of squares that neither overflow nor vanish, by Blue's method: very large and very small numbers are scaled by
//! a power of two, and summed apart. Ordinary ones get the plain sum.

use std::ops::AddAssign;

const SMALL: f64 = power_of_two(-480);
const LARGE: f64 = power_of_two(480);

/// What the numbers of each part are multiplied by.
const SCALES: [f64; 3] = [power_of_two(600), 1.0, power_of_two(-600)];

/// The parts for small, ordinary and large numbers. Two sums add part by part.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct SquareSum(pub(super) [f64; 3]);

impl SquareSum {
    #[inline]
    pub(super) fn of(number: f64) -> Self {
        let square = |part: usize| (number * SCALES[part]).powi(2);
        Self(match number.abs() {
            ..SMALL => [square(0), 0.0, 0.0],
            LARGE.. => [0.0, 0.0, square(2)],
            _ => [0.0, square(1), 0.0],
        })
    }

    /// √(sum / `count`).
    pub(super) fn root_mean(self, count: u64) -> f64 {
        let [small, ordinary, large] = [0, 1, 2].map(|part| (self.0[part] / count as f64).sqrt() / SCALES[part]);
        large.hypot(ordinary).hypot(small)
    }
}

impl AddAssign for SquareSum {
    #[inline]
    fn add_assign(&mut self, other: Self) {
        self.0 = [self.0[0] + other.0[0], self.0[1] + other.0[1], self.0[2] + other.0[2]];
    }
}

/// A power of two near the largest magnitude among `numbers`, or `None` if that is zero. Dividing by it is exact.
pub(super) fn unit_of(numbers: &[f64]) -> Option<f64> {
    let largest = numbers.iter().fold(0.0, |largest: f64, number| largest.max(number.abs()));
    largest.is_normal().then(|| power_of_two(largest.log2().clamp(-1022.0, 1023.0) as i64))
}

const fn power_of_two(exponent: i64) -> f64 {
    f64::from_bits(((1023 + exponent) as u64) << 52)
}
