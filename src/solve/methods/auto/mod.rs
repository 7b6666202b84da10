//! `--method auto`: the choice among the methods, and their blend.
//!
//! A dense tensor is kriged, and the Tucker models join in where they earn a weight. A sparse one,
//! such as ratings, gets CGSI and the Bayesian form, and is never held dense.

mod competing;
mod dense;
mod folded;
mod sparse;

pub(crate) use self::competing::{Competitor, competitors};
pub(crate) use self::dense::fit as fit_dense;
use super::bayes::Bayes;
use super::cgsi::Cgsi;
use super::data::{Outline, Problem};
use super::kriging::Kriging;
use super::method::{Estimate, Method};
use super::run::Driver;
use tcsi_messages::Result;
use tcsi_model::Fitted;

pub struct Auto {
    /// Whether the values are to stay as they are.
    pub keeps_values: bool,
    pub draws: Option<u32>,
}

impl Method for Auto {
    type Fitted = Fitted;

    fn memory(&self, outline: &Outline<'_>) -> Result<f64> {
        if outline.is_dense() {
            return Kriging::default().memory(outline);
        }
        // The validation keeps a copy of the entries.
        Ok(Cgsi::unset(outline.modes.len()).memory(outline)?
            + outline.entries * (4.0 * outline.modes.len() as f64 + 8.0))
    }

    fn remedy(&self) -> &'static str {
        "complete the tensor in parts, or use --method cgsi, which holds the least and runs on --mpi"
    }

    fn fit(&self, problem: &Problem<'_>, driver: &Driver<'_>) -> Result<Estimate<Fitted>> {
        if problem.outline.is_dense() {
            if self.draws.is_some() {
                driver.warn("--method auto has no use for --draws on a dense tensor, whose intervals are kriging's");
            }
            let kriging = Kriging { keeps_values: self.keeps_values, ..Kriging::default() };
            Ok(dense::fit(&kriging, problem, driver)?.map(Fitted::Grid))
        } else {
            let bayes = Bayes::new(None, None, self.draws, problem.outline.modes);
            Ok(sparse::fit(self.keeps_values, &bayes, problem, driver)?.map(Fitted::Tucker))
        }
    }
}
