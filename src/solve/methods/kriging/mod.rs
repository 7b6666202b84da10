//! Kriging: a Tucker model of full rank, whose core is Gaussian.
//!
//! ```text
//! X = mean + G ×₁ U₁ … ×_d U_d,    G[k] ~ N(0, S[k]),    observations with noise of variance σ²
//! ```
//!
//! The factors are orthonormal bases: cosines, or principal axes. `system` gives the posterior mean,
//! `rounds` learns S, σ² and the axes, and `search` chooses each mode's basis.

mod completion;
mod deviations;
mod recipe;
mod rounds;
mod scene;
mod search;
mod structure;
mod study;
mod system;
#[cfg(test)]
mod tests;
mod tiles;
mod validation;
mod variances;

pub use self::recipe::{BasisKind, KrigingRecipe};
pub use self::scene::Scene;
pub use self::search::Kriging;
pub use self::study::Study;
use self::tiles::LARGEST_TILE;
use crate::data::{Outline, Problem};
use crate::method::{Estimate, Method};
use crate::run::Driver;
use tcsi_messages::{Error, Result};
use tcsi_model::GridModel;

/// The most cells: a position must fit in 32 bits.
const MOST_CELLS: f64 = u32::MAX as f64;

impl Method for Kriging {
    type Fitted = GridModel;

    fn memory(&self, outline: &Outline<'_>) -> Result<f64> {
        let cells = outline.cells();
        if self.rounds == Some(0) {
            return Err(Error::usage("--method kriging does not take --max-iter below 1"));
        }
        if cells > MOST_CELLS {
            let limit = format!("kriging is limited to {MOST_CELLS} cells, and this tensor has {cells:.0}");
            return Err(Error::Solver(format!("{limit}; {}", self.remedy())));
        }
        // The entries are freed before the values and their deviations are made. Two solves work on a tile.
        let entries = outline.entries * (4.0 * outline.modes.len() as f64 + 8.0);
        Ok(4.0 * cells + entries.max(8.0 * cells) + 4.0 * 32.0 * cells.min(LARGEST_TILE as f64))
    }

    fn remedy(&self) -> &'static str {
        "it holds every cell, so complete the array in parts, or use --method cgsi, which holds the entries alone"
    }

    fn fit(&self, problem: &Problem<'_>, driver: &Driver<'_>) -> Result<Estimate<GridModel>> {
        let study = Study::new(self, Scene::read(problem)?, driver)?;
        let mut weights = vec![0.0; study.trials.len()];
        weights[study.best] = 1.0;
        let predictions = study.trials[study.best].candidate.predictions.clone();
        study.estimate(&weights, &predictions, problem, driver)
    }
}
