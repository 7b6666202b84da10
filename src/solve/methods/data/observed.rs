//! P_Ω and the observed values R, as a fiber tree for each block: the sums that solvers need.

use std::sync::OnceLock;

use rayon::prelude::*;

use super::Sample;
use crate::communicator::Communicator;
use tcsi_tensor::lanes::Precision;
use tcsi_tensor::{Cells, FiberTree, Layout, Packed, Targets, Tucker, Wanted};

/// A sum of squares over this many cells, drawn at random, is within a few percent of its share of the whole.
const ENOUGH_CELLS: f64 = 300_000.0;

pub struct Observed {
    communicator: Communicator,
    layout: Layout,
    pub trees: Vec<FiberTree>,
    pub shape: Vec<usize>,
    /// m = |Ω|, over all processes.
    pub count: f64,
    /// A share of the cells, with no values, once it has been asked for.
    some: OnceLock<Box<Observed>>,
}

impl Observed {
    /// Sorts `sample` into the trees that are fastest at `rank`; they serve any other rank too.
    pub fn new(sample: Sample<'_>, rank: &[usize]) -> Self {
        let (communicator, shape, count) =
            (sample.partition.communicator, sample.partition.shape.clone(), sample.count());
        let layout = Layout::cheapest(&sample.blocks[sample.blocks.len() / 2].cells, rank, None);
        let trees = sample.blocks.into_par_iter().map(|block| FiberTree::new(block, &layout)).collect();
        Self { communicator, layout, trees, shape, count, some: OnceLock::new() }
    }

    /// A sample of the cells, on which to estimate a sum of squares at `rank`; or all, if they are few.
    pub fn enough_for_an_estimate(&self, rank: &[usize]) -> &Self {
        if self.count < 4.0 * ENOUGH_CELLS {
            return self;
        }
        // Not `get_or_init`: a thread that waits there for its own parallel work may take up a task that asks again.
        self.some.get().unwrap_or_else(|| {
            let some = Box::new(self.some_cells(ENOUGH_CELLS / self.count, rank));
            self.some.get_or_init(|| some)
        })
    }

    /// About a `share` of the cells, with no values, in the trees that are fastest at `rank`.
    fn some_cells(&self, share: f64, rank: &[usize]) -> Self {
        // Neighbouring trees are joined, since a smaller tree shares less of its work.
        let joined = |trees: &[FiberTree]| {
            let parts: Vec<Cells> = trees.par_iter().map(|tree| tree.some_cells(share)).collect();
            let column = |mode: usize| parts.iter().flat_map(|cells| &cells.indices[mode]).copied().collect();
            Cells { indices: (0..rank.len()).map(column).collect() }
        };
        let blocks: Vec<Cells> =
            self.trees.par_chunks(self.trees.len().div_ceil(8).min((0.5 / share) as usize)).map(joined).collect();
        let layout = Layout::cheapest(&blocks[blocks.len() / 2], rank, None);
        let trees: Vec<FiberTree> = blocks.par_iter().map(|cells| FiberTree::of_cells(cells, &layout).0).collect();
        let count = self.communicator.total(trees.iter().map(FiberTree::len).sum::<usize>() as f64);
        Self { layout, trees, count, shape: self.shape.clone(), some: OnceLock::new(), ..*self }
    }

    /// N = Π nᵢ, which can overflow any integer.
    pub fn cells(&self) -> f64 {
        self.shape.iter().map(|&size| size as f64).product()
    }

    /// The sums over these entries, in `precision`.
    pub fn sums(&self, precision: Precision) -> Sums<'_> {
        Sums { observed: self, precision }
    }
}

/// Sums over the entries of all processes.
#[derive(Clone, Copy)]
pub struct Sums<'a> {
    observed: &'a Observed,
    precision: Precision,
}

impl Sums<'_> {
    /// ‖P_Ω(X − R)‖².
    pub fn squared_error(self, tensor: &Tucker) -> f64 {
        self.of_squares(tensor, None, Targets::Stored)
    }

    /// ‖P_Ω(DX\[η\])‖².
    pub fn squared_derivative(self, tensor: &Tucker, direction: &Tucker) -> f64 {
        self.of_squares(tensor, Some(direction), Targets::Zero)
    }

    /// With S = P_Ω(X − `targets`): ‖S‖², and the gradient of ½‖S‖², which is S ×ᵢ Uᵢᵀ (all i) for the core
    /// and S₍ᵢ₎(⊗_{j≠i} Uⱼ)G₍ᵢ₎ᵀ for factor i.
    pub fn gradient(self, tensor: &Tucker, targets: Targets<'_>, wanted: Wanted) -> (f64, Tucker) {
        let Observed { communicator, layout, trees, .. } = self.observed;
        let (squared_error, mut gradient) =
            Packed::new(layout, self.precision, tensor, None).gradient(trees, targets, wanted);
        communicator.add_up(gradient.core.values_mut());
        gradient.factors.iter_mut().for_each(|factor| communicator.add_up(factor.values_mut()));
        (communicator.total(squared_error), gradient)
    }

    fn of_squares(self, tensor: &Tucker, direction: Option<&Tucker>, targets: Targets<'_>) -> f64 {
        let Observed { communicator, layout, trees, .. } = self.observed;
        communicator.total(Packed::new(layout, self.precision, tensor, direction).squared_error(trees, targets))
    }
}
