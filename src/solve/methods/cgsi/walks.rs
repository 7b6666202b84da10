//! Walking one setting at a time, each trial starting where the best one ended, while the validation error falls.

use super::descent::{Attempts, Settings};
use super::guess::{first_guess, rounded};
use super::trials::{Effort, Search};
use crate::run::{Patience, tucker_bytes};
use tcsi_messages::Result;
use tcsi_tensor::Rank;

/// A step must lower the validation error by this share; a higher rank, which costs time, by more.
pub(super) const MARGIN: f64 = 1e-4;
pub(super) const RANK_MARGIN: f64 = 1e-3;

/// A model of another kind must gain this much.
pub(super) const SIMPLER_MARGIN: f64 = 3e-3;

/// A step in a weight needs few iterations, and new components more. The other models have to
/// show quickly that they are on their way, and the last run is followed to its end.
pub(super) const STEP: Effort = (30, Patience { iterations: 6, gain: 2e-4 });
pub(super) const GROWTH: Effort = (60, Patience { iterations: 10, gain: 2e-4 });
pub(super) const OTHER_MODEL: Effort = (300, Patience { iterations: 12, gain: 0.01 });
pub(super) const LAST_RUN: Effort = (500, Patience { iterations: 20, gain: 3e-4 });

/// A mode's rank rises with the most cramped one's if its weakest component has this share of that one's strength.
const COMPARABLE: f64 = 0.3;

const MOST_STEPS: usize = 8;
const MOST_RANK: usize = 128;

/// The work on a core grows faster than its size, so it may have a value for every third entry, within these bounds.
const LARGEST_CORE: [f64; 2] = [40_000.0, 150_000.0];

impl Search<'_> {
    pub(super) fn walk_all(&mut self) -> Result<()> {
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
        for mode in self.descent.open_alphas() {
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
        let is_given = self.descent.given.shrink.is_some();
        if is_given { Ok(()) } else { self.walk_both_ways(ratio, |settings| &mut settings.shrink) }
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
    pub(super) fn walk(&mut self, margin: f64, effort: Effort, step: impl Fn(&mut Settings, &[f64])) -> Result<bool> {
        for steps in 0..MOST_STEPS {
            let mut settings = self.best().settings.clone();
            step(&mut settings, &self.best().weakest);
            let has_room = settings.rank == self.best().settings.rank || self.has_room(&settings.rank);
            let may_try = has_room && !self.has_tried(&settings) && !self.trials.out_of_time();
            if !may_try || !self.attempt(settings, true, effort, margin)? {
                return Ok(steps > 0);
            }
        }
        Ok(true)
    }

    /// Whether a model of `rank` is neither too slow nor too large.
    pub(super) fn has_room(&self, rank: &[usize]) -> bool {
        let Attempts { problem, driver, .. } = self.descent;
        let largest_core = (problem.statistics.count / 3.0).clamp(LARGEST_CORE[0], LARGEST_CORE[1]);
        let is_too_large = rank.iter().product::<usize>() as f64 > largest_core
            || !driver.budget.holds(tucker_bytes(&problem.outline, rank));
        !driver.communicator.any(is_too_large)
    }
}
