//! What an array's values show of its modes: which are ordered, and which run in cycles.

use rayon::prelude::*;

use tcsi_model::{Axis, Mode};
use tcsi_tensor::{Field, Key};

/// A mode is ordered if neighbours differ by less than this share of what cells at random do.
pub(super) const ORDERED: f64 = 0.75;

/// About how many entries a difference is averaged over.
const SAMPLE: usize = 40_000;

/// A cycle is from 4 steps to a week of 5 minutes, and occurs three times or more.
const CYCLES: std::ops::RangeInclusive<usize> = 4..=2016;

/// After a cycle, the differences must have fallen by this share of their peak.
const DIP: f64 = 0.08;

/// Some of the observed cells.
pub(super) struct Witnesses<'a> {
    array: &'a Field,
    positions: Vec<usize>,
}

impl<'a> Witnesses<'a> {
    pub(super) fn new(array: &'a Field) -> Self {
        let (key, share) = (Key::new(0, "probes"), SAMPLE as f64 / array.count() as f64);
        let is_taken =
            |&position: &usize| !array.values[position].is_nan() && key.child(position as u64).uniform() < share;
        Self { array, positions: (0..array.values.len()).filter(is_taken).collect() }
    }

    /// Each probe's position, and its index in `mode`.
    fn along(&self, mode: usize) -> Vec<(usize, usize)> {
        let (stride, size) = (self.array.stride(mode), self.array.shape[mode]);
        self.positions.iter().map(|&position| (position, position / stride % size)).collect()
    }

    /// The sum of the absolute differences between the `probes` and the cells at `other(probe, index)`
    /// along `mode`, and their number.
    fn differences(&self, mode: usize, probes: &[(usize, usize)], other: impl Fn(usize, usize) -> usize) -> [f64; 2] {
        let (values, stride, size) = (&self.array.values, self.array.stride(mode), self.array.shape[mode]);
        let pairs = probes.iter().map(|&(position, index)| (position, index, other(position, index)));
        let pairs = pairs.filter(|&(_, index, other)| other < size && other != index);
        let gaps = pairs.map(|(position, index, other)| {
            (values[position] - values[position + other * stride - index * stride]).abs()
        });
        gaps.filter(|gap| !gap.is_nan()).fold([0.0; 2], |[sum, count], gap| [sum + f64::from(gap), count + 1.0])
    }

    /// How much near cells along `mode` differ, as a share of how much cells at random do. Near cells are
    /// neighbours or, where too few of those are both observed, as few steps apart as will do.
    pub(super) fn roughness(&self, mode: usize) -> f64 {
        let (probes, size) = (self.along(mode), self.array.shape[mode]);
        let mean = |differences: &dyn Fn(usize) -> [f64; 2], tries: usize| {
            let mut total = [0.0; 2];
            for attempt in 1..=tries {
                let [sum, count] = differences(attempt);
                total = [total[0] + sum, total[1] + count];
                if total[1] >= 2000.0 {
                    break;
                }
            }
            total[0] / total[1]
        };
        let near = mean(&|lag| self.differences(mode, &probes, |_, index| index + lag), (size / 8).clamp(1, 16));
        let anywhere = |attempt: usize| {
            let key = Key::new(attempt as u64, "far cells");
            self.differences(mode, &probes, |position, _| (key.child(position as u64).uniform() * size as f64) as usize)
        };
        Some(near / mean(&anywhere, 16)).filter(|ratio| ratio.is_finite()).unwrap_or(1.0)
    }

    /// The length of the plainest cycle along `mode`, in multiples of `step`, and the depth of its dip.
    pub(super) fn cycle(&self, mode: usize, step: usize) -> Option<(usize, f64)> {
        let (probes, size) = (self.along(mode), self.array.shape[mode] / step);
        let longest = (size / 3).min(*CYCLES.end());
        let at = |lag: usize| {
            let [sum, count] = self.differences(mode, &probes, |_, index| index + lag * step);
            if count < 100.0 { f64::NAN } else { sum / count }
        };
        let variogram: Vec<f64> = (0..(2 * longest).min(CYCLES.end() + 1) + 1).into_par_iter().map(at).collect();
        // Half a cycle on, the differences are at their peak; and they rise again after a whole one.
        let dip = |lag: usize| {
            let after = variogram.get(lag + lag / 2).copied().unwrap_or(variogram[lag / 2]);
            (1.0 - 2.0 * variogram[lag] / (variogram[lag / 2] + after)).max(0.0)
        };
        let lags = || *CYCLES.start()..=longest;
        let deepest = lags().map(dip).fold(DIP, f64::max);
        let first = lags().find(|&lag| dip(lag) >= DIP.max(0.8 * deepest))?;
        // A length that is slightly off drifts further from the cycle with each repeat.
        let repeats = (variogram.len() - 1) / (first + first / 4).min(longest);
        let drift = |lag: &usize| (1..=repeats.min(4)).map(|repeat| variogram[repeat * lag]).sum::<f64>();
        let length = (first..=(first + first / 4).min(longest)).min_by(|a, b| drift(a).total_cmp(&drift(b)))?;
        // Chance gives one dip among so many lags, but not a second at twice the length.
        (2 * length >= variogram.len() || variogram[2 * length] < (1.0 - DIP) * variogram[length + length / 2])
            .then(|| (length, dip(length)))
    }
}

/// How many slices of a time mode make a day, if they make one exactly.
pub(super) fn day_in_slices(mode: &Mode) -> Option<usize> {
    let Axis::Time(slices) = mode.axis else { return None };
    let count = 86_400_000.0 / slices.width_ms;
    (count.fract() == 0.0 && CYCLES.contains(&(count as usize))).then_some(count as usize)
}
