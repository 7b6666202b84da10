//! The gaps that are to be filled: the real ones, and for validation copies of them laid over known values.
//!
//! A fold shifts the gaps of all series by the same number of steps, so that what is lost together is hidden together.
//! A missing end is copied as a hidden end, since a gap with values on both sides is far easier.

use std::ops::Range;

use rayon::prelude::*;

use super::record::moments;
use super::survey::Survey;
use crate::data::{Sheet, known};
use tcsi_model::{Variable, VariableKind};
use tcsi_tensor::Key;

/// The share of a series that a fold hides; and that of one which has no gap, where others have.
const SHARE: f64 = 0.1;
const SHARE_WITHOUT_GAPS: f64 = 0.03;

/// A fold hides at most one value in this many by the inner gaps, and as many by the ends.
const MOST_HIDDEN: usize = 3;

/// There are as many folds as this many cells make, within these limits. Short series get twice the most.
const CELLS: usize = 1 << 19;
const FOLDS: [usize; 2] = [2, 4];
const SHORT: usize = 1000;

const MOST_SHIFTS: u64 = 60;

/// A gap at an end that is no longer than this is like any other.
const SHORT_END: usize = 3;

/// How much of a missing end each pair of folds hides: one of them at that end, and one at the other.
const END_SHARES: [f64; 4] = [1.0, 0.6, 0.8, 0.4];

/// The known values on each side of a gap that show how restless its series is there.
const WITNESSES: usize = 8;

/// One cell that is to be filled, and how it lies.
#[derive(Clone, Copy)]
pub(super) struct Case {
    pub(super) column: usize,
    /// Whether it is in a long gap before the first known value or after the last.
    pub(super) is_at_end: bool,
    /// Whether it is due, and so is one that the user will ask for.
    pub(super) is_due: bool,
    /// The steps in its gap.
    pub(super) run: f32,
    /// The variance that a random walk would have there, for steps of variance 1.
    pub(super) remoteness: f32,
    /// The share of the variables that are missing at this step.
    pub(super) loneliness: f32,
    /// The mean change between the known values nearby, in `unit`s.
    pub(super) unrest: f32,
    /// The spread of its series.
    pub(super) unit: f64,
}

pub(super) struct Task {
    /// A row for each variable.
    pub(super) sheet: Sheet,
    /// For each variable, by rising column.
    pub(super) cases: Vec<Vec<Case>>,
}

impl Task {
    /// Every gap in a series that has a value.
    pub(super) fn of_gaps(survey: &Survey) -> Self {
        Self::new(survey, survey.sheet.clone(), |_| true)
    }

    pub(super) fn folds(survey: &Survey, seed: u64) -> Vec<Self> {
        let (cells, columns) = (survey.channels() * survey.sheet.values.columns(), survey.sheet.values.columns());
        let count =
            (CELLS / cells.max(1)).clamp(FOLDS[0], FOLDS[1] * if columns < SHORT && 8 * cells < CELLS { 2 } else { 1 });
        let has_gap = |(row, _)| survey.sheet.series(row).any(|series| !runs(series, &survey.is_due).is_empty());
        let spare_share = if survey.live().any(has_gap) { SHARE_WITHOUT_GAPS } else { SHARE };
        let fold = |number: usize| {
            let (key, mut sheet) = (Key::new(seed, "tasks").child(number as u64), survey.sheet.clone());
            let ranks: Vec<usize> = survey.live().map(|(row, _)| row).collect();
            sheet.update(|row, id, series| {
                let Ok(rank) = ranks.binary_search(&row) else { return };
                let own = key.child(0).child(rank as u64).child(id as u64);
                Hider { survey, whole: survey.sheet.one(row, id), series }.hide(number, [key, own], spare_share);
            });
            Self::new(survey, sheet, |truth| !truth.is_nan())
        };
        (0..count).into_par_iter().map(fold).collect()
    }

