//! Choosing what the user left unset, on a validation part of the training entries.
//!
//! The search walks one setting at a time from a first guess, each trial starting where the best one
//! ended, for as long as the validation error falls. A last run from the usual start finds how many
//! iterations the chosen settings need, so that they make the same model when given as flags.

use super::descent::{Candidate, Cgsi, Descent, Settings};
use super::summary::as_flags;
use super::trials::{Effort, Search};
use crate::artifact::{Axis, Mode};
use crate::error::Result;
use crate::solve::choice::{FEWEST_ENTRIES, Trial};
use crate::solve::data::{Outline, Statistics};
use crate::solve::run::{Patience, tucker_bytes};
use crate::tensor::Rank;

/// The iterations where there are too few entries to validate on.
const GUESSED_ITERATIONS: usize = 50;

/// A step must lower the validation error by this share; a higher rank, which costs time, by more.
const MARGIN: f64 = 1e-4;
const RANK_MARGIN: f64 = 1e-3;

/// A model of another kind must gain this much.
const SIMPLER_MARGIN: f64 = 3e-3;

/// The ranks of the climb, and its shrinkage as a share of the first guess.
const LADDER: [usize; 10] = [1, 2, 3, 4, 6, 8, 12, 16, 24, 32];
const LADDER_SHRINK: f64 = 0.02;

/// With more entries than these, a rank that is somewhat too high does little harm, and trials cost more.
const MOST_FOR_LADDERS: f64 = 50_000.0;
const MOST_FOR_FINE_STEPS: f64 = 20_000.0;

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

