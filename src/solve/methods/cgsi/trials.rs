//! Trying settings: a run on most of the training entries, scored on the rest.

use super::descent::{Attempts, Candidate, Settings};
use super::summary::as_flags;
use crate::choice::{Trial, Trials, hold_out, interpolation_rmse};
use crate::data::Prepared;
use crate::run::{Limits, Patience, Run, Stop};
use tcsi_messages::Result;
use tcsi_model::Expected;
use tcsi_tensor::{Entries, Spectrum, Tucker};

/// An error that ends within this share of its least has not turned up.
const LEVEL: f64 = 0.002;

/// On n entries, noise of a share ε of the variance changes the error by ε/2 ± √(ε/n). The gain at z standard
/// deviations is at most z²/2n, and this is for z = 2.5.
const CHANCE: f64 = 3.1;

/// A trial's most iterations, and how soon it gives up.
pub(super) type Effort = (usize, Patience);

pub(super) struct Search<'a> {
    pub(super) descent: &'a Attempts<'a>,
    pub(super) trials: Trials<'a, Candidate, Tucker>,
    /// The entries under the last trial's choice of offsets.
    prepared: Option<Prepared>,
    /// The validation entries, and the RMSE of plain interpolation on them.
    held: Option<(Vec<Entries>, Option<f64>)>,
}

impl<'a> Search<'a> {
    pub(super) fn new(descent: &'a Attempts<'a>) -> Self {
        Self { descent, trials: Trials::new(descent.driver), prepared: None, held: None }
    }

    /// `margin`, or the gain that a useless change can show by chance on so few validation entries.
    pub(super) fn beyond_chance(&self, margin: f64) -> f64 {
        let first = self.trials.all()[0].candidate.expected;
        margin.max(CHANCE / first.map_or(1.0, |expected| expected.entries as f64))
    }

    pub(super) fn last(&self) -> &Trial<Candidate> {
        self.trials.all().last().expect("a trial has run")
    }

    pub(super) fn best(&self) -> &Candidate {
        &self.trials.best().candidate
    }

    pub(super) fn has_tried(&self, settings: &Settings) -> bool {
        self.trials.all().iter().any(|trial| trial.candidate.settings == *settings)
    }

    /// Tries `settings`, and tells whether they beat the best so far by the share `margin` of its error.
    pub(super) fn attempt(&mut self, settings: Settings, warm: bool, effort: Effort, margin: f64) -> Result<bool> {
        let (iterations, patience) = effort;
        let Attempts { given, problem, driver, regressors } = self.descent;
        self.trials.attempt(margin, |name, best| {
            // The old entries are freed before the new ones are read.
            self.prepared.take_if(|prepared| prepared.offsets.is_some() != settings.offsets);
            let prepared = match &mut self.prepared {
                Some(prepared) => prepared,
                none => {
                    let mut sample = problem.sample()?;
                    let held = hold_out(&mut sample, &problem.outline, driver.seed);
                    self.held.get_or_insert_with(|| (held.blocks.clone(), interpolation_rmse(problem, &sample, &held)));
                    let regressors = settings.offsets.then_some(&regressors[..]);
                    none.insert(Prepared::new(sample, Some(held), regressors, &settings.rank, problem.outline.modes))
                }
            };
            let place = format!("{}, {name}", driver.name);
            let seconds = driver.limits.seconds.map(|seconds| seconds / 2.0);
            let limits = Limits { iterations, seconds, patience: Some(patience), ..driver.limits };
            let run = Run { name: &place, limits, scale: prepared.scale };
            let run = self.descent.run(&settings, prepared, &run, best.filter(|_| warm))?;
            let length = run.trace.len() - 1;
            let errors = run.trace.iter().map(|record| record.watched_rmse.unwrap_or(f64::NAN)).enumerate();
            // A warm trial's first errors belong to the settings that it started from.
            let own = errors.skip(if warm { length } else { 0 });
            let (iterations, error) = own.min_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or_default();
            let flags = as_flags(&settings, problem.outline.modes);
            driver.detail(&format!("{name}: {flags}: validation RMSE {error:.6} at iteration {iterations}"));
            let weakest = |(mode, rank): (usize, &usize)| Spectrum::of(&run.state.core.gram(mode)).values[rank - 1];
            let scored = self.held.as_ref().filter(|_| !warm || given.iterations.is_some());
            let expected = scored.map(|(held, interpolation)| {
                let predict = |block: &Entries| prepared.predict(&run.state, &block.cells);
                let blocks: Vec<_> =
                    held.iter().map(|block| (&block.cells, block.values.clone(), predict(block))).collect();
                let entries = prepared.watched.as_ref().map_or(0, |watched| watched.count as usize);
                Expected::new(entries, problem.errors(&blocks), *interpolation)
            });
            let settled_after =
                run.trace[length].watched_rmse.filter(|&last| last <= (1.0 + LEVEL) * error).map(|_| length);
            let weakest = settings.rank.iter().enumerate().map(weakest).collect();
            let candidate = Candidate { settings, warm, iterations, settled_after, weakest, expected };
            Ok((Trial { candidate, error, late: run.stop == Stop::TimeLimit }, run.state))
        })
    }
}
