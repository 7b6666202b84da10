//! What the pass that goes down the tree and back up does with a batch of fibers.
//!
//! For each entry, with w its fiber's state and v its leaf's row: s = ⟨w, v⟩ − r, ∇w += s·v, ∇v += s·w.
//!
//! Rows that fit in a cache line are taken in fours, since adding up the lanes is most of their work. Longer ones are
//! taken one by one, and so read only once. So are the entries of short fibers, whose fours would be mostly padding.

#![allow(unsafe_code)]

use std::hint::black_box;

use super::cursor::{Cursor, STRETCH};
use super::leaves::Leaves;
use super::{FiberTree, SPARE};
use crate::lanes::{Lanes, Real, RowLoop, add_scaled, prefetch_from, products, run_at_width};

/// Rows of no more bytes than these stay in the second cache with their gradient, and need no prefetch.
const MOST_CACHED: usize = 1 << 18;

pub(super) struct Backward<'a, L: Lanes> {
    cursor: Cursor<'a, L>,
    /// Where the entries of each fiber that has not been visited start, and then where the last one's end.
    starts: &'a [u32],
    in_fours: bool,
    /// The gradient of the leaf mode's rows from `first_row` on, or nothing if it is not wanted.
    gradient: &'a mut [L::Vector],
    first_row: usize,
}

impl<'a, L: Lanes> Backward<'a, L> {
    /// `cursor` is at the start of `tree`.
    pub(super) fn new(
        tree: &'a FiberTree,
        cursor: Cursor<'a, L>,
        (first_row, gradient): (usize, &'a mut [L::Vector]),
    ) -> Self {
        let (span, starts) = (&tree.spans[tree.layout.leaf()], &tree.levels[tree.levels.len() - 1].starts);
        let covers_span = first_row <= span.start && (span.end - first_row) * cursor.width <= gradient.len();
        assert!(gradient.is_empty() || covers_span, "a gradient has a row for every index");
        let is_short =
            cursor.width <= <Visit<'_, '_, L, IN_FOURS>>::WIDEST && cursor.width * size_of::<L::Vector>() <= 64;
        let in_fours = is_short && tree.len() >= 3 * tree.fours.len();
        Self { cursor, starts, in_fours, gradient, first_row }
    }

    #[inline(always)]
    fn leaf_sums(&mut self, width: usize) -> LeafSums<L> {
        let (rows, is_wanted) = (self.cursor.rows, !self.gradient.is_empty());
        let row_zero = self.gradient.as_mut_ptr().wrapping_sub(self.first_row * width);
        LeafSums { row_zero, is_wanted, is_large: size_of_val(rows) > MOST_CACHED }
    }
}

impl<L: Lanes> Leaves<L> for Backward<'_, L> {
    const BACKWARD: bool = true;

    #[inline(always)]
    fn visit(&mut self, lanes: L, states: &[L::Vector], adjoints: &mut [L::Vector]) -> f64 {
        assert_eq!(states.len(), adjoints.len(), "every state has an adjoint");
        let width = self.cursor.width;
        if self.in_fours {
            self.cursor.fiber = 0;
            run_at_width(lanes, width, Visit::<L, IN_FOURS> { pass: self, states, adjoints })
        } else {
            run_at_width(lanes, width, Visit::<L, ONE_BY_ONE> { pass: self, states, adjoints })
        }
    }
}

/// The gradient of the leaf mode's rows, for the length of one batch.
#[derive(Clone, Copy)]
struct LeafSums<L: Lanes> {
    /// Where the row of leaf 0 would be.
    row_zero: *mut L::Vector,
    is_wanted: bool,
    is_large: bool,
}

impl<L: Lanes> LeafSums<L> {
    /// Prefetches the row and the gradient of the entry `ahead` of the next.
    #[inline(always)]
    fn prefetch(self, at: &Cursor<'_, L>, ahead: usize, width: usize) {
        if self.is_large {
            let first = at.leaf(ahead) * width;
            prefetch_from(at.rows.as_ptr(), first, width);
            if self.is_wanted {
                prefetch_from(self.row_zero, first, width);
            }
        }
    }

    /// Adds s·w to the gradient of `leaf`, which is one of the tree's.
    #[inline(always)]
    fn add(self, lanes: L, leaf: usize, s: L::Vector, w: &[L::Vector]) {
        if self.is_wanted {
            // SAFETY: the leaf lies in the tree's span, which `Backward::new` has checked against the gradient.
            let sums = unsafe { std::slice::from_raw_parts_mut(self.row_zero.wrapping_add(leaf * w.len()), w.len()) };
            add_scaled(lanes, sums, s, w);
        }
    }
}

const IN_FOURS: usize = 4;
const ONE_BY_ONE: usize = 1;

