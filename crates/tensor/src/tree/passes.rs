//! The passes over fiber trees: values, squared error, gradient and fiber vectors.

use std::borrow::Cow;

use rayon::prelude::*;

use super::backward::Backward;
use super::cursor::Cursor;
use super::forward::{FiberVectors, Forward};
use super::sums::{GradientRows, TreeSums};
use super::walk::walk;
use super::{FiberTree, Layout, Packed};
use crate::lanes::{Aligned, Lanes, Precision, WithLanes};
use crate::{Cells, Tucker};

/// The cells that one task evaluates.
const CELLS_PER_TASK: usize = 1 << 16;

/// What a pass compares the tensor with.
#[derive(Clone, Copy)]
pub enum Targets<'a> {
    /// The trees' own values.
    Stored,
    /// Made from a tree's number when they are needed: a value for each entry, in the tree's order.
    Made(&'a (dyn Fn(usize) -> Vec<f64> + Sync)),
    Zero,
}

/// Which parts of a gradient to compute.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Wanted {
    Core,
    All,
}

impl<'a> Targets<'a> {
    /// The targets of tree `number`, in which whatever lies past the end is zero.
    fn of(self, trees: &'a [FiberTree], number: usize) -> Cow<'a, [f64]> {
        match self {
            Self::Stored => Cow::Borrowed(&trees[number].values),
            Self::Made(make) => Cow::Owned(make(number)),
            Self::Zero => Cow::Borrowed(&[]),
        }
    }
}

impl Packed<'_> {
    /// The tensor's value at each entry, in the tree's order.
    pub fn values(&self, tree: &FiberTree) -> Vec<f64> {
        let mut values = vec![0.0; tree.len()];
        self.vectors.dispatch(ResidualPass { tensor: self, tree, targets: &[], residuals: &mut values });
        values
    }

    /// ‖P_Ω(X − R)‖².
    pub fn squared_error(&self, trees: &[FiberTree], targets: Targets<'_>) -> f64 {
        let of_tree = |(number, tree): (usize, &FiberTree)| {
            let targets = &targets.of(trees, number);
            self.vectors.dispatch(ResidualPass { tensor: self, tree, targets, residuals: &mut [] })
        };
        trees.par_iter().enumerate().with_max_len(1).map(of_tree).collect::<Vec<f64>>().iter().sum()
    }

    /// With S = P_Ω(X − R): ‖S‖², and the gradient of ½‖S‖². There is at least one tree.
    pub fn gradient(&self, trees: &[FiberTree], targets: Targets<'_>, wanted: Wanted) -> (f64, Tucker) {
        assert!(self.direction.is_none(), "a gradient is taken at a point");
        self.vectors.dispatch(Gradient { tensor: self, trees, targets, of_factors: wanted == Wanted::All })
    }

    /// For each fiber, the padded vector whose dot product with a row of the leaf mode is that entry's value.
    pub fn fiber_vectors(&self, tree: &FiberTree) -> Aligned {
        self.vectors.dispatch(States { tensor: self, tree })
    }
}

/// Gives the sum of the squared residuals, and writes them if there is room.
struct ResidualPass<'a> {
    tensor: &'a Packed<'a>,
    tree: &'a FiberTree,
    targets: &'a [f64],
    residuals: &'a mut [f64],
}

impl WithLanes for ResidualPass<'_> {
    type Output = f64;

    fn with_lanes<L: Lanes>(self, lanes: L) -> f64 {
        let Self { tensor, tree, targets, residuals } = self;
        let pass = Forward { cursor: Cursor::new(lanes, tree, tensor, targets), residuals };
        walk(lanes, tree, tensor, pass, false).squared_error
    }
}

struct Gradient<'a> {
    tensor: &'a Packed<'a>,
    trees: &'a [FiberTree],
    targets: Targets<'a>,
    of_factors: bool,
}

impl WithLanes for Gradient<'_> {
    type Output = (f64, Tucker);

    fn with_lanes<L: Lanes>(self, lanes: L) -> (f64, Tucker) {
        let Self { tensor, trees, targets, of_factors } = self;
        let leaf = tensor.layout.leaf();
        let sums = TreeSums::over(lanes, 0..trees.len(), &|number| {
            let (tree, targets, size) = (&trees[number], targets.of(trees, number), tensor.point.factors[leaf].rows());
            let mut of_leaves =
                of_factors.then(|| GradientRows::zeros::<L>(tree.spans[leaf].clone(), size, tensor.leaf_width));
            let pass = Backward::new(
                tree,
                Cursor::new(lanes, tree, tensor, &targets),
                GradientRows::parts(of_leaves.as_mut()),
            );
            let mut sums = walk(lanes, tree, tensor, pass, of_factors);
            sums.factors.push(Vec::from_iter(of_leaves));
            sums
        });
        (sums.squared_error, sums.unpacked(lanes, tensor))
    }
}

struct States<'a> {
    tensor: &'a Packed<'a>,
    tree: &'a FiberTree,
}

impl WithLanes for States<'_> {
    type Output = Aligned;

    fn with_lanes<L: Lanes>(self, lanes: L) -> Aligned {
        let mut states = Aligned::zeros::<L::Vector>(self.tree.fibers().len() * self.tensor.leaf_width);
        walk(lanes, self.tree, self.tensor, FiberVectors { vectors: states.get_mut() }, false);
        states
    }
}

impl Tucker {
    /// The tensor's value in each of `cells`, whose indices are all within its shape.
    pub fn at(&self, cells: &Cells) -> Vec<f64> {
        let task = |number: usize| {
            let range = number * CELLS_PER_TASK..cells.len().min((number + 1) * CELLS_PER_TASK);
            Cells { indices: cells.indices.iter().map(|column| column[range.clone()].to_vec()).collect() }
        };
        let layout = Layout::cheapest(&task(0), self.rank(), None);
        let packed = Packed::new(&layout, Precision::Double, self, None);
        let mut values = vec![0.0; cells.len()];
        values.par_chunks_mut(CELLS_PER_TASK).enumerate().for_each(|(number, values)| {
            let (tree, positions) = FiberTree::of_cells(&task(number), &layout);
            positions.iter().zip(packed.values(&tree)).for_each(|(&position, value)| values[position as usize] = value);
        });
        values
    }
}
