//! A set of gaps that the parts are to fill, and how each of its cells lies.

use rayon::prelude::*;

use super::record::moments;
use super::survey::Survey;
use crate::data::{Sheet, known};
use tcsi_model::{Variable, VariableKind};

/// A gap at an end that is no longer than this is like any other.
pub(super) const SHORT_END: usize = 3;

/// A cell of a greater remoteness than this is deep in its gap.
const DEEP: f32 = 3.0;

/// The known values on each side of a gap that show how restless its series is there.
const WITNESSES: usize = 8;

/// The kinds of gap that each have their own blend.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Zone {
    Inside,
    /// Far from both ends of a long gap.
    Deep,
    /// Between two values that lie on a bound, as sunshine does at night.
    AtRest,
    /// Before the first value, or after the last.
    AtEnd,
}

impl Zone {
    pub(super) const ALL: [Self; 4] = [Self::Inside, Self::Deep, Self::AtRest, Self::AtEnd];
}

/// One cell that is to be filled, and how it lies.
#[derive(Clone, Copy)]
pub(super) struct Case {
    pub(super) column: usize,
    pub(super) zone: Zone,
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

    /// The values of the survey that `sheet` lacks.
    pub(super) fn of_hidden(survey: &Survey, sheet: Sheet) -> Self {
        Self::new(survey, sheet, |truth| !truth.is_nan())
    }

    /// The gaps of `sheet` whose value in the survey `is_wanted`.
    fn new(survey: &Survey, sheet: Sheet, is_wanted: fn(f64) -> bool) -> Self {
        let (mut missing, live) = (vec![0.0; sheet.values.columns()], survey.live().count() as f32);
        for (row, _) in survey.live() {
            let pairs = missing.iter_mut().zip(sheet.values.row(row));
            pairs.for_each(|(sum, value)| *sum += f32::from(value.is_nan()) / live);
        }
        let of_variable = |(row, variable): (usize, &Variable)| {
            let mut cases = Vec::new();
            for (id, series) in sheet.series(row).enumerate().filter(|_| variable.channels() > 0) {
                let whole = survey.sheet.one(row, id);
                let has_own = !matches!(variable.kind, VariableKind::Category | VariableKind::Angle);
                let unit = Some(moments(known(whole)).1).filter(|&own| has_own && own > 0.0).unwrap_or(variable.spread);
                for case in cases_of(series, variable, unit, survey.layout.has_course()) {
                    let (step, column) = (case.column, id * sheet.steps + case.column);
                    let placed = Case { column, is_due: survey.is_due[step], loneliness: missing[column], ..case };
                    cases.extend(is_wanted(whole[step]).then_some(placed));
                }
            }
            cases
        };
        Self { cases: survey.variables.each.par_iter().enumerate().map(of_variable).collect(), sheet }
    }
}

/// What one `series` alone shows of each of its missing steps. One with no value has no case.
fn cases_of(series: &[f64], variable: &Variable, unit: f64, has_course: bool) -> Vec<Case> {
    let (places, mut cases) = (Vec::from_iter((0..series.len()).filter(|&step| !series[step].is_nan())), Vec::new());
    let plain = Case {
        column: 0,
        zone: Zone::Inside,
        is_due: true,
        run: 1.0,
        remoteness: 1.0,
        loneliness: 0.0,
        unrest: 0.0,
        unit,
    };
    for next in (0..=places.len()).filter(|_| !places.is_empty()) {
        let (before, after) = (next.checked_sub(1).map(|k| places[k]), places.get(next).copied());
        let gap = before.map_or(0, |before| before + 1)..after.unwrap_or(series.len());
        if gap.is_empty() || !has_course {
            cases.extend(gap.map(|column| Case { column, ..plain }));
            continue;
        }
        let zone = match before.zip(after).map(|(before, after)| [series[before], series[after]]) {
            None if gap.len() > SHORT_END => Zone::AtEnd,
            Some([first, last]) if first == last && variable.bounds.contains(&Some(first)) => Zone::AtRest,
            _ => Zone::Inside,
        };
        let near = &places[next.saturating_sub(WITNESSES)..places.len().min(next + WITNESSES)];
        let change = |pair: &[usize]| variable.error(series[pair[0]], series[pair[1]]) / unit / near.len() as f64;
        let (run, unrest) = (gap.len() as f32, near.windows(2).map(change).sum::<f64>() as f32);
        cases.extend(gap.map(|column| {
            let pulls = [before, after].into_iter().flatten().map(|known| 1.0 / known.abs_diff(column) as f32);
            let remoteness = 1.0 / pulls.sum::<f32>();
            let zone = if zone == Zone::Inside && remoteness > DEEP { Zone::Deep } else { zone };
            Case { column, zone, run, remoteness, unrest, ..plain }
        }));
    }
    cases
}
