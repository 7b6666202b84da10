//! Choosing what the user left unset, on a validation part of the training entries.
//!
//! The search walks one setting at a time from a first guess, each trial starting where the best one
//! ended, for as long as the validation error falls. A last run from the usual start finds how many
//! iterations the chosen settings need, so that they make the same model when given as flags.

use super::descent::{Candidate, Cgsi, Descent, Settings};
use super::summary::as_flags;
use crate::artifact::{Axis, Expected, Mode};
use crate::error::Result;
use crate::solve::choice::{FEWEST_ENTRIES, Trial, Trials, hold_out, interpolation_rmse};
use crate::solve::data::{Outline, Prepared};
use crate::solve::run::{Limits, Patience, Run, Stop, tucker_bytes};
use crate::tensor::{Entries, Rank, Spectrum, Tucker};

/// The iterations where there are too few entries to validate on.
const GUESSED_ITERATIONS: usize = 50;

/// A step must lower the validation error by this share; a higher rank, which costs time, by more.
const MARGIN: f64 = 1e-4;
const RANK_MARGIN: f64 = 1e-3;

/// A step in a weight needs few iterations, and new components more. The other models have to
/// show quickly that they are on their way, and the last run is followed to its end.
const STEP: Effort = (30, Patience { iterations: 6, gain: 2e-4 });
const GROWTH: Effort = (60, Patience { iterations: 10, gain: 2e-4 });
const OTHER_MODEL: Effort = (300, Patience { iterations: 12, gain: 0.01 });
const LAST_RUN: Effort = (500, Patience { iterations: 20, gain: 3e-4 });

/// A mode's rank rises with the most cramped one's if its weakest component has this share of that one's strength.
const COMPARABLE: f64 = 0.3;

const MOST_STEPS: usize = 8;
const MOST_RANK: usize = 128;

/// The work on a core grows faster than its size, so it may have a value for every third entry, within these bounds.
const LARGEST_CORE: [f64; 2] = [40_000.0, 150_000.0];

/// A validation error below this share of the values means that the tensor is all but exactly low-rank.
const EXACT: f64 = 0.01;

/// A trial's most iterations, and how soon it gives up.
type Effort = (usize, Patience);

struct Search<'a> {
    descent: &'a Descent<'a>,
    trials: Trials<'a, Candidate, Tucker>,
    /// The entries under the last trial's choice of offsets.
    prepared: Option<Prepared>,
    /// The validation entries, and the RMSE of plain interpolation on them.
    held: Option<(Vec<Entries>, Option<f64>)>,
}

/// The settings and the iterations to fit with, and what was tried.
pub(super) fn choose(descent: &Descent<'_>) -> Result<(Settings, usize, Vec<Trial<Candidate>>)> {
    let (Descent { given, problem, driver, .. }, mut settings) = (descent, first_guess(descent));
    let mut search = Search { descent, trials: Trials::new(driver), prepared: None, held: None };
    let settled =
        given.offsets.is_some() && given.rank.is_some() && given.shrink.is_some() && search.open_alphas().is_empty();
    if given.plain {
        settings = Settings { offsets: false, alpha: descent.alpha_or(1.0), shrink: 0.0, ..settings };
    }
    if let Some(iterations) = given.iterations.filter(|_| settled || given.plain) {
        return Ok((settings, iterations, Vec::new()));
    }
    if problem.statistics.count < FEWEST_ENTRIES {
        driver.warn("there are too few training entries to validate on, so the unset options are guessed");
        return Ok((settings, given.iterations.unwrap_or(GUESSED_ITERATIONS), Vec::new()));
    }
    if !settled {
        search.attempt(settings, false, GROWTH, 0.0)?;
        search.walk_all()?;
        if search.try_other_models()? {
            search.walk_all()?;
        }
        settings = search.best().settings.clone();
    }
    let iterations = given.iterations.map_or_else(|| search.count_iterations(&settings), Ok)?;
    driver.note(&format!("chose {} --max-iter {iterations}", as_flags(&settings, problem.outline.modes)));
    Ok((settings, iterations, search.trials.all().to_vec()))
}

/// The given rank, or the one that the search starts from.
pub(super) fn first_rank(given: &Cgsi, outline: &Outline<'_>) -> Rank {
    let others = outline.modes.iter().filter(|mode| !mode.is_time()).count();
    let wanted = |mode: &Mode| if mode.is_time() { 1 } else { [8, 8, 8, 8, 4, 3, 2][others] };
    given
        .rank
        .clone()
        .unwrap_or_else(|| Rank::at_most(&outline.modes.iter().map(wanted).collect::<Vec<_>>(), &outline.shape()))
}

