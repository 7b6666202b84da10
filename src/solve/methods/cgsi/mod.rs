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

use self::descent::{Attempts, Choice, Settings};
pub use self::descent::{Cgsi, Variant};
use crate::data::{Outline, Problem};
use crate::method::{Estimate, Method};
use crate::run::{Driver, Stop, tucker_bytes};
use tcsi_messages::Result;
use tcsi_model::TuckerModel;
use tcsi_tensor::{Beta, Rank};

impl Cgsi {
    /// CGSI with nothing given, for a tensor of this `order`.
    pub fn unset(order: usize) -> Self {
        let (offsets, rank, shrink, iterations) = Default::default();
        let (variant, alpha, beta) = (Variant::Cgsi, vec![None; order], Beta::PolakRibiere);
        Self { variant, plain: false, offsets, rank, alpha, shrink, ridge: 0.0, iterations, beta, searches_all: false }
    }

    /// These settings, with those that the search chooses for `problem`.
    pub fn settled(self, problem: &Problem<'_>, driver: &Driver<'_>) -> Result<Self> {
        let Choice { settings: Settings { offsets, rank, alpha, shrink }, iterations, .. } =
            search::choose(&Attempts::new(&self, problem, driver))?;
        let (rank, alpha) =
            (Some(Rank::at_most(&rank, &problem.partition.shape)), alpha.into_iter().map(Some).collect());
        Ok(Self { offsets: Some(offsets), rank, alpha, shrink: Some(shrink), iterations: Some(iterations), ..self })
    }
}

impl Method for Cgsi {
    type Fitted = TuckerModel;

    fn memory(&self, outline: &Outline<'_>) -> Result<f64> {
        Ok(tucker_bytes(outline, &guess::first_rank(self, outline)))
    }

    fn is_distributed(&self) -> bool {
        true
    }

    fn is_plain(&self) -> bool {
        self.plain
    }

    fn fit(&self, problem: &Problem<'_>, driver: &Driver<'_>) -> Result<Estimate<TuckerModel>> {
        let descent = Attempts::new(self, problem, driver);
        let choice = search::choose(&descent)?;
        let Choice { settings, iterations, trials, chosen } = &choice;
        driver.begin("fitting offsets and sorting the entries");
        let (prepared, baseline) = problem.prepare(&descent.regressors, settings.offsets, &settings.rank)?;
        let mut run = descent.run(settings, &prepared, &driver.run_of(*iterations, prepared.scale), None)?;
        run.state = run.state.principal();
        let summary = summary::of_fit(&descent, &choice, driver.conclude(&run));
        // A fit that was cut short is not the one that was validated.
        let chosen = chosen.filter(|_| run.stop != Stop::TimeLimit);
        let expected = chosen.and_then(|chosen| trials[chosen].candidate.expected);
        let estimate = Estimate { expected, ..Estimate::of_run(prepared, baseline, run, &summary) };
        let mut estimate = if self.plain { estimate } else { estimate.bridged(problem.outline.modes) };
        // The leader gets every process's pairs. Their ids rise from process to process, so they stay sorted.
        for pairs in [&mut estimate.fitted.offsets.pairs, &mut estimate.fitted.baseline.pairs].into_iter().flatten() {
            pairs.keys = driver.communicator.collect(std::mem::take(&mut pairs.keys));
            pairs.effects = driver.communicator.collect(std::mem::take(&mut pairs.effects));
        }
        Ok(estimate)
    }
}
