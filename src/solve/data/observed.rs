//! P_Ω and the observed values R, as a fiber tree for each block: the sums that solvers need.

use rayon::prelude::*;

use super::Sample;
use crate::solve::communicator::Communicator;
use crate::tensor::{Dense, FiberTree, Layout, Matrix, Packed, Targets, Tucker};

pub(crate) struct Observed {
    communicator: Communicator,
    layout: Layout,
    pub(crate) trees: Vec<FiberTree>,
    pub(crate) shape: Vec<usize>,
    /// m = |Ω|, over all processes.
    pub(crate) count: f64,
}

impl Observed {
    /// Sorts `sample` into the trees that are fastest at `rank`; they serve any other rank too.
    pub(crate) fn new(sample: Sample<'_>, rank: &[usize]) -> Self {
        let (communicator, shape, count) =
            (sample.partition.communicator, sample.partition.shape.clone(), sample.sum(|_| 1.0));
        let layout = Layout::cheapest(&sample.blocks[sample.blocks.len() / 2].cells, rank, None);
        let trees = sample.blocks.into_par_iter().map(|block| FiberTree::new(block, &layout)).collect();
        Self { communicator, layout, trees, shape, count }
    }

    /// N = Π nᵢ, which can overflow any integer.
    pub(crate) fn cells(&self) -> f64 {
        self.shape.iter().map(|&size| size as f64).product()
    }

    /// ‖P_Ω(X − R)‖².
    pub(crate) fn squared_error(&self, tensor: &Tucker) -> f64 {
        self.sum_of_squares(&Packed::new(&self.layout, tensor), Targets::Stored)
    }

    /// ‖P_Ω(DX\[η\])‖².
    pub(crate) fn squared_derivative(&self, tensor: &Tucker, direction: &Tucker) -> f64 {
        self.sum_of_squares(&Packed::derivative(&self.layout, tensor, direction), Targets::Zero)
    }

    /// With S = P_Ω(X − R): ‖S‖², and the gradient of ½‖S‖², which is S ×ᵢ Uᵢᵀ (all i) for the core
    /// and S₍ᵢ₎(⊗_{j≠i} Uⱼ)G₍ᵢ₎ᵀ for factor i.
    pub(crate) fn gradient(&self, tensor: &Tucker) -> (f64, Tucker) {
        self.gradient_towards(tensor, |_| Targets::Stored)
    }

    /// [`Self::gradient`] with `targets(k)` in place of the values of tree k.
    pub(crate) fn gradient_towards<'a>(
        &self,
        tensor: &Tucker,
        targets: impl Fn(usize) -> Targets<'a> + Sync,
    ) -> (f64, Tucker) {
        let (packed, rank) = (Packed::new(&self.layout, tensor), tensor.rank());
        let share = |(number, tree): (usize, &FiberTree)| {
            let gradient = tree.gradient(&packed, targets(number));
            let factors =
                gradient.factors.into_iter().zip(rank).map(|((first_row, rows), rank)| (first_row * rank, rows));
            [(0, vec![gradient.squared_error]), (0, gradient.core.values().to_vec())]
                .into_iter()
                .chain(factors)
                .collect()
        };
        let factor_lengths = tensor.factors.iter().map(|factor| factor.values().len());
        let lengths: Vec<usize> = [1, tensor.core.values().len()].into_iter().chain(factor_lengths).collect();
        let mut sums = self.communicator.sum(&lengths, self.trees.par_iter().enumerate().map(share));
        let factors = sums
            .drain(2..)
            .enumerate()
            .map(|(mode, values)| Matrix::new(self.shape[mode], rank[mode], values))
            .collect();
        (sums[0][0], Tucker { core: Dense::new(rank.to_vec(), sums.remove(1)), factors })
    }

    fn sum_of_squares(&self, packed: &Packed<'_>, targets: Targets<'_>) -> f64 {
        self.communicator.sum_numbers(self.trees.par_iter().map(|tree| [tree.squared_error(packed, targets)]))[0]
    }
}
