//! The cycles of series, from the autocorrelation of their changes, in which a trend leaves no trace.
//!
//! A cycle that is not there costs only a few weights near 0, so the tests are lenient.

use rayon::prelude::*;

use crate::data::{Sheet, known};
use tcsi_tensor::{dot, root_mean_square};

/// From three steps to a week of five minutes.
const SHORTEST: usize = 3;
const LONGEST: usize = 2016;

/// The most channels that are looked at, and the most steps in each.
const MOST_CHANNELS: usize = 16;
const MOST_STEPS: usize = 20_000;

/// Changes are cut off at this many times their usual size, so that a few large ones do not decide.
const CLIP: f64 = 3.0;

/// Changes are taken between known values alone if this share of them are. Straight lines across gaps that come at
/// regular times would show a cycle of their own.
const KNOWN_SHARE: f64 = 0.25;

/// A peak must rise by this many standard errors. The shortest that has this share of the greatest rise is taken.
const SIGNIFICANT: f64 = 3.5;
const NEARLY_BEST: f64 = 0.7;

/// Seven turns are so often a week that their rise counts this many times.
const WEEK: f64 = 3.0;

/// Changes over one step show a sharp cycle, and those over more a smooth one under noise.
const STRIDES: [usize; 2] = [1, 4];

/// Autocorrelations by lag, and how many changes they are of.
struct Correlogram {
    values: Vec<f64>,
    count: usize,
}

/// For each channel of `sheet`: its plainest cycle, and perhaps a multiple of it, as a week is of a day.
/// A channel that shows none takes those of all channels together.
pub(super) fn find(sheet: &Sheet) -> Vec<Vec<usize>> {
    let channels = sheet.values.rows();
    let seen: Vec<usize> = (0..channels).step_by(channels.div_ceil(MOST_CHANNELS)).collect();
    let (straight, mut found) = (sheet.clone().interpolated(), vec![Vec::new(); channels]);
    for stride in STRIDES {
        let each: Vec<Correlogram> =
            seen.par_iter().map(|&channel| Correlogram::of([sheet, &straight], channel, stride)).collect();
        let common = Correlogram::mean(&each).cycles();
        for (channel, cycles) in found.iter_mut().enumerate().filter(|(_, cycles)| cycles.is_empty()) {
            let own = if seen.len() == channels { each[channel].cycles() } else { Vec::new() };
            // Together, the channels tell the length better, and show a longer cycle sooner.
            let is_common = |own: &usize| {
                common.first().is_some_and(|&common| common.abs_diff(*own) <= common / 12 || own.is_multiple_of(common))
            };
            *cycles = if own.first().is_none_or(is_common) { common.clone() } else { own };
        }
        if found.iter().all(|cycles| !cycles.is_empty()) {
            break;
        }
    }
    found
}

impl Correlogram {
    fn of([sheet, straight]: [&Sheet; 2], channel: usize, stride: usize) -> Self {
        let length = sheet.steps.min(MOST_STEPS) - stride;
        let lags = (sheet.steps * 2 / 5).min(LONGEST + 1).min(length - 1) + 1;
        let (mut products, mut pairs) = (vec![0.0; lags], vec![0.0; lags]);
        for id in 0..sheet.ids().min(MOST_STEPS.div_ceil(sheet.steps)) {
            let changes_in =
                |series: &[f64]| Vec::from_iter((0..length).map(|step| series[step + stride] - series[step]));
            let mut changes = changes_in(sheet.one(channel, id));
            if (known(&changes).count() as f64) < KNOWN_SHARE * length as f64 {
                changes = changes_in(straight.one(channel, id));
            }
            let counted: Vec<f64> = changes.iter().map(|change| f64::from(!change.is_nan())).collect();
            let mean = known(&changes).sum::<f64>() / known(&changes).count() as f64;
            let limit = CLIP * root_mean_square(known(&changes).map(|change| change - mean));
            changes
                .iter_mut()
                .for_each(|own| *own = if own.is_nan() { 0.0 } else { (*own - mean).max(-limit).min(limit) });
            for (sums, terms) in [(&mut products, changes), (&mut pairs, counted)] {
                sums.iter_mut().enumerate().for_each(|(lag, sum)| *sum += dot(&terms[lag..], &terms[..length - lag]));
            }
        }
        // Long lags are damped, as they would be without gaps: they have fewer pairs, and are noisier.
        let covariance =
            |lag: usize| products[lag] / pairs[lag].max(0.1 * pairs[0]) * (1.0 - lag as f64 / length as f64);
        let values = (0..lags).map(|lag| covariance(lag) / covariance(0).max(f64::MIN_POSITIVE)).collect();
        Self { values, count: pairs[lags / 2].max(1.0) as usize / stride.div_ceil(2) }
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
        let rises = (3..end / cycle).map(|turns| (turns * cycle, rise(turns) * if turns == 7 { WEEK } else { 1.0 }));
        let longer = first_high(rises.collect(), noise);
        [cycle].into_iter().chain(longer).collect()
    }
}

/// The first of the `peaks` that is nearly the highest, if that is above the `noise`.
fn first_high(peaks: Vec<(usize, f64)>, noise: f64) -> Option<usize> {
    let highest = peaks.iter().map(|peak| peak.1).fold(0.0, f64::max);
    peaks.into_iter().find(|peak| highest > noise && peak.1 >= NEARLY_BEST * highest).map(|peak| peak.0)
}
