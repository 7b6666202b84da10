//! From variables to the channels that a part works on, and from its filled channels back.

use std::ops::Range;

use rayon::prelude::*;

use super::record::{moments, shift_of};
use super::survey::Survey;
use super::tasks::Task;
use crate::data::{Sheet, known, median};
use tcsi_model::{Curve, Scales, Transform, Variable, VariableKind};

/// A running total is taken by its steps if this many of them are known.
const FEWEST_STEPS: usize = 5;

/// The share of a gap's known rise that is spread evenly, whatever its steps are thought to be.
const EVEN: f64 = 0.02;

/// Under a curve, a value is at most this many spreads above the greatest known one: undoing the curve would blow it up.
const HEADROOM: f64 = 0.5;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Style {
    /// The values as they are.
    Raw,
    /// Each series with mean 0 and spread 1, and a running total by its steps.
    Standard,
    /// The same, after each variable's curve.
    Curved,
}

struct Channel {
    /// The position of its variable, and its own among that one's.
    row: usize,
    number: usize,
    is_in_steps: bool,
    /// Its scales are by id.
    transform: Transform,
    ceiling: f64,
}

pub(super) struct Coding(Vec<Channel>);

impl Coding {
    pub(super) fn new(survey: &Survey, style: Style) -> Self {
        let wanted = survey.live().flat_map(|(row, own)| (0..own.channels()).map(move |number| (row, number, own)));
        let channel = |(row, number, variable): (usize, usize, &Variable)| {
            let mut channel =
                Channel { row, number, is_in_steps: false, transform: Transform::default(), ceiling: f64::MAX };
            if style == Style::Raw {
                return channel;
            }
            let values = |channel: &Channel| {
                let mut values = survey.sheet.values.row(row).to_vec();
                values
                    .chunks_mut(survey.sheet.steps)
                    .enumerate()
                    .for_each(|(id, series)| channel.encode(variable, id, series));
                values
            };
            channel.is_in_steps = variable.kind == VariableKind::Total;
            channel.is_in_steps &= known(&values(&channel)).count() >= FEWEST_STEPS;
            if style == Style::Curved {
                channel.transform = Transform::of_curve(variable.curve, shift_of(survey.sheet.values.row(row)));
            }
            channel.transform.scales = Some(scales(&values(&channel), survey.sheet.steps));
            if channel.transform.curve != Curve::None {
                channel.ceiling = known(&values(&channel)).fold(0.0, f64::max) + HEADROOM;
            }
            channel
        };
        Self(Vec::from_iter(wanted).into_par_iter().map(channel).collect())
    }

    /// The variable of each channel.
    pub(super) fn rows(&self) -> Vec<u32> {
        self.0.iter().map(|channel| channel.row as u32).collect()
    }

    pub(super) fn transforms(&self) -> Vec<Transform> {
        self.0.iter().map(|channel| channel.transform.clone()).collect()
    }

    pub(super) fn encode(&self, survey: &Survey, task: &Task) -> Sheet {
        let mut sheet = task.sheet.blank(self.0.len());
        sheet.update(|channel, id, series| {
            let channel = &self.0[channel];
            series.copy_from_slice(task.sheet.one(channel.row, id));
            channel.encode(&survey.variables.each[channel.row], id, series);
        });
        sheet
    }

    /// For each variable, the plain channels of one case of `task` after another, from its `filled` channels.
    pub(super) fn answers(&self, survey: &Survey, task: &Task, mut filled: Sheet) -> Vec<Vec<f64>> {
        filled.update(|channel, id, series| {
            let Channel { row, is_in_steps, transform, ceiling, .. } = &self.0[channel];
            series.iter_mut().for_each(|value| *value = transform.invert(value.min(*ceiling), id));
            if *is_in_steps {
                accumulate(series, task.sheet.one(*row, id));
            }
        });
        let of_variable = |(row, variable): (usize, &Variable)| {
            let (first, filled) = (self.0.partition_point(|channel| channel.row < row), &filled.values);
            let channels = |column| (first..first + variable.channels()).map(move |channel| filled[(channel, column)]);
            let allowed = |value| if variable.is_number() { variable.allowed(value) } else { value };
            task.cases[row].iter().flat_map(|case| channels(case.column)).map(allowed).collect()
        };
        survey.variables.each.iter().enumerate().map(of_variable).collect()
    }
}

impl Channel {
    fn encode(&self, variable: &Variable, id: usize, series: &mut [f64]) {
        let mut last = f64::NAN;
        for value in series {
            let step = *value - std::mem::replace(&mut last, *value);
            // A fall is a reset, or a correction.
            let plain = if !self.is_in_steps {
                *value
            } else if step < 0.0 {
                f64::NAN
            } else {
                step
            };
            *value = self.transform.apply(variable.channel(plain, self.number), id);
        }
    }
}

/// A series that shows no spread or no centre takes the usual one.
fn scales(values: &[f64], steps: usize) -> Scales {
    let each: Vec<_> = values.chunks(steps).map(|series| (known(series).count(), moments(known(series)))).collect();
    let is_trusted = |&(count, (_, spread)): &(usize, (f64, f64))| count > 2 && spread > 0.0;
    let centre = median(each.iter().filter(|own| own.0 > 0).map(|own| own.1.0)).unwrap_or(0.0);
    let spread = median(each.iter().filter(|own| is_trusted(own)).map(|own| own.1.1));
    let spread = spread.unwrap_or(if centre == 0.0 { 1.0 } else { 0.01 * centre.abs() });
    let unit = |own: &(usize, (f64, f64))| {
        (if own.0 > 0 { own.1.0 } else { centre }, if is_trusted(own) { own.1.1 } else { spread })
    };
    let (centres, spreads) = each.iter().map(unit).unzip();
    Scales { mode: 0, centres, spreads }
}

/// Turns `steps` into a total that passes through the known `totals`, and never falls where those do not.
fn accumulate(steps: &mut [f64], totals: &[f64]) {
    let places: Vec<usize> = (0..totals.len()).filter(|&step| !totals[step].is_nan()).collect();
    let (Some(&first), Some(&last)) = (places.first(), places.last()) else { return };
    let mut climbed = 0.0;
    let climbs: Vec<f64> = steps.iter().map(|step| (climbed += step.max(0.0), climbed).1).collect();
    let mut follow = |range: Range<usize>, from: usize| {
        range.for_each(|step| steps[step] = totals[from] + (climbs[step] - climbs[from]));
    };
    follow(0..first, first);
    follow(last..totals.len(), last);
    for pair in places.windows(2) {
        let (rise, climb) = (totals[pair[1]] - totals[pair[0]], climbs[pair[1]] - climbs[pair[0]]);
        for step in pair[0]..pair[1] {
            let even = (step - pair[0]) as f64 / (pair[1] - pair[0]) as f64;
            let share = (climbs[step] - climbs[pair[0]] + EVEN * rise * even) / (climb + EVEN * rise);
            steps[step] = totals[pair[0]] + rise * if rise > 0.0 { share } else { even };
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn steps_add_up_to_the_known_rise_and_never_fall() {
        let (gap, mut steps) = (f64::NAN, [9.0, 2.0, 1.0, -5.0, 3.0, 7.0]);
        accumulate(&mut steps, &[gap, 10.0, gap, gap, 18.0, gap]);
        assert!(steps.is_sorted() && [steps[0], steps[1], steps[4], steps[5]] == [8.0, 10.0, 18.0, 25.0], "{steps:?}");
        assert!((steps[2] - 12.0).abs() < 0.1 && (steps[3] - 12.0).abs() < 0.2, "{steps:?}");
    }
}
