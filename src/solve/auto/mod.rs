//! `--method auto`: the choice among the methods, and their blend.
//!
//! A dense tensor is kriged, and the Tucker models join in where they earn a weight. A sparse one,
//! such as ratings, gets CGSI and the Bayesian form, and is never held dense.

mod dense;
mod folded;
mod sparse;

use super::data::{Outline, Problem};
use super::method::{Estimate, Method};
use super::methods::bayes::Bayes;
use super::methods::cgsi::Cgsi;
use super::methods::kriging::Kriging;
use super::run::Driver;
use crate::error::Result;

pub(super) struct Auto {
    /// Whether the values are to stay as they are.
    pub(super) keeps_values: bool,
    pub(super) draws: u32,
}

impl Method for Auto {
    fn memory(&self, outline: &Outline<'_>) -> Result<f64> {
        if outline.is_dense() {
            return Kriging::default().memory(outline);
        }
        // The validation keeps a copy of the entries.
        Ok(Cgsi::unset(outline).memory(outline)? + outline.entries * (4.0 * outline.modes.len() as f64 + 8.0))
    }

    fn remedy(&self) -> &'static str {
        "complete the tensor in parts, or use --method cgsi, which holds the least and runs on --mpi"
    }

    fn fit(&self, problem: &Problem<'_>, driver: &Driver<'_>) -> Result<Estimate> {
        if problem.outline.is_dense() {
            dense::fit(&Kriging { keeps_values: self.keeps_values, ..Kriging::default() }, problem, driver)
        } else {
            sparse::fit(self.keeps_values, &Bayes::new(None, None, self.draws, problem.outline.modes), problem, driver)
        }
    }
}
