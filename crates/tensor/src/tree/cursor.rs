//! A place among a tree's entries, from which a pass goes on four entries at a time.
//!
//! The dot products of a four share the shuffles that add up the lanes. The last four of a fiber may reach into the
//! next one; the residuals of those are multiplied by zero. No loop here ends with a fiber, since that end would be
//! mispredicted, and the residuals have a loop of their own, since what waits for them would fill the processor's queues.

#![allow(unsafe_code)]

use super::{FiberTree, Four, Packed, SPARE};
use crate::lanes::{Lanes, Quad, prefetch, products};

/// The fours whose residuals are found before they are used. Their rows stay in the first cache meanwhile.
pub(super) const STRETCH: usize = 32;

/// How many entries ahead the indices and the targets are prefetched, which the processor stops doing at every page.
const STREAM_LOOKAHEAD: usize = 256;

/// A tree's entries, with the rows of the leaf mode and what the tensor is compared with.
#[derive(Clone, Copy)]
pub(super) struct Cursor<'a, L: Lanes> {
    pub(super) lanes: L,
    /// The fours that have not been visited, and the position of their first entry.
    fours: &'a [Four],
    pub(super) first: usize,
    /// The fiber of the first of them, counted within its batch.
    pub(super) fiber: usize,
    leaves: &'a [u32],
    /// A row of `width` vectors for every leaf.
    pub(super) rows: &'a [L::Vector],
    pub(super) width: usize,
    /// Whatever lies past their end is zero.
    pub(super) targets: &'a [f64],
}

impl<'a, L: Lanes> Cursor<'a, L> {
    pub(super) fn new(lanes: L, tree: &'a FiberTree, tensor: &'a Packed<'_>, targets: &'a [f64]) -> Self {
        let (rows, width) = (tensor.leaf_rows.get(), tensor.parts() * tensor.leaf_width);
        assert!(tree.spans[tree.layout.leaf()].end * width <= rows.len(), "a factor has a row for every index");
        Self { lanes, fours: &tree.fours, first: 0, fiber: 0, leaves: &tree.leaves, rows, width, targets }
    }

    /// The leaf of the entry `ahead` of the next, which is at most `SPARE`. There must be a next.
    #[inline(always)]
    pub(super) fn leaf(&self, ahead: usize) -> usize {
        debug_assert!(ahead <= SPARE && self.first + SPARE < self.leaves.len());
        // SAFETY: the fours count the tree's entries, and `SPARE` more leaves follow the last one's.
        unsafe { *self.leaves.get_unchecked(self.first + ahead) as usize }
    }

    #[inline(always)]
    pub(super) fn row(&self, ahead: usize, width: usize) -> &'a [L::Vector] {
        // SAFETY: every leaf of a tree lies in its span, which `new` has checked against rows of this width.
        unsafe { self.rows.get_unchecked(self.leaf(ahead) * width..(self.leaf(ahead) + 1) * width) }
    }

    #[inline(always)]
    pub(super) fn pass(&mut self, four: Four) {
        (self.first, self.fiber) = (self.first + four.entries(), self.fiber + usize::from(four.ends_fiber()));
    }

    /// Writes the residuals of the next fours, as far as `states` go, and gives those fours and their sum of squares.
    /// `look_ahead` is called at each four, to prefetch.
    #[inline(always)]
    pub(super) fn residuals(
        &mut self,
        states: &[L::Vector],
        width: usize,
        residuals: &mut [Quad<L>; STRETCH],
        look_ahead: impl Fn(&Self),
    ) -> (&'a [Four], f64) {
        let (mut at, lanes, quad) = (*self, self.lanes, self.lanes.quad());
        let ones = [quad.load(&[1.0]), quad.load(&[1.0; 2]), quad.load(&[1.0; 3]), quad.load(&[1.0; 4])];
        let (fibers, mut count, mut squares) = (states.len() / width, 0, quad.zero());
        for (&four, residuals) in self.fours.iter().zip(residuals) {
            if at.fiber >= fibers {
                break;
            }
            // SAFETY: `states` has that many rows.
            let state = unsafe { states.get_unchecked(at.fiber * width..(at.fiber + 1) * width) };
            look_ahead(&at);
            prefetch(at.leaves, at.first + STREAM_LOOKAHEAD, 1);
            let targets = match at.targets.get(at.first..at.first + 4) {
                Some(targets) => {
                    prefetch(targets, STREAM_LOOKAHEAD, 1);
                    quad.load(targets)
                }
                None if at.targets.is_empty() => quad.zero(),
                None => quad.load(&at.targets[at.first..]),
            };
            let values = lanes.sums([
                products(lanes, state, at.row(0, width)),
                products(lanes, state, at.row(1, width)),
                products(lanes, state, at.row(2, width)),
                products(lanes, state, at.row(3, width)),
            ]);
            *residuals = quad.mul(quad.sub(values, targets), ones[four.entries() - 1]);
            squares = quad.mul_add(*residuals, *residuals, squares);
            at.pass(four);
            count += 1;
        }
        let (fours, rest) = self.fours.split_at(count);
        *self = Self { fours: rest, ..at };
        (fours, quad.sum(squares).into())
    }
}