/// The given settings, and where the search starts for the others.
fn first_guess(descent: &Descent<'_>) -> Settings {
    let (Descent { given, problem, .. }, shape) = (descent, &descent.problem.partition.shape);
    // Noise alone would fill a component at about √(Σ nᵢ / m) / d; good values lie a little below.
    let noise_level = (shape.iter().sum::<usize>() as f64 / problem.statistics.count).sqrt() / shape.len() as f64;
    let alpha = |mode: usize| {
        let guess = match problem.outline.modes[mode].axis {
            Axis::Labels => 0.1,
            // Its taper frees the smoothest columns, so the rest can be held harder.
            Axis::Ordered => 0.3,
            // Time's factor multiplies everything else, and few entries speak for any one slice.
            Axis::Time(_) => 10.0,
        };
        descent.alpha_or(guess)[mode]
    };
    Settings {
        offsets: given.offsets.unwrap_or(true),
        rank: first_rank(given, &problem.outline).to_vec(),
        alpha: (0..shape.len()).map(alpha).collect(),
        shrink: given.shrink.unwrap_or_else(|| rounded(noise_level / 3.0)),
    }
}

/// `number` to two significant digits, so that it reads well as a flag.
fn rounded(number: f64) -> f64 {
    format!("{number:.1e}").parse().unwrap_or(number)
}

