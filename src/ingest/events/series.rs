//! Recognises a regular series by its times: on an exact step, or on one that months, changes of the clock or a
//! logger's delays bend a little.

use jiff::civil::DateTime;
use jiff::tz::Offset;
use jiff::{Timestamp, ToSpan};

use tcsi_model::Slices;

const DAY_MS: i64 = 86_400_000;
const MONTH_MS: f64 = 30.436_875 * DAY_MS as f64;

/// The steps that times may keep to loosely, from the longest: in months, and then in seconds.
const MONTHS: [i64; 5] = [12, 6, 3, 2, 1];
const SECONDS: [i64; 21] = [
    1_209_600, 604_800, 86_400, 43_200, 28_800, 21_600, 14_400, 10_800, 7200, 3600, 1800, 1200, 900, 600, 300, 120, 60,
    30, 10, 5, 1,
];

/// A time keeps to a step if it lies within this share of a step from where it is due.
const SLACK: f64 = 1.0 / 6.0;
/// The share of the times that may lie further off.
const STRAYS: f64 = 0.02;
/// Fewer times than this keep to some loose step by chance.
const FEWEST_LOOSE: usize = 8;
/// The least share of the times that the next one follows a step later.
const FOLLOWED: f64 = 0.25;
/// An hour or a weekday with no row is one at which nothing is recorded, if chance explains that less often than this.
const CHANCE: f64 = 1e-3;

/// A slice for each step from the first time to the last.
pub(super) struct Steps {
    pub(super) slices: Slices,
    /// By slice: its earliest time in the table or, if it has none, when that was due.
    pub(super) times: Vec<i64>,
    is_present: Vec<bool>,
}

/// What the table holds beside its times.
pub(super) struct Extent {
    pub(super) rows: f64,
    /// The product of the sizes of the other modes.
    pub(super) series: f64,
}

/// Slices that the times fit, before it is known whether they are worth keeping.
pub(super) struct FittedSlices {
    slices: Slices,
    /// The step, if it is in months.
    months: Option<i64>,
    pub(super) count: usize,
    /// The slices that have a time.
    pub(super) occupied: usize,
}

impl FittedSlices {
    /// The step of `times`, which are distinct, rising and all on multiples of `divisor` from the first.
    pub(super) fn find(times: &[i64], divisor: i64, extent: &Extent) -> Option<Self> {
        let exact = Slices { start_ms: *times.first()?, width_ms: divisor as f64 };
        let months = MONTHS.into_iter().map(|months| (months as f64 * MONTH_MS, Some(months)));
        let steps = months.chain(SECONDS.into_iter().map(|seconds| (1e3 * seconds as f64, None)));
        let loose = |(width_ms, months): (f64, Option<i64>)| {
            let is_enough = times.len() >= FEWEST_LOOSE || (months.is_some() && share_their_day_of_month(times));
            let fit = Self::new(times, loose_slices(times, width_ms).filter(|_| is_enough)?, months)?;
            // Readings in opening hours keep loosely to a day, but a slice for each day would merge them.
            (fit.occupied == times.len() || fit.occupied as f64 * extent.series >= 0.95 * extent.rows).then_some(fit)
        };
        Self::new(times, exact, None).or_else(|| steps.filter(|&(width, _)| width > divisor as f64).find_map(loose))
    }

    /// `None` unless enough of the times are followed by one in the next slice.
    pub(super) fn new(times: &[i64], slices: Slices, months: Option<i64>) -> Option<Self> {
        let slice = |time: i64| ((time - slices.start_ms) as f64 / slices.width_ms) as usize;
        let jumps = times.windows(2).map(|pair| slice(pair[1]) - slice(pair[0])).filter(|&jump| jump > 0);
        let (followed, jumps) =
            jumps.fold((0, 0), |(followed, all), jump| (followed + usize::from(jump == 1), all + 1));
        let count = slice(*times.last()?).saturating_add(1);
        let is_followed = jumps > 0 && followed as f64 >= FOLLOWED * jumps as f64;
        is_followed.then_some(Self { slices, months, count, occupied: jumps + 1 })
    }

