//! The loop that every method runs in. A solver takes one step; the driver owns the stop rules, the
//! trace, progress and checkpoints.

use std::borrow::Cow;
use std::fmt;
use std::time::Instant;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::checkpoint::Checkpoint;
use super::memory::Budget;
use crate::communicator::Communicator;
use crate::data::{Observed, Prepared};
use tcsi_messages::{Error, Progress, Result, figure};
use tcsi_model::Trace;
use tcsi_tensor::lanes::Precision;
use tcsi_tensor::{Iterate, Manifold, Tucker};

/// An iterative method. It works on values that were divided by [`Run::scale`].
pub trait Solver {
    /// All that the next step depends on, so that a run resumes from it to the same numbers.
    type State: Serialize + DeserializeOwned;

    fn step(&self, state: Self::State) -> StepOutcome<Self::State>;
    fn status(&self, state: &Self::State) -> Status;

    /// Whether the solver's own diagnostic says that it has done enough.
    fn has_settled(&self, _: &Self::State) -> bool {
        false
    }
}

/// A solver whose state is a Tucker tensor, and more.
pub trait Descent: Solver {
    fn tensor<'s>(&self, state: &'s Self::State) -> Cow<'s, Tucker>;

    /// The precision that is enough to score the tensor.
    fn precision(&self) -> Precision {
        Precision::Double
    }
}

pub enum StepOutcome<State> {
    Taken(State),
    /// No step lowers the cost; the state is unchanged.
    Stuck(State),
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct Status {
    pub cost: f64,
    pub train_rmse: f64,
    /// The size of the gradient or, for a method without one, of the last change, relative to the values.
    pub gradient_norm: Option<f64>,
}

#[derive(Debug, Clone, Copy)]
pub struct Limits {
    pub iterations: usize,
    pub seconds: Option<f64>,
    pub gradient_norm: f64,
    /// In the data's units.
    pub train_rmse: Option<f64>,
    pub patience: Option<Patience>,
}

/// Stops once the last `iterations` have lowered the validation error by less than the share `gain`.
#[derive(Debug, Clone, Copy)]
pub struct Patience {
    pub iterations: usize,
    pub gain: f64,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Stop {
    GradientNorm,
    TrainNrmse,
    IterationLimit,
    TimeLimit,
    NoDecrease,
    ValidationPatience,
    Settled,
}

/// One row of the trace. Errors are in the data's units.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct Record {
    pub seconds: f64,
    pub status: Status,
    /// The error on entries that the solver does not see.
    pub watched_rmse: Option<f64>,
}

/// What every run of one solve shares.
pub struct Driver<'a> {
    /// Names the method to the user and in the checkpoint.
    pub name: String,
    pub is_quiet: bool,
    pub seed: u64,
    /// The user's limits, to which each run adds its iterations.
    pub limits: Limits,
    pub budget: Budget,
    pub communicator: Communicator,
    pub progress: &'a dyn Progress,
    pub checkpoint: &'a Checkpoint,
    pub began: Instant,
}

/// One run of a solver.
pub struct Run<'a> {
    /// Names the run to the user and in the checkpoint.
    pub name: &'a str,
    pub limits: Limits,
    /// What the values were divided by.
    pub scale: f64,
}

pub struct Finished<State> {
    pub state: State,
    /// A record of the start, then of each iteration.
    pub trace: Vec<Record>,
    pub stop: Stop,
}

/// How a run ended, for the manifest.
#[derive(Debug, Serialize)]
pub struct RunSummary {
    iterations: usize,
    stop: Stop,
    train_rmse: f64,
}

impl Status {
    /// Of a method without a gradient, whose `squared_error` is over `count` entries.
    pub fn new(cost: f64, squared_error: f64, count: f64) -> Self {
        Self { cost, train_rmse: (squared_error / count).sqrt(), gradient_norm: None }
    }

    /// Of conjugate gradients on `observed`. The cost's Hessian is about m/N in the metric, so the gradient's size is
    /// the root mean square of the change that a Newton step would make to the tensor.
    pub fn of_iterate<M: Manifold>(state: &Iterate<M>, observed: &Observed) -> Self {
        let gradient_norm = Some((state.squared_gradient * observed.cells()).sqrt() / observed.count);
        Self { gradient_norm, ..Self::new(state.evaluation.cost, state.evaluation.squared_error, observed.count) }
    }
}

