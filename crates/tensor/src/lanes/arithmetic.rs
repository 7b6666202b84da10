//! What a kernel can do with vectors, of whatever kind.

use std::ops::{Add, AddAssign, Mul, Sub};

use bytemuck::Pod;

/// `f32` or `f64`.
pub trait Real:
    Pod + Default + Send + Sync + Into<f64> + AddAssign + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self>
{
    fn of(number: f64) -> Self;

    /// Fused only where every processor of the target can, since doing it in software is slow.
    fn times_plus(self, factor: Self, term: Self) -> Self;
}

macro_rules! real {
    ($($real:ty),*) => {$(
        impl Real for $real {
            #[inline(always)]
            fn of(number: f64) -> Self {
                number as $real
            }

            #[inline(always)]
            fn times_plus(self, factor: Self, term: Self) -> Self {
                if cfg!(target_arch = "aarch64") { self.mul_add(factor, term) } else { self * factor + term }
            }
        }
    )*};
}

real!(f32, f64);

/// A vector of four numbers.
pub type Quad<L> = <<L as Lanes>::Quad as Lanes>::Vector;

/// Arithmetic on vectors. It compiles to the vectors' own instructions only when inlined into [`Self::vectorize`].
pub trait Lanes: Copy + Send + Sync + 'static {
    type Real: Real;
    type Vector: Pod + Send + Sync;
    /// The vectors of four lanes in the same precision.
    type Quad: Lanes<Real = Self::Real>;
    const COUNT: usize = size_of::<Self::Vector>() / size_of::<Self::Real>();
    const REGISTERS: usize;

    fn quad(self) -> Self::Quad;
    fn vectorize<Output>(self, kernel: impl FnOnce() -> Output) -> Output;
    fn splat(self, number: Self::Real) -> Self::Vector;
    fn add(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn sub(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn mul(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    /// ab + c.
    fn mul_add(self, a: Self::Vector, b: Self::Vector, c: Self::Vector) -> Self::Vector;
    /// The sum of the lanes.
    fn sum(self, a: Self::Vector) -> Self::Real;
    /// As many of `numbers` as fit, and then zeros.
    fn load(self, numbers: &[f64]) -> Self::Vector;

    #[inline(always)]
    fn zero(self) -> Self::Vector {
        self.splat(Self::Real::default())
    }

    /// The sum of the lanes of each of four vectors.
    #[inline(always)]
    fn sums(self, [a, b, c, d]: [Self::Vector; 4]) -> Quad<Self> {
        bytemuck::pod_read_unaligned(bytemuck::cast_slice(&[self.sum(a), self.sum(b), self.sum(c), self.sum(d)]))
    }

    /// Writes as many lanes as fit in `numbers`.
    #[inline(always)]
    fn store(self, numbers: &mut [f64], vector: Self::Vector) {
        for (k, &lane) in bytemuck::cast_slice::<_, Self::Real>(&[vector]).iter().enumerate() {
            if let Some(number) = numbers.get_mut(k) {
                *number = lane.into();
            }
        }
    }
}

/// Work that is written for any [`Lanes`].
pub trait WithLanes {
    type Output;
    fn with_lanes<L: Lanes>(self, lanes: L) -> Self::Output;
}