impl Search<'_> {
    fn best(&self) -> &Candidate {
        &self.trials.best().candidate
    }

    fn has_tried(&self, settings: &Settings) -> bool {
        self.trials.all().iter().any(|trial| trial.candidate.settings == *settings)
    }

    /// Tries `settings`, and tells whether they beat the best so far by the share `margin` of its error.
    fn attempt(&mut self, settings: Settings, warm: bool, (iterations, patience): Effort, margin: f64) -> Result<bool> {
        let Descent { given, problem, driver, regressors } = self.descent;
        self.trials.attempt(margin, |name, best| {
            // The old entries are freed before the new ones are read.
            self.prepared.take_if(|prepared| prepared.offsets.is_some() != settings.offsets);
            let prepared = match &mut self.prepared {
                Some(prepared) => prepared,
                none => {
                    let mut sample = problem.sample()?;
                    let held = hold_out(&mut sample, &problem.outline, driver.seed);
                    self.held.get_or_insert_with(|| (held.blocks.clone(), interpolation_rmse(problem, &sample, &held)));
                    none.insert(Prepared::new(
                        sample,
                        Some(held),
                        settings.offsets.then_some(regressors),
                        &settings.rank,
                    ))
                }
            };
            let place = format!("{}, {name}", driver.name);
            let seconds = driver.limits.seconds.map(|seconds| seconds / 2.0);
            let limits = Limits { iterations, seconds, patience: Some(patience), ..driver.limits };
            let run = self.descent.run(
                &settings,
                prepared,
                &Run { name: &place, limits, ..driver.run_on(prepared, 0) },
                best.filter(|_| warm),
            )?;
            let errors = run.trace.iter().map(|record| record.watched_rmse.unwrap_or(f64::NAN)).enumerate();
            // A warm trial's first errors belong to the settings that it started from.
            let (iterations, error) = errors
                .skip(if warm { run.trace.len() - 1 } else { 0 })
                .min_by(|a, b| a.1.total_cmp(&b.1))
                .unwrap_or_default();
            let flags = as_flags(&settings, problem.outline.modes);
            driver.note(&format!("{name}: {flags}: validation RMSE {error:.6} at iteration {iterations}"));
            let weakest = |(mode, rank): (usize, &usize)| Spectrum::of(&run.state.core.gram(mode)).values[rank - 1];
            let scored = self.held.as_ref().filter(|_| !warm || given.iterations.is_some());
            let expected = scored.map(|(held, interpolation)| {
                let blocks: Vec<_> = held
                    .iter()
                    .map(|block| (&block.cells, block.values.clone(), prepared.predict(&run.state, &block.cells)))
                    .collect();
                Expected::new(
                    prepared.watched.as_ref().map_or(0, |watched| watched.count as usize),
                    problem.errors(&blocks),
                    *interpolation,
                )
            });
            let weakest = settings.rank.iter().enumerate().map(weakest).collect();
            let candidate = Candidate { settings, warm, iterations, weakest, expected };
            Ok((Trial { candidate, error, late: run.stop == Stop::TimeLimit }, run.state))
        })
    }

    /// The modes whose α is the search's to choose.
    fn open_alphas(&self) -> Vec<usize> {
        let alpha = self.descent.alpha_or(1.0);
        (0..alpha.len()).filter(|&mode| alpha[mode] > 0.0 && self.descent.given.alpha[mode].is_none()).collect()
    }

    fn walk_all(&mut self) -> Result<()> {
        // A rank that is far too low is raised first: nothing overfits there, so the weights would all be loosened.
        self.walk_rank(10.0 * RANK_MARGIN)?;
        loop {
            self.walk_shrink(2.0)?;
            self.walk_alphas()?;
            if !self.walk_rank(RANK_MARGIN)? {
                break;
            }
        }
        self.walk_shrink(1.5)
    }

    fn walk_alphas(&mut self) -> Result<()> {
        for mode in self.open_alphas() {
            if self.best().settings.rank[mode] > 1 || !self.descent.problem.outline.modes[mode].is_time() {
                self.walk_both_ways(4.0, |settings| &mut settings.alpha[mode])?;
            }
        }
        Ok(())
    }

    fn walk_shrink(&mut self, ratio: f64) -> Result<()> {
        if self.descent.given.shrink.is_some() {
            Ok(())
        } else {
            self.walk_both_ways(ratio, |settings| &mut settings.shrink)
        }
    }

    /// Divides a setting by `ratio` while that helps or, if it does not at once, multiplies it.
    fn walk_both_ways(&mut self, ratio: f64, setting: impl Fn(&mut Settings) -> &mut f64) -> Result<()> {
        for factor in [ratio.recip(), ratio] {
            let scale = |settings: &mut Settings, _: &[f64]| *setting(settings) = rounded(*setting(settings) * factor);
            if self.walk(MARGIN, STEP, scale)? {
                break;
            }
        }
        Ok(())
    }

    /// Doubles the rank of the modes that it limits most, then that of time. Tells whether any rose.
    fn walk_rank(&mut self, margin: f64) -> Result<bool> {
        let (problem, modes) = (self.descent.problem, self.descent.problem.outline.modes);
        if self.descent.given.rank.is_some() {
            return Ok(false);
        }
        let (shape, driver) = (&problem.partition.shape, self.descent.driver);
        let largest_core = (problem.statistics.count / 3.0).clamp(LARGEST_CORE[0], LARGEST_CORE[1]);
        let mut rose = false;
        for time in [false, true] {
            rose |= self.walk(margin, GROWTH, |settings, weakest| {
                let open =
                    |&mode: &usize| modes[mode].is_time() == time && settings.rank[mode] < shape[mode].min(MOST_RANK);
                let open: Vec<usize> = (0..modes.len()).filter(open).collect();
                // A mode whose weakest component is still strong is the one that the rank cuts short.
                let strongest = open.iter().map(|&mode| weakest[mode]).fold(0.0, f64::max);
                let mut wanted = settings.rank.clone();
                for &mode in open.iter().filter(|&&mode| weakest[mode] >= COMPARABLE * strongest) {
                    wanted[mode] = (2 * wanted[mode]).min(MOST_RANK);
                }
                let rank = Rank::at_most(&wanted, shape);
                let bytes = tucker_bytes(&problem.outline, &rank);
                if !driver
                    .communicator
                    .any(rank.iter().product::<usize>() as f64 > largest_core || !driver.budget.holds(bytes))
                {
                    settings.rank = rank.to_vec();
                }
            })?;
        }
        Ok(rose)
    }

    /// Applies `step` to the best settings for as long as that helps, and tells whether it ever did.
    /// The step also sees the strength of each mode's weakest component.
    fn walk(&mut self, margin: f64, effort: Effort, step: impl Fn(&mut Settings, &[f64])) -> Result<bool> {
        for steps in 0..MOST_STEPS {
            let mut settings = self.best().settings.clone();
            step(&mut settings, &self.best().weakest);
            if self.has_tried(&settings)
                || self.trials.out_of_time()
                || !self.attempt(settings, true, effort, margin)?
            {
                return Ok(steps > 0);
            }
        }
        Ok(true)
    }

    /// Tries the model without offsets, and the paper's own, which suits an exactly low-rank tensor.
    /// Tells whether one of them is the best.
    fn try_other_models(&mut self) -> Result<bool> {
        let (given, best) = (self.descent.given, self.best().settings.clone());
        let offsets = given.offsets.unwrap_or(false);
        let exact = Settings {
            offsets,
            alpha: self.descent.alpha_or(1.0),
            shrink: given.shrink.unwrap_or(0.0),
            rank: best.rank.clone(),
        };
        let mut found = false;
        for settings in [exact, Settings { offsets, ..best }] {
            if !self.trials.out_of_time() && !self.is_exact() && !self.has_tried(&settings) {
                found |= self.attempt(settings, false, OTHER_MODEL, MARGIN)?;
            }
        }
        Ok(found)
    }

    fn is_exact(&self) -> bool {
        let best = self.trials.best();
        best.candidate.settings.shrink == 0.0 && best.error < EXACT * self.descent.problem.statistics.scale
    }

    /// The iteration at which a run from the usual start has its least validation error.
    fn count_iterations(&mut self, settings: &Settings) -> Result<usize> {
        self.attempt(settings.clone(), false, LAST_RUN, 0.0)?;
        let Trial { candidate: Candidate { iterations, .. }, error, .. } =
            self.trials.all()[self.trials.all().len() - 1];
        // Nothing overfits there, and the refit may be slower to find its way.
        Ok(if error < EXACT * self.descent.problem.statistics.scale { 2 * iterations } else { iterations })
    }
}
