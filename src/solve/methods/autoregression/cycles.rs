//! The cycles of series, from the autocorrelation of their changes, in which a trend leaves no trace.
//!
//! A cycle that is not there costs only a few weights near 0, so the tests are lenient.

use rayon::prelude::*;

use crate::data::Sheet;
use tcsi_tensor::{dot, root_mean_square};

/// From three steps to a week of five minutes.
const SHORTEST: usize = 3;
const LONGEST: usize = 2016;

/// The most channels that are looked at, and the most steps in each.
const MOST_CHANNELS: usize = 16;
const MOST_STEPS: usize = 20_000;

/// Changes are cut off at this many times their usual size, so that a few large ones do not decide.
const CLIP: f64 = 3.0;

/// A peak must rise by this many standard errors. The shortest that has this share of the greatest rise is taken.
const SIGNIFICANT: f64 = 3.5;
const NEARLY_BEST: f64 = 0.7;

/// Changes over one step show a sharp cycle, and those over more a smooth one under noise.
const STRIDES: [usize; 2] = [1, 4];

/// Autocorrelations by lag, and how many changes they are of.
struct Correlogram {
    values: Vec<f64>,
    count: usize,
}

/// For each channel of a `sheet` without gaps: its plainest cycle, and perhaps a multiple of it, as a week is of a day.
/// A channel that shows none takes those of all channels together.
pub(super) fn find(sheet: &Sheet) -> Vec<Vec<usize>> {
    let channels = sheet.values.rows();
    let seen: Vec<usize> = (0..channels).step_by(channels.div_ceil(MOST_CHANNELS)).collect();
    let mut found = vec![Vec::new(); channels];
    for stride in STRIDES {
        let each: Vec<Correlogram> = seen.par_iter().map(|&channel| Correlogram::of(sheet, channel, stride)).collect();
        let common = Correlogram::mean(&each).cycles();
        for (channel, cycles) in found.iter_mut().enumerate().filter(|(_, cycles)| cycles.is_empty()) {
            let own = if seen.len() == channels { each[channel].cycles() } else { Vec::new() };
            // Together, the channels tell the length better, and show a longer cycle sooner.
            let is_common = |own: &usize| common.first().is_some_and(|common| common.abs_diff(*own) <= common / 12);
            *cycles = if own.first().is_none_or(is_common) { common.clone() } else { own };
        }
        if found.iter().all(|cycles| !cycles.is_empty()) {
            break;
        }
    }
    found
}

impl Correlogram {
    fn of(sheet: &Sheet, channel: usize, stride: usize) -> Self {
        let length = sheet.steps.min(MOST_STEPS) - stride;
        let (mut values, mut count) = (vec![0.0; (sheet.steps * 2 / 5).min(LONGEST + 1).min(length - 1) + 1], 0);
        for series in sheet.series(channel).take(MOST_STEPS.div_ceil(sheet.steps)) {
            let mut changes: Vec<f64> = (0..length).map(|step| series[step + stride] - series[step]).collect();
            let mean = changes.iter().sum::<f64>() / length as f64;
            let limit = CLIP * root_mean_square(changes.iter().map(|change| change - mean));
            changes.iter_mut().for_each(|change| *change = (*change - mean).max(-limit).min(limit));
            values.iter_mut().enumerate().for_each(|(lag, sum)| *sum += dot(&changes[lag..], &changes[..length - lag]));
            count += length;
        }
        let total = values[0].max(f64::MIN_POSITIVE);
        Self { values: values.iter().map(|sum| sum / total).collect(), count: count / stride.div_ceil(2) }
    }

    /// Channels are seldom independent, so they count by the root of their number.
    fn mean(each: &[Self]) -> Self {
        let mean = |lag: usize| each.iter().map(|own| own.values[lag]).sum::<f64>() / each.len() as f64;
        Self { values: (0..each[0].values.len()).map(mean).collect(), count: each[0].count * each.len().isqrt() }
    }

    fn cycles(&self) -> Vec<usize> {
        let (at, end) = (&self.values, self.values.len() - 1);
        let noise = SIGNIFICANT / (self.count as f64).sqrt();
        let mut lowest = f64::MAX;
        let peaks = (SHORTEST..end).map(|lag| {
            lowest = lowest.min(at[lag - 1]);
            (lag, if at[lag] >= at[lag - 1].max(at[lag + 1]) { at[lag] - lowest.max(0.0) } else { 0.0 })
        });
        let Some(first) = first_high(peaks.collect(), noise) else { return Vec::new() };
        // A length that is slightly off drifts further from the cycle with each turn.
        let near = first - first / 8..=(first + first / 4).min(end);
        let turns = (end / near.end()).min(6);
        let height = |lag: &usize| (1..=turns).map(|turn| at[turn * lag]).sum::<f64>();
        let cycle = near.max_by(|a, b| height(a).total_cmp(&height(b))).unwrap_or(first);
        let rise = |turns: usize| at[turns * cycle] - at[(turns - 1) * cycle].max(at[(turns + 1) * cycle]);
        let longer = first_high((3..end / cycle).map(|turns| (turns * cycle, rise(turns))).collect(), 0.7 * noise);
        [cycle].into_iter().chain(longer).collect()
    }
}

/// The first of the `peaks` that is nearly the highest, if that is above the `noise`.
fn first_high(peaks: Vec<(usize, f64)>, noise: f64) -> Option<usize> {
    let highest = peaks.iter().map(|peak| peak.1).fold(0.0, f64::max);
    peaks.into_iter().find(|peak| highest > noise && peak.1 >= NEARLY_BEST * highest).map(|peak| peak.0)
}
