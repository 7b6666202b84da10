//! The steps of a solve: check the settings, read the entries, run the method, assemble the model, place new ids.

use std::path::PathBuf;
use std::time::Instant;

use super::auto::Auto;
use super::communicator::Communicator;
use super::data::{Outline, Problem, SideInformation, Statistics};
use super::kriging::Kriging;
use super::method::{Estimate, Method, TuckerMethod};
use super::placing::Placing;
use super::ranking::Ranking;
use super::run::{Budget, Checkpoint, Driver, Limits};
use super::variables::{self, Autoregression, Choice, Context, Raster, Survey};
use tcsi_messages::{Error, Progress, Result};
use tcsi_model::{Curve, DatasetSummary, Described, Features, Fitted, Mode, Model, ModelSummary, Origin, Transform};
use tcsi_tensor::{Cells, EntryGroups};

/// A table's values count as ratings if they are halves within a range this wide.
const WIDEST_SCALE: f64 = 10.0;

/// The data of a solve.
pub struct Input<'a> {
    pub summary: &'a DatasetSummary,
    pub train: &'a dyn EntryGroups,
    /// Entries whose error is added to the trace, and changes nothing else.
    pub monitored: Option<&'a dyn EntryGroups>,
    pub features: Vec<Features>,
    /// The whole side information, from which ids with no entry are placed.
    pub described: Vec<Described>,
    /// Each mode's ids. Only the leading process needs them.
    pub ids: Vec<Vec<String>>,
    /// The times at which a regular series should have a value.
    pub due: Option<Vec<i64>>,
}

/// A method and its settings, by the kind of model that it makes.
pub enum AnyMethod {
    Tucker(Box<TuckerMethod>),
    Kriging(Kriging),
    Ranking(Ranking),
    Auto(Auto),
    Autoregression,
}

/// The settings that belong to no one method.
#[derive(Debug, Clone, Copy, Default)]
pub struct Controls {
    pub seed: u64,
    /// Unless it is given, values in different units get a scale each.
    pub transform: Option<Curve>,
    pub max_seconds: Option<f64>,
    /// The gradient norm and the training error, both relative to the values, at which a descent stops.
    pub tolerance: Option<f64>,
    pub train_nrmse: Option<f64>,
}

impl Controls {
    pub const TOLERANCE: f64 = 1e-9;
}

/// Where a solve runs. None of this changes the model.
pub struct Execution<'a> {
    pub progress: &'a dyn Progress,
    pub began: Instant,
    pub communicator: Communicator,
    /// The checkpoint's file and the job's key, and the seconds between its writes.
    pub checkpoint: Option<(PathBuf, String)>,
    pub checkpoint_every: f64,
    /// In gigabytes.
    pub max_memory: Option<f64>,
}

impl<'a> Execution<'a> {
    /// In this process alone, from now, with no checkpoint.
    pub fn new(progress: &'a dyn Progress) -> Self {
        let (began, communicator) = (Instant::now(), Communicator::ALONE);
        Self { progress, began, communicator, checkpoint: None, checkpoint_every: 0.0, max_memory: None }
    }
}

impl AnyMethod {
    /// Fits a model. Messages and the model call the method `name`.
    pub fn fit(&self, name: &str, input: Input<'_>, controls: Controls, execution: Execution<'_>) -> Result<Model> {
        let job = (name, input, controls, execution);
        match self {
            Self::Tucker(method) => fit(&**method, Fitted::Tucker, None, job),
            Self::Kriging(method) => fit(method, Fitted::Grid, None, job),
            Self::Ranking(method) => fit(method, Fitted::Ranking, None, job),
            Self::Auto(method) => fit(method, |either| either, Some(Choice::All), job),
            Self::Autoregression => fit(&Autoregression, Fitted::Grid, Some(Choice::Autoregression), job),
        }
    }
}

