//! AVX2 and AVX-512 as [`Lanes`]. `pulp` has neither their masked conversions nor their shuffles behind one name,
//! and AVX-512 only as a switch for the whole program, though short rows are faster without it.
//!
//! SAFETY, for the whole file: an [`Avx2`] or an [`Avx512`] exists only on a processor that has its instructions,
//! and a masked load or store touches only the lanes that its mask names, which lie inside the slice.

#![allow(unsafe_code)]

use std::arch::x86_64::*;
use std::sync::LazyLock;

use bytemuck::{Pod, Zeroable};

use super::Lanes;

/// Proof that the processor has AVX2 and fused multiplication.
#[derive(Debug, Clone, Copy)]
pub struct Avx2(());

/// Proof that it has AVX-512 too.
#[derive(Debug, Clone, Copy)]
pub struct Avx512(Avx2);

impl Avx2 {
    const REGISTERS: usize = 16;

    #[target_feature(enable = "avx2,fma")]
    fn with<Output>(kernel: impl FnOnce() -> Output) -> Output {
        kernel()
    }

    pub(super) fn detect() -> Option<Self> {
        (is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma")).then_some(Self(()))
    }
}

impl Avx512 {
    const REGISTERS: usize = 32;

    #[target_feature(enable = "avx512vl,avx512dq,bmi2")]
    fn with<Output>(kernel: impl FnOnce() -> Output) -> Output {
        kernel()
    }

    /// Setting `TCSI_NO_AVX512` leaves it out of these kernels.
    pub(super) fn detect() -> Option<Self> {
        static IS_USABLE: LazyLock<bool> = LazyLock::new(|| {
            is_x86_feature_detected!("avx512vl")
                && is_x86_feature_detected!("avx512dq")
                && is_x86_feature_detected!("bmi2")
                && std::env::var_os("TCSI_NO_AVX512").is_none()
        });
        Avx2::detect().filter(|_| *IS_USABLE).map(Self)
    }
}

/// A register, as plain data.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Register<T>(T);

macro_rules! arithmetic {
    ($register:ty, $real:ty, $proof:ident, $splat:ident, $add:ident, $sub:ident, $mul:ident, $mul_add:ident) => {
        type Real = $real;
        type Vector = Register<$register>;
        const REGISTERS: usize = $proof::REGISTERS;

        #[inline(always)]
        fn vectorize<Output>(self, kernel: impl FnOnce() -> Output) -> Output {
            unsafe { $proof::with(kernel) }
        }

        #[inline(always)]
        fn splat(self, number: $real) -> Self::Vector {
            Register(unsafe { $splat(number) })
        }

        #[inline(always)]
        fn add(self, a: Self::Vector, b: Self::Vector) -> Self::Vector {
            Register(unsafe { $add(a.0, b.0) })
        }

        #[inline(always)]
        fn sub(self, a: Self::Vector, b: Self::Vector) -> Self::Vector {
            Register(unsafe { $sub(a.0, b.0) })
        }

        #[inline(always)]
        fn mul(self, a: Self::Vector, b: Self::Vector) -> Self::Vector {
            Register(unsafe { $mul(a.0, b.0) })
        }

        #[inline(always)]
        fn mul_add(self, a: Self::Vector, b: Self::Vector, c: Self::Vector) -> Self::Vector {
            Register(unsafe { $mul_add(a.0, b.0, c.0) })
        }
    };
}

macro_rules! plain_data {
    ($($register:ty),*) => {$(
        // Any bytes are a register's.
        unsafe impl Zeroable for Register<$register> {}
        unsafe impl Pod for Register<$register> {}
    )*};
}

plain_data!(__m128, __m256, __m256d, __m512, __m512d);

#[derive(Clone, Copy)]
pub struct F32x4(Avx2);

#[derive(Clone, Copy)]
pub(super) struct F32x8(pub(super) Avx2);

#[derive(Clone, Copy)]
pub struct F64x4(pub(super) Avx2);

#[derive(Clone, Copy)]
pub(super) struct F32x16(pub(super) Avx512);

#[derive(Clone, Copy)]
pub(super) struct F64x8(pub(super) Avx512);

/// A mask of the first `length` lanes, or of all 16.
#[inline(always)]
fn bits(length: usize) -> u16 {
    ((1u32 << length.min(16)) - 1) as u16
}

/// What follows the first `count` of `numbers`, if anything.
#[inline(always)]
fn after(numbers: &[f64], count: usize) -> &[f64] {
    &numbers[count.min(numbers.len())..]
}

impl Lanes for F64x4 {
    arithmetic!(__m256d, f64, Avx2, _mm256_set1_pd, _mm256_add_pd, _mm256_sub_pd, _mm256_mul_pd, _mm256_fmadd_pd);
    type Quad = Self;

