//! Choosing what the user left unset, on a validation part of the training entries.
//!
//! The search `walks` from a first `guess`, and then tries the `alternatives`. A last run from the usual start finds
//! how many iterations the chosen settings need, so that they make the same model when given as flags.

use super::alternatives::{EXACT, LADDER_SHRINK, MOST_FOR_LADDERS};
use super::descent::{Attempts, Candidate, Choice, Settings};
use super::guess::{first_guess, noise_level, rounded};
use super::summary::as_flags;
use super::trials::Search;
use super::walks::{GROWTH, LAST_RUN, SIMPLER_MARGIN};
use crate::choice::{FEWEST_ENTRIES, Trial};
use crate::data::{Statistics, Thinned};
use tcsi_messages::Result;
use tcsi_model::Mode;

/// The iterations where there are too few entries to validate on.
const GUESSED_ITERATIONS: usize = 50;

pub(super) fn choose(descent: &Attempts<'_>) -> Result<Choice> {
    let (Attempts { given, problem, driver, .. }, mut settings) = (descent, first_guess(descent));
    let open_alphas = descent.open_alphas();
    let settled = given.offsets.is_some() && given.rank.is_some() && given.shrink.is_some() && open_alphas.is_empty();
    if given.plain {
        settings = Settings { offsets: false, alpha: descent.alpha_or(1.0), shrink: 0.0, ..settings };
    }
    let untried = |iterations| Choice { settings: settings.clone(), iterations, trials: Vec::new(), chosen: None };
    if let Some(iterations) = given.iterations.filter(|_| settled || given.plain) {
        return Ok(untried(iterations));
    }
    if problem.statistics.count < FEWEST_ENTRIES {
        driver.warn("there are too few training entries to validate on, so the unset options are guessed");
        return Ok(untried(given.iterations.unwrap_or(GUESSED_ITERATIONS)));
    }
    let choice =
        match (!settled && !given.searches_all).then(|| Thinned::of(problem, driver.seed)).transpose()?.flatten() {
            Some(thinned) => search_a_sample(descent, &thinned)?,
            None => search(descent, settings, settled)?,
        };
    let flags = as_flags(&choice.settings, problem.outline.modes);
    driver.note(&format!("chose {flags} --max-iter {}", choice.iterations));
    Ok(choice)
}

/// Searches from `settings`, or only for the iterations if they are `settled`.
fn search(descent: &Attempts<'_>, mut settings: Settings, settled: bool) -> Result<Choice> {
    let mut search = Search::new(descent);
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
    let (settings, iterations) = match descent.given.iterations {
        Some(iterations) => (settings, iterations),
        None => search.last_run(settings)?,
    };
    let trials = search.trials.all().to_vec();
    let chosen = trials.iter().rposition(|trial| trial.candidate.settings == settings);
    Ok(Choice { settings, iterations, trials, chosen })
}

/// [`search`] on `thinned` entries, with what it chose carried over to all of them.
fn search_a_sample(whole: &Attempts<'_>, thinned: &Thinned) -> Result<Choice> {
    let (Attempts { given, driver, .. }, problem) = (whole, thinned.problem(whole.problem)?);
    let Mode { size, name, .. } = &problem.outline.modes[thinned.mode];
    let share = problem.statistics.count / whole.problem.statistics.count;
    driver.note(&format!("searching on {size} ids of `{name}`, with {:.0}% of the entries", 100.0 * share));
    let descent = Attempts::new(given, &problem, driver);
    let mut choice = search(&descent, first_guess(&descent), false)?;
    let Choice { settings, trials, .. } = &mut choice;
    // αm is the weight of a factor's prior. The other modes have the same rows, and so keep that weight.
    for other in (0..settings.alpha.len()).filter(|&other| other != thinned.mode && given.alpha[other].is_none()) {
        settings.alpha[other] = rounded(share * settings.alpha[other]);
    }
    if given.shrink.is_none() {
        settings.shrink = rounded(settings.shrink * noise_level(whole) / noise_level(&descent));
    }
    // A model of fewer entries errs more than the whole one will.
    trials.iter_mut().for_each(|trial| trial.candidate.expected = None);
    Ok(choice)
}

impl Search<'_> {
    /// The settings to fit with, and the iteration at which a run from the usual start has its least validation
    /// error. Where `settings` owe their score to a warm start, they get more shrinkage, or the best cold trial's take their place.
    fn last_run(&mut self, settings: Settings) -> Result<(Settings, usize)> {
        let (Attempts { given, problem, .. }, promised) =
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
