//! Tables of several variables: each is filled in its own terms, by its own blend of a few parts.
//!
//! `survey` finds the variables and makes their records. `hiding` hides known values as the gaps lie. Each of the `parts`
//! fills the same gaps, `weights` blends them for each variable, and `errors` tells how far off that may be. `grid` makes
//! the model. A raster of classes has a way of its own, in `raster`.

mod blend;
mod coding;
mod errors;
mod field;
mod grid;
mod hiding;
mod layout;
mod likeness;
mod parts;
mod raster;
mod record;
mod rule;
mod spikes;
mod survey;
mod tasks;
mod weights;

use rayon::prelude::*;

use self::errors::ErrorModel;
use self::grid::Finding;
pub(crate) use self::layout::Context;
use self::parts::{Answers, Parts, Weights};
pub(crate) use self::raster::Raster;
use self::survey::CELL_BYTES;
pub(crate) use self::survey::{Choice, Survey};
use self::tasks::{Case, Task, Zone};
use self::weights::{Evidence, Weigher, is_more_often_right};
use crate::data::{Outline, Problem};
use crate::method::{Estimate, Method};
use crate::run::Driver;
use tcsi_messages::{Error, Result};
use tcsi_model::{GridModel, VariableKind};

/// A few whole numbers are codes, and not counts, if the likeliest one is wrong at most this share as often as the mean.
const AS_CODES: f64 = 0.8;

/// `--method autoregression`. It is asked itself only about a tensor in which no series was found.
pub struct Autoregression;

impl Method for Autoregression {
    type Fitted = GridModel;

    fn memory(&self, outline: &Outline<'_>) -> Result<f64> {
        Ok(CELL_BYTES * outline.cells())
    }

    fn remedy(&self) -> &'static str {
        "it holds every cell, so complete the table in parts"
    }

    fn fit(&self, _: &Problem<'_>, _: &Driver<'_>) -> Result<Estimate<GridModel>> {
        Err(Error::usage(
            "--method autoregression needs series of at least 8 values, along a time or a mode whose neighbours are \
             alike, and this tensor has none; --method auto takes any",
        ))
    }
}

/// The model of the variables of `survey`. The `problem` is under the survey's transform.
pub(crate) fn fit(
    mut survey: Survey,
    choice: Choice,
    problem: &Problem<'_>,
    driver: &Driver<'_>,
) -> Result<Estimate<GridModel>> {
    let bytes = CELL_BYTES * (survey.channels() * survey.sheet.values.columns()) as f64;
    driver.budget.allow(bytes, &driver.name, "leave some columns out with --except, or complete the table in parts")?;
    let (gaps, folds) = (Task::of_gaps(&survey), hiding::folds(&survey, driver.seed));
    let mut parts = Parts::new(&survey, choice, problem);
    let tried = parts.validate(&survey, (&gaps, &folds), problem, driver)?;
    let cases: Vec<Vec<Case>> =
        (0..gaps.cases.len()).map(|k| folds.iter().flat_map(|fold| &fold.cases[k]).copied().collect()).collect();
    drop(folds);
    let is_cut_short = driver.is_late();

    let weighers = Zone::ALL.map(|zone| {
        let evidence = |k: usize| Evidence::of(&survey, k, &cases[k], &tried, zone);
        Weigher::new((0..cases.len()).into_par_iter().map(evidence).collect(), &parts, survey.variables.are_alike)
    });
    let of_variable = |k: usize| {
        let inside = weighers[0].weights(k);
        let own = weighers.each_ref().map(|own| if own.has_evidence(k) { own.weights(k) } else { inside.clone() });
        let is_category = survey.variables.each[k].kind == VariableKind::Category;
        if is_category && !is_more_often_right(&survey, k, &cases[k], &tried, &own) {
            weighers.each_ref().map(Weigher::plain)
        } else {
            own
        }
    };
    let weights: Vec<Weights> = (0..cases.len()).into_par_iter().map(of_variable).collect();
    let answers = parts.answer(&survey, &gaps, &weights, driver);

    let blended = |survey: &Survey, answers: &Answers, cases: &[Vec<Case>]| -> Vec<_> {
        let of_variable = |k: usize| parts.blend(answers, (k, &survey.variables.each[k]), &cases[k], &weights[k]);
        (0..cases.len()).into_par_iter().map(of_variable).collect()
    };
    let (validated, filled) = (blended(&survey, &tried, &cases), blended(&survey, &answers, &gaps.cases));
    for (k, blend) in validated.iter().enumerate() {
        settle_kind(&mut survey, k, &cases[k], &blend.channels);
    }
    let errors = ErrorModel::fit(&survey, &cases, &validated);
    let finding = |k: usize| {
        let plain = &tried[0][k];
        let (deviations, expected) =
            errors.judge(&survey, k, (&cases[k], &validated[k], plain), (&gaps.cases[k], &filled[k]));
        let variable = &survey.variables.each[k];
        let values = filled[k].channels.chunks(variable.channels().max(1)).map(|own| variable.value_of(own)).collect();
        Finding { values, deviations, expected, shares: parts.shares(&gaps.cases[k], &weights[k]) }
    };
    let findings = (0..cases.len()).into_par_iter().map(finding).collect();
    let rows = parts.rule(&survey, &weights);
    let mut estimate = grid::estimate(survey, &gaps, findings, (parts, rows), problem)?;
    // A fit that was cut short may not be the one that was validated.
    if is_cut_short {
        (estimate.summary["stop"], estimate.expected) = ("time-limit".into(), None);
        estimate.variables.iter_mut().flat_map(|own| &mut own.each).for_each(|own| own.expected = None);
    }
    Ok(estimate)
}

/// Makes a category of a count with few values, if the blended `channels` of the validation `cases` prefer that.
fn settle_kind(survey: &mut Survey, k: usize, cases: &[Case], channels: &[f64]) {
    let variable = &mut survey.variables.each[k];
    if variable.kind != VariableKind::Count || variable.classes.is_empty() {
        return;
    }
    let [as_count, as_category] = [VariableKind::Count, VariableKind::Category].map(|kind| {
        variable.kind = kind;
        let is_wrong = |(case, own): &(&Case, &[f64])| {
            variable.written(variable.value_of(own)) != survey.sheet.values[(k, case.column)]
        };
        cases.iter().zip(channels.chunks(variable.channels())).filter(is_wrong).count() as f64
    });
    if as_category + as_count.sqrt() >= AS_CODES * as_count {
        variable.kind = VariableKind::Count;
    }
}
