//! Choosing a recipe on the validation entries, one change at a time from a first guess.

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::recipe::{Layout, Levelling, Recipe, Role};
use super::rounds::{Rounds, State};
use super::scene::Scene;
use super::structure::{Probes, day_in_slices};
use crate::artifact::{Curve, Transform};
use crate::error::Result;
use crate::random::{Key, normal};
use crate::solve::choice::{Folds, Trial, Trials, score};
use crate::solve::run::Driver;

/// A trial ends when two rounds have gained less than this share, and at the latest after `MOST_ROUNDS`.
const PROGRESS: f64 = 0.003;
const MOST_ROUNDS: usize = 24;

/// From the third round on, a trial ends if it is behind the best one's same round by this over the round's number.
/// A small array's trials are cheap, and are given longer, since even the second best may serve a blend.
const HOPELESS: [f64; 2] = [0.1, 0.6];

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
pub(crate) struct Kriging {
    /// The modes whose bases are learned. Given these, nothing is searched.
    pub(crate) learned: Option<Vec<usize>>,
    pub(crate) rounds: Option<usize>,
    /// Whether the values are to stay as they are.
    pub(crate) keeps_values: bool,
}

/// A recipe, and how it did on the validation entries.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Candidate {
    pub(crate) recipe: Recipe,
    /// The score after each round, up to the best.
    pub(crate) scores: Vec<f64>,
    pub(crate) predictions: Vec<f32>,
    /// The error at each entry that the model itself expects, and the 90th percentile of simulated errors as multiples of that.
    expected: Vec<f32>,
    percentile: f32,
}

impl Candidate {
    pub(super) fn untried(recipe: Recipe, rounds: usize) -> Self {
        Self { recipe, scores: vec![f64::NAN; rounds], predictions: Vec::new(), expected: Vec::new(), percentile: 1.0 }
    }

    /// By how much the model's standard deviations must be multiplied to cover 90% of the errors of `predictions`.
    pub(crate) fn calibration(&self, truth: &[f32], predictions: &[f32]) -> f32 {
        let errors = truth
            .iter()
            .zip(predictions)
            .zip(&self.expected)
            .map(|((truth, prediction), expected)| (truth - prediction) / expected);
        Some(ninetieth_percentile(errors.collect()) / self.percentile).filter(|ratio| ratio.is_finite()).unwrap_or(1.0)
    }
}

fn ninetieth_percentile(mut errors: Vec<f32>) -> f32 {
    let place = errors.len() * 9 / 10;
    if errors.is_empty() {
        f32::NAN
    } else {
        errors.select_nth_unstable_by(place, |a, b| a.abs().total_cmp(&b.abs())).1.abs()
    }
}

/// The recipe that learns the `learned` modes, or else the longest one without an order.
pub(super) fn first_guess(scene: &Scene<'_>, learned: Option<&[usize]>) -> Recipe {
    let modes = || (0..scene.modes.len()).filter(|&mode| scene.allows(mode, Role::Learned, 1));
    let unordered = modes().filter(|&mode| !scene.is_ordered[mode]).max_by_key(|&mode| scene.modes[mode].size);
    let learned = learned.map_or_else(|| Vec::from_iter(unordered), <[usize]>::to_vec);
    Recipe {
        roles: (0..scene.modes.len())
            .map(|mode| if learned.contains(&mode) { Role::Learned } else { Role::Cosines })
            .collect(),
        cycles: None,
        curve: Curve::None,
        levelling: learned.first().map_or(Levelling::None, |&mode| Levelling::Centre(mode)),
    }
}

/// A fold that is being kriged.
struct Fold {
    rounds: Rounds,
    transform: Transform,
    /// For each hidden entry, its position in the solved array and its index in the transform's mode.
    hidden: Vec<(usize, usize)>,
}

pub(crate) struct Search<'a> {
    given: &'a Kriging,
    scene: &'a Scene<'a>,
    folds: &'a Folds,
    driver: &'a Driver<'a>,
    trials: Trials<'a, Candidate, ()>,
}

