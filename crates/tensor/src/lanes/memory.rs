//! Memory for vectors.

#![allow(unsafe_code)]

use bytemuck::{Pod, Zeroable};

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
struct CacheLine([u8; 64]);

/// Numbers that start on a cache line, so that no vector straddles two.
#[derive(Clone, Default)]
pub struct Aligned(Vec<CacheLine>);

impl Aligned {
    /// At least `count` zeros of type `T`.
    pub fn zeros<T: Pod>(count: usize) -> Self {
        Self(vec![CacheLine::zeroed(); (count * size_of::<T>()).div_ceil(size_of::<CacheLine>())])
    }

    /// The numbers, as themselves or as vectors.
    #[inline(always)]
    pub fn get<T: Pod>(&self) -> &[T] {
        bytemuck::cast_slice(&self.0)
    }

    #[inline(always)]
    pub fn get_mut<T: Pod>(&mut self) -> &mut [T] {
        bytemuck::cast_slice_mut(&mut self.0)
    }
}

/// Asks for `items[first..first + count]` to be brought into the cache. The range may be out of bounds.
#[inline(always)]
pub fn prefetch<T>(items: &[T], first: usize, count: usize) {
    prefetch_from(items.as_ptr(), first, count);
}

/// [`prefetch`] for the items that follow `items`, which need not point to anything.
#[inline(always)]
pub fn prefetch_from<T>(items: *const T, first: usize, count: usize) {
    let (start, bytes) = (items.wrapping_add(first).cast::<i8>(), count * size_of::<T>());
    // Longer rows are picked up by the hardware's own prefetcher.
    let fetch = |offset: usize| {
        #[cfg(target_arch = "x86_64")]
        // SAFETY: SSE is part of x86-64, and a prefetch never faults, whatever the address.
        unsafe {
            std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(start.wrapping_add(offset));
        }
        #[cfg(not(target_arch = "x86_64"))]
        let _ = (start, offset);
    };
    fetch(0);
    for offset in [64, 128, 192] {
        if offset < bytes {
            fetch(offset);
        }
    }
}
