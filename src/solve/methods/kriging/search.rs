//! Choosing a recipe on the validation entries, one change at a time from a first guess.

use super::recipe::{BasisKind, KrigingRecipe, Levelling};
use super::scene::Scene;
use super::structure::{Witnesses, day_in_slices};
use super::validation::{Candidate, Validator};
use crate::choice::{Folds, Trial, Trials};
use crate::run::Driver;
use tcsi_messages::{Result, figure};
use tcsi_model::Curve;

/// Each choice of learned mode first gets this many rounds, and those within `SHORTLIST` of the best get a trial.
const SCREENING: usize = 2;
const SHORTLIST: [f64; 2] = [1.02, 1.25];

/// Indices are given a scale each only if their spreads differ by this ratio.
const UNEQUAL: f64 = 1.5;

/// The most indices of an ordered mode that is learned beside another.
const SHORT: usize = 32;

/// A change must lower the score by this share.
const MARGIN: f64 = 0.002;

/// The settings that are given. The search chooses those that are not.
#[derive(Clone, Default)]
pub struct Kriging {
    /// The modes whose bases are learned. Given these, nothing is searched.
    pub learned: Option<Vec<usize>>,
    pub rounds: Option<usize>,
    /// Whether the values are to stay as they are.
    pub keeps_values: bool,
}

/// The recipe that learns the `learned` modes, or else the longest one without an order.
pub(super) fn first_guess(scene: &Scene<'_>, learned: Option<&[usize]>) -> KrigingRecipe {
    let modes = || (0..scene.modes.len()).filter(|&mode| scene.allows(mode, BasisKind::Learned, 1));
    let unordered = modes().filter(|&mode| !scene.is_ordered[mode]).max_by_key(|&mode| scene.modes[mode].size);
    let learned = learned.map_or_else(|| Vec::from_iter(unordered), <[usize]>::to_vec);
    let role = |mode: usize| if learned.contains(&mode) { BasisKind::Learned } else { BasisKind::Cosines };
    let levelling = learned.first().map_or(Levelling::None, |&mode| Levelling::Centre(mode));
    KrigingRecipe { roles: (0..scene.modes.len()).map(role).collect(), cycles: None, curve: Curve::None, levelling }
}

pub struct Search<'a> {
    given: &'a Kriging,
    scene: &'a Scene<'a>,
    folds: &'a Folds,
    driver: &'a Driver<'a>,
    trials: Trials<'a, Candidate, ()>,
}

impl<'a> Search<'a> {
    /// Every trial, and the position of the best.
    pub fn run(
        given: &'a Kriging,
        scene: &'a Scene<'a>,
        folds: &'a Folds,
        driver: &'a Driver<'a>,
    ) -> Result<(Vec<Trial<Candidate>>, usize)> {
        let mut search = Self { given, scene, folds, driver, trials: Trials::new(driver) };
        if given.learned.is_some() {
            search.attempt(first_guess(scene, given.learned.as_deref()))?;
        } else {
            search.try_learned_modes()?;
            search.try_curves()?;
            search.try_levelling()?;
            search.try_second_roles()?;
        }
        let best = search.trials.all().iter().position(|trial| trial.candidate.recipe == search.best());
        Ok((search.trials.all().to_vec(), best.expect("the best trial is one of them")))
    }

    fn best(&self) -> KrigingRecipe {
        self.trials.best().candidate.recipe.clone()
    }

    /// The ways to fold a mode: not at all, by its plainest cycle, and by a longer one too.
    fn cycles(&self) -> Vec<Option<(usize, Vec<usize>)>> {
        let probes = Witnesses::new(&self.folds.array);
        let of_mode = |mode: usize| {
            let by_the_clock =
                day_in_slices(&self.scene.modes[mode]).filter(|&day| 3 * day <= self.scene.tiles.shape[mode]);
            Some((mode, by_the_clock.map(|day| (day, 1.0)).or_else(|| probes.cycle(mode, 1))?))
        };
        let cycles = (0..self.scene.modes.len()).filter_map(of_mode);
        let Some((mode, (length, _))) = cycles.max_by(|(_, a), (_, b)| a.1.total_cmp(&b.1)) else { return vec![None] };
        let longer = probes.cycle(mode, length).map(|(longer, _)| Some((mode, vec![length, longer])));
        [None, Some((mode, vec![length]))].into_iter().chain(longer).collect()
    }

