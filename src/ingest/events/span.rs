//! The first and the last of some times, and the step on which they all lie.

/// The extent of some times, in milliseconds. It is empty by default.
#[derive(Debug, Clone, Copy)]
pub(super) struct TimeSpan {
    pub(super) first: i64,
    pub(super) last: i64,
    /// The greatest common divisor of their differences.
    pub(super) step: i64,
}

impl Default for TimeSpan {
    fn default() -> Self {
        Self { first: i64::MAX, last: i64::MIN, step: 0 }
    }
}

impl TimeSpan {
    pub(super) fn of(times: &[i64]) -> Self {
        times.iter().fold(Self::default(), |span, &time| span.with(time))
    }

    pub(super) fn is_empty(self) -> bool {
        self.first > self.last
    }

    #[inline]
    pub(super) fn with(self, time: i64) -> Self {
        self.join(Self { first: time, last: time, step: 0 })
    }

    #[inline]
    pub(super) fn join(self, other: Self) -> Self {
        if self.is_empty() || other.is_empty() {
            return if self.is_empty() { other } else { self };
        }
        let step = divisor((self.first - other.first).abs(), divisor(self.step, other.step));
        Self { first: self.first.min(other.first), last: self.last.max(other.last), step }
    }
}

/// Euclid's algorithm.
#[inline]
fn divisor(mut a: i64, mut b: i64) -> i64 {
    while b != 0 {
        (a, b) = (b, a % b);
    }
    a
}
