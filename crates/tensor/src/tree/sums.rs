//! Adding up the trees' gradients.
//!
//! Neighbours are added in pairs, then pairs of pairs, and so on. The order is fixed, so the thread count changes no
//! number; and a tree's sums are added while they are still in the cache, so many small trees cost little more than a few.

use std::ops::Range;

use bytemuck::Pod;

use super::Packed;
use crate::lanes::{Aligned, Lanes, row};
use crate::{Dense, Matrix, Tucker};

/// Some trees' share of ‖S‖² and of the gradient of ½‖S‖², where S = P_Ω(X − R).
pub(super) struct TreeSums {
    pub(super) squared_error: f64,
    /// Laid out as the packed core.
    pub(super) core: Aligned,
    /// For each level, the stretches of its factor's gradient.
    pub(super) factors: Vec<Vec<GradientRows>>,
}

/// Consecutive rows of a gradient, each padded to whole vectors.
#[derive(Default)]
pub(super) struct GradientRows {
    pub(super) indices: Range<usize>,
    pub(super) vectors: Aligned,
}

impl GradientRows {
    /// Zeros for the rows in `span`, of a factor that has `size`. Most of a factor counts as all of it, so that
    /// the trees' stretches line up.
    pub(super) fn zeros<L: Lanes>(span: Range<usize>, size: usize, width: usize) -> Self {
        let indices = if 2 * span.len() > size { 0..size } else { span };
        Self { vectors: Aligned::zeros::<L::Vector>(indices.len() * width), indices }
    }

    /// The first row and the numbers, or nothing.
    #[inline(always)]
    pub(super) fn parts<T: Pod>(rows: Option<&mut Self>) -> (usize, &mut [T]) {
        rows.map_or((0, &mut []), |rows| (rows.indices.start, rows.vectors.get_mut()))
    }
}

impl TreeSums {
    /// The total of `of_tree` over `trees`, of which there is at least one.
    pub(super) fn over<L: Lanes>(lanes: L, trees: Range<usize>, of_tree: &(dyn Fn(usize) -> Self + Sync)) -> Self {
        if trees.len() == 1 {
            return of_tree(trees.start);
        }
        let middle = trees.start + trees.len() / 2;
        let (mut sums, more) = rayon::join(
            || Self::over(lanes, trees.start..middle, of_tree),
            || Self::over(lanes, middle..trees.end, of_tree),
        );
        sums.squared_error += more.squared_error;
        add(lanes, &mut sums.core, &more.core);
        for (own, more) in sums.factors.iter_mut().zip(more.factors) {
            for rows in more {
                match own.iter_mut().find(|own| own.indices == rows.indices) {
                    Some(own) => add(lanes, &mut own.vectors, &rows.vectors),
                    None => own.push(rows),
                }
            }
        }
        sums
    }

    /// The gradient, in the shape of `tensor`'s point. A factor that has no sums gets no rows.
    pub(super) fn unpacked<L: Lanes>(&self, lanes: L, tensor: &Packed<'_>) -> Tucker {
        let (modes, rank) = (tensor.layout.modes(), tensor.point.rank());
        let padded = self.core.get::<L::Real>().chunks(tensor.leaf_width * L::COUNT);
        let rows = padded.take(tensor.core_width / tensor.leaf_width).map(|row| &row[..rank[tensor.layout.leaf()]]);
        let values = rows.flatten().map(|&value| value.into()).collect();
        let levels: Vec<usize> =
            (0..modes.len()).filter_map(|mode| modes.iter().position(|&own| own == mode)).collect();
        let factor = |(factor, &level): (&Matrix, &usize)| {
            let size = if self.factors[level].is_empty() { 0 } else { factor.rows() };
            assembled(lanes, &self.factors[level], size, factor.columns())
        };
        Tucker {
            core: Dense::new(modes.iter().map(|&mode| rank[mode]).collect(), values).permuted(&levels),
            factors: tensor.point.factors.iter().zip(&levels).map(factor).collect(),
        }
    }
}

fn add<L: Lanes>(lanes: L, sums: &mut Aligned, terms: &Aligned) {
    lanes.vectorize(
        #[inline(always)]
        || {
            for (sum, &term) in sums.get_mut().iter_mut().zip(terms.get()) {
                *sum = lanes.add(*sum, term);
            }
        },
    );
}

fn assembled<L: Lanes>(lanes: L, stretches: &[GradientRows], size: usize, rank: usize) -> Matrix {
    let width = rank.div_ceil(L::COUNT);
    Matrix::in_bands(size, rank, |indices, target| {
        let mut sums = Aligned::zeros::<L::Vector>(indices.len() * width);
        lanes.vectorize(
            #[inline(always)]
            || {
                let sums = sums.get_mut::<L::Vector>();
                for GradientRows { indices: own, vectors } in stretches {
                    let (first, end) = (own.start.max(indices.start), own.end.min(indices.end));
                    if first < end {
                        let terms = &vectors.get()[(first - own.start) * width..(end - own.start) * width];
                        for (sum, &term) in sums[(first - indices.start) * width..].iter_mut().zip(terms) {
                            *sum = lanes.add(*sum, term);
                        }
                    }
                }
                for (index, target) in target.chunks_exact_mut(rank).enumerate() {
                    for (k, &sum) in row(sums, index, width).iter().enumerate() {
                        lanes.store(&mut target[k * L::COUNT..], sum);
                    }
                }
            },
        );
    })
}
