//! Four numbers in an array, as [`Lanes`]. The compiler turns them into the vectors that every processor of its
//! target has: SSE2 on x86-64, and NEON on ARM.

use std::marker::PhantomData;

use super::{Lanes, Real};

#[derive(Clone, Copy, Default)]
pub struct Portable<T>(PhantomData<T>);

impl<T: Real> Lanes for Portable<T> {
    type Real = T;
    type Vector = [T; 4];
    type Quad = Self;
    const REGISTERS: usize = 16;

    #[inline(always)]
    fn quad(self) -> Self {
        self
    }

    #[inline(always)]
    fn vectorize<Output>(self, kernel: impl FnOnce() -> Output) -> Output {
        kernel()
    }

    #[inline(always)]
    fn splat(self, number: T) -> [T; 4] {
        [number; 4]
    }

    #[inline(always)]
    fn add(self, a: [T; 4], b: [T; 4]) -> [T; 4] {
        [a[0] + b[0], a[1] + b[1], a[2] + b[2], a[3] + b[3]]
    }

    #[inline(always)]
    fn sub(self, a: [T; 4], b: [T; 4]) -> [T; 4] {
        [a[0] - b[0], a[1] - b[1], a[2] - b[2], a[3] - b[3]]
    }

    #[inline(always)]
    fn mul(self, a: [T; 4], b: [T; 4]) -> [T; 4] {
        [a[0] * b[0], a[1] * b[1], a[2] * b[2], a[3] * b[3]]
    }

    #[inline(always)]
    fn mul_add(self, a: [T; 4], b: [T; 4], c: [T; 4]) -> [T; 4] {
        [
            a[0].times_plus(b[0], c[0]),
            a[1].times_plus(b[1], c[1]),
            a[2].times_plus(b[2], c[2]),
            a[3].times_plus(b[3], c[3]),
        ]
    }

    #[inline(always)]
    fn sum(self, a: [T; 4]) -> T {
        (a[0] + a[2]) + (a[1] + a[3])
    }

    #[inline(always)]
    fn load(self, numbers: &[f64]) -> [T; 4] {
        let lane = |k: usize| T::of(numbers.get(k).copied().unwrap_or(0.0));
        [lane(0), lane(1), lane(2), lane(3)]
    }
}
