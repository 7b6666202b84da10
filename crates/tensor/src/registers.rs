//! Two things about vector registers that portable code cannot say.

/// The transpose of a 4 × 4 matrix.
#[inline(always)]
pub(super) fn transposed(rows: [[f32; 4]; 4]) -> [[f32; 4]; 4] {
    #[cfg(target_arch = "x86_64")]
    if let Some(sse) = pulp::core_arch::x86::Sse::try_new() {
        let [a, b, c, d]: [std::arch::x86_64::__m128; 4] = bytemuck::cast(rows);
        let (ab, cd) = (
            [sse._mm_unpacklo_ps(a, b), sse._mm_unpackhi_ps(a, b)],
            [sse._mm_unpacklo_ps(c, d), sse._mm_unpackhi_ps(c, d)],
        );
        return bytemuck::cast([
            sse._mm_movelh_ps(ab[0], cd[0]),
            sse._mm_movehl_ps(cd[0], ab[0]),
            sse._mm_movelh_ps(ab[1], cd[1]),
            sse._mm_movehl_ps(cd[1], ab[1]),
        ]);
    }
    std::array::from_fn(|row| std::array::from_fn(|column| rows[column][row]))
}

/// Clears the upper halves of the vector registers. faer's matrix product leaves them in use, and until
/// they are cleared, recent Intel processors stall at every change between SSE and AVX code.
#[inline]
pub(super) fn clear_upper_halves() {
    #[cfg(target_arch = "x86_64")]
    if let Some(avx) = pulp::core_arch::x86::Avx::try_new() {
        avx._mm256_zeroupper();
    }
}
