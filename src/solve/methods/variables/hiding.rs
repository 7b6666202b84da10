//! The folds that validate a table's parts: copies of its gaps, laid over known values.
//!
//! A fold shifts the gaps of all series by the same number of steps, and keeps those of some stretches of time: the same
//! stretches for what is lost together, and each series' own for the rest. A missing end is copied as a hidden end, since a gap with values on both
//! sides is far easier.

use std::ops::Range;

use rayon::prelude::*;

use super::survey::Survey;
use super::tasks::{SHORT_END, Task};
use crate::data::{known, median};
use tcsi_tensor::Key;

/// The share of a usual series that a fold hides; and that of one which has no gap, where others have.
const SHARE: f64 = 0.1;
const SHARE_WITHOUT_GAPS: f64 = 0.03;

/// A step is crowded if one variable in this many is hidden there.
const CROWDED: usize = 8;

/// A series with many gaps hides at most this many times that share. One with few gets more copies of them, until it hides
/// most of that share or this many values.
const MOST_SHARES: f64 = 2.0;
const ENOUGH: f64 = 40.0;
const MOST_SHIFTS: u64 = 60;

/// A fold hides at most one value in this many by the inner gaps, and as many by the ends.
const MOST_HIDDEN: usize = 3;

/// Series are lost together at a step if more are missing than chance explains, by this many standard deviations.
const TOGETHER: f64 = 3.0;

/// A stretch is this many usual gaps long.
const STRETCH: f64 = 4.0;

/// There are as many folds as this many cells make, within these limits. A small table gets twice the most.
const CELLS: usize = 1 << 19;
const FOLDS: [usize; 2] = [2, 4];
const SMALL: (usize, usize) = (1000, 1 << 16);

/// How much of a missing end each pair of folds hides: one of them at that end, and one at the other.
const END_SHARES: [f64; 4] = [1.0, 0.6, 0.8, 0.4];

/// What is missing in one series.
struct Lack {
    /// The steps between its first value and its last, and the gaps among them.
    inner: Range<usize>,
    gaps: Vec<Range<usize>>,
    ends: Vec<Range<usize>>,
}

/// What all series of a fold do alike.
#[derive(Clone, Copy)]
struct Pace {
    shifts: u64,
    /// The steps in a stretch, and the chance that its gaps are copied in one shift.
    stretch: usize,
    chance: f64,
    /// The share that a series without gaps hides.
    spare: f64,
}

pub(super) fn folds(survey: &Survey, seed: u64) -> Vec<Task> {
    let (columns, ranks) = (survey.sheet.values.columns(), Vec::from_iter(survey.live().map(|(row, _)| row)));
    let cells = survey.channels() * columns;
    let most = FOLDS[1] * if columns < SMALL.0 && cells < SMALL.1 { 2 } else { 1 };
    let lacks = |&row: &usize| survey.sheet.series(row).map(|series| Lack::of(series, survey)).collect();
    let lacks: Vec<Vec<Lack>> = ranks.par_iter().map(lacks).collect();
    let pace = Pace::of(&lacks, survey.sheet.steps);
    let is_shared = shared_gaps(survey);
    let fold = |number: usize| {
        let (key, mut sheet) = (Key::new(seed, "folds").child(number as u64), survey.sheet.clone());
        let own = |rank: usize, id: usize| key.child(0).child(rank as u64).child(id as u64);
        sheet.update(|row, id, series| {
            let Ok(rank) = ranks.binary_search(&row) else { return };
            lacks[rank][id].hide(series, (number, pace), &is_shared[id * series.len()..], [key, own(rank, id)]);
        });
        // A series without gaps is there to help the others, so it keeps its values where many of theirs are hidden.
        let is_hidden =
            |row: usize, column| sheet.values[(row, column)].is_nan() != survey.sheet.values[(row, column)].is_nan();
        let is_free = |column| CROWDED * ranks.iter().filter(|&&row| is_hidden(row, column)).count() < ranks.len();
        let is_free: Vec<bool> = (0..columns).map(is_free).collect();
        sheet.update(|row, id, series| {
            let Some(rank) = ranks.binary_search(&row).ok().filter(|&rank| lacks[rank][id].gaps.is_empty()) else {
                return;
            };
            let (key, first) = (own(rank, id).child(1), id * series.len());
            let is_taken = |&step: &usize| is_free[first + step] && key.child(step as u64).uniform() < pace.spare;
            cover(
                series,
                lacks[rank][id].inner.clone().filter(is_taken),
                known(series).count().saturating_sub(1) / MOST_HIDDEN,
            );
        });
        Task::of_hidden(survey, sheet)
    };
    (0..(CELLS / cells.max(1)).clamp(FOLDS[0], most)).into_par_iter().map(fold).collect()
}

