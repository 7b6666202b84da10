//! What one level of the walk keeps for its batch of nodes.

use std::ops::Range;

use super::sums::GradientRows;
use super::{FiberTree, Packed};
use crate::Matrix;
use crate::lanes::{Aligned, Lanes, prefetch};

/// The nodes in a batch.
pub(super) const BATCH: usize = 32;

/// A factor with more numbers than these has the next batch's rows prefetched.
const LARGEST_CACHED: usize = 1 << 14;

/// The workspace of one level.
pub(super) struct LevelBuffers<'a> {
    pub(super) factor: &'a Matrix,
    direction: Option<&'a Matrix>,
    /// The vectors in a row of the factor.
    pub(super) row_width: usize,
    /// The vectors in a state of this level, without its derivative.
    pub(super) width: usize,
    /// For each node of the batch, its padded row of the factor, then of the direction if there is one.
    pub(super) coefficients: Aligned,
    pub(super) states: Aligned,
    pub(super) adjoints: Aligned,
    /// The factor's gradient, if it is wanted.
    pub(super) gradient: Option<GradientRows>,
}

impl<'a> LevelBuffers<'a> {
    /// For the level of `mode`, whose states have `width` vectors.
    pub(super) fn new<L: Lanes>(
        tree: &FiberTree,
        tensor: &Packed<'a>,
        (mode, width): (usize, usize),
        has_adjoints: bool,
        has_gradient: bool,
    ) -> Self {
        let factor = &tensor.point.factors[mode];
        let row_width = factor.columns().div_ceil(L::COUNT);
        Self {
            factor,
            direction: tensor.direction.map(|direction| &direction.factors[mode]),
            row_width,
            width,
            coefficients: Aligned::zeros::<L::Vector>(BATCH * tensor.parts() * row_width),
            states: Aligned::zeros::<L::Vector>(BATCH * tensor.parts() * width),
            adjoints: Aligned::zeros::<L::Vector>(if has_adjoints { BATCH * width } else { 0 }),
            gradient: has_gradient
                .then(|| GradientRows::zeros::<L>(tree.spans[mode].clone(), factor.rows(), row_width)),
        }
    }

    /// Copies the rows of `nodes` into `coefficients`.
    #[inline(always)]
    pub(super) fn gather<L: Lanes>(&mut self, lanes: L, indices: &[u32], nodes: Range<usize>) {
        let Self { factor, direction, row_width: width, .. } = *self;
        let (rank, parts, coefficients) =
            (factor.columns(), 1 + usize::from(direction.is_some()), self.coefficients.get_mut());
        let (first_row, gradient) = GradientRows::parts::<L::Vector>(self.gradient.as_mut());
        let (own, later) = (&indices[nodes.clone()], &indices[nodes.end..indices.len().min(nodes.end + nodes.len())]);
        // The rows of a small factor are in the cache already.
        let later = if factor.values().len() > LARGEST_CACHED { later } else { &[] };
        prefetch(indices, nodes.end + 2 * BATCH, BATCH);
        lanes.vectorize(
            #[inline(always)]
            move || {
                for (part, matrix) in [factor, direction.unwrap_or(factor)][..parts].iter().enumerate() {
                    later.iter().for_each(|&index| prefetch(matrix.values(), index as usize * rank, rank));
                    for j in 0..width {
                        let (values, length) = (&matrix.values()[j * L::COUNT..], rank - j * L::COUNT);
                        for (k, &index) in own.iter().enumerate() {
                            coefficients[(parts * k + part) * width + j] =
                                lanes.load(&values[index as usize * rank..][..length]);
                        }
                    }
                }
                if !gradient.is_empty() {
                    later.iter().for_each(|&index| prefetch(gradient, (index as usize - first_row) * width, width));
                }
            },
        );
    }
}
