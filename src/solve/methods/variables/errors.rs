//! How far off each filled value may be, and each variable's expected error.
//!
//! The logarithm of an error's size is linear in a few traits of its case. The slopes are fitted to all variables'
//! validation errors, and then to each one's own with those as the prior. A last factor makes each variable's 90%
//! intervals hold 90% of its validation values.

use std::collections::BTreeSet;

use rayon::prelude::*;

use super::blend::Blend;
use super::survey::Survey;
use super::tasks::{Case, Zone};
use tcsi_model::{CENTRAL_90, Expected, Variable, VariableKind};
use tcsi_tensor::{Cholesky, Matrix, dot, root_mean_square};

/// A constant, and then the traits.
const TERMS: usize = 8;

/// The slopes before any error is seen: errors grow with the distance from known values, and faster at an end.
const FIRST_SLOPES: [f64; TERMS] = [0.0, 0.2, 0.0, 0.1, 0.0, 0.0, 0.0, 0.0];

/// How many errors a prior counts for.
const PRIOR: f64 = 25.0;
const NEWTON_STEPS: usize = 10;

/// The most errors that slopes are fitted to.
const MOST_FITTED: usize = 20_000;

/// An error counts as at most this many times its size, and a size is within e to this power of the usual one.
const WORST: f64 = 5.0;
const WIDEST: f64 = 3.0;

/// The 90th percentile of a Laplace error over its mean: what is assumed of a variable with few errors, and how many it
/// counts for.
const USUAL_TAIL: (f64, f64) = (2.3, 8.0);

type Traits = [f64; TERMS];

/// A case's traits, its error in multiples of its variable's mean one, and its weight.
type Example = (Traits, f64, f64);

/// What one variable's traits and errors are measured against.
struct Yardstick {
    mean_error: f64,
    mean_discord: f64,
    mean_unrest: f64,
    centre: Traits,
}

pub(super) struct ErrorModel {
    slopes: Traits,
}

/// One variable's cases and their blended answers.
#[derive(Clone, Copy)]
struct Filled<'a> {
    variable: &'a Variable,
    cases: &'a [Case],
    blend: &'a Blend,
}

impl ErrorModel {
    pub(super) fn fit(survey: &Survey, cases: &[Vec<Case>], blends: &[Blend]) -> Self {
        let numeric: Vec<_> = survey.live().filter(|(_, own)| own.kind != VariableKind::Category).collect();
        let of_variable = |&(k, variable): &(usize, &Variable)| {
            let filled = Filled { variable, cases: &cases[k], blend: &blends[k] };
            let errors = errors(survey, k, &cases[k], &blends[k].channels);
            filled.examples(&errors, &Yardstick::of(filled, &errors), MOST_FITTED.div_ceil(numeric.len()))
        };
        Self { slopes: slopes(&numeric.par_iter().map(of_variable).collect::<Vec<_>>().concat(), FIRST_SLOPES) }
    }

    /// The standard deviation of each of the `k`-th variable's real `gaps`, or for a category the chance that it is wrong;
    /// and the error to expect over those that are due. The `plain` answers are for the validation `cases`.
    pub(super) fn judge(
        &self,
        survey: &Survey,
        k: usize,
        (cases, blend, plain): (&[Case], &Blend, &[f64]),
        (gaps, answers): (&[Case], &Blend),
    ) -> (Vec<f64>, Option<Expected>) {
        let variable = &survey.variables.each[k];
        let (tried, real) = (Filled { variable, cases, blend }, Filled { variable, cases: gaps, blend: answers });
        let [own, plain] = [&blend.channels[..], plain].map(|channels| errors(survey, k, cases, channels));
        let is_category = variable.kind == VariableKind::Category;
        let (sizes, factor) =
            if is_category { (chances([tried, real], &own), 1.0) } else { self.sizes([tried, real], &own) };
        // The real gaps may be harder or easier than the hidden ones.
        let typical = |cases: &[Case], sizes: &[f64]| {
            let due = cases.iter().zip(sizes).filter(|(case, _)| case.is_due);
            root_mean_square(due.map(|(_, &size)| if is_category { size.sqrt() } else { size }))
        };
        let ratio =
            Some(typical(gaps, &sizes[1]) / typical(cases, &sizes[0])).filter(|ratio| ratio.is_normal()).unwrap_or(1.0);
        let rmse = |errors: &[f64]| {
            (ratio * root_mean_square(errors.iter().copied())).min(if is_category { 1.0 } else { f64::MAX })
        };
        let mae = if is_category {
            rmse(&own).powi(2)
        } else {
            own.iter().map(|error| ratio * error / own.len() as f64).sum()
        };
        let expected = (!cases.is_empty()).then(|| Expected::new(cases.len(), [rmse(&own), mae], Some(rmse(&plain))));
        (sizes[1].iter().map(|size| factor * size).collect(), expected)
    }

