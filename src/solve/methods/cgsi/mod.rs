//! CGSI, and its two simpler forms. `solver` is the paper's method, and `search` chooses what is left unset.

mod descent;
mod manifold;
mod objective;
mod point;
mod projection;
mod search;
mod solver;
mod summary;
#[cfg(test)]
mod tests;
mod vector;

use self::descent::Descent;
pub(crate) use self::descent::{Cgsi, Variant};
use crate::error::Result;
use crate::solve::data::{Outline, Problem};
use crate::solve::method::{Estimate, Method};
use crate::solve::run::{Driver, tucker_bytes};

impl Method for Cgsi {
    fn memory(&self, outline: &Outline<'_>) -> Result<f64> {
        Ok(tucker_bytes(outline, &search::first_rank(self, outline)))
    }

    fn is_distributed(&self) -> bool {
        true
    }

    fn fit(&self, problem: &Problem<'_>, driver: &Driver<'_>) -> Result<Estimate> {
        let descent = Descent::new(self, problem, driver);
        let (settings, iterations, trials) = search::choose(&descent)?;
        driver.progress.begin("fitting offsets and sorting the entries", None);
        let (prepared, baseline) = problem.prepare(&descent.regressors, settings.offsets, &settings.rank)?;
        let mut run = descent.run(&settings, &prepared, &driver.run_on(&prepared, iterations), None)?;
        run.state = run.state.principal();
        let summary = summary::of_fit(&descent, (&settings, iterations), driver.conclude(&run), &trials);
        Ok(Estimate::of_run(prepared, baseline, run, &summary))
    }
}