    #[inline(always)]
    fn quad(self) -> Self {
        self
    }

    #[inline(always)]
    fn sum(self, Register(a): Self::Vector) -> f64 {
        unsafe {
            let half = _mm_add_pd(_mm256_castpd256_pd128(a), _mm256_extractf128_pd::<1>(a));
            _mm_cvtsd_f64(_mm_add_sd(half, _mm_unpackhi_pd(half, half)))
        }
    }

    #[inline(always)]
    fn sums(self, [a, b, c, d]: [Self::Vector; 4]) -> Self::Vector {
        unsafe {
            let ab = _mm256_add_pd(_mm256_unpacklo_pd(a.0, b.0), _mm256_unpackhi_pd(a.0, b.0));
            let cd = _mm256_add_pd(_mm256_unpacklo_pd(c.0, d.0), _mm256_unpackhi_pd(c.0, d.0));
            Register(_mm256_add_pd(_mm256_permute2f128_pd::<0x21>(ab, cd), _mm256_blend_pd::<0b1100>(ab, cd)))
        }
    }

    #[inline(always)]
    fn load(self, numbers: &[f64]) -> Self::Vector {
        if let Some(&whole) = numbers.first_chunk::<4>() {
            return bytemuck::cast(whole);
        }
        unsafe {
            let mask = _mm256_cmpgt_epi64(_mm256_set1_epi64x(numbers.len() as i64), _mm256_set_epi64x(3, 2, 1, 0));
            Register(_mm256_maskload_pd(numbers.as_ptr(), mask))
        }
    }
}

impl Lanes for F32x4 {
    arithmetic!(__m128, f32, Avx2, _mm_set1_ps, _mm_add_ps, _mm_sub_ps, _mm_mul_ps, _mm_fmadd_ps);
    type Quad = Self;

    #[inline(always)]
    fn quad(self) -> Self {
        self
    }

    #[inline(always)]
    fn sum(self, Register(a): Self::Vector) -> f32 {
        unsafe {
            let half = _mm_add_ps(a, _mm_movehl_ps(a, a));
            _mm_cvtss_f32(_mm_add_ss(half, _mm_movehdup_ps(half)))
        }
    }

    #[inline(always)]
    fn load(self, numbers: &[f64]) -> Self::Vector {
        Register(unsafe { _mm256_cvtpd_ps(F64x4(self.0).load(numbers).0) })
    }
}

impl F32x8 {
    #[inline(always)]
    fn halves_added(self, a: __m256) -> Register<__m128> {
        Register(unsafe { _mm_add_ps(_mm256_castps256_ps128(a), _mm256_extractf128_ps::<1>(a)) })
    }
}

impl Lanes for F32x8 {
    arithmetic!(__m256, f32, Avx2, _mm256_set1_ps, _mm256_add_ps, _mm256_sub_ps, _mm256_mul_ps, _mm256_fmadd_ps);
    type Quad = F32x4;

    #[inline(always)]
    fn quad(self) -> F32x4 {
        F32x4(self.0)
    }

    #[inline(always)]
    fn sum(self, a: Self::Vector) -> f32 {
        self.quad().sum(self.halves_added(a.0))
    }

    #[inline(always)]
    fn sums(self, [a, b, c, d]: [Self::Vector; 4]) -> Register<__m128> {
        unsafe {
            let ab = _mm256_add_ps(_mm256_unpacklo_ps(a.0, b.0), _mm256_unpackhi_ps(a.0, b.0));
            let cd = _mm256_add_ps(_mm256_unpacklo_ps(c.0, d.0), _mm256_unpackhi_ps(c.0, d.0));
            self.halves_added(_mm256_add_ps(_mm256_shuffle_ps::<0x44>(ab, cd), _mm256_shuffle_ps::<0xEE>(ab, cd)))
        }
    }

