//! The passes over a fiber tree: values, squared error, gradient and fiber vectors.

use pulp::WithSimd;
use rayon::prelude::*;

use super::leaves::{Backward, FiberVectors, Forward, Gradient};
use super::{FiberTree, Layout, Packed};
use crate::tensor::{Cells, Tucker};

/// The cells that one task evaluates.
const CELLS_PER_TASK: usize = 1 << 16;

/// What a pass compares the tensor with.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Targets<'a> {
    /// The tree's own values.
    Stored,
    /// A value for each entry, in the tree's order.
    Given(&'a [f64]),
    Zero,
}

impl FiberTree {
    /// The tensor's value at each entry, in the tree's order.
    pub(crate) fn evaluate(&self, tensor: &Packed<'_>) -> Vec<f64> {
        let mut values = Vec::with_capacity(self.len());
        self.run(tensor, Forward { tree: self, tensor, sink: &mut values, sum: 0.0 });
        values
    }

    /// ‖P_Ω(X − R)‖².
    pub(crate) fn squared_error(&self, tensor: &Packed<'_>, targets: Targets<'_>) -> f64 {
        self.run(tensor, Forward { tree: self, tensor, sink: &mut self.targets(targets), sum: 0.0 })
    }

    pub(crate) fn gradient(&self, tensor: &Packed<'_>, targets: Targets<'_>) -> Gradient {
        assert!(tensor.direction.is_none(), "a gradient is taken at a point");
        self.run(tensor, Backward { tree: self, tensor, targets: self.targets(targets) })
    }

    /// For each fiber, the vector whose dot product with a row of the leaf mode is that entry's value.
    pub(crate) fn fiber_vectors(&self, tensor: &Packed<'_>) -> Vec<f64> {
        let vectors = Vec::with_capacity(self.fibers().len() * tensor.point.rank()[self.layout.leaf()]);
        self.run(tensor, FiberVectors { tree: self, tensor, vectors })
    }

    fn run<Pass: WithSimd>(&self, tensor: &Packed<'_>, pass: Pass) -> Pass::Output {
        assert_eq!(&self.layout, tensor.layout, "a tensor is packed for its tree's layout");
        tensor.arch.dispatch(pass)
    }

    /// The targets as a slice, in which whatever lies past the end is zero.
    fn targets<'a>(&'a self, targets: Targets<'a>) -> &'a [f64] {
        match targets {
            Targets::Stored => &self.values,
            Targets::Given(values) => values,
            Targets::Zero => &[],
        }
    }
}

impl Tucker {
    /// The tensor's value in each of `cells`, whose indices are all within its shape.
    pub(crate) fn at(&self, cells: &Cells) -> Vec<f64> {
        let task = |number: usize| {
            let range = number * CELLS_PER_TASK..cells.len().min((number + 1) * CELLS_PER_TASK);
            Cells { indices: cells.indices.iter().map(|column| column[range.clone()].to_vec()).collect() }
        };
        let layout = Layout::cheapest(&task(0), self.rank(), None);
        let packed = Packed::new(&layout, self);
        let mut values = vec![0.0; cells.len()];
        values.par_chunks_mut(CELLS_PER_TASK).enumerate().for_each(|(number, values)| {
            let (tree, positions) = FiberTree::of_cells(&task(number), &layout);
            positions
                .iter()
                .zip(tree.evaluate(&packed))
                .for_each(|(&position, value)| values[position as usize] = value);
        });
        values
    }
}
