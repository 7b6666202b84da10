//! CGSI, and its two simpler forms. `solver` is the paper's method, and `search` chooses what is left unset.

mod alternatives;
mod descent;
mod guess;
mod manifold;
mod objective;
mod point;
mod projection;
mod search;
mod solver;
mod summary;
#[cfg(test)]
mod tests;
mod trials;
mod vector;
mod walks;

pub(crate) use self::descent::{Cgsi, Variant};
use self::descent::{Choice, Descent, Settings};
use crate::error::Result;
use crate::solve::data::{Outline, Problem};
use crate::solve::method::{Estimate, Method};
use crate::solve::run::{Driver, Stop, tucker_bytes};
use crate::tensor::{Beta, Rank};

impl Cgsi {
    /// CGSI with nothing given.
    pub(crate) fn unset(outline: &Outline<'_>) -> Self {
        let (offsets, rank, shrink, iterations) = Default::default();
        let (variant, alpha, beta) = (Variant::Cgsi, vec![None; outline.modes.len()], Beta::PolakRibiere);
        Self { variant, plain: false, offsets, rank, alpha, shrink, ridge: 0.0, iterations, beta, searches_all: false }
    }

    /// These settings, with those that the search chooses for `problem`.
    pub(crate) fn settled(self, problem: &Problem<'_>, driver: &Driver<'_>) -> Result<Self> {
        let Choice { settings: Settings { offsets, rank, alpha, shrink }, iterations, .. } =
            search::choose(&Descent::new(&self, problem, driver))?;
        let (rank, alpha) =
            (Some(Rank::at_most(&rank, &problem.partition.shape)), alpha.into_iter().map(Some).collect());
        Ok(Self { offsets: Some(offsets), rank, alpha, shrink: Some(shrink), iterations: Some(iterations), ..self })
    }
}

impl Method for Cgsi {
    fn memory(&self, outline: &Outline<'_>) -> Result<f64> {
        Ok(tucker_bytes(outline, &guess::first_rank(self, outline)))
    }

    fn is_distributed(&self) -> bool {
        true
    }

    fn is_plain(&self) -> bool {
        self.plain
    }

    fn fit(&self, problem: &Problem<'_>, driver: &Driver<'_>) -> Result<Estimate> {
        let descent = Descent::new(self, problem, driver);
        let choice = search::choose(&descent)?;
        let Choice { settings, iterations, trials, chosen } = &choice;
        driver.begin("fitting offsets and sorting the entries");
        let (prepared, baseline) = problem.prepare(&descent.regressors, settings.offsets, &settings.rank)?;
        let mut run = descent.run(settings, &prepared, &driver.run_on(&prepared, *iterations), None)?;
        run.state = run.state.principal();
        let summary = summary::of_fit(&descent, &choice, driver.conclude(&run));
        // A fit that was cut short is not the one that was validated.
        let chosen = chosen.filter(|_| run.stop != Stop::TimeLimit);
        let estimate = Estimate {
            expected: chosen.and_then(|chosen| trials[chosen].candidate.expected),
            ..Estimate::of_run(prepared, baseline, run, &summary)
        };
        Ok(if self.plain { estimate } else { estimate.bridged(problem.outline.modes) })
    }
}
