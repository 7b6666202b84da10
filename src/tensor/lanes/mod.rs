//! The processor's vectors, in single or double precision, chosen at run time.
//!
//! A kernel is written once against [`Lanes`], and compiled for each kind of vector.

mod memory;
mod padding;
mod portable;
mod rows;
#[cfg(target_arch = "x86_64")]
mod x86;

use std::ops::{Add, AddAssign, Mul, Sub};

use bytemuck::Pod;

pub(crate) use self::memory::{Aligned, prefetch};
use self::padding::PaddedRows;
use self::portable::Portable;
pub(crate) use self::rows::{RowLoop, add_scaled, load_row, products, row, row_mut, run_at_width};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Precision {
    Single,
    Double,
}

/// `f32` or `f64`.
pub(crate) trait Real:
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
pub(crate) type Quad<L> = <<L as Lanes>::Quad as Lanes>::Vector;

/// Arithmetic on vectors. It compiles to the vectors' own instructions only when inlined into [`Self::vectorize`].
pub(crate) trait Lanes: Copy + Send + Sync + 'static {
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
pub(crate) trait WithLanes {
    type Output;
    fn with_lanes<L: Lanes>(self, lanes: L) -> Self::Output;
}

/// A kind of vector that this processor has.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Vectors {
    instructions: Instructions,
    pub(crate) precision: Precision,
}

#[derive(Debug, Clone, Copy)]
enum Instructions {
    Portable,
    #[cfg(target_arch = "x86_64")]
    Avx2(x86::Avx2),
    #[cfg(target_arch = "x86_64")]
    Avx512(x86::Avx512),
}

impl Vectors {
    /// This processor's vectors, from the plainest to the widest.
    pub(crate) fn available(precision: Precision) -> impl Iterator<Item = Self> {
        let kinds = [
            Some(Instructions::Portable),
            #[cfg(target_arch = "x86_64")]
            x86::Avx2::detect().map(Instructions::Avx2),
            #[cfg(target_arch = "x86_64")]
            x86::Avx512::detect().map(Instructions::Avx512),
        ];
        kinds.into_iter().flatten().map(move |instructions| Self { instructions, precision })
    }

    /// The vectors for rows of `width` numbers. Passes wait on the cache, so the widest must not pad a row much more.
    pub(crate) fn for_rows(precision: Precision, width: usize) -> Self {
        let padded = |vectors: Self| width.next_multiple_of(vectors.lanes());
        let better = |best: Self, wider: Self| {
            let is_plain = matches!(best.instructions, Instructions::Portable);
            if is_plain || 6 * padded(wider) <= 7 * padded(best) { wider } else { best }
        };
        Self::available(precision).reduce(better).expect("every processor has portable vectors")
    }

    #[cfg(test)]
    pub(crate) fn every_kind() -> impl Iterator<Item = Self> {
        [Precision::Double, Precision::Single].into_iter().flat_map(Self::available)
    }

    /// The numbers in a vector.
    pub(crate) fn lanes(self) -> usize {
        struct Count;
        impl WithLanes for Count {
            type Output = usize;
            fn with_lanes<L: Lanes>(self, _: L) -> usize {
                L::COUNT
            }
        }
        self.dispatch(Count)
    }

    /// For each row in turn, that row of each of `matrices`, padded to whole vectors. Each has `columns`.
    pub(crate) fn padded_rows(self, matrices: &[&[f64]], columns: usize) -> Aligned {
        self.dispatch(PaddedRows { matrices, columns })
    }

    pub(crate) fn dispatch<Work: WithLanes>(self, work: Work) -> Work::Output {
        match (self.instructions, self.precision) {
            (Instructions::Portable, Precision::Single) => work.with_lanes(Portable::<f32>::default()),
            (Instructions::Portable, Precision::Double) => work.with_lanes(Portable::<f64>::default()),
            #[cfg(target_arch = "x86_64")]
            (Instructions::Avx2(proof), Precision::Single) => work.with_lanes(x86::F32x8(proof)),
            #[cfg(target_arch = "x86_64")]
            (Instructions::Avx2(proof), Precision::Double) => work.with_lanes(x86::F64x4(proof)),
            #[cfg(target_arch = "x86_64")]
            (Instructions::Avx512(proof), Precision::Single) => work.with_lanes(x86::F32x16(proof)),
            #[cfg(target_arch = "x86_64")]
            (Instructions::Avx512(proof), Precision::Double) => work.with_lanes(x86::F64x8(proof)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    struct Check;

    impl WithLanes for Check {
        type Output = ();

        fn with_lanes<L: Lanes>(self, lanes: L) {
            let numbers: Vec<f64> = (1..=400).map(|k| f64::from(k * k % 101)).collect();
            for length in 0..=L::COUNT + 1 {
                let (mut stored, fits) = (vec![-1.0; L::COUNT + 2], length.min(L::COUNT));
                lanes.store(&mut stored[..length], lanes.load(&numbers));
                assert_eq!(stored[..fits], numbers[..fits]);
                assert!(stored[fits..].iter().all(|&untouched| untouched == -1.0));
                assert_eq!(lanes.sum(lanes.load(&numbers[..length])).into(), numbers[..fits].iter().sum::<f64>());
            }
            let (rows, mut sums) = ([0, 1, 2, 3].map(|k| row(&numbers, k, L::COUNT)), [0.0; 4]);
            lanes.quad().store(&mut sums, lanes.sums(rows.map(|row| lanes.load(row))));
            assert_eq!(sums, rows.map(|row| row.iter().sum::<f64>()));
        }
    }

    #[test]
    fn every_kind_of_vector_loads_stores_and_sums_alike() {
        Vectors::every_kind().for_each(|vectors| vectors.dispatch(Check));
    }
}
