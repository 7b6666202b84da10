//! The steps of a solve: check the request, read the entries, run the method, assemble the model.

use std::path::PathBuf;
use std::time::Instant;

use super::catalogue::MethodName;
use super::communicator::Communicator;
use super::data::{Outline, Problem, Side, Statistics};
use super::request::Request;
use super::run::{Budget, Checkpoint, Driver, Limits};
use crate::artifact::{DatasetSummary, Features, Mode, Model, ModelSummary, Origin, Source};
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
        side: &side,
        entries: summary.train as f64 / communicator.size as f64,
    };
    let (method, name, budget) = (name.set_up(request, &outline)?, name.name(), Budget::new(max_memory));
    if communicator.size > 1 && !method.is_distributed() {
        return Err(Error::usage(format!("--method {name} does not run on several MPI ranks; cgsi, ftcsi and ftc do")));
    }
    budget.allow(method.memory(&outline)?, name, method.remedy())?;

    let problem = Problem::read(outline, input.train, input.monitored, communicator)?;
    let Statistics { mean, range, in_halves, scale, .. } = problem.statistics;
    let limits = Limits {
        iterations: 0,
        seconds: request.max_seconds,
        gradient_norm: request.tolerance,
        train_rmse: request.train_nrmse.map(|nrmse| nrmse * scale),
        patience: None,
    };
    let checkpoint = &Checkpoint::open(communicator, checkpoint, checkpoint_every);
    let driver =
        Driver { name: name.to_owned(), seed: request.seed, limits, budget, communicator, progress, checkpoint, began };
    let estimate = method.fit(&problem, &driver)?;
    if !estimate.tucker.is_finite() {
        return Err(Error::Solver(format!("{name} gave a model that is not finite")));
    }
    let is_rating = match summary.origin {
        Origin::Movielens => true,
        Origin::Table | Origin::Tns => in_halves && range[1] - range[0] <= WIDEST_SCALE,
        Origin::Cube | Origin::Simulation => false,
    };
    Ok(Model {
        summary: ModelSummary {
            method: name.to_owned(),
            modes: summary.modes.clone(),
            rank: estimate.tucker.rank().to_vec(),
            mean,
            scale: is_rating.then_some(range),
            posterior: estimate.posterior.as_ref().map(|posterior| posterior.summary.clone()),
            fit: estimate.summary,
        },
        ids: Vec::new(),
        counts: estimate.counts.iter().map(|counts| counts.iter().map(|&count| count as u32).collect()).collect(),
        tucker: estimate.tucker,
        offsets: with_every_pair(estimate.offsets, communicator),
        baseline: with_every_pair(estimate.baseline, communicator),
        posterior: estimate.posterior,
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