    /// Screens each way to fold with each mode learned, or none, and tries the most promising.
    fn try_learned_modes(&mut self) -> Result<()> {
        let (scene, mut screened) = (self.scene, Vec::new());
        let validator = Validator { scene, folds: self.folds, seed: self.driver.seed };
        self.driver.progress.begin("screening", None);
        for cycles in self.cycles() {
            for mode in (0..scene.modes.len()).map(Some).chain([None]) {
                let mut recipe = KrigingRecipe { cycles: cycles.clone(), ..first_guess(scene, Some(mode.as_slice())) };
                if mode.is_some_and(|mode| recipe.step(mode) > 1) {
                    recipe.levelling = Levelling::None;
                }
                let is_allowed = mode.is_none_or(|mode| scene.allows(mode, BasisKind::Learned, recipe.step(mode)));
                if is_allowed && (screened.is_empty() || !self.driver.search_is_late()) {
                    let scores = validator.validate(recipe.clone(), Some(SCREENING), &[]).scores;
                    screened.push((scores[SCREENING - 1], recipe));
                }
            }
        }
        screened.sort_by(|a, b| a.0.total_cmp(&b.0));
        let limit = screened[0].0 * SHORTLIST[usize::from(self.folds.is_small())];
        let shortlist = screened.into_iter().filter(|(score, _)| *score <= limit);
        shortlist.take(4).try_for_each(|(_, recipe)| self.attempt(recipe).map(drop))
    }

    fn try_curves(&mut self) -> Result<()> {
        let values = || self.scene.array.values.iter().filter(|value| !value.is_nan());
        let may_curve =
            !self.given.keeps_values && values().all(|&value| value >= 0.0) && values().any(|&value| value > 0.0);
        if may_curve && self.attempt(KrigingRecipe { curve: Curve::Sqrt, ..self.best() })? {
            self.attempt(KrigingRecipe { curve: Curve::Log, ..self.best() })?;
        }
        Ok(())
    }

    fn try_levelling(&mut self) -> Result<()> {
        let Levelling::Centre(mode) = self.best().levelling else { return Ok(()) };
        let scaled = KrigingRecipe { levelling: Levelling::Scale(mode), ..self.best() };
        let scales = scaled.transform(&self.folds.array, &self.scene.is_ordered).scales;
        let spreads = || scales.iter().flat_map(|scales| &scales.spreads).copied();
        if spreads().fold(0.0, f64::max) > UNEQUAL * spreads().fold(f64::INFINITY, f64::min) {
            self.attempt(scaled)?;
        }
        // An index's mean is biased if its gaps are large, as a day's is under clouds.
        if self.folds.is_shaped {
            self.attempt(KrigingRecipe { levelling: Levelling::None, ..self.best() })?;
        }
        Ok(())
    }

    /// Tries features, and learning a second mode. That overfits, unless the mode has no order to use or is short.
    fn try_second_roles(&mut self) -> Result<()> {
        let roles = [BasisKind::Learned, BasisKind::Guided, BasisKind::Features];
        for (role, mode) in roles.into_iter().flat_map(|role| (0..self.scene.modes.len()).map(move |mode| (role, mode)))
        {
            let mut recipe = self.best();
            let is_promising = role != BasisKind::Learned
                || !self.scene.is_ordered[mode]
                || self.scene.tiles.shape[mode] / recipe.step(mode) <= SHORT;
            if is_promising && self.scene.allows(mode, role, recipe.step(mode)) {
                recipe.roles[mode] = role;
                self.attempt(recipe)?;
            }
        }
        Ok(())
    }

    /// Tries `recipe`, unless it has been tried, and tells whether it is the best.
    fn attempt(&mut self, recipe: KrigingRecipe) -> Result<bool> {
        if self.trials.out_of_time() || self.trials.all().iter().any(|trial| trial.candidate.recipe == recipe) {
            return Ok(false);
        }
        let rival = self.trials.all().first().map(|_| self.trials.best().candidate.scores.clone()).unwrap_or_default();
        let Self { given, scene, folds, driver, .. } = *self;
        let description = recipe.describe(scene.modes);
        let better = self.trials.attempt(MARGIN, |name, _| {
            driver.progress.begin(&format!("{}, {name}", driver.name), Some(1));
            let candidate = Validator { scene, folds, seed: driver.seed }.validate(recipe, given.rounds, &rival);
            let (rounds, error) = (candidate.scores.len(), candidate.scores[candidate.scores.len() - 1]);
            let score = figure(error * scene.units.unit);
            driver.detail(&format!("{name}: {description}: score {score} after {rounds} rounds"));
            Ok((Trial { candidate, error, late: driver.search_is_late() }, ()))
        })?;
        driver.checkpoint.save_if_due("", &())?;
        Ok(better)
    }
}
