//! From matrices of doubles to rows of vectors.

use rayon::prelude::*;

use super::{Aligned, Lanes, WithLanes, load_row, row};

/// The rows that one task converts.
const BAND: usize = 2048;

pub(super) struct PaddedRows<'a> {
    pub(super) matrices: &'a [&'a [f64]],
    pub(super) columns: usize,
}

impl WithLanes for PaddedRows<'_> {
    type Output = Aligned;

    fn with_lanes<L: Lanes>(self, lanes: L) -> Aligned {
        let Self { matrices, columns } = self;
        let (size, width) = (matrices[0].len() / columns, columns.div_ceil(L::COUNT));
        let stride = matrices.len() * width;
        let mut padded = Aligned::zeros::<L::Vector>(size * stride);
        padded.get_mut()[..size * stride].par_chunks_mut(BAND * stride).enumerate().for_each(|(band, rows)| {
            lanes.vectorize(
                #[inline(always)]
                || {
                    for (index, target) in (band * BAND..).zip(rows.chunks_exact_mut(stride)) {
                        for (matrix, target) in matrices.iter().zip(target.chunks_exact_mut(width)) {
                            load_row(lanes, target, row(matrix, index, columns));
                        }
                    }
                },
            )
        });
        padded
    }
}
