//! The steps of a solve: check the request, read the entries, run the method, assemble the model.

use std::path::PathBuf;
use std::time::Instant;

use super::catalogue::MethodName;
use super::communicator::Communicator;
use super::data::{Outline, Problem, Side, Statistics, mixed_units};
use super::request::Request;
use super::run::{Budget, Checkpoint, Driver, Limits};
use crate::artifact::{Curve, DatasetSummary, Features, Grid, Mode, Model, ModelSummary, Origin, Source, Transform};
use crate::error::{Error, Result};
use crate::progress::Progress;
use crate::tensor::{Cells, Offsets};

/// A table's values count as ratings if they are halves within a range this wide.
const WIDEST_SCALE: f64 = 10.0;

/// The data of a solve.
pub(crate) struct Input<'a> {
    pub(crate) summary: &'a DatasetSummary,
    pub(crate) train: &'a dyn Source,
    /// Entries whose error is added to the trace, and changes nothing else.
    pub(crate) monitored: Option<&'a dyn Source>,
    pub(crate) features: Vec<Features>,
}

/// Where a solve runs. None of this changes the model.
pub(crate) struct Execution<'a> {
    pub(super) progress: &'a dyn Progress,
    pub(super) began: Instant,
    pub(super) communicator: Communicator,
    /// The checkpoint's file and the job's key, and the seconds between its writes.
    pub(super) checkpoint: Option<(PathBuf, String)>,
    pub(super) checkpoint_every: f64,
    /// In gigabytes.
    pub(super) max_memory: Option<f64>,
}

impl<'a> Execution<'a> {
    /// In this process alone, from now, with no checkpoint.
    pub(crate) fn new(progress: &'a dyn Progress) -> Self {
        Self {
            progress,
            began: Instant::now(),
            communicator: Communicator::ALONE,
            checkpoint: None,
            checkpoint_every: 0.0,
            max_memory: None,
        }
    }
}

/// Fits a model, whose ids are left to the caller.
pub(crate) fn fit(input: Input<'_>, name: MethodName, request: &Request, execution: Execution<'_>) -> Result<Model> {
    let Execution { progress, began, communicator, checkpoint, checkpoint_every, max_memory } = execution;
    let (summary, reference_fibers) = (input.summary, reference_fibers(&input.features));
    let side = Side::new(input.features, &Mode::shape(&summary.modes));
    let outline = Outline {
        modes: &summary.modes,
        split: summary.split,
        events: summary.events,
        side: &side,
        count: summary.train as f64,
        entries: summary.train as f64 / communicator.size as f64,
        is_rating: summary.origin == Origin::Movielens || summary.scale.is_some(),
    };
    let (method, name, budget) = (name.set_up(request, &outline)?, name.name(), Budget::new(max_memory));
    if communicator.size > 1 && !method.is_distributed() {
        return Err(Error::usage(format!("--method {name} does not run on several MPI ranks; cgsi, ftcsi and ftc do")));
    }
    budget.allow(method.memory(&outline)?, name, method.remedy())?;

    let mut problem = Problem::read(outline, input.train, input.monitored, communicator)?;
    let stored @ Statistics { mean, range, in_halves, .. } = problem.statistics;
    let rating_scale = match summary.origin {
        Origin::Movielens => Some(range),
        Origin::Table | Origin::Tns => {
            summary.scale.or((in_halves && range[1] - range[0] <= WIDEST_SCALE).then_some(range))
        }
        Origin::Cube | Origin::Simulation => None,
    };
    problem.outline.is_rating = rating_scale.is_some();
    let curve = request.transform.unwrap_or_default();
    if curve != Curve::None && range[0] < 0.0 {
        return Err(Error::usage(format!(
            "--transform {curve} needs values that are not negative, and the least is {}",
            range[0]
        )));
    }
    // Counts and ratings have one unit, however much they vary.
    let has_one_unit =
        rating_scale.is_some() || in_halves && (0.0..=1.0).contains(&range[0]) || summary.origin == Origin::Simulation;
    let may_scale = request.transform.is_none() && !method.is_plain() && !has_one_unit;
    let problem = problem.transformed_by(|sample| Transform {
        scales: may_scale.then(|| mixed_units(sample, &summary.modes, stored.scale)).flatten(),
        ..stored.curved(curve)
    })?;
    if let Some(scales) = &problem.transform.scales {
        let name = &summary.modes[scales.mode].name;
        progress.note(&format!(
            "the values of `{name}` differ in units, so each gets its own scale; --transform none turns that off"
        ));
    }
    let limits = Limits {
        iterations: 0,
        seconds: request.max_seconds,
        gradient_norm: request.tolerance,
        train_rmse: request.train_nrmse.map(|nrmse| nrmse * problem.statistics.scale),
        patience: None,
    };
    let checkpoint = &Checkpoint::open(communicator, checkpoint, checkpoint_every);
    let driver = Driver {
        name: name.to_owned(),
        is_quiet: false,
        seed: request.seed,
        limits,
        budget,
        communicator,
        progress,
        checkpoint,
        began,
    };
    let estimate = method.fit(&problem, &driver)?;
    if !(estimate.tucker.is_finite() && estimate.grid.as_ref().is_none_or(Grid::is_finite)) {
        return Err(Error::Solver(format!("{name} gave a model that is not finite")));
    }
    if !estimate.blend.is_empty() {
        progress
            .note(&format!("chose {}", estimate.blend.iter().map(ToString::to_string).collect::<Vec<_>>().join(", ")));
    }
    estimate.expected.iter().for_each(|expected| progress.note(&format!("expected error: {expected}")));
    Ok(Model {
        summary: ModelSummary {
            method: name.to_owned(),
            modes: summary.modes.clone(),
            rank: estimate.tucker.rank().to_vec(),
            mean,
            scale: rating_scale,
            non_negative: rating_scale.is_none() && range[0] >= 0.0,
            transform: estimate.transform.unwrap_or(problem.transform),
            grid: estimate.grid.as_ref().map(|grid| grid.units),
            blend: estimate.blend,
            expected: estimate.expected,
            posterior: estimate.posterior.as_ref().map(|posterior| posterior.summary.clone()),
            ranking: estimate.ranking.as_ref().map(|ranking| ranking.summary.clone()),
            fit: estimate.summary,
        },
        ids: Vec::new(),
        counts: estimate.counts.iter().map(|counts| counts.iter().map(|&count| count as u32).collect()).collect(),
        tucker: estimate.tucker,
        offsets: with_every_pair(estimate.offsets, communicator),
        baseline: with_every_pair(estimate.baseline, communicator),
        posterior: estimate.posterior,
        grid: estimate.grid,
        new_ids: Vec::new(),
        ranking: estimate.ranking,
        reference_fibers,
        trace: estimate.trace,
    })
}

/// Brings the processes' pairs to the leader. Their ids rise from process to process, so they stay sorted.
fn with_every_pair(mut offsets: Offsets, communicator: Communicator) -> Offsets {
    if let Some(pairs) = &mut offsets.pairs {
        pairs.keys = communicator.collect(std::mem::take(&mut pairs.keys));
        pairs.effects = communicator.collect(std::mem::take(&mut pairs.effects));
    }
    offsets
}

/// The fibers that any of the features read from a reference cube.
fn reference_fibers(features: &[Features]) -> Option<Cells> {
    features.iter().filter_map(|features| features.reference_fibers.clone()).reduce(|mut all, more| {
        (0..more.len()).for_each(|k| all.push(more.cell(k)));
        all
    })
}
