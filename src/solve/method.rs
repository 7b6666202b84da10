//! What every method is: settings of its own, and a way from data to an estimate.

use super::data::{Outline, Prepared, Problem};
use super::run::{Driver, Finished, trace_table};
use crate::artifact::{Frame, Posterior};
use crate::error::Result;
use crate::tensor::{Offsets, Tucker};

pub(super) trait Method {
    /// The peak bytes in one process. It refuses, before any entry is read, what the method cannot do.
    fn memory(&self, outline: &Outline<'_>) -> Result<f64>;

    /// What to do if that is too much.
    fn remedy(&self) -> &'static str {
        "lower the rank, use fewer features, or share the entries among machines with --mpi"
    }

    /// Whether the entries can be shared among MPI ranks.
    fn is_distributed(&self) -> bool {
        false
    }

    fn fit(&self, problem: &Problem<'_>, driver: &Driver<'_>) -> Result<Estimate>;
}

/// What a method gives, in the data's units.
pub(super) struct Estimate {
    pub(super) tucker: Tucker,
    pub(super) offsets: Offsets,
    /// The offsets alone, whether or not the model has them.
    pub(super) baseline: Offsets,
    pub(super) counts: Vec<Vec<f64>>,
    pub(super) trace: Frame,
    /// What the manifest says of how it was fitted.
    pub(super) summary: serde_yaml::Value,
    pub(super) posterior: Option<Posterior>,
}

impl Estimate {
    /// The estimate of a `run` on `prepared` entries.
    pub(super) fn of_run(
        prepared: Prepared,
        baseline: Offsets,
        run: Finished<Tucker>,
        summary: &impl serde::Serialize,
    ) -> Self {
        Self {
            tucker: run.state.scaled(prepared.scale),
            offsets: prepared.offsets.unwrap_or_else(|| Offsets::zero(&prepared.observed.shape)),
            baseline,
            counts: prepared.counts,
            trace: trace_table(&run.trace),
            summary: serde_yaml::to_value(summary).expect("a summary is plain data"),
            posterior: None,
        }
    }
}
