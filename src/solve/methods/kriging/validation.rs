//! Kriging the validation folds by one recipe: its score, and how far its standard deviations can be trusted.

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::deviations::standard_deviations;
use super::recipe::{Folding, KrigingRecipe};
use super::rounds::{RoundState, Rounds};
use super::scene::Scene;
use crate::choice::{Folds, score};
use tcsi_model::{CENTRAL_90, Transform};
use tcsi_tensor::Key;

/// A trial ends when two rounds have gained less than this share, and at the latest after `MOST_ROUNDS`.
const PROGRESS: f64 = 0.003;
const MOST_ROUNDS: usize = 24;

/// From the third round on, a trial ends if it is behind the best one's same round by this over the round's number.
/// A small array's trials are cheap, and are given longer, since even the second best may serve a blend.
const HOPELESS: [f64; 2] = [0.1, 0.6];

/// A recipe, and how it did on the validation entries.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Candidate {
    pub recipe: KrigingRecipe,
    /// The score after each round, up to the best.
    pub scores: Vec<f64>,
    pub predictions: Vec<f32>,
}

/// A fold that is being kriged.
struct Fold {
    rounds: Rounds,
    transform: Transform,
    /// For each hidden entry, its position in the solved array and its index in the transform's mode.
    hidden: Vec<(usize, usize)>,
}

/// What every recipe is tried on.
#[derive(Clone, Copy)]
pub(super) struct Validator<'a> {
    pub(super) scene: &'a Scene<'a>,
    pub(super) folds: &'a Folds,
    pub(super) seed: u64,
}

impl Validator<'_> {
    fn set_up(self, recipe: &KrigingRecipe) -> (Folding, Vec<Fold>, Vec<RoundState>) {
        let Self { scene, folds, seed } = self;
        let layout = Folding::new(recipe, &folds.array.shape, &scene.is_ordered);
        let features = scene.features(&scene.window);
        let fold = |(number, hidden): (usize, &Vec<usize>)| {
            let (training, cells) = (folds.training(number), folds.array.cells(hidden.iter().copied()));
            let transform = recipe.transform(&training, &scene.is_ordered);
            let position =
                |k: usize| cells.cell(k).zip(&layout.offsets).map(|(index, offsets)| offsets[index as usize]).sum();
            let hidden = (0..cells.len()).map(|k| (position(k), cells.indices[transform.mode()][k] as usize)).collect();
            let rounds = layout.rounds(training, &transform, &features, scene.steps, Key::new(seed, "kriging"));
            let state = rounds.start(rounds.first_prior());
            (Fold { rounds, transform, hidden }, state)
        };
        let (runs, states) = folds.hidden.par_iter().enumerate().map(fold).unzip();
        (layout, runs, states)
    }

    /// Kriges every fold for the given `rounds`, or for as long as that helps and may beat the `rival` scores.
    pub(super) fn validate(self, recipe: KrigingRecipe, rounds: Option<usize>, rival: &[f64]) -> Candidate {
        let (_, runs, mut states) = self.set_up(&recipe);
        let (mut best, mut scores) = (Candidate { recipe, scores: Vec::new(), predictions: Vec::new() }, Vec::new());
        for round in 0..rounds.unwrap_or(MOST_ROUNDS) {
            states = runs.par_iter().zip(states).map(|(fold, state)| fold.rounds.advance(state)).collect();
            let predictions: Vec<f32> =
                runs.iter().zip(&states).flat_map(|(fold, state)| fold.predictions(state)).collect();
            scores.push(score(&self.folds.truth, predictions.iter().copied()));
            if rounds.is_some() || best.scores.last().is_none_or(|&least| scores[round] < least) {
                best = Candidate { scores: scores.clone(), predictions, ..best };
            }
            let allowance = 1.0 + HOPELESS[usize::from(self.folds.is_small())] / (round + 1) as f64;
            let is_behind = rival.get(round).or(rival.last()).is_some_and(|rival| scores[round] > allowance * rival);
            let has_stalled = || scores[round].min(scores[round - 1]) > (1.0 - PROGRESS) * scores[round - 2];
            if rounds.is_none() && round >= 2 && (is_behind || has_stalled()) {
                break;
            }
        }
        best
    }

    /// By how much the standard deviations of `candidate` must be multiplied for their 90% intervals around
    /// `predictions` to hold 90% of the validation entries.
    pub(super) fn calibration(self, candidate: &Candidate, predictions: &[f32]) -> f32 {
        if predictions.is_empty() {
            return 1.0;
        }
        let Self { scene, folds, .. } = self;
        let (layout, runs, states) = self.set_up(&candidate.recipe);
        let of_fold = |((fold, state), hidden): ((&Fold, RoundState), &Vec<usize>)| {
            let state = candidate.scores.iter().fold(state, |state, _| fold.rounds.advance(state));
            let deviations = standard_deviations(&fold.rounds, &state, &layout, &fold.transform, &scene.is_ordered);
            hidden.iter().map(|&position| deviations.values[position]).collect::<Vec<f32>>()
        };
        let deviations = runs.par_iter().zip(states).zip(&folds.hidden).map(of_fold).collect::<Vec<_>>().concat();
        let errors = folds.truth.iter().zip(predictions).map(|(truth, prediction)| (truth - prediction).abs());
        let mut errors: Vec<f32> = errors.zip(deviations).map(|(error, deviation)| error / deviation).collect();
        let ratio = *errors.select_nth_unstable_by(predictions.len() * 9 / 10, f32::total_cmp).1 / CENTRAL_90 as f32;
        if ratio.is_finite() { ratio } else { 1.0 }
    }
}

impl Fold {
    fn predictions(&self, state: &RoundState) -> impl Iterator<Item = f32> {
        self.hidden
            .iter()
            .map(|&(position, index)| self.transform.invert(state.estimate.values[position].into(), index) as f32)
    }
}