impl Driver<'_> {
    /// A run of at most `iterations`, on values that were divided by `scale`.
    pub fn run_of(&self, iterations: usize, scale: f64) -> Run<'_> {
        Run { name: &self.name, limits: Limits { iterations, ..self.limits }, scale }
    }

    /// A run on `prepared`, whose watched entries are scored, and of whose last state only the tensor is kept.
    pub fn descend<S: Descent>(
        &self,
        run: &Run<'_>,
        prepared: &Prepared,
        solver: &S,
        start: impl FnOnce() -> S::State,
    ) -> Result<Finished<Tucker>> {
        let watch = |state: &S::State| {
            prepared.watched.as_ref().and_then(|_| prepared.watch(solver.tensor(state), solver.precision()))
        };
        let Finished { state, trace, stop } = self.run(run, solver, start, watch)?;
        Ok(Finished { state: solver.tensor(&state).into_owned(), trace, stop })
    }

    /// This driver for a part of the solve, which has its own place in the checkpoint.
    pub fn named(&self, name: &str) -> Self {
        Self { name: name.to_owned(), ..*self }
    }

    /// This driver with no notes or warnings, for a part whose result the caller reports.
    pub fn quiet(self) -> Self {
        Self { is_quiet: true, ..self }
    }

    /// This driver with its seed `steps` further on.
    pub fn reseeded(self, steps: u64) -> Self {
        Self { seed: self.seed.wrapping_add(steps), ..self }
    }

    pub fn begin(&self, task: &str) {
        // A part of a solve is one step of it, whatever it does.
        self.progress.begin(if self.is_quiet { &self.name } else { task }, self.is_quiet.then_some(1));
    }

    pub fn note(&self, message: &str) {
        if !self.is_quiet {
            self.progress.note(message);
        }
    }

    pub fn detail(&self, message: &str) {
        if !self.is_quiet {
            self.progress.detail(message);
        }
    }

    pub fn warn(&self, message: &str) {
        if !self.is_quiet {
            self.progress.warn(message);
        }
    }

    /// Whether the user's time has run out.
    pub fn is_late(&self) -> bool {
        self.limits.seconds.is_some_and(|limit| self.began.elapsed().as_secs_f64() >= limit)
    }

    /// Whether a search's half of it has.
    pub fn search_is_late(&self) -> bool {
        self.limits.seconds.is_some_and(|limit| self.began.elapsed().as_secs_f64() >= limit / 2.0)
    }

    /// Reports the end of a method's last run.
    pub fn conclude<State>(&self, Finished { trace, stop, .. }: &Finished<State>) -> RunSummary {
        let (iterations, train_rmse) = (trace.len() - 1, trace[trace.len() - 1].status.train_rmse);
        self.note(&format!("stopped after {iterations} iterations, {stop}; training RMSE {}", figure(train_rmse)));
        RunSummary { iterations, stop: *stop, train_rmse }
    }

    /// Runs `solver` from `start()`, or from where the checkpoint left this run. `watch` scores each state.
    pub fn run<S: Solver>(
        &self,
        run: &Run<'_>,
        solver: &S,
        start: impl FnOnce() -> S::State,
        watch: impl Fn(&S::State) -> Option<f64>,
    ) -> Result<Finished<S::State>> {
        let (mut state, mut trace) =
            self.checkpoint.resume(run.name).unwrap_or_else(|| (start(), Vec::<Record>::new()));
        let earlier = trace.last().map_or(0.0, |last| last.seconds - self.began.elapsed().as_secs_f64()).max(0.0);
        let record = |state: &S::State| {
            let status = solver.status(state);
            let watched_rmse = watch(state).map(|rmse| run.scale * rmse);
            let status = Status { train_rmse: run.scale * status.train_rmse, ..status };
            Record { seconds: earlier + self.began.elapsed().as_secs_f64(), status, watched_rmse }
        };
        match trace.len() {
            0 => trace.push(record(&state)),
            records => self.progress.note(&format!("{}: resuming at iteration {}", run.name, records - 1)),
        }
        self.progress.begin(run.name, Some(run.limits.iterations as u64));
        let (bytes_before, records_before) = (self.communicator.bytes_summed(), trace.len());
        let stop = loop {
            let iteration = trace.len() - 1;
            let Status { cost, train_rmse, .. } = trace[iteration].status;
            if !cost.is_finite() {
                return Err(Error::Solver(format!("{}: the cost is not finite at iteration {iteration}", run.name)));
            }
            self.progress.advance(iteration as u64, &format!("training RMSE {}", figure(train_rmse)));
            if let Some(stop) = self.reason_to_stop(&run.limits, &trace) {
                break stop;
            }
            if solver.has_settled(&state) {
                break Stop::Settled;
            }
            match solver.step(state) {
                StepOutcome::Taken(next) => state = next,
                StepOutcome::Stuck(same) => {
                    state = same;
                    break Stop::NoDecrease;
                }
            }
            trace.push(record(&state));
            self.checkpoint.save_if_due(run.name, &(&state, &trace))?;
        };
        self.progress.end();
        let summed = self.communicator.bytes_summed() - bytes_before;
        if let Some(bytes @ 1..) = summed.checked_div((trace.len() - records_before) as u64) {
            let ranks = self.communicator.size;
            self.progress.note(&format!("{}: {ranks} ranks, {bytes} bytes of allreduce an iteration", run.name));
        }
        Ok(Finished { state, trace, stop })
    }

    fn reason_to_stop(&self, limits: &Limits, trace: &[Record]) -> Option<Stop> {
        let Record { seconds, status, .. } = trace[trace.len() - 1];
        let rules = [
            (Stop::TrainNrmse, limits.train_rmse.is_some_and(|limit| status.train_rmse <= limit)),
            (Stop::GradientNorm, status.gradient_norm.is_some_and(|norm| norm <= limits.gradient_norm)),
            (Stop::IterationLimit, trace.len() > limits.iterations),
            (Stop::ValidationPatience, limits.patience.is_some_and(|patience| patience.has_run_out(trace))),
            (Stop::TimeLimit, limits.seconds.is_some_and(|limit| self.communicator.any(seconds >= limit))),
        ];
        rules.into_iter().find(|&(_, applies)| applies).map(|(stop, _)| stop)
    }
}

