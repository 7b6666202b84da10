//! The hidden space in which users, movies, genres and tags all have a place.

use tcsi_tensor::{Stream, normal};

const DIMENSION: usize = 8;

/// The spread along each axis. They fall off, as real ratings' singular values do, and their
/// fourth powers add up to 1.
const SPREADS: [f32; DIMENSION] = [0.80, 0.70, 0.61, 0.54, 0.48, 0.44, 0.40, 0.36];

#[derive(Debug, Clone, Copy)]
pub(super) struct Taste([f32; DIMENSION]);

impl Taste {
    pub(super) fn random(stream: &mut Stream) -> Self {
        Self(SPREADS.map(|spread| spread * normal(stream) as f32))
    }

    /// How well two tastes agree. Between random ones it has mean 0 and a variance near 1.
    #[inline]
    pub(super) fn affinity(&self, other: &Self) -> f32 {
        self.0.iter().zip(&other.0).map(|(a, b)| a * b).sum()
    }
}
