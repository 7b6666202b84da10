//! What every method is: settings of its own, and a way from data to an estimate.

use std::borrow::Cow;

use serde::Serialize;

use super::data::{Bridges, Outline, Prepared, Problem};
use super::run::{Driver, Finished, trace_table};
use tcsi_messages::Result;
use tcsi_model::{BlendPart, Expected, Mode, Trace, Transform, TuckerModel, Variables};
use tcsi_tensor::{Offsets, Tucker};

pub trait Method {
    /// The kind of model that it makes.
    type Fitted;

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

    fn fit(&self, problem: &Problem<'_>, driver: &Driver<'_>) -> Result<Estimate<Self::Fitted>>;
}

/// Any method that makes a Tucker model.
pub type TuckerMethod = dyn Method<Fitted = TuckerModel>;

/// What a method gives, in the units of the values that it was given.
pub struct Estimate<F> {
    pub fitted: F,
    pub counts: Vec<Vec<f64>>,
    pub trace: Trace,
    /// What the manifest says of how it was fitted.
    pub summary: serde_yaml::Value,
    /// A transform that the method chose itself, and has not undone.
    pub transform: Option<Transform>,
    pub blend: Vec<BlendPart>,
    pub expected: Option<Expected>,
    pub variables: Option<Variables>,
}

impl<F> Estimate<F> {
    pub fn new(fitted: F, counts: Vec<Vec<f64>>, trace: Trace, summary: &impl Serialize) -> Self {
        let summary = serde_yaml::to_value(summary).expect("a summary is plain data");
        Self { fitted, counts, trace, summary, transform: None, blend: Vec::new(), expected: None, variables: None }
    }

    pub fn map<G>(self, change: impl FnOnce(F) -> G) -> Estimate<G> {
        let Self { fitted, counts, trace, summary, transform, blend, expected, variables } = self;
        Estimate { fitted: change(fitted), counts, trace, summary, transform, blend, expected, variables }
    }
}

impl Estimate<TuckerModel> {
    /// The estimate of a `run` on `prepared` entries.
    pub fn of_run(prepared: Prepared, baseline: Offsets, run: Finished<Tucker>, summary: &impl Serialize) -> Self {
        let offsets = prepared.offsets.unwrap_or_else(|| Offsets::zero(&prepared.observed.shape));
        let fitted = TuckerModel { tucker: run.state.scaled(prepared.scale), offsets, baseline, posterior: None };
        Self::new(fitted, prepared.counts, trace_table(&run.trace), summary)
    }

    /// This estimate with each empty index of an ordered mode on the line between its neighbours.
    pub fn bridged(self, modes: &[Mode]) -> Self {
        let bridges = Bridges::new(modes, &self.counts);
        if bridges.is_empty() {
            return self;
        }
        self.map(|model| TuckerModel {
            tucker: bridges.tensor(Cow::Owned(model.tucker)).into_owned().orthonormalised().principal(),
            offsets: bridges.offsets(model.offsets),
            baseline: bridges.offsets(model.baseline),
            ..model
        })
    }
}
