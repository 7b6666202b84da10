//! What the training rows' own values look like, before repeated cells are merged.

/// The most that the ends of a rating scale lie apart.
const WIDEST_SCALE: f64 = 10.0;

#[derive(Debug, Clone, Copy)]
pub(super) struct Spread {
    least: f64,
    most: f64,
    in_halves: bool,
}

impl Default for Spread {
    fn default() -> Self {
        Self { least: f64::INFINITY, most: f64::NEG_INFINITY, in_halves: true }
    }
}

impl Spread {
    #[inline]
    pub(super) fn add(&mut self, value: f64) {
        self.join(Self { least: value, most: value, in_halves: (2.0 * value) as i64 as f64 == 2.0 * value });
    }

    #[inline]
    pub(super) fn join(&mut self, other: Self) {
        self.least = self.least.min(other.least);
        self.most = self.most.max(other.most);
        self.in_halves &= other.in_halves;
    }

    /// The one value, if there is no other.
    pub(super) fn constant(&self) -> Option<f64> {
        (self.least == self.most).then_some(self.least)
    }

    pub(super) fn rating_scale(&self) -> Option<[f64; 2]> {
        (self.in_halves && self.most - self.least <= WIDEST_SCALE).then_some([self.least, self.most])
    }
}
