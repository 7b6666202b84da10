//! Models that no walk from the first guess reaches: exact ones, low ranks, a rank for time, and fewer features.

use super::descent::{Attempts, Settings};
use super::guess::{first_guess, rounded};
use super::trials::Search;
use super::walks::{GROWTH, LAST_RUN, MARGIN, OTHER_MODEL, RANK_MARGIN, SIMPLER_MARGIN, STEP};
use tcsi_messages::Result;
use tcsi_model::Mode;
use tcsi_tensor::Rank;

/// The ranks of the climb, and its shrinkage as a share of the first guess.
const LADDER: [usize; 10] = [1, 2, 3, 4, 6, 8, 12, 16, 24, 32];
pub(super) const LADDER_SHRINK: f64 = 0.02;

/// With more entries than these, a rank that is somewhat too high does little harm, and trials cost more.
pub(super) const MOST_FOR_LADDERS: f64 = 50_000.0;
const MOST_FOR_FINE_STEPS: f64 = 20_000.0;

/// A validation error below this share of the values means that the tensor is all but exactly low-rank.
pub(super) const EXACT: f64 = 0.01;

/// One below this share says only how far the run has converged.
const NEGLIGIBLE: f64 = 1e-4;

impl Search<'_> {
    /// Tries the model without offsets, and the paper's own, which suits an exactly low-rank tensor.
    /// Tells whether one of them is the best.
    pub(super) fn try_other_models(&mut self) -> Result<bool> {
        let (given, best) = (self.descent.given, self.best().settings.clone());
        let offsets = given.offsets.unwrap_or(false);
        let shrink = given.shrink.unwrap_or(0.0);
        let exact = Settings { offsets, alpha: self.descent.alpha_or(1.0), shrink, rank: best.rank.clone() };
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
    pub(super) fn climb_from_rank_one(&mut self) -> Result<bool> {
        let (Attempts { given, problem, .. }, guess) = (self.descent, first_guess(self.descent));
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
                let has_ended = misses == 2 || self.trials.out_of_time();
                if has_ended || !self.has_room(&settings.rank) || self.has_tried(&settings) {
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
    pub(super) fn simplify(&mut self) -> Result<bool> {
        let (Attempts { given, problem, .. }, open) = (self.descent, self.descent.open_alphas());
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
        // Features also place the ids that have no entries, so they are not dropped for a gain in the last digits.
        let has_room_to_gain = self.trials.best().error > NEGLIGIBLE * problem.statistics.scale;
        for &mode in open.iter().filter(|_| has_room_to_gain) {
            helped |= self.walk(self.beyond_chance(SIMPLER_MARGIN), STEP, |settings, _| settings.alpha[mode] = 0.0)?;
        }
        if given.rank.is_none() {
            helped |= self.walk(RANK_MARGIN, STEP, |settings, _| {
                let halved: Vec<usize> = settings.rank.iter().map(|rank| rank.div_ceil(2)).collect();
                settings.rank = Rank::at_most(&halved, shape).to_vec();
            })?;
        }
        if given.rank.is_none() && problem.statistics.count <= MOST_FOR_FINE_STEPS {
            for (mode, step) in (0..=modes.len()).rev().flat_map(|mode| [(mode, -1), (mode, 1)]) {
                // The first steps are of all the modes at once.
                let step_rank = |settings: &mut Settings, _: &[f64]| {
                    let stepped = |(own, rank): (usize, &usize)| {
                        rank.saturating_add_signed(if own == mode || mode == modes.len() { step } else { 0 })
                    };
                    let wanted: Vec<usize> = settings.rank.iter().enumerate().map(stepped).collect();
                    settings.rank = Rank::at_most(&wanted, shape).to_vec();
                };
                helped |= self.walk(self.beyond_chance(SIMPLER_MARGIN), GROWTH, step_rank)?;
                // A rank that the noise fills at once may still serve under shrinkage, from the usual start.
                let mut settings = self.best().settings.clone();
                step_rank(&mut settings, &[]);
                settings.shrink =
                    given.shrink.unwrap_or(settings.shrink.max(rounded(first_guess(self.descent).shrink / 2.0)));
                if step > 0 && !self.trials.out_of_time() && !self.has_tried(&settings) {
                    helped |= self.attempt(settings, false, LAST_RUN, self.beyond_chance(SIMPLER_MARGIN))?;
                }
            }
        }
        Ok(helped)
    }
}