/// The settings and the iterations to fit with, and what was tried.
pub(super) fn choose(descent: &Descent<'_>) -> Result<(Settings, usize, Vec<Trial<Candidate>>)> {
    let (Descent { given, problem, driver, .. }, mut settings) = (descent, first_guess(descent));
    let mut search = Search::new(descent);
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
        if search.try_other_models()? | search.climb_from_rank_one()? {
            search.walk_all()?;
        }
        if search.simplify()? {
            search.walk_all()?;
        }
        settings = search.best().settings.clone();
    }
    let (settings, iterations) = match given.iterations {
        Some(iterations) => (settings, iterations),
        None => search.last_run(settings)?,
    };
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
                // Features that have been dropped get another chance, since the other settings have moved.
                let guess = first_guess(self.descent).alpha[mode].min(1.0);
                if self.best().settings.alpha[mode] == 0.0 {
                    self.walk(self.beyond_chance(SIMPLER_MARGIN), STEP, |settings, _| settings.alpha[mode] = guess)?;
                }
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
        let shape = &problem.partition.shape;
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
                settings.rank = Rank::at_most(&wanted, shape).to_vec();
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
            let has_room = settings.rank == self.best().settings.rank || self.has_room(&settings.rank);
            if !has_room
                || self.has_tried(&settings)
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
                found |= self.attempt(settings, false, OTHER_MODEL, self.beyond_chance(MARGIN))?;
            }
        }
        Ok(found)
    }

    fn is_exact(&self) -> bool {
        let best = self.trials.best();
        best.candidate.settings.shrink == 0.0 && best.error < EXACT * self.descent.problem.statistics.scale
    }

    /// Tries ever higher ranks from 1, with time like any other mode and next to no shrinkage, while they gain
    /// on each other. That finds a tensor of low rank and little noise, which the usual start hides behind its
    /// weights. It climbs without the features and with them. Tells whether a rung is the best.
    fn climb_from_rank_one(&mut self) -> Result<bool> {
        let (Descent { given, problem, .. }, guess) = (self.descent, first_guess(self.descent));
        if given.rank.is_some() || problem.statistics.count > MOST_FOR_LADDERS {
            return Ok(false);
        }
        let (offsets, shrink) =
            (given.offsets.unwrap_or(false), given.shrink.unwrap_or(rounded(LADDER_SHRINK * guess.shrink)));
        let mut found = false;
        for alpha in [self.descent.alpha_or(0.0), self.descent.alpha_or(1.0)] {
            let (mut least, mut misses) = (f64::INFINITY, 0);
            for rung in LADDER {
                let rank = Rank::at_most(&vec![rung; alpha.len()], &problem.partition.shape).to_vec();
                let settings = Settings { offsets, rank, alpha: alpha.clone(), shrink };
                if misses == 2
                    || self.trials.out_of_time()
                    || !self.has_room(&settings.rank)
                    || self.has_tried(&settings)
                {
                    break;
                }
                found |= self.attempt(settings, false, OTHER_MODEL, self.beyond_chance(SIMPLER_MARGIN))?;
                misses = if self.last().error < (1.0 - SIMPLER_MARGIN) * least { 0 } else { misses + 1 };
                least = least.min(self.last().error);
            }
        }
        Ok(found)
    }

    /// Tries a real rank for time, dropping each mode's features, and lower ranks.
    /// Tells whether any helped.
    fn simplify(&mut self) -> Result<bool> {
        let (Descent { given, problem, .. }, open) = (self.descent, self.open_alphas());
        let (modes, shape, mut helped) = (problem.outline.modes, &problem.partition.shape, false);
        if let Some(time) = modes.iter().position(Mode::is_time).filter(|_| given.rank.is_none()) {
            // Time's features may not fit it, and at rank 1 that cannot show.
            helped |= self.walk(self.beyond_chance(SIMPLER_MARGIN), GROWTH, |settings, _| {
                let wanted: Vec<usize> = (0..modes.len())
                    .map(|mode| if mode == time { 2 * settings.rank[time] } else { settings.rank[mode].max(2) })
                    .collect();
                settings.rank = Rank::at_most(&wanted, shape).to_vec();
                settings.alpha[time] = if open.contains(&time) { 0.0 } else { settings.alpha[time] };
            })?;
        }
        for &mode in &open {
            helped |= self.walk(self.beyond_chance(SIMPLER_MARGIN), STEP, |settings, _| settings.alpha[mode] = 0.0)?;
        }
        if given.rank.is_none() {
            helped |= self.walk(RANK_MARGIN, STEP, |settings, _| {
                settings.rank =
                    Rank::at_most(&settings.rank.iter().map(|rank| rank.div_ceil(2)).collect::<Vec<_>>(), shape)
                        .to_vec();
            })?;
        }
        if given.rank.is_none() && problem.statistics.count <= MOST_FOR_FINE_STEPS {
            for (mode, step) in (0..=modes.len()).rev().flat_map(|mode| [(mode, -1), (mode, 1)]) {
                // The first steps are of all the modes at once.
                helped |= self.walk(self.beyond_chance(SIMPLER_MARGIN), GROWTH, |settings, _| {
                    let stepped = |(own, rank): (usize, &usize)| {
                        rank.saturating_add_signed(if own == mode || mode == modes.len() { step } else { 0 })
                    };
                    settings.rank =
                        Rank::at_most(&settings.rank.iter().enumerate().map(stepped).collect::<Vec<_>>(), shape)
                            .to_vec();
                })?;
            }
        }
        Ok(helped)
    }

    /// Whether a model of `rank` is neither too slow nor too large.
    fn has_room(&self, rank: &[usize]) -> bool {
        let Descent { problem, driver, .. } = self.descent;
        let largest_core = (problem.statistics.count / 3.0).clamp(LARGEST_CORE[0], LARGEST_CORE[1]);
        let is_too_large = rank.iter().product::<usize>() as f64 > largest_core
            || !driver.budget.holds(tucker_bytes(&problem.outline, rank));
        !driver.communicator.any(is_too_large)
    }

    /// The settings to fit with, and the iteration at which a run from the usual start has its least validation
    /// error. Where `settings` owe their score to a warm start, they get more shrinkage, or the best cold trial's take their place.
    fn last_run(&mut self, settings: Settings) -> Result<(Settings, usize)> {
        let (Descent { given, problem, .. }, promised) =
            (self.descent, self.trials.all().first().map(|_| self.trials.best().error));
        self.attempt(settings.clone(), false, LAST_RUN, 0.0)?;
        let (mut chosen, margin) = (self.last().clone(), self.beyond_chance(SIMPLER_MARGIN));
        // A warm start shields weak components from noise, as more shrinkage does for a cold one.
        let (mut shrink, most) = (settings.shrink, 2.0 * first_guess(self.descent).shrink);
        let may_shrink = given.shrink.is_none() && problem.statistics.count <= MOST_FOR_LADDERS;
        while may_shrink
            && shrink < most
            && promised.is_some_and(|promised| promised < (1.0 - margin) * chosen.error)
            && !self.trials.out_of_time()
        {
            shrink = rounded((3.0 * shrink).max(LADDER_SHRINK * most));
            self.attempt(Settings { shrink, ..settings.clone() }, false, LAST_RUN, 0.0)?;
            chosen = if self.last().error < chosen.error { self.last().clone() } else { chosen };
        }
        let cold =
            self.trials.all().iter().filter(|trial| !trial.candidate.warm).min_by(|a, b| a.error.total_cmp(&b.error));
        if let Some(rival) = cold.filter(|rival| rival.error < (1.0 - margin) * chosen.error) {
            self.attempt(rival.candidate.settings.clone(), false, LAST_RUN, 0.0)?;
            chosen = self.last().clone();
        }
        let Trial { candidate: Candidate { settings, iterations, settled_after, .. }, error, .. } = chosen;
        let Statistics { scale, count, .. } = problem.statistics;
        // Where nothing overfits, the refit gets longer, since it may be slower to find its way. A small one is cheap.
        let longer =
            settled_after.filter(|_| count <= MOST_FOR_LADDERS).or((error < EXACT * scale).then_some(iterations));
        Ok((settings, longer.map_or(iterations, |iterations| 2 * iterations)))
    }
}