    /// The gaps of `sheet` whose value in the survey `is_wanted`.
    fn new(survey: &Survey, sheet: Sheet, is_wanted: fn(f64) -> bool) -> Self {
        let (steps, live) = (sheet.steps, survey.live().count() as f32);
        let mut missing = vec![0.0; sheet.values.columns()];
        for (row, _) in survey.live() {
            missing
                .iter_mut()
                .zip(sheet.values.row(row))
                .for_each(|(sum, value)| *sum += f32::from(value.is_nan()) / live);
        }
        let of_variable = |(row, variable): (usize, &Variable)| {
            let mut cases = Vec::new();
            for (id, series) in sheet.series(row).enumerate().filter(|_| variable.channels() > 0) {
                let (whole, places) =
                    (survey.sheet.one(row, id), Vec::from_iter((0..steps).filter(|&k| !series[k].is_nan())));
                let own = moments(known(whole)).1;
                let has_own = own > 0.0 && !matches!(variable.kind, VariableKind::Category | VariableKind::Angle);
                let unit = if has_own { own } else { variable.spread };
                for next in (0..=places.len()).filter(|_| !places.is_empty()) {
                    let (before, after) = (next.checked_sub(1).map(|k| places[k]), places.get(next).copied());
                    let gap = before.map_or(0, |before| before + 1)..after.unwrap_or(steps);
                    let near = &places[next.saturating_sub(WITNESSES)..places.len().min(next + WITNESSES)];
                    let change =
                        |pair: &[usize]| variable.error(series[pair[0]], series[pair[1]]) / unit / near.len() as f64;
                    let unrest = if gap.is_empty() { 0.0 } else { near.windows(2).map(change).sum::<f64>() as f32 };
                    for step in gap.clone().filter(|&step| is_wanted(whole[step])) {
                        let pulls =
                            [before, after].into_iter().flatten().map(|known| 1.0 / known.abs_diff(step) as f32);
                        let column = id * steps + step;
                        let (is_due, loneliness) = (survey.is_due[step], missing[column]);
                        let case = Case {
                            column,
                            is_at_end: false,
                            is_due,
                            run: 1.0,
                            remoteness: 1.0,
                            loneliness,
                            unrest: 0.0,
                            unit,
                        };
                        cases.push(if survey.layout.has_course() {
                            let is_at_end = before.and(after).is_none() && gap.len() > SHORT_END;
                            Case {
                                is_at_end,
                                run: gap.len() as f32,
                                remoteness: 1.0 / pulls.sum::<f32>(),
                                unrest,
                                ..case
                            }
                        } else {
                            case
                        });
                    }
                }
            }
            cases
        };
        Self { cases: survey.variables.each.par_iter().enumerate().map(of_variable).collect(), sheet }
    }
}

/// The stretches of `series` in which values are due and missing.
fn runs(series: &[f64], is_due: &[bool]) -> Vec<Range<usize>> {
    let mut runs: Vec<Range<usize>> = Vec::new();
    for step in (0..series.len()).filter(|&step| series[step].is_nan() && is_due[step]) {
        match runs.last_mut() {
            Some(run) if run.end == step => run.end += 1,
            _ => runs.push(step..step + 1),
        }
    }
    runs
}

/// One series in one fold.
struct Hider<'a> {
    survey: &'a Survey,
    whole: &'a [f64],
    series: &'a mut [f64],
}

impl Hider<'_> {
    /// The `common` key is that of all series.
    fn hide(mut self, fold: usize, [common, own]: [Key; 2], spare_share: f64) {
        let (steps, count, is_known) = (self.whole.len(), known(self.whole).count(), |value: &f64| !value.is_nan());
        let (Some(first), Some(last)) = (self.whole.iter().position(is_known), self.whole.iter().rposition(is_known))
        else {
            return;
        };
        let has_course = self.survey.layout.has_course();
        let (mut gaps, inner) =
            (runs(self.whole, &self.survey.is_due), if has_course { first + 1..last } else { 0..steps });
        let ends: Vec<_> =
            gaps.extract_if(.., |gap| !inner.contains(&gap.start)).filter(|end| end.len() > SHORT_END).collect();
        for end in &ends {
            let wanted =
                (END_SHARES[fold / 2] * end.len().min((last - first) / (MOST_HIDDEN * ends.len())) as f64) as usize;
            let is_last = (end.start > last) == fold.is_multiple_of(2);
            self.cover(if is_last { last + 1 - wanted..last + 1 } else { first..first + wanted }, count / MOST_HIDDEN);
        }

        let (lacking, mut hidden) = (gaps.iter().map(Range::len).sum::<usize>(), 0);
        let limit = count.saturating_sub(1) / MOST_HIDDEN;
        let (wanted, chance) = (SHARE * count as f64, SHARE * steps as f64 / lacking.max(1) as f64);
        for key in (1..=MOST_SHIFTS).map(|shift| common.child(shift)) {
            let shift = (key.child(0).uniform() * steps as f64) as usize;
            for gap in gaps.iter().filter(|gap| key.child(1).child(gap.start as u64).uniform() < chance) {
                let start = (gap.start + shift) % steps;
                hidden += self.cover(start.max(inner.start)..inner.end.min(start + gap.len()), limit - hidden);
            }
            if hidden as f64 >= 0.7 * wanted {
                break;
            }
        }
        for step in inner.filter(|&step| gaps.is_empty() && own.child(step as u64).uniform() < spare_share) {
            hidden += self.cover(step..step + 1, limit - hidden);
        }
    }

    /// Hides at most `limit` values in `steps`, and counts them.
    fn cover(&mut self, steps: Range<usize>, limit: usize) -> usize {
        let values = self.series.get_mut(steps).into_iter().flatten();
        values.filter(|value| !value.is_nan()).take(limit).map(|value| *value = f64::NAN).count()
    }
}
