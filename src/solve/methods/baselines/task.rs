//! What the baselines share: a fit at given settings, from a start that is drawn as CGSI's is.

use crate::data::{Observed, Outline, Prepared, Problem, SideInformation, Start};
use crate::method::{Estimate, Method};
use crate::run::{Descent, Driver, Finished, Status, tucker_bytes};
use tcsi_messages::Result;
use tcsi_model::TuckerModel;
use tcsi_tensor::lanes::Precision::Double;
use tcsi_tensor::{Basis, Entries, Rank, Tucker};

pub trait Baseline {
    const REMEDY: &'static str = "lower the rank";

    /// The bytes of its dense tensors, unless it cannot hold them.
    fn dense_bytes(&self, _shape: &[usize], rank: &[usize]) -> Result<f64> {
        Ok(core_bytes(rank.iter().copied()))
    }

    fn fit(&self, task: &Assignment<'_>) -> Result<Finished<Tucker>>;
}

/// A baseline, and the settings that they all have.
pub struct Plain<B> {
    pub baseline: B,
    pub rank: Rank,
    pub offsets: bool,
    pub iterations: usize,
}

/// What a baseline is asked to fit.
pub struct Assignment<'a> {
    pub(super) problem: &'a Problem<'a>,
    pub(super) driver: &'a Driver<'a>,
    pub(super) prepared: &'a Prepared,
    pub(super) observed: &'a Observed,
    pub(super) rank: &'a Rank,
    iterations: usize,
}

impl<B: Baseline> Method for Plain<B> {
    type Fitted = TuckerModel;

    fn memory(&self, outline: &Outline<'_>) -> Result<f64> {
        Ok(tucker_bytes(outline, &self.rank).max(self.baseline.dense_bytes(&outline.shape(), &self.rank)?))
    }

    fn remedy(&self) -> &'static str {
        B::REMEDY
    }

    fn is_plain(&self) -> bool {
        true
    }

    fn fit(&self, problem: &Problem<'_>, driver: &Driver<'_>) -> Result<Estimate<TuckerModel>> {
        let &Self { ref rank, offsets, iterations, .. } = self;
        driver.begin("fitting offsets and sorting the entries");
        let (prepared, baseline) =
            problem.prepare(&SideInformation::new(Vec::new(), &problem.partition.shape).regressors(), offsets, rank)?;
        let task = Assignment { problem, driver, prepared: &prepared, observed: &prepared.observed, rank, iterations };
        let run = self.baseline.fit(&task)?;
        let summary = driver.conclude(&run);
        Ok(Estimate::of_run(prepared, baseline, run, &summary))
    }
}

impl Assignment<'_> {
    /// The start of a method that uses no features.
    pub(super) fn start(&self) -> Tucker {
        self.guided_start(&vec![0.0; self.rank.len()])
    }

    /// The tensor that CGSI starts from at this `alpha`: inside the features of each mode that is held to them.
    pub(super) fn guided_start(&self, alpha: &[f64]) -> Tucker {
        let start = self.prepared.start(&self.problem.outline, self.driver.seed);
        let kept = |(basis, &alpha): (&Basis, &f64)| {
            if alpha > 0.0 { basis.clone() } else { Basis::empty(basis.matrix().rows()) }
        };
        Start { bases: &start.bases.iter().zip(alpha).map(kept).collect::<Vec<_>>(), ..start }.at_rank(self.rank)
    }

    /// The training entries, for a method that does not walk their trees.
    pub(super) fn entries(&self) -> Entries {
        let mut entries = Entries::with_capacity(self.rank.len(), self.observed.count as usize);
        for tree in &self.observed.trees {
            entries.append(&Entries { cells: tree.cells(), values: tree.values().to_vec() });
        }
        entries
    }

    pub(super) fn run<S: Descent>(&self, solver: &S, start: impl FnOnce() -> S::State) -> Result<Finished<Tucker>> {
        self.driver.descend(&self.driver.run_of(self.iterations, self.prepared.scale), self.prepared, solver, start)
    }
}

/// The bytes of a dozen cores with these `widths`.
pub(super) fn core_bytes(widths: impl Iterator<Item = usize>) -> f64 {
    8.0 * 12.0 * widths.map(|width| width as f64).product::<f64>()
}

/// The status at `tensor` of a method whose cost is ½‖P_Ω(X − R)‖² + `penalty`.
pub(super) fn status_at(observed: &Observed, tensor: &Tucker, penalty: f64) -> Status {
    let squared_error = observed.sums(Double).squared_error(tensor);
    Status::new(0.5 * squared_error + penalty, squared_error, observed.count)
}
