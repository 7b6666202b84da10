//! The walk over a fiber tree that every pass shares.
//!
//! A node's *state* is the core contracted with the factor rows on the node's path. The children of
//! one node are taken in batches, which makes their states one matrix product:
//!
//! ```text
//! state(child) = Σₖ U[child, k] · state(parent)[k, :]
//! ```
//!
//! With a direction η, a state is followed by its derivative along η. A pass that needs a gradient
//! sends each state's *adjoint*, the derivative of the cost with respect to it, back up the tree.

use std::ops::Range;

use super::fibers::SmallFibers;
use super::leaves::Leaves;
use super::stage::{BATCH, LevelBuffers};
use super::sums::{GradientRows, TreeSums};
use super::{FiberTree, Packed};
use crate::lanes::{Aligned, Lanes, Quad, row, row_mut};
use crate::product::{Strided, multiply};

struct Walk<'a, L, P> {
    lanes: L,
    tree: &'a FiberTree,
    tensor: &'a Packed<'a>,
    leaves: P,
    squared_error: f64,
}

/// Walks `tree`. The sums have the gradients of the levels above the leaves if `of_factors`.
pub(super) fn walk<L: Lanes, P: Leaves<L>>(
    lanes: L,
    tree: &FiberTree,
    tensor: &Packed<'_>,
    leaves: P,
    of_factors: bool,
) -> TreeSums {
    assert_eq!(&tree.layout, tensor.layout, "a tensor is packed for its tree's layout");
    let mut width = tensor.core_width;
    let stage = |&mode: &usize| {
        width /= tensor.point.rank()[mode];
        LevelBuffers::new::<L>(tree, tensor, (mode, width), P::BACKWARD, of_factors)
    };
    let mut stages: Vec<LevelBuffers<'_>> = tree.layout.inner().iter().map(stage).collect();
    let mut core = Aligned::zeros::<L::Vector>(if P::BACKWARD { tensor.core_width } else { 0 });
    let roots = [0, tree.levels[0].indices.len() as u32];
    let mut walk = Walk { lanes, tree, tensor, leaves, squared_error: 0.0 };
    walk.below(&mut stages, &roots, tensor.core.get(), core.get_mut());
    let factors = stages.into_iter().map(|stage| Vec::from_iter(stage.gradient)).collect();
    TreeSums { squared_error: walk.squared_error, core, factors }
}

impl<L: Lanes, P: Leaves<L>> Walk<'_, L, P> {
    /// Visits all that is below consecutive parents, given their states and adjoints. Parent k has the children
    /// `starts[k]..starts[k + 1]`, on the level of the first of `stages`.
    fn below(
        &mut self,
        stages: &mut [LevelBuffers<'_>],
        starts: &[u32],
        states: &[L::Vector],
        adjoints: &mut [L::Vector],
    ) {
        let Self { lanes, tree, tensor, ref mut leaves, ref mut squared_error } = *self;
        match stages {
            [] => {
                let length = (starts.len() - 1) * tensor.parts() * tensor.leaf_width;
                *squared_error += leaves.visit(lanes, &states[..length], adjoints);
            }
            [stage] if tensor.has_small_fibers() => {
                *squared_error += SmallFibers { lanes, tree, tensor, starts, states, adjoints, stage, leaves }.visit();
            }
            [stage, stages_below @ ..] => {
                let width = stage.factor.columns() * stage.width;
                for (parent, ends) in starts.windows(2).enumerate() {
                    let state = row(states, parent, tensor.parts() * width);
                    let adjoint = row_mut(adjoints, parent, if P::BACKWARD { width } else { 0 });
                    for first in (ends[0] as usize..ends[1] as usize).step_by(BATCH) {
                        let nodes = first..(first + BATCH).min(ends[1] as usize);
                        self.batch(stage, stages_below, nodes, state, adjoint);
                    }
                }
            }
        }
    }

    /// Visits some children of one parent.
    fn batch(
        &mut self,
        stage: &mut LevelBuffers<'_>,
        stages_below: &mut [LevelBuffers<'_>],
        nodes: Range<usize>,
        parent: &[L::Vector],
        parent_adjoint: &mut [L::Vector],
    ) {
        let (lanes, level) = (self.lanes, &self.tree.levels[self.tree.levels.len() - 1 - stages_below.len()]);
        let (rank, width, parts) = (stage.factor.columns(), stage.width, self.tensor.parts());
        let (count, padded) = (nodes.len(), stage.row_width * L::COUNT);
        stage.gather(lanes, &level.indices, nodes.clone());
        let values = stage.coefficients.get::<L::Real>();
        let rows = Strided { values, rows: count, columns: rank, row_stride: parts * padded, column_stride: 1 };
        let states = stage.states.get_mut::<L::Vector>();
        multiply::<L, false>(lanes, states, parts * width, rows, parent, width);
        if parts == 2 {
            // The product rule: U · derivative + η · state.
            let (derivatives, of_direction) = (&mut states[width..], Strided { values: &values[padded..], ..rows });
            multiply::<L, false>(lanes, derivatives, 2 * width, rows, &parent[rank * width..], width);
            multiply::<L, true>(lanes, derivatives, 2 * width, of_direction, parent, width);
        }

        let adjoints = &mut stage.adjoints.get_mut::<L::Vector>()[..if P::BACKWARD { count * width } else { 0 }];
        bytemuck::fill_zeroes(adjoints);
        self.below(stages_below, &level.starts[nodes.start..=nodes.end], states, adjoints);

        if P::BACKWARD {
            multiply::<L, true>(lanes, parent_adjoint, width, rows.transpose(), adjoints, width);
            let (first_row, gradient) = GradientRows::parts::<Quad<L>>(stage.gradient.as_mut());
            if !gradient.is_empty() {
                lanes.vectorize(
                    #[inline(always)]
                    || {
                        // ∇U[node, k] += ⟨state(parent)[k, :], adjoint(node)⟩. Four k stay in the cache for all the nodes.
                        for (quad, states) in parent[..rank * width].chunks(4 * width).enumerate() {
                            for (node, &index) in level.indices[nodes.clone()].iter().enumerate() {
                                let sum = &mut gradient[(index as usize - first_row) * (padded / 4) + quad];
                                *sum = lanes.quad().add(*sum, four_dots(lanes, states, row(adjoints, node, width)));
                            }
                        }
                    },
                );
            }
        }
    }
}

/// The dot products of `other` with up to four `rows`. The last one stands in for any that are missing.
#[inline(always)]
fn four_dots<L: Lanes>(lanes: L, rows: &[L::Vector], other: &[L::Vector]) -> Quad<L> {
    let row = |k: usize| &rows[(k * other.len()).min(rows.len() - other.len())..][..other.len()];
    let (rows, mut sums) = ([row(0), row(1), row(2), row(3)], [lanes.zero(); 4]);
    for (j, &other) in other.iter().enumerate() {
        for k in 0..4 {
            sums[k] = lanes.mul_add(rows[k][j], other, sums[k]);
        }
    }
    lanes.sums(sums)
}
