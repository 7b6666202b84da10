//! The recipes that were tried on an array, and the estimate that any mixture of them makes.

use serde::Serialize;

use super::completion::{Ingredient, complete};
use super::recipe::BasisKind;
use super::scene::Scene;
use super::search::{Kriging, Search, first_guess};
use super::validation::{Candidate, Validator};
use crate::choice::{Folds, Interpolation, Trial};
use crate::data::Problem;
use crate::method::Estimate;
use crate::run::{Driver, RunSummary, Stop, trace_table};
use tcsi_messages::{Error, Result};
use tcsi_model::{BlendPart, Expected, Grid, GridModel};
use tcsi_tensor::Field;

/// With fewer validation entries than this, the first guess is taken.
const FEWEST_HIDDEN: usize = 20;
const GUESSED_ROUNDS: usize = 10;

pub struct Study<'a> {
    pub scene: Scene<'a>,
    /// Of the scene's window.
    pub folds: Folds,
    pub trials: Vec<Trial<Candidate>>,
    pub best: usize,
    pub interpolation: Interpolation,
}

#[derive(Serialize)]
struct Summary {
    /// The modes whose neighbours were found to be alike.
    ordered: Vec<String>,
    recipe: String,
    tiles: usize,
    #[serde(flatten)]
    run: RunSummary,
    search: Vec<TriedRecipe>,
}

#[derive(Serialize)]
struct TriedRecipe {
    recipe: String,
    rounds: usize,
    validation_rmse: f64,
    weight: f64,
}

impl<'a> Study<'a> {
    /// Searches for what is not `given`.
    pub fn new(given: &Kriging, scene: Scene<'a>, driver: &Driver<'_>) -> Result<Self> {
        let folds = Folds::new(scene.array.window(&scene.window), driver.seed);
        Self::on(given, scene, folds, driver)
    }

    /// The same on `folds` of the scene's window.
    pub fn on(given: &Kriging, scene: Scene<'a>, mut folds: Folds, driver: &Driver<'_>) -> Result<Self> {
        if let Some(&mode) = given.learned.iter().flatten().find(|&&mode| !scene.allows(mode, BasisKind::Learned, 1)) {
            let name = &scene.modes[mode].name;
            return Err(Error::usage(format!(
                "--learn: a learned mode has from 2 to 512 indices, or to 256 if it is ordered, and `{name}` does not"
            )));
        }
        let is_settled = given.learned.is_some() && given.rounds.is_some();
        if is_settled || folds.truth.len() < FEWEST_HIDDEN {
            if !is_settled {
                driver.progress.warn("there are too few training entries to validate on, so the settings are guessed");
            }
            folds = Folds::of(Vec::new(), Field::default());
            let (recipe, rounds) =
                (first_guess(&scene, given.learned.as_deref()), given.rounds.unwrap_or(GUESSED_ROUNDS));
            let candidate = Candidate { recipe, scores: vec![f64::NAN; rounds], predictions: Vec::new() };
            let trials = vec![Trial { candidate, error: f64::NAN, late: false }];
            return Ok(Self { scene, folds, trials, best: 0, interpolation: Interpolation::default() });
        }
        let (trials, best) = Search::run(given, &scene, &folds, driver)?;
        Ok(Self { interpolation: folds.interpolation(), scene, folds, trials, best })
    }

    /// Each trial's predictions of the validation entries.
    pub fn predictions(&self) -> impl Iterator<Item = &[f32]> {
        self.trials.iter().map(|trial| &trial.candidate.predictions[..])
    }

    /// The validation entries' errors under `predictions`, in the data's units.
    pub fn errors(&self, problem: &Problem<'_>, predictions: &[f32]) -> [f64; 2] {
        let mut cells = self.folds.array.cells(self.folds.hidden.iter().flatten().copied());
        for (indices, range) in cells.indices.iter_mut().zip(&self.scene.window) {
            indices.iter_mut().for_each(|index| *index += range.start as u32);
        }
        let [truth, predictions] =
            [&self.folds.truth, predictions].map(|values| self.scene.units.restore(values.iter().copied()));
        problem.errors(&[(&cells, truth, predictions)])
    }

