//! Linear interpolation across gaps.

use super::Field;

/// For each position: the known positions before and after it, and how far it lies from the one to the
/// other. At an end both are the nearest known one. If none is known, both are the position itself.
pub fn bridges(is_known: impl Iterator<Item = bool>) -> Vec<(usize, usize, f64)> {
    let (mut bridges, mut last) = (Vec::new(), None);
    for (position, is_known) in is_known.enumerate() {
        bridges.push(last.filter(|_| !is_known).map_or((position, position, 0.0), |last| (last, last, 0.0)));
        if is_known {
            for (gap, bridge) in bridges[..position].iter_mut().enumerate().skip(last.map_or(0, |last| last + 1)) {
                *bridge = last.map_or((position, position, 0.0), |last| {
                    (last, position, (gap - last) as f64 / (position - last) as f64)
                });
            }
            last = Some(position);
        }
    }
    bridges
}

impl Field {
    /// This field with its missing cells interpolated along each of `modes` in turn. Any that are left get the mean.
    pub fn interpolated(&self, modes: &[usize]) -> Self {
        let (mut field, mut spare) = (self.clone(), Self::default());
        for &mode in modes {
            field.map_fibers(mode, self.shape[mode], &mut spare, |from, mut to| {
                for fiber in 0..from.ncols() {
                    let from = from.col(fiber);
                    for (index, (before, after, share)) in
                        bridges(from.iter().map(|value| !value.is_nan())).into_iter().enumerate()
                    {
                        to[(index, fiber)] = from[before] + share as f32 * (from[after] - from[before]);
                    }
                }
            });
            std::mem::swap(&mut field, &mut spare);
            if !field.values.iter().any(|value| value.is_nan()) {
                return field;
            }
        }
        let mean = self.sum(|_, value| if value.is_nan() { 0.0 } else { value }) / self.count().max(1) as f64;
        field.update(|_, value| if value.is_nan() { mean as f32 } else { value });
        field
    }

    /// The cells that are not missing.
    pub fn count(&self) -> usize {
        self.values.iter().filter(|value| !value.is_nan()).count()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn gaps_lie_on_the_line_between_their_neighbours_and_ends_take_the_nearest() {
        let gap = f32::NAN;
        let field = Field { shape: vec![2, 6], values: [[gap, 1.0, gap, gap, 4.0, gap], [gap; 6]].concat() };
        assert_eq!(field.interpolated(&[1, 0]).values, [[1.0, 1.0, 2.0, 3.0, 4.0, 4.0]; 2].concat());
        assert_eq!(field.interpolated(&[1]).values[6..], [2.5; 6]);
    }
}