    #[inline(always)]
    fn load(self, numbers: &[f64]) -> Self::Vector {
        Register(unsafe { _mm256_set_m128(self.quad().load(after(numbers, 4)).0, self.quad().load(numbers).0) })
    }
}

impl F32x16 {
    #[inline(always)]
    fn halves_added(self, a: __m512) -> __m256 {
        unsafe { _mm256_add_ps(_mm512_castps512_ps256(a), _mm512_extractf32x8_ps::<1>(a)) }
    }
}

impl Lanes for F32x16 {
    arithmetic!(__m512, f32, Avx512, _mm512_set1_ps, _mm512_add_ps, _mm512_sub_ps, _mm512_mul_ps, _mm512_fmadd_ps);
    type Quad = F32x4;

    #[inline(always)]
    fn quad(self) -> F32x4 {
        F32x4(self.0.0)
    }

    #[inline(always)]
    fn sum(self, a: Self::Vector) -> f32 {
        F32x8(self.0.0).sum(Register(self.halves_added(a.0)))
    }

    #[inline(always)]
    fn sums(self, [a, b, c, d]: [Self::Vector; 4]) -> Register<__m128> {
        unsafe {
            let ab = _mm512_add_ps(_mm512_unpacklo_ps(a.0, b.0), _mm512_unpackhi_ps(a.0, b.0));
            let cd = _mm512_add_ps(_mm512_unpacklo_ps(c.0, d.0), _mm512_unpackhi_ps(c.0, d.0));
            let quarters = _mm512_add_ps(_mm512_shuffle_ps::<0x44>(ab, cd), _mm512_shuffle_ps::<0xEE>(ab, cd));
            F32x8(self.0.0).halves_added(self.halves_added(quarters))
        }
    }

    #[inline(always)]
    fn load(self, numbers: &[f64]) -> Self::Vector {
        let (low, high) = (F64x8(self.0).load(numbers).0, F64x8(self.0).load(after(numbers, 8)).0);
        Register(unsafe {
            _mm512_insertf32x8::<1>(_mm512_castps256_ps512(_mm512_cvtpd_ps(low)), _mm512_cvtpd_ps(high))
        })
    }

    #[inline(always)]
    fn store(self, numbers: &mut [f64], Register(a): Self::Vector) {
        let (low, high) = numbers.split_at_mut(numbers.len().min(8));
        F64x8(self.0).store(low, Register(unsafe { _mm512_cvtps_pd(_mm512_castps512_ps256(a)) }));
        F64x8(self.0).store(high, Register(unsafe { _mm512_cvtps_pd(_mm512_extractf32x8_ps::<1>(a)) }));
    }
}

impl F64x8 {
    #[inline(always)]
    fn halves_added(self, Register(a): Register<__m512d>) -> Register<__m256d> {
        Register(unsafe { _mm256_add_pd(_mm512_castpd512_pd256(a), _mm512_extractf64x4_pd::<1>(a)) })
    }
}

impl Lanes for F64x8 {
    arithmetic!(__m512d, f64, Avx512, _mm512_set1_pd, _mm512_add_pd, _mm512_sub_pd, _mm512_mul_pd, _mm512_fmadd_pd);
    type Quad = F64x4;

    #[inline(always)]
    fn quad(self) -> F64x4 {
        F64x4(self.0.0)
    }

    #[inline(always)]
    fn sum(self, a: Self::Vector) -> f64 {
        self.quad().sum(self.halves_added(a))
    }

    #[inline(always)]
    fn sums(self, [a, b, c, d]: [Self::Vector; 4]) -> Register<__m256d> {
        self.quad().sums([self.halves_added(a), self.halves_added(b), self.halves_added(c), self.halves_added(d)])
    }

    #[inline(always)]
    fn load(self, numbers: &[f64]) -> Self::Vector {
        Register(unsafe { _mm512_maskz_loadu_pd(bits(numbers.len()) as u8, numbers.as_ptr()) })
    }

    #[inline(always)]
    fn store(self, numbers: &mut [f64], Register(a): Self::Vector) {
        unsafe { _mm512_mask_storeu_pd(numbers.as_mut_ptr(), bits(numbers.len()) as u8, a) }
    }
}
