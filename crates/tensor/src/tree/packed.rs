//! A tensor in the memory layout that the passes read.

use super::Layout;
use crate::Tucker;
use crate::lanes::{Aligned, Precision, Vectors};

/// A Tucker tensor, or its derivative along a direction, laid out for passes over trees of one layout.
pub struct Packed<'a> {
    pub(super) vectors: Vectors,
    pub(super) layout: &'a Layout,
    pub(super) point: &'a Tucker,
    pub(super) direction: Option<&'a Tucker>,
    /// The core in the tree's order of modes, then the direction's. Its rows are padded.
    pub(super) core: Aligned,
    /// The vectors in one padded core.
    pub(super) core_width: usize,
    /// For each index of the leaf mode, the direction's padded row if there is one, then the factor's.
    pub(super) leaf_rows: Aligned,
    /// The vectors in a row of the leaf mode's factor.
    pub(super) leaf_width: usize,
}

impl<'a> Packed<'a> {
    /// X or, given a direction η, the derivative DX\[η\].
    pub fn new(layout: &'a Layout, precision: Precision, point: &'a Tucker, direction: Option<&'a Tucker>) -> Self {
        Self::on(Vectors::for_rows(precision, point.rank()[layout.leaf()]), layout, point, direction)
    }

    pub(super) fn on(vectors: Vectors, layout: &'a Layout, point: &'a Tucker, direction: Option<&'a Tucker>) -> Self {
        let (leaf, rank) = (layout.leaf(), point.rank()[layout.leaf()]);
        let parts = || [Some(point), direction].into_iter().flatten();
        let cores: Vec<f64> = parts().flat_map(|part| part.core.permuted(layout.modes()).values().to_vec()).collect();
        let factors: Vec<&[f64]> = parts().rev().map(|part| part.factors[leaf].values()).collect();
        let (core, leaf_rows) = (vectors.padded_rows(&[&cores], rank), vectors.padded_rows(&factors, rank));
        let leaf_width = rank.div_ceil(vectors.lanes());
        let core_width = point.core.values().len() / rank * leaf_width;
        Self { vectors, layout, point, direction, core, core_width, leaf_rows, leaf_width }
    }

    /// Whether a fiber's state is so little work that it is not worth a place in a batch.
    pub(super) fn has_small_fibers(&self) -> bool {
        self.leaf_width <= 3 && self.leaf_width * self.point.rank()[self.layout.fiber()] <= 32
    }

    /// 2 for a derivative, whose states carry two parts; else 1.
    pub(super) fn parts(&self) -> usize {
        1 + usize::from(self.direction.is_some())
    }
}