impl<'a> Search<'a> {
    /// Every trial, and the position of the best.
    pub(crate) fn run(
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

    fn best(&self) -> Recipe {
        self.trials.best().candidate.recipe.clone()
    }

    /// The ways to fold a mode: not at all, by its plainest cycle, and by a longer one too.
    fn cycles(&self) -> Vec<Option<(usize, Vec<usize>)>> {
        let probes = Probes::new(&self.folds.array);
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
        self.driver.progress.begin("screening", None);
        for cycles in self.cycles() {
            for mode in (0..scene.modes.len()).map(Some).chain([None]) {
                let mut recipe = Recipe { cycles: cycles.clone(), ..first_guess(scene, Some(mode.as_slice())) };
                if mode.is_some_and(|mode| recipe.step(mode) > 1) {
                    recipe.levelling = Levelling::None;
                }
                let is_allowed = mode.is_none_or(|mode| scene.allows(mode, Role::Learned, recipe.step(mode)));
                if is_allowed && (screened.is_empty() || !self.driver.search_is_late()) {
                    screened.push((
                        validate(recipe.clone(), Some(SCREENING), &[], scene, self.folds, self.driver.seed).scores
                            [SCREENING - 1],
                        recipe,
                    ));
                }
            }
        }
        screened.sort_by(|a, b| a.0.total_cmp(&b.0));
        let limit = screened[0].0 * SHORTLIST[usize::from(self.folds.hidden.len() > 1)];
        screened
            .into_iter()
            .filter(|(score, _)| *score <= limit)
            .take(4)
            .try_for_each(|(_, recipe)| self.attempt(recipe).map(drop))
    }

    fn try_curves(&mut self) -> Result<()> {
        let values = || self.scene.array.values.iter().filter(|value| !value.is_nan());
        if !self.given.keeps_values
            && values().all(|&value| value >= 0.0)
            && values().any(|&value| value > 0.0)
            && self.attempt(Recipe { curve: Curve::Sqrt, ..self.best() })?
        {
            self.attempt(Recipe { curve: Curve::Log, ..self.best() })?;
        }
        Ok(())
    }

    fn try_levelling(&mut self) -> Result<()> {
        let Levelling::Centre(mode) = self.best().levelling else { return Ok(()) };
        let scaled = Recipe { levelling: Levelling::Scale(mode), ..self.best() };
        let spreads = scaled
            .transform(&self.folds.array, &self.scene.is_ordered)
            .scales
            .map(|scales| scales.spreads)
            .unwrap_or_default();
        if spreads.iter().copied().fold(0.0, f64::max) > UNEQUAL * spreads.iter().copied().fold(f64::INFINITY, f64::min)
        {
            self.attempt(scaled)?;
        }
        // An index's mean is biased if its gaps are large, as a day's is under clouds.
        if self.folds.is_shaped {
            self.attempt(Recipe { levelling: Levelling::None, ..self.best() })?;
        }
        Ok(())
    }

    /// Tries features, and learning a second mode. That overfits, unless the mode has no order to use or is short.
    fn try_second_roles(&mut self) -> Result<()> {
        for (role, mode) in [Role::Learned, Role::Guided, Role::Features]
            .into_iter()
            .flat_map(|role| (0..self.scene.modes.len()).map(move |mode| (role, mode)))
        {
            let mut recipe = self.best();
            let is_promising = role != Role::Learned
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
    fn attempt(&mut self, recipe: Recipe) -> Result<bool> {
        if self.trials.out_of_time() || self.trials.all().iter().any(|trial| trial.candidate.recipe == recipe) {
            return Ok(false);
        }
        let rival = self.trials.all().first().map(|_| self.trials.best().candidate.scores.clone()).unwrap_or_default();
        let (Self { given, scene, folds, driver, .. }, description) = (&*self, recipe.describe(self.scene.modes));
        let (given, scene, folds, driver) = (*given, *scene, *folds, *driver);
        let better = self.trials.attempt(MARGIN, |name, _| {
            driver.progress.begin(name, None);
            let candidate = validate(recipe, given.rounds, &rival, scene, folds, driver.seed);
            let (rounds, error) = (candidate.scores.len(), score(&folds.truth, candidate.predictions.iter().copied()));
            driver.progress.note(&format!(
                "{name}: {description}: score {:.5} after {rounds} rounds [{:.1}]",
                error * scene.units.unit,
                driver.began.elapsed().as_secs_f64()
            ));
            Ok((Trial { candidate, error, late: driver.search_is_late() }, ()))
        })?;
        driver.checkpoint.save_if_due("", &())?;
        Ok(better)
    }
}

/// Kriges every fold for the given number of `rounds`, or for as long as that helps and may beat the `rival` scores.
fn validate(
    recipe: Recipe,
    rounds: Option<usize>,
    rival: &[f64],
    scene: &Scene<'_>,
    folds: &Folds,
    seed: u64,
) -> Candidate {
    let (layout, features) =
        (Layout::new(&recipe, &folds.array.shape, &scene.is_ordered), scene.features(&scene.window));
    let key = Key::new(seed, "kriging");
    let set_up = |(number, hidden): (usize, &Vec<usize>)| {
        let (training, cells) = (folds.training(number), folds.array.cells(hidden.iter().copied()));
        let transform = recipe.transform(&training, &scene.is_ordered);
        let place = |k: usize| {
            (
                cells.cell(k).zip(&layout.offsets).map(|(index, offsets)| offsets[index as usize]).sum(),
                cells.indices[transform.mode()][k] as usize,
            )
        };
        let (hidden, rounds) =
            ((0..cells.len()).map(place).collect(), layout.rounds(training, &transform, &features, scene.steps, key));
        let state = rounds.start(rounds.first_prior());
        (Fold { rounds, transform, hidden }, state)
    };
    let (runs, mut states): (Vec<Fold>, Vec<State>) = folds.hidden.par_iter().enumerate().map(set_up).unzip();
    let mut best = Candidate::untried(recipe, 0);
    let mut scores: Vec<f64> = Vec::new();
    for round in 0..rounds.unwrap_or(MOST_ROUNDS) {
        states = runs.par_iter().zip(states).map(|(fold, state)| fold.rounds.advance(state)).collect();
        let predictions: Vec<f32> =
            runs.iter().zip(&states).flat_map(|(fold, state)| fold.predictions(state)).collect();
        scores.push(score(&folds.truth, predictions.iter().copied()));
        if rounds.is_some() || best.scores.last().is_none_or(|&least| scores[round] < least) {
            let (expected, simulated) =
                runs.iter().zip(&states).flat_map(|(fold, state)| fold.simulated_errors(state, key)).unzip();
            best = Candidate {
                scores: scores.clone(),
                predictions,
                expected,
                percentile: ninetieth_percentile(simulated),
                ..best
            };
        }
        let to_beat = rival.get(round).or(rival.last()).map_or(f64::INFINITY, |rival| {
            rival * (1.0 + HOPELESS[usize::from(folds.hidden.len() > 1)] / (round + 1) as f64)
        });
        if rounds.is_none()
            && round >= 2
            && (scores[round] > to_beat || scores[round].min(scores[round - 1]) > (1.0 - PROGRESS) * scores[round - 2])
        {
            break;
        }
    }
    if std::env::var_os("TRACE").is_some() {
        eprintln!(
            "{:.4?} rank {:?} noise {}",
            scores.iter().map(|s| s * scene.units.unit).collect::<Vec<_>>(),
            states[0].prior.rank,
            states[0].prior.noise
        );
    }
    best
}

impl Fold {
    fn predictions(&self, state: &State) -> impl Iterator<Item = f32> {
        self.hidden
            .iter()
            .map(|&(position, index)| self.transform.invert(state.estimate.values[position].into(), index) as f32)
    }

    /// For each hidden entry: the typical error in the data's units, and a simulated one as a multiple of it.
    fn simulated_errors(&self, state: &State, key: Key) -> Vec<(f32, f32)> {
        let (stream, noise) = (&mut key.stream(), f64::from(state.prior.noise).sqrt());
        let errors: Vec<f64> = self
            .hidden
            .iter()
            .map(|&(position, _)| f64::from(state.error.values[position]) + noise * normal(stream))
            .collect();
        let typical = (errors.iter().map(|error| error * error).sum::<f64>() / errors.len() as f64).sqrt();
        let of_entry = |(&(position, index), error): (&(usize, usize), f64)| {
            (
                self.transform.invert_deviation(state.estimate.values[position].into(), typical, index) as f32,
                (error / typical) as f32,
            )
        };
        self.hidden.iter().zip(errors).map(of_entry).collect()
    }
}
