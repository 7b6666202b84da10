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

fn set_up(
    recipe: &KrigingRecipe,
    layout: &Folding,
    scene: &Scene<'_>,
    folds: &Folds,
    seed: u64,
) -> (Vec<Fold>, Vec<RoundState>) {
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
    folds.hidden.par_iter().enumerate().map(fold).unzip()
}

/// Kriges every fold for the given number of `rounds`, or for as long as that helps and may beat the `rival` scores.
pub(super) fn validate(
    recipe: KrigingRecipe,
    rounds: Option<usize>,
    rival: &[f64],
    scene: &Scene<'_>,
    folds: &Folds,
    seed: u64,
) -> Candidate {
    let (runs, mut states) =
        set_up(&recipe, &Folding::new(&recipe, &folds.array.shape, &scene.is_ordered), scene, folds, seed);
    let (mut best, mut scores) = (Candidate { recipe, scores: Vec::new(), predictions: Vec::new() }, Vec::new());
    for round in 0..rounds.unwrap_or(MOST_ROUNDS) {
        states = runs.par_iter().zip(states).map(|(fold, state)| fold.rounds.advance(state)).collect();
        let predictions: Vec<f32> =
            runs.iter().zip(&states).flat_map(|(fold, state)| fold.predictions(state)).collect();
        scores.push(score(&folds.truth, predictions.iter().copied()));
        if rounds.is_some() || best.scores.last().is_none_or(|&least| scores[round] < least) {
            best = Candidate { scores: scores.clone(), predictions, ..best };
        }
        let allowance = 1.0 + HOPELESS[usize::from(folds.is_small())] / (round + 1) as f64;
        let is_behind = rival.get(round).or(rival.last()).is_some_and(|rival| scores[round] > allowance * rival);
        if rounds.is_none()
            && round >= 2
            && (is_behind || scores[round].min(scores[round - 1]) > (1.0 - PROGRESS) * scores[round - 2])
        {
            break;
        }
    }
    best
}

/// By how much the standard deviations of `candidate` must be multiplied for their 90% intervals around
/// `predictions` to hold 90% of the validation entries.
pub(super) fn calibration(
    candidate: &Candidate,
    predictions: &[f32],
    scene: &Scene<'_>,
    folds: &Folds,
    seed: u64,
) -> f32 {
    if predictions.is_empty() {
        return 1.0;
    }
    let layout = Folding::new(&candidate.recipe, &folds.array.shape, &scene.is_ordered);
    let (runs, states) = set_up(&candidate.recipe, &layout, scene, folds, seed);
    let of_fold = |((fold, state), hidden): ((&Fold, RoundState), &Vec<usize>)| {
        let state = candidate.scores.iter().fold(state, |state, _| fold.rounds.advance(state));
        let deviations = standard_deviations(&fold.rounds, &state, &layout, &fold.transform, &scene.is_ordered);
        hidden.iter().map(|&position| deviations.values[position]).collect::<Vec<f32>>()
    };
    let deviations = runs.par_iter().zip(states).zip(&folds.hidden).map(of_fold).collect::<Vec<_>>().concat();
    let errors = folds
        .truth
        .iter()
        .zip(predictions)
        .zip(deviations)
        .map(|((truth, prediction), deviation)| (truth - prediction).abs() / deviation);
    let (mut errors, place): (Vec<f32>, _) = (errors.collect(), predictions.len() * 9 / 10);
    Some(*errors.select_nth_unstable_by(place, f32::total_cmp).1 / CENTRAL_90 as f32)
        .filter(|ratio| ratio.is_finite())
        .unwrap_or(1.0)
}

impl Fold {
    fn predictions(&self, state: &RoundState) -> impl Iterator<Item = f32> {
        self.hidden
            .iter()
            .map(|&(position, index)| self.transform.invert(state.estimate.values[position].into(), index) as f32)
    }
}