    pub(super) fn series(self, present: &[i64]) -> Steps {
        let Self { slices, months, count, .. } = self;
        let (mut times, mut is_present) = (vec![0; count], vec![false; count]);
        for &time in present.iter().rev() {
            let slice = slices.index(time, count) as usize;
            (times[slice], is_present[slice]) = (time, true);
        }
        let mut last = 0;
        for slice in 1..count {
            if is_present[slice] {
                last = slice;
                continue;
            }
            let steps = (slice - last) as i64;
            let due = match months {
                Some(months) => months_later(times[last], steps * months),
                None => Some(times[last] + steps * slices.width_ms as i64),
            };
            let start = || slices.start_ms + (slice as f64 * slices.width_ms).ceil() as i64;
            times[slice] = due.filter(|&due| slices.index(due, count) as usize == slice).unwrap_or_else(start);
        }
        Steps { slices, times, is_present }
    }
}

/// Slices of `width_ms` that start a little before the times are due, if nearly all of them keep to that step.
fn loose_slices(times: &[i64], width_ms: f64) -> Option<Slices> {
    let anchor = times[times.len() / 2];
    let delay = |&time: &i64| ((time - anchor) as f64 + width_ms / 2.0).rem_euclid(width_ms) - width_ms / 2.0;
    let mut delays: Vec<f64> = times.iter().map(delay).collect();
    let usual = *delays.select_nth_unstable_by(times.len() / 2, f64::total_cmp).1;
    delays.retain(|delay| (delay - usual).abs() <= SLACK * width_ms);
    let boundary = anchor as f64 + delays.iter().copied().fold(usual, f64::min) - width_ms / 32.0;
    let start_ms = (boundary + ((times[0] as f64 - boundary) / width_ms).floor() * width_ms).floor() as i64;
    (delays.len() as f64 >= (1.0 - STRAYS) * times.len() as f64).then_some(Slices { start_ms, width_ms })
}

fn civil(time_ms: i64) -> Option<DateTime> {
    Some(Offset::UTC.to_datetime(Timestamp::from_millisecond(time_ms).ok()?))
}

/// The day of the month, or 0 for its last.
fn day_of_month(time: DateTime) -> i8 {
    time.day() % time.days_in_month()
}

fn share_their_day_of_month(times: &[i64]) -> bool {
    let day = |&time: &i64| civil(time).map(day_of_month);
    times.iter().all(|time| day(time) == day(&times[0]))
}

/// The last day of a month stays the last.
fn months_later(time_ms: i64, months: i64) -> Option<i64> {
    let time = civil(time_ms)?;
    let later = time.checked_add(months.months()).ok()?;
    let later = if day_of_month(time) == 0 { later.last_of_month() } else { later };
    Some(Offset::UTC.to_timestamp(later).ok()?.as_millisecond())
}

impl Steps {
    /// The times at which a value is due. Hours and weekdays at which nothing is ever recorded, such as a shop's
    /// nights or an exchange's weekends, are not among them.
    pub(super) fn due(&self) -> Vec<i64> {
        let mut is_due = vec![true; self.times.len()];
        for cycle_ms in [DAY_MS, 7 * DAY_MS] {
            let length = cycle_ms as f64 / self.slices.width_ms;
            if length.fract() == 0.0 && length > 1.0 && 2.0 * length <= self.times.len() as f64 {
                self.drop_idle_phases(length as usize, &mut is_due);
            }
        }
        self.times.iter().zip(is_due).filter_map(|(&time, is_due)| is_due.then_some(time)).collect()
    }

    fn drop_idle_phases(&self, length: usize, is_due: &mut [bool]) {
        // Cycles that have no row at all say nothing of the phases.
        let cycles = || self.is_present.chunks(length).filter(|cycle| cycle.contains(&true));
        let (mut present, mut chances) = (vec![0; length], vec![0; length]);
        for (phase, &is_present) in cycles().flat_map(|cycle| cycle.iter().enumerate()) {
            present[phase] += i32::from(is_present);
            chances[phase] += 1;
        }
        let sum = |counts: &[i32]| (0..length).filter(|&k| present[k] > 0).map(|k| f64::from(counts[k])).sum::<f64>();
        let absence = 1.0 - sum(&present) / (sum(&chances) + 1.0);
        let is_idle = |phase: usize| present[phase] == 0 && absence.powi(chances[phase]) < CHANCE;
        (0..is_due.len()).filter(|slice| is_idle(slice % length)).for_each(|slice| is_due[slice] = false);
    }
}