/// A method that has a `choice` of parts blends them for each variable of a table, and is itself asked only about the rest.
fn fit<F>(
    method: &dyn Method<Fitted = F>,
    kind: fn(F) -> Fitted,
    choice: Option<Choice>,
    (name, input, controls, execution): (&str, Input<'_>, Controls, Execution<'_>),
) -> Result<Model> {
    let Execution { progress, began, communicator, checkpoint, checkpoint_every, max_memory } = execution;
    let Input { summary, train, monitored, features, described, ids, due } = input;
    let side = SideInformation::new(features, &Mode::shape(&summary.modes));
    let outline = Outline {
        modes: &summary.modes,
        split: summary.split,
        events: summary.events,
        side: &side,
        count: summary.train as f64,
        entries: summary.train as f64 / communicator.size as f64,
        is_rating: summary.origin == Origin::Movielens || summary.scale.is_some(),
    };
    let budget = Budget::new(max_memory);
    if communicator.size > 1 && !method.is_distributed() {
        return Err(Error::usage(format!("--method {name} does not run on several MPI ranks; cgsi, ftcsi and ftc do")));
    }
    budget.allow(method.memory(&outline)?, name, method.remedy())?;

    let mut problem = Problem::read(outline, train, monitored, communicator)?;
    let Statistics { mean, range, in_halves, .. } = problem.statistics;
    let rating_scale = match summary.origin {
        Origin::Movielens => Some(range),
        Origin::Table | Origin::Tns => {
            summary.scale.or((in_halves && range[1] - range[0] <= WIDEST_SCALE).then_some(range))
        }
        Origin::Cube | Origin::Simulation => None,
    };
    problem.outline.is_rating = rating_scale.is_some();
    let curve = controls.transform.unwrap_or_default();
    if curve != Curve::None && range[0] < 0.0 {
        let message = format!("--transform {curve} needs values that are not negative, and the least is {}", range[0]);
        return Err(Error::usage(message));
    }
    let limits = Limits {
        iterations: 0,
        seconds: controls.max_seconds,
        gradient_norm: controls.tolerance.unwrap_or(Controls::TOLERANCE),
        train_rmse: None,
        patience: None,
    };
    let checkpoint = &Checkpoint::open(communicator, checkpoint, checkpoint_every);
    let seed = controls.seed;
    let driver =
        Driver { name: name.into(), is_quiet: false, seed, limits, budget, communicator, progress, checkpoint, began };
    let context = Context { summary, ids: &ids, due: due.as_deref(), curve: controls.transform };
    let raster = if choice == Some(Choice::All) { Raster::of(&problem, context)? } else { None };
    let has_records = communicator.size == 1 && !method.is_plain() && raster.is_none();
    let survey = if has_records { Survey::of(&problem, context, choice, &driver)? } else { None };
    if !summary.declared.is_empty() && raster.is_none() && survey.is_none() {
        return Err(Error::usage(format!(
            "--method {name} cannot keep this dataset's categories or angles; --method auto can, in a raster, a wide \
             table or series that fit in memory"
        )));
    }
    survey.iter().for_each(|survey| survey.tell(progress));
    let (estimate, transform) = match (raster, survey) {
        (Some(raster), _) => (raster.fit(&problem, &driver)?.map(Fitted::Grid), Transform::default()),
        (_, Some(survey @ Survey { choice: Some(choice), .. })) => {
            let problem = problem.transformed(survey.transform())?;
            (variables::fit(survey, choice, &problem, &driver)?.map(Fitted::Grid), problem.transform)
        }
        (_, survey) => {
            let (estimate, transform) = fit_whole(method, problem, (summary, controls), &driver)?;
            (Estimate { variables: survey.map(|survey| survey.variables), ..estimate.map(kind) }, transform)
        }
    };
    let mut model = Model {
        summary: ModelSummary {
            method: name.to_owned(),
            modes: summary.modes.clone(),
            mean,
            scale: rating_scale,
            non_negative: rating_scale.is_none() && range[0] >= 0.0,
            transform: estimate.transform.unwrap_or(transform),
            blend: estimate.blend,
            expected: estimate.expected,
            variables: estimate.variables.filter(|_| !matches!(estimate.fitted, Fitted::Ranking(_))),
            fit: estimate.summary,
        },
        ids,
        counts: estimate.counts.iter().map(|counts| counts.iter().map(|&count| count as u32).collect()).collect(),
        placements: Vec::new(),
        reference_fibers: reference_fibers(side.features()),
        trace: estimate.trace,
        fitted: estimate.fitted,
    };
    if !model.is_finite() {
        return Err(Error::Solver(format!("{name} gave a model that is not finite")));
    }
    let parts: Vec<String> = model.summary.blend.iter().map(ToString::to_string).collect();
    if !parts.is_empty() {
        progress.note(&format!("chose {}", parts.join(", ")));
    }
    if communicator.leads() {
        let keeps_own_ids = method.is_plain() && model.gives_values();
        Placing { summary, train, keeps_own_ids, seed, progress }.run(&mut model, described)?;
    }
    match (&model.summary.variables, model.summary.expected) {
        (Some(variables), _) if variables.are_validated() && !variables.are_alike => {
            variables.table(usize::MAX).to_string().lines().for_each(|line| progress.detail(line));
        }
        (_, expected) => expected.iter().for_each(|expected| progress.note(&format!("expected error: {expected}"))),
    }
    Ok(model)
}

/// Fits all values as one quantity, and gives the transform that they were under.
fn fit_whole<F>(
    method: &dyn Method<Fitted = F>,
    problem: Problem<'_>,
    (summary, controls): (&DatasetSummary, Controls),
    driver: &Driver<'_>,
) -> Result<(Estimate<F>, Transform)> {
    // Counts and ratings have one unit, however much they vary.
    let are_counts = problem.statistics.in_halves && (0.0..=1.0).contains(&problem.statistics.range[0]);
    let has_one_unit = problem.outline.is_rating || are_counts || summary.origin == Origin::Simulation;
    let may_scale = controls.transform.is_none() && !method.is_plain() && !has_one_unit;
    let problem = problem.in_common_units(controls.transform.unwrap_or_default(), may_scale)?;
    if let Some(scales) = &problem.transform.scales {
        let name = &summary.modes[scales.mode].name;
        driver.note(&format!(
            "the values of `{name}` differ in units, so each gets its own scale; --transform none turns that off"
        ));
    }
    let train_rmse = controls.train_nrmse.map(|nrmse| nrmse * problem.statistics.scale);
    let driver = Driver { limits: Limits { train_rmse, ..driver.limits }, ..driver.named(&driver.name) };
    Ok((method.fit(&problem, &driver)?, problem.transform))
}

/// The fibers that any of the features read from a reference cube.
fn reference_fibers(features: &[Features]) -> Option<Cells> {
    features.iter().filter_map(|features| features.reference_fibers.clone()).reduce(|mut all, more| {
        (0..more.len()).for_each(|k| all.push(more.cell(k)));
        all
    })
}