impl Patience {
    fn has_run_out(self, trace: &[Record]) -> bool {
        let least =
            |records: &[Record]| records.iter().filter_map(|record| record.watched_rmse).fold(f64::INFINITY, f64::min);
        let (earlier, recent) = trace.split_at(trace.len().saturating_sub(self.iterations));
        least(recent) >= (1.0 - self.gain) * least(earlier)
    }
}

/// The trace as a table, for a run that watched the test entries or none.
pub fn trace_table(trace: &[Record]) -> Trace {
    let column = |name: &str, value: fn(&Record) -> Option<f64>| {
        (name.to_owned(), trace.iter().map(|record| value(record).unwrap_or(f64::NAN)).collect())
    };
    let mut columns = vec![
        column("cost", |record| Some(record.status.cost)),
        column("seconds", |record| Some(record.seconds)),
        column("train_rmse", |record| Some(record.status.train_rmse)),
        column("gradient_norm", |record| record.status.gradient_norm),
    ];
    let is_watched = trace.iter().any(|record| record.watched_rmse.is_some());
    columns.extend(is_watched.then(|| column("test_rmse", |record| record.watched_rmse)));
    Trace { iterations: (0..trace.len() as u32).collect(), columns }
}

impl fmt::Display for Stop {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::GradientNorm => "converged to within --tolerance",
            Self::TrainNrmse => "having reached --train-nrmse",
            Self::IterationLimit => "as planned",
            Self::TimeLimit => "cut short by --max-seconds",
            Self::NoDecrease => "converged as far as rounding allows",
            Self::ValidationPatience => "once the validation error had levelled off",
            Self::Settled => "once the chain had settled",
        })
    }
}
