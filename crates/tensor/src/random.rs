//! Counter-based randomness: a number depends on the seed and on what it is for, never on the
//! order in which threads ask for it.

use rand::SeedableRng;
use rand::rngs::Xoshiro256PlusPlus;
use rand_distr::{Distribution, StandardNormal};

/// A generator whose output is fixed across platforms and releases.
pub type Stream = Xoshiro256PlusPlus;

/// A position in a tree of independent random streams.
#[derive(Debug, Clone, Copy)]
pub struct Key(u64);

impl Key {
    /// The root of the streams that serve `purpose` under the user's `seed`.
    pub fn new(seed: u64, purpose: &str) -> Self {
        purpose.bytes().fold(Self(0).child(seed), |key, byte| key.child(byte.into()))
    }

    /// The branch numbered `counter`: a row, a sweep or a cell's index. Mixes as SplitMix64 does.
    #[inline]
    pub fn child(self, counter: u64) -> Self {
        let mut bits = self.0.wrapping_add(counter.wrapping_add(1).wrapping_mul(0x9E37_79B9_7F4A_7C15));
        bits = (bits ^ (bits >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        bits = (bits ^ (bits >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
        Self(bits ^ (bits >> 31))
    }

    /// This key as a number that is uniform on [0, 1).
    #[inline]
    pub fn uniform(self) -> f64 {
        (self.0 >> 11) as f64 / (1u64 << 53) as f64
    }

    #[inline]
    pub fn stream(self) -> Stream {
        Stream::seed_from_u64(self.0)
    }
}

/// A draw from N(0, 1).
#[inline]
pub fn normal(stream: &mut Stream) -> f64 {
    StandardNormal.sample(stream)
}