/// A batch of fibers, whose entries are taken `STRIDE` at a time.
struct Visit<'a, 't, L: Lanes, const STRIDE: usize> {
    pass: &'a mut Backward<'t, L>,
    states: &'a [L::Vector],
    adjoints: &'a mut [L::Vector],
}

impl<L: Lanes> RowLoop for Visit<'_, '_, L, IN_FOURS> {
    type Output = f64;
    const WIDEST: usize = 2;

    #[inline(always)]
    #[allow(clippy::needless_range_loop, reason = "constant ranges unroll at every level of optimisation")]
    fn run<const WIDTH: usize>(self, width: usize) -> f64 {
        assert_eq!(WIDTH, width, "only short rows are taken in fours");
        let Self { pass, states, adjoints } = self;
        let (leaf_sums, cursor) = (pass.leaf_sums(width), &mut pass.cursor);
        let lanes = cursor.lanes;
        let (mut residuals, mut total) = ([lanes.quad().zero(); STRETCH], 0.0);
        // An adjoint is carried in registers, and multiplied by zero where a fiber ends. Knowing the two
        // factors, the compiler would choose between them by a branch.
        let kept = [L::Real::of(1.0), L::Real::of(0.0)];
        let (mut carried, kept) = ([lanes.zero(); WIDTH], black_box(&kept));
        while cursor.fiber * width < states.len() {
            let mut at = *cursor;
            let (fours, squares) = cursor.residuals(
                states,
                width,
                &mut residuals,
                #[inline(always)]
                |at| (0..4).for_each(|k| leaf_sums.prefetch(at, SPARE - 3 + k, width)),
            );
            total += squares;
            for (&four, s) in fours.iter().zip(bytemuck::cast_slice::<_, L::Real>(&residuals).as_chunks::<4>().0) {
                let s = [lanes.splat(s[0]), lanes.splat(s[1]), lanes.splat(s[2]), lanes.splat(s[3])];
                let rows = [at.row(0, width), at.row(1, width), at.row(2, width), at.row(3, width)];
                let (leaves, own) =
                    ([at.leaf(0), at.leaf(1), at.leaf(2), at.leaf(3)], at.fiber * width..(at.fiber + 1) * width);
                // SAFETY: `residuals` gave only fours whose fiber has a state, and there are as many adjoints.
                let (state, adjoint) = unsafe { (states.get_unchecked(own.clone()), adjoints.get_unchecked_mut(own)) };
                let state: [L::Vector; WIDTH] = *state.first_chunk().expect("a state is as long as its width");
                for j in 0..WIDTH {
                    let half = lanes.mul_add(s[0], rows[0][j], lanes.mul(s[1], rows[1][j]));
                    let term = lanes.mul_add(s[2], rows[2][j], lanes.mul_add(s[3], rows[3][j], half));
                    adjoint[j] = lanes.add(carried[j], term);
                    carried[j] = lanes.mul(adjoint[j], lanes.splat(kept[usize::from(four.ends_fiber())]));
                }
                for k in 0..4 {
                    leaf_sums.add(lanes, leaves[k], s[k], &state);
                }
                at.pass(four);
            }
        }
        total
    }
}

impl<L: Lanes> RowLoop for Visit<'_, '_, L, ONE_BY_ONE> {
    type Output = f64;

    #[inline(always)]
    fn run<const WIDTH: usize>(self, width: usize) -> f64 {
        let Self { pass, states, adjoints } = self;
        let (leaf_sums, mut at, starts) = (pass.leaf_sums(width), pass.cursor, pass.starts);
        pass.starts = &starts[states.len() / width..];
        let (lanes, mut total) = (at.lanes, 0.0);
        let fibers = states.chunks_exact(width).zip(adjoints.chunks_exact_mut(width));
        for ((state, adjoint), ends) in fibers.zip(starts.windows(2)) {
            // At the common widths, a state and its adjoint are held in registers.
            let held: [L::Vector; WIDTH] = *state.first_chunk().expect("a state is as long as its width");
            let mut held_sums = [lanes.zero(); WIDTH];
            let (state, sums) = if WIDTH > 0 { (&held[..], &mut held_sums[..]) } else { (state, &mut *adjoint) };
            sums.fill(lanes.zero());
            for entry in ends[0] as usize..ends[1] as usize {
                at.first = entry;
                leaf_sums.prefetch(&at, SPARE, width);
                let (leaf, row, target) = (at.leaf(0), at.row(0, width), at.targets.get(entry).unwrap_or(&0.0));
                let residual = lanes.sum(products(lanes, state, row)).into() - target;
                total = residual.times_plus(residual, total);
                let s = lanes.splat(L::Real::of(residual));
                add_scaled(lanes, sums, s, row);
                leaf_sums.add(lanes, leaf, s, state);
            }
            adjoint[..WIDTH].copy_from_slice(&held_sums);
        }
        total
    }
}
