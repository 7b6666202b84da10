//! What the training rows' own values look like, before repeated cells are merged.

/// The most that the ends of a rating scale lie apart.
const WIDEST_SCALE: f64 = 10.0;

/// A value is common if it has this many rows, and this share of them.
const COMMON: (u64, f64) = (3, 0.005);

#[derive(Debug, Clone, Copy)]
pub(super) struct Spread {
    count: u64,
    low: End,
    /// Of the negated values.
    high: End,
    in_halves: bool,
}

/// The least value, how often it comes, and the next above it.
#[derive(Debug, Clone, Copy)]
struct End {
    value: f64,
    count: u64,
    next: f64,
}

impl End {
    #[inline]
    fn join(&mut self, other: Self) {
        if other.value > self.value {
            self.next = self.next.min(other.value);
        } else if other.value == self.value {
            (self.count, self.next) = (self.count + other.count, self.next.min(other.next));
        } else {
            *self = Self { next: other.next.min(self.value), ..other };
        }
    }
}

impl Default for Spread {
    fn default() -> Self {
        let none = End { value: f64::INFINITY, count: 0, next: f64::INFINITY };
        Self { count: 0, low: none, high: none, in_halves: true }
    }
}

impl Spread {
    #[inline]
    pub(super) fn add(&mut self, value: f64) {
        let [low, high] = [value, -value].map(|value| End { value, count: 1, next: f64::INFINITY });
        self.join(Self { count: 1, low, high, in_halves: (2.0 * value) as i64 as f64 == 2.0 * value });
    }

    #[inline]
    pub(super) fn join(&mut self, other: Self) {
        self.count += other.count;
        self.low.join(other.low);
        self.high.join(other.high);
        self.in_halves &= other.in_halves;
    }

    /// The one value, if several rows have it and none has another.
    pub(super) fn constant(&self) -> Option<f64> {
        (self.count > 1 && self.low.count == self.count).then_some(self.low.value)
    }

    pub(super) fn rating_scale(&self) -> Option<[f64; 2]> {
        let (least, most) = (self.low.value, -self.high.value);
        (self.in_halves && most - least <= WIDEST_SCALE).then_some([least, most])
    }

    /// A common value that looks like a mark for gaps, and its rows. It lies further from the rest than they spread,
    /// or it is −1 or a negative run of nines among values that are never negative.
    pub(super) fn stray_mark(&self) -> Option<(f64, u64)> {
        [(self.low, self.high, 1.0), (self.high, self.low, -1.0)].into_iter().find_map(|(end, other, sign)| {
            let (gap, rest) = (end.next - end.value, -other.value - end.next);
            let is_common = end.count >= COMMON.0 && end.count as f64 >= COMMON.1 * self.count as f64;
            let is_lone_negative =
                sign > 0.0 && end.value < 0.0 && is_usual_mark(end.value) && end.next >= 0.0 && rest >= 3.0;
            (is_common && rest > 0.0 && (gap > 2.0 * rest || is_lone_negative)).then_some((sign * end.value, end.count))
        })
    }
}

/// Whether `value` is −1 or a run of nines.
pub(super) fn is_usual_mark(value: f64) -> bool {
    value == -1.0 || (1..7).any(|nines| value.abs() == 10f64.powi(nines) - 1.0)
}