    /// The mean error to expect in each validation case and each real one, and what makes a standard deviation of it.
    fn sizes(&self, [tried, real]: [Filled<'_>; 2], errors: &[f64]) -> ([Vec<f64>; 2], f64) {
        let yardstick = Yardstick::of(tried, errors);
        let slopes = slopes(&tried.examples(errors, &yardstick, MOST_FITTED), self.slopes);
        let sizes = [tried, real].map(|filled| {
            let size = |(number, case): (usize, &Case)| {
                case.unit * yardstick.mean_error * size(&slopes, &filled.traits(number, &yardstick))
            };
            filled.cases.iter().enumerate().map(size).collect::<Vec<f64>>()
        });
        let mut ratios: Vec<f64> = errors.iter().zip(&sizes[0]).map(|(error, size)| error / size).collect();
        ratios.sort_unstable_by(f64::total_cmp);
        let count: f64 = tried.cases.iter().map(weight).sum();
        // A value that is rounded has errors that tie, and mostly 0 ones if its series is mostly at rest.
        let own = ratios.get(ratios.len() * 9 / 10).map_or(0.0, |ratio| ratio.max(0.5));
        (sizes, (count * own + USUAL_TAIL.0 * USUAL_TAIL.1) / (count + USUAL_TAIL.1) / CENTRAL_90)
    }
}

/// The errors of the values that would be written for the `k`-th variable's `channels`.
fn errors(survey: &Survey, k: usize, cases: &[Case], channels: &[f64]) -> Vec<f64> {
    let variable = &survey.variables.each[k];
    let error = |(case, own): (&Case, &[f64])| {
        variable.error(variable.written(variable.value_of(own)), survey.sheet.values[(k, case.column)])
    };
    cases.iter().zip(channels.chunks(variable.channels().max(1))).map(error).collect()
}

/// What the blend leaves to the other classes, in the proportion in which the validation cases were wrong.
fn chances(both: [Filled<'_>; 2], errors: &[f64]) -> [Vec<f64>; 2] {
    let doubts = both.map(|Filled { variable, blend, .. }| {
        let doubt = |shares: &[f64]| 1.02 - shares.iter().copied().fold(0.0, f64::max).min(1.0);
        blend.channels.chunks(variable.channels()).map(doubt).collect::<Vec<f64>>()
    });
    let proportion = (errors.iter().sum::<f64>() + 1.0) / (doubts[0].iter().sum::<f64>() + 1.0);
    doubts.map(|doubts| doubts.into_iter().map(|doubt| (proportion * doubt).min(1.0)).collect())
}

/// The errors in one gap go together.
fn weight(case: &Case) -> f64 {
    f64::from(case.run).sqrt().recip()
}

fn size(slopes: &Traits, traits: &Traits) -> f64 {
    dot(slopes, traits).clamp(-WIDEST, WIDEST).exp()
}

/// Gamma regression with a logarithmic link, by Fisher scoring, with a ridge towards the `prior`.
fn slopes(examples: &[Example], prior: Traits) -> Traits {
    let traits = Matrix::new(examples.len(), TERMS, examples.iter().flat_map(|own| own.0).collect());
    let ridge: Traits = std::array::from_fn(|term| if term == 0 { 1.0 } else { PRIOR });
    let information = traits.weighted_gram(&Vec::from_iter(examples.iter().map(|own| own.2))).plus_diagonal(&ridge);
    (0..NEWTON_STEPS).fold(prior, |slopes, _| {
        let mut gradient: Traits = std::array::from_fn(|term| ridge[term] * (prior[term] - slopes[term]));
        for (traits, error, weight) in examples {
            let surprise = weight * ((error / size(&slopes, traits)).min(WORST) - 1.0);
            gradient.iter_mut().zip(traits).for_each(|(sum, own)| *sum += surprise * own);
        }
        Cholesky::solve(&information, &gradient)
            .map_or(slopes, |step| std::array::from_fn(|term| slopes[term] + 0.7 * step[term]))
    })
}

impl Yardstick {
    fn of(filled: Filled<'_>, errors: &[f64]) -> Self {
        let count = filled.cases.len();
        let mean = |term: &dyn Fn(usize) -> f64| (0..count).map(term).sum::<f64>() / count.max(1) as f64;
        // With few errors to go by, a value is known little better than its series' spread says. Folds may repeat a cell.
        let different = BTreeSet::from_iter(filled.cases.iter().map(|case| case.column)).len();
        let mean_error = mean(&|k| errors[k] / filled.cases[k].unit) + ((1 + different) as f64).powf(-2.5);
        let (mean_discord, mean_unrest) =
            (mean(&|k| filled.blend.discord[k]), mean(&|k| filled.cases[k].unrest.into()));
        let own = Self { mean_error, mean_discord, mean_unrest, centre: [0.0; TERMS] };
        let mut centre = [0.0; TERMS];
        for traits in (0..count).map(|k| filled.traits(k, &own)) {
            centre.iter_mut().zip(traits).skip(1).for_each(|(sum, own)| *sum += own / count as f64);
        }
        Self { centre, ..own }
    }
}

impl Filled<'_> {
    fn traits(self, number: usize, yardstick: &Yardstick) -> Traits {
        let Case { zone, remoteness, loneliness, unrest, unit, .. } = self.cases[number];
        let (end, far) = (f64::from(zone == Zone::AtEnd), f64::from(remoteness).ln());
        let relative = |own: f64, mean: f64| if mean > 0.0 { (own / mean + 0.3).ln() } else { 0.0 };
        let height = match self.variable.bounds[0].filter(|_| self.variable.is_number()) {
            Some(least) => ((self.blend.channels[number] - least).max(0.0) / unit + 0.1).ln(),
            None => 0.0,
        };
        let discord = relative(self.blend.discord[number], yardstick.mean_discord);
        let traits = [
            1.0,
            far,
            end,
            end * far,
            2.0 * f64::from(loneliness),
            discord,
            relative(unrest.into(), yardstick.mean_unrest),
            height,
        ];
        std::array::from_fn(|term| traits[term] - yardstick.centre[term])
    }

    /// At most `most` of them.
    fn examples(self, errors: &[f64], yardstick: &Yardstick, most: usize) -> Vec<Example> {
        let example = |(number, case): (usize, &Case)| {
            (self.traits(number, yardstick), errors[number] / case.unit / yardstick.mean_error, weight(case))
        };
        self.cases.iter().enumerate().step_by(errors.len().div_ceil(most).max(1)).map(example).collect()
    }
}
