//! Kriging all the entries by one recipe, as a solver whose steps are the rounds of one tile after another.

use std::cell::RefCell;

use serde::{Deserialize, Serialize};

use super::deviations::standard_deviations;
use super::recipe::{BasisKind, Folding, KrigingRecipe};
use super::rounds::{self, Prior, Rounds};
use super::scene::Scene;
use crate::run::{Driver, Finished, Limits, Run, Solver, Status, StepOutcome, Stop};
use tcsi_messages::Result;
use tcsi_model::{Grid, Scales, Transform};
use tcsi_tensor::{Field, Key};

/// The rounds of a tile that starts from what the one before it learned.
const FURTHER_ROUNDS: usize = 4;

/// A kriging to be added to a grid.
pub struct Ingredient<'a> {
    pub recipe: &'a KrigingRecipe,
    pub rounds: usize,
    pub weight: f32,
    /// What its standard deviations are multiplied by, if they are to be the grid's.
    pub calibration: Option<f32>,
}

struct Tiling<'a> {
    scene: &'a Scene<'a>,
    part: &'a Ingredient<'a>,
    driver: &'a Driver<'a>,
    layout: Folding,
    transform: Transform,
    /// Whether a tile's learned axes serve the next one.
    inherits: bool,
    /// The tile in hand, with its transform.
    current: RefCell<Option<(usize, Rounds, Transform)>>,
}

#[derive(Serialize, Deserialize)]
struct TilingState {
    tile: usize,
    rounds: Option<rounds::RoundState>,
    /// What the last tile learned.
    prior: Option<Prior>,
    misfit: f64,
    /// The grid so far.
    values: Field,
    deviations: Field,
}

/// Adds `part` to `grid`.
pub fn complete(scene: &Scene<'_>, part: &Ingredient<'_>, grid: Grid, driver: &Driver<'_>) -> Result<Finished<Grid>> {
    let Grid { units, values, deviations } = grid;
    let (recipe, tiles) = (part.recipe, &scene.tiles);
    let is_shared =
        |mode: usize| recipe.roles[mode] == BasisKind::Cosines || tiles.shape[mode] == scene.array.shape[mode];
    let completion = Tiling {
        layout: Folding::new(recipe, &tiles.shape, &scene.is_ordered),
        transform: recipe.transform(&scene.array, &scene.is_ordered),
        inherits: (0..tiles.shape.len()).all(is_shared),
        current: RefCell::new(None),
        scene,
        part,
        driver,
    };
    let iterations = part.rounds + (tiles.count() - 1) * completion.rounds_of(1);
    // Every tile must be reached, so the time limit shortens each instead of ending the run.
    let limits = Limits { iterations, seconds: None, ..driver.limits };
    let run = Run { name: &driver.name, limits, scale: units.unit * completion.spread() };
    let start = || TilingState { tile: 0, rounds: None, prior: None, misfit: 1.0, values, deviations };
    let Finished { state: TilingState { values, deviations, .. }, trace, stop } =
        driver.run(&run, &completion, start, |_| None)?;
    let stop = if trace.len() <= iterations { Stop::TimeLimit } else { stop };
    Ok(Finished { state: Grid { units, values, deviations }, trace, stop })
}

impl Tiling<'_> {
    fn rounds_of(&self, tile: usize) -> usize {
        if tile > 0 && self.inherits { self.part.rounds.min(FURTHER_ROUNDS) } else { self.part.rounds }
    }

    /// About what a unit of the standardised values is in the array's, whose root mean square is 1.
    fn spread(&self) -> f64 {
        self.transform.invert_deviation(self.transform.apply(1.0, usize::MAX), 0.01, usize::MAX) / 0.01
    }

    fn set_up(&self, tile: usize) -> (usize, Rounds, Transform) {
        let ranges = self.scene.tiles.ranges(tile);
        let mut transform = self.transform.clone();
        if let Some(Scales { mode, centres, spreads }) = &mut transform.scales {
            (*centres, *spreads) = (centres[ranges[*mode].clone()].to_vec(), spreads[ranges[*mode].clone()].to_vec());
        }
        let (array, key) = (self.scene.array.window(&ranges), Key::new(self.driver.seed, "kriging"));
        (tile, self.layout.rounds(array, &transform, &self.scene.features(&ranges), self.scene.steps, key), transform)
    }
}

impl Solver for Tiling<'_> {
    type State = TilingState;

    fn step(&self, mut state: TilingState) -> StepOutcome<TilingState> {
        let (tiles, tile, mut current) = (&self.scene.tiles, state.tile, self.current.borrow_mut());
        if tile == tiles.count() {
            return StepOutcome::Stuck(state);
        }
        current.take_if(|(own, ..)| *own != tile);
        let (_, rounds, transform) = current.get_or_insert_with(|| self.set_up(tile));
        let start = || rounds.start(state.prior.take().unwrap_or_else(|| rounds.first_prior()));
        let now = rounds.advance(state.rounds.take().unwrap_or_else(start));
        state.misfit = now.misfit;
        if now.round < self.rounds_of(tile) && !self.driver.is_late() {
            return StepOutcome::Taken(TilingState { rounds: Some(now), ..state });
        }
        let (mut values, index) = (now.estimate.gather(&self.layout.offsets), transform.index_in(&tiles.shape));
        if let Some(calibration) = self.part.calibration {
            let deviations = standard_deviations(rounds, &now, &self.layout, transform, &self.scene.is_ordered);
            tiles.add(tile, &deviations, calibration, &mut state.deviations);
        }
        values.update(|position, value| transform.invert(value.into(), index(position)) as f32);
        tiles.add(tile, &values, self.part.weight, &mut state.values);
        StepOutcome::Taken(TilingState { tile: tile + 1, prior: self.inherits.then_some(now.prior), ..state })
    }

    fn status(&self, state: &TilingState) -> Status {
        Status { cost: state.misfit, train_rmse: state.misfit.sqrt(), gradient_norm: None }
    }
}