    /// What the best recipe says of the entries at the array's positions `hidden`, when it does not see them.
    pub fn predict_without(&mut self, hidden: &[usize], driver: &Driver<'_>) -> Result<Vec<f32>> {
        let values = &mut self.scene.array.values;
        let truth: Vec<f32> =
            hidden.iter().map(|&position| std::mem::replace(&mut values[position], f32::NAN)).collect();
        let Candidate { recipe, scores, .. } = &self.trials[self.best].candidate;
        let part = Ingredient { recipe, rounds: scores.len(), weight: 1.0, calibration: None };
        let grid = complete(&self.scene, &part, self.blank(), driver)?.state;
        hidden.iter().zip(truth).for_each(|(&position, value)| self.scene.array.values[position] = value);
        Ok(hidden.iter().map(|&position| grid.values.values[position]).collect())
    }

    fn blank(&self) -> Grid {
        let Scene { units, array, .. } = &self.scene;
        Grid { units: *units, values: Field::filled(&array.shape, 0.0), deviations: Field::filled(&array.shape, 0.0) }
    }

    /// Kriges all the entries by each trial's recipe that has a weight, and adds them up. The standard deviations
    /// are the best trial's, scaled to cover the errors of the final `predictions` of the validation entries.
    pub fn estimate(
        &self,
        weights: &[f64],
        predictions: &[f32],
        problem: &Problem<'_>,
        driver: &Driver<'_>,
    ) -> Result<Estimate<GridModel>> {
        let scene = &self.scene;
        let validator = Validator { scene, folds: &self.folds, seed: driver.seed };
        let part = |number: usize| {
            let candidate @ Candidate { recipe, scores, .. } = &self.trials[number].candidate;
            let calibration = (number == self.best).then(|| validator.calibration(candidate, predictions));
            Ingredient { recipe, rounds: scores.len(), weight: weights[number] as f32, calibration }
        };
        let mut grid = self.blank();
        for number in (0..weights.len()).filter(|&number| weights[number] > 0.0 && number != self.best) {
            grid = complete(scene, &part(number), grid, &driver.named(&format!("kriging as in trial {}", number + 1)))?
                .state;
        }
        let run = complete(scene, &part(self.best), grid, &driver.named("kriging"))?;

        let describe = |number: usize| self.trials[number].candidate.recipe.describe(scene.modes);
        let is_validated = !self.folds.truth.is_empty();
        let tried = |(number, Trial { candidate, .. }): (usize, &Trial<Candidate>)| TriedRecipe {
            recipe: describe(number),
            rounds: candidate.scores.len(),
            validation_rmse: self.errors(problem, &candidate.predictions)[0],
            weight: weights[number],
        };
        let ordered = scene.modes.iter().zip(&scene.is_ordered).filter(|&(_, &ordered)| ordered);
        let summary = Summary {
            ordered: ordered.map(|(mode, _)| mode.name.clone()).collect(),
            recipe: describe(self.best),
            tiles: scene.tiles.count(),
            run: driver.conclude(&run),
            search: self.trials.iter().enumerate().filter(|_| is_validated).map(tried).collect(),
        };
        let blend_part =
            |number| BlendPart { method: "kriging".to_owned(), settings: describe(number), weight: weights[number] };
        // A fit that was cut short is not the one that was validated.
        let expected = (is_validated && run.stop != Stop::TimeLimit).then(|| {
            let interpolation = self.errors(problem, &self.interpolation.predictions)[0];
            Expected::new(predictions.len(), self.errors(problem, predictions), Some(interpolation))
        });
        let blend = (0..weights.len()).filter(|&number| weights[number] > 0.0).map(blend_part).collect();
        let fitted = GridModel::new(run.state, scene.baseline.clone());
        let estimate = Estimate::new(fitted, scene.counts.clone(), trace_table(&run.trace), &summary);
        Ok(Estimate { expected, blend, ..estimate })
    }
}
