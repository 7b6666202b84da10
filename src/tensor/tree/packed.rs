//! A tensor in the memory layout that the passes read.

use pulp::Arch;
use rayon::prelude::*;

use super::Layout;
use super::simd::{self, Aligned};
use crate::tensor::Tucker;

/// A Tucker tensor, or its derivative along a direction, laid out for passes over trees of one layout.
pub(crate) struct Packed<'a> {
    pub(super) arch: Arch,
    pub(super) layout: &'a Layout,
    pub(super) point: &'a Tucker,
    pub(super) direction: Option<&'a Tucker>,
    /// The core in the tree's order of modes, then the direction's. Its rows are padded.
    pub(super) core: Aligned,
    /// The numbers in one padded core.
    pub(super) core_length: usize,
    /// For each index of the leaf mode, the direction's padded row if there is one, then the factor's.
    pub(super) leaf_rows: Aligned,
    /// The leaf mode's rank, rounded up to whole vectors.
    pub(super) padded_rank: usize,
}

impl<'a> Packed<'a> {
    /// X.
    pub(crate) fn new(layout: &'a Layout, point: &'a Tucker) -> Self {
        Self::on(Arch::new(), layout, point, None)
    }

    /// DX\[η\], the derivative of the tensor along `direction`.
    pub(crate) fn derivative(layout: &'a Layout, point: &'a Tucker, direction: &'a Tucker) -> Self {
        Self::on(Arch::new(), layout, point, Some(direction))
    }

    pub(super) fn on(arch: Arch, layout: &'a Layout, point: &'a Tucker, direction: Option<&'a Tucker>) -> Self {
        let (leaf, rank) = (layout.leaf(), point.rank()[layout.leaf()]);
        let padded_rank = rank.next_multiple_of(simd::lanes(arch));
        let parts: Vec<&Tucker> = [Some(point), direction].into_iter().flatten().collect();
        let core_length = point.core.values().len() / rank * padded_rank;
        let mut core = Aligned::zeros(parts.len() * core_length);
        for (part, target) in parts.iter().zip(core.get_mut::<f64>().chunks_mut(core_length)) {
            let permuted = part.core.permuted(layout.modes());
            target
                .chunks_mut(padded_rank)
                .zip(permuted.values().chunks(rank))
                .for_each(|(target, row)| target[..rank].copy_from_slice(row));
        }
        let (size, stride) = (point.factors[leaf].rows(), parts.len() * padded_rank);
        let mut leaf_rows = Aligned::zeros(size * stride);
        leaf_rows.get_mut::<f64>()[..size * stride].par_chunks_mut(stride).with_min_len(2048).enumerate().for_each(
            |(index, target)| {
                for (part, target) in parts.iter().rev().zip(target.chunks_mut(padded_rank)) {
                    target[..rank].copy_from_slice(part.factors[leaf].row(index));
                }
            },
        );
        Self { arch, layout, point, direction, core, core_length, leaf_rows, padded_rank }
    }

    /// 2 for a derivative, whose states carry two parts; else 1.
    pub(super) fn parts(&self) -> usize {
        1 + usize::from(self.direction.is_some())
    }

    /// The leaf mode's numbers in each of `rows`, without what pads or follows them.
    pub(super) fn unpadded<'r>(&self, rows: impl ExactSizeIterator<Item = &'r [f64]>) -> Vec<f64> {
        let rank = self.point.rank()[self.layout.leaf()];
        let mut values = Vec::with_capacity(rows.len() * rank);
        rows.for_each(|row| values.extend_from_slice(&row[..rank]));
        values
    }
}