/// For each column of the sheet, whether series are lost together there: those of its id, or those of all ids.
fn shared_gaps(survey: &Survey) -> Vec<bool> {
    let (sheet, mut by_id) = (&survey.sheet, vec![0.0; survey.sheet.values.columns()]);
    for (row, _) in survey.live() {
        by_id.iter_mut().zip(sheet.values.row(row)).for_each(|(count, value)| *count += f64::from(value.is_nan()));
    }
    let by_step: Vec<f64> = (0..sheet.steps).map(|step| by_id[step..].iter().step_by(sheet.steps).sum()).collect();
    let limit = |counts: &[f64], series: usize| {
        let due = || counts.iter().zip(survey.is_due.iter().cycle()).filter(|own| *own.1).map(|own| own.0);
        let mean = due().sum::<f64>() / due().count() as f64;
        (mean + TOGETHER * (mean * (1.0 - mean / series as f64)).sqrt()).max(1.0)
    };
    let [of_id, of_all] = [limit(&by_id, survey.live().count()), limit(&by_step, survey.live().count() * sheet.ids())];
    by_id.iter().zip(by_step.iter().cycle()).map(|(&own, &all)| own > of_id || all > of_all).collect()
}

impl Pace {
    fn of(lacks: &[Vec<Lack>], steps: usize) -> Self {
        let gappy = || lacks.iter().flatten().filter(|own| !own.gaps.is_empty());
        // The length of the gap that a missing value is in, on average.
        let length = |own: &Lack| own.gaps.iter().map(|gap| (gap.len() as f64).powi(2)).sum::<f64>() / own.count();
        let copies = SHARE * steps as f64 / median(gappy().map(Lack::count)).unwrap_or(1.0);
        let is_whole = lacks.iter().flatten().all(|own| own.gaps.is_empty() && own.ends.is_empty());
        Self {
            shifts: copies.ceil() as u64,
            stretch: (STRETCH * (median(gappy().map(length)).unwrap_or(1.0) - 1.0)) as usize + 1,
            chance: copies / copies.ceil(),
            spare: if is_whole { SHARE } else { SHARE_WITHOUT_GAPS },
        }
    }
}

impl Lack {
    fn of(series: &[f64], survey: &Survey) -> Self {
        let mut gaps: Vec<Range<usize>> = Vec::new();
        for step in (0..series.len()).filter(|&step| series[step].is_nan() && survey.is_due[step]) {
            match gaps.last_mut() {
                Some(gap) if gap.end == step => gap.end += 1,
                _ => gaps.push(step..step + 1),
            }
        }
        let is_known = |value: &f64| !value.is_nan();
        let inner = match series.iter().position(is_known).zip(series.iter().rposition(is_known)) {
            Some((first, last)) if survey.layout.has_course() => first + 1..last,
            Some(_) => 0..series.len(),
            None => return Self { inner: 0..0, gaps: Vec::new(), ends: Vec::new() },
        };
        let ends = gaps.extract_if(.., |gap| !inner.contains(&gap.start)).filter(|end| end.len() > SHORT_END).collect();
        Self { inner, gaps, ends }
    }

    fn count(&self) -> f64 {
        self.gaps.iter().map(Range::len).sum::<usize>() as f64
    }

    /// The `common` key is that of all series.
    fn hide(&self, series: &mut [f64], (fold, pace): (usize, Pace), is_shared: &[bool], [common, own]: [Key; 2]) {
        let (Self { inner, gaps, ends }, steps, count) = (self, series.len(), known(series).count());
        let most = count.saturating_sub(1) / MOST_HIDDEN;
        for end in ends {
            let length =
                (END_SHARES[fold / 2] * end.len().min(inner.len() / (MOST_HIDDEN * ends.len())) as f64) as usize;
            let is_last = (end.start > inner.end) == fold.is_multiple_of(2);
            let start = if is_last { inner.end + 1 - length } else { inner.start - 1 };
            cover(series, start..start + length, most / ends.len());
        }
        let (mut hidden, copies) = (0, SHARE * steps as f64 / self.count());
        for number in (1..=MOST_SHIFTS).filter(|_| !gaps.is_empty()) {
            let chance =
                if number <= pace.shifts { pace.chance.min(MOST_SHARES * copies / pace.shifts as f64) } else { copies };
            if number > pace.shifts && hidden as f64 >= ENOUGH.min(0.7 * SHARE * count as f64) {
                break;
            }
            let key = common.child(number);
            let shift = (key.child(0).uniform() * steps as f64) as usize;
            let is_taken = |&step: &usize| {
                let key = if is_shared[step] { key.child(1) } else { own.child(0).child(number) };
                key.child((step / pace.stretch) as u64).uniform() < chance
            };
            let copied = gaps.iter().cloned().flatten().filter(is_taken).map(|step| (step + shift) % steps);
            hidden += cover(series, copied.filter(|step| inner.contains(step)), most - hidden);
        }
    }
}

/// Hides at most `limit` values of `series` at `steps`, and counts them.
fn cover(series: &mut [f64], steps: impl Iterator<Item = usize>, limit: usize) -> usize {
    steps.filter(|&step| !std::mem::replace(&mut series[step], f64::NAN).is_nan()).take(limit).count()
}
