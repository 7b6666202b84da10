//! What every method is: settings of its own, and a way from data to an estimate.

use std::borrow::Cow;

use super::data::{Bridges, Outline, Prepared, Problem};
use super::run::{Driver, Finished, trace_table};
use crate::artifact::{BlendPart, Expected, Frame, Grid, Mode, Posterior, RankingModel, Transform};
use crate::error::Result;
use crate::tensor::{Cells, Offsets, Tucker};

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

    /// Whether it takes the values as they are, as a published method does to which nothing is added.
    fn is_plain(&self) -> bool {
        false
    }

    fn fit(&self, problem: &Problem<'_>, driver: &Driver<'_>) -> Result<Estimate>;
}

/// What a method gives, in the units of the values that it was given.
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
    pub(super) grid: Option<Grid>,
    /// A transform that the method chose itself, and has not undone.
    pub(super) transform: Option<Transform>,
    pub(super) blend: Vec<BlendPart>,
    pub(super) expected: Option<Expected>,
    pub(super) ranking: Option<RankingModel>,
}

impl Estimate {
    pub(super) fn new(
        tucker: Tucker,
        offsets: Offsets,
        baseline: Offsets,
        counts: Vec<Vec<f64>>,
        trace: Frame,
        summary: &impl serde::Serialize,
    ) -> Self {
        let summary = serde_yaml::to_value(summary).expect("a summary is plain data");
        let (posterior, ranking, grid, transform, blend, expected) = Default::default();
        Self { tucker, offsets, baseline, counts, trace, summary, posterior, ranking, grid, transform, blend, expected }
    }

    /// The estimate of a `run` on `prepared` entries.
    pub(super) fn of_run(
        prepared: Prepared,
        baseline: Offsets,
        run: Finished<Tucker>,
        summary: &impl serde::Serialize,
    ) -> Self {
        let offsets = prepared.offsets.unwrap_or_else(|| Offsets::zero(&prepared.observed.shape));
        Self::new(
            run.state.scaled(prepared.scale),
            offsets,
            baseline,
            prepared.counts,
            trace_table(&run.trace),
            summary,
        )
    }

    /// The Tucker tensor plus the offsets, in each of `cells`.
    pub(super) fn at(&self, cells: &Cells) -> Vec<f64> {
        self.tucker.at(cells).iter().zip(self.offsets.at(cells)).map(|(low_rank, offset)| low_rank + offset).collect()
    }

    /// This estimate with each empty index of an ordered mode on the line between its neighbours.
    pub(super) fn bridged(self, modes: &[Mode]) -> Self {
        let bridges = Bridges::new(modes, &self.counts);
        if bridges.is_empty() {
            return self;
        }
        let tucker = bridges.tensor(Cow::Owned(self.tucker)).into_owned().orthonormalised().principal();
        Self { tucker, offsets: bridges.offsets(self.offsets), baseline: bridges.offsets(self.baseline), ..self }
    }
}
