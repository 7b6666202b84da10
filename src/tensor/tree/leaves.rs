//! What each pass does with the entries of a batch of fibers.
//!
//! Entries are taken four at a time, so that their dot products share the shuffles that add up the lanes. The last
//! four of a fiber may reach into the next one; the residuals of those are multiplied by zero. No loop here ends
//! with a fiber, since that end would be mispredicted, and the residuals have a loop of their own, since what
//! waits for them would fill the processor's queues.
//! Such loops run so far ahead that only long rows need a prefetch.

#![allow(unsafe_code)]

use std::hint::black_box;

use super::{FiberTree, Four, Packed, SPARE};
use crate::tensor::lanes::{Lanes, Quad, Real, RowLoop, add_scaled, prefetch, products, run_at_width};

/// The fours whose residuals are found before they are used. Their rows stay in the first cache meanwhile.
const STRETCH: usize = 32;

/// How many entries ahead the indices and the targets are prefetched, which the processor stops doing at every page.
const STREAM_LOOKAHEAD: usize = 256;

/// What a pass does at the bottom of the tree.
pub(super) trait Leaves<L: Lanes> {
    /// Whether `visit` writes adjoints.
    const BACKWARD: bool = false;

    /// Visits the next fibers, which have these `states`, and gives the sum of their squared residuals.
    fn visit(&mut self, lanes: L, states: &[L::Vector], adjoints: &mut [L::Vector]) -> f64;
}

/// A tree's entries, with the rows of the leaf mode and what the tensor is compared with.
#[derive(Clone, Copy)]
pub(super) struct Entries<'a, L: Lanes> {
    lanes: L,
    /// The fours that have not been visited, and the position of their first entry.
    fours: &'a [Four],
    first: usize,
    /// The fiber of the first of them, counted within its batch.
    fiber: usize,
    leaves: &'a [u32],
    /// A row of `width` vectors for every leaf.
    rows: &'a [L::Vector],
    width: usize,
    /// Whatever lies past their end is zero.
    targets: &'a [f64],
}

impl<'a, L: Lanes> Entries<'a, L> {
    pub(super) fn new(lanes: L, tree: &'a FiberTree, tensor: &'a Packed<'_>, targets: &'a [f64]) -> Self {
        let (rows, width) = (tensor.leaf_rows.get(), tensor.parts() * tensor.leaf_width);
        assert!(tree.spans[tree.layout.leaf()].end * width <= rows.len(), "a factor has a row for every index");
        Self { lanes, fours: &tree.fours, first: 0, fiber: 0, leaves: &tree.leaves, rows, width, targets }
    }

    /// The leaf of the entry `ahead` of the next, which is at most `SPARE`. There must be a next.
    #[inline(always)]
    fn leaf(&self, ahead: usize) -> usize {
        // SAFETY: the fours count the tree's entries, and `SPARE` more leaves follow the last one's.
        unsafe { *self.leaves.get_unchecked(self.first + ahead) as usize }
    }

    #[inline(always)]
    fn row(&self, ahead: usize, width: usize) -> &'a [L::Vector] {
        // SAFETY: every leaf of a tree lies in its span, which `new` has checked against rows of this width.
        unsafe { self.rows.get_unchecked(self.leaf(ahead) * width..(self.leaf(ahead) + 1) * width) }
    }

    #[inline(always)]
    fn pass(&mut self, four: Four) {
        (self.first, self.fiber) = (self.first + four.entries(), self.fiber + usize::from(four.ends_fiber()));
    }

    /// Writes the residuals of the next fours, as far as `states` go, and gives those fours and their sum of squares.
    #[inline(always)]
    fn residuals(
        &mut self,
        states: &[L::Vector],
        width: usize,
        residuals: &mut [Quad<L>; STRETCH],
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
            if width > 4 {
                (SPARE - 3..=SPARE).for_each(|ahead| prefetch(at.rows, at.leaf(ahead) * width, width));
            }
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

/// One batch of a pass.
struct Batch<'a, L: Lanes, Pass> {
    pass: &'a mut Pass,
    states: &'a [L::Vector],
    adjoints: &'a mut [L::Vector],
}

/// The pass that only goes down the tree. It writes the residuals, if there is room for them.
pub(super) struct Forward<'a, L: Lanes> {
    pub(super) entries: Entries<'a, L>,
    pub(super) residuals: &'a mut [f64],
}

impl<L: Lanes> Leaves<L> for Forward<'_, L> {
    #[inline(always)]
    fn visit(&mut self, lanes: L, states: &[L::Vector], adjoints: &mut [L::Vector]) -> f64 {
        self.entries.fiber = 0;
        run_at_width(lanes, self.entries.width, Batch::<L, Self> { pass: self, states, adjoints })
    }
}

impl<L: Lanes> RowLoop for Batch<'_, L, Forward<'_, L>> {
    type Output = f64;

    #[inline(always)]
    fn run<const WIDTH: usize>(self, width: usize) -> f64 {
        let (Forward { entries, residuals: all }, mut total) = (self.pass, 0.0);
        let (quad, mut residuals) = (entries.lanes.quad(), [entries.lanes.quad().zero(); STRETCH]);
        while entries.fiber * width < self.states.len() {
            let mut first = entries.first;
            let (fours, squares) = entries.residuals(self.states, width, &mut residuals);
            total += squares;
            if !all.is_empty() {
                for (four, &residuals) in fours.iter().zip(&residuals) {
                    // What is written for the next fiber's entries is written again in their turn.
                    quad.store(&mut all[first..], residuals);
                    first += four.entries();
                }
            }
        }
        total
    }
}

/// The pass that goes down the tree and back up.
pub(super) struct Backward<'a, L: Lanes> {
    entries: Entries<'a, L>,
    /// The gradient of the leaf mode's rows from `first_row` on, or nothing if it is not wanted.
    gradient: &'a mut [L::Vector],
    first_row: usize,
}

impl<'a, L: Lanes> Backward<'a, L> {
    pub(super) fn new(
        lanes: L,
        tree: &'a FiberTree,
        tensor: &'a Packed<'_>,
        targets: &'a [f64],
        (first_row, gradient): (usize, &'a mut [L::Vector]),
    ) -> Self {
        let (entries, span) = (Entries::new(lanes, tree, tensor, targets), &tree.spans[tree.layout.leaf()]);
        let covers_span = first_row <= span.start && (span.end - first_row) * entries.width <= gradient.len();
        assert!(gradient.is_empty() || covers_span, "a gradient has a row for every index");
        Self { entries, gradient, first_row }
    }
}

impl<L: Lanes> Leaves<L> for Backward<'_, L> {
    const BACKWARD: bool = true;

    #[inline(always)]
    fn visit(&mut self, lanes: L, states: &[L::Vector], adjoints: &mut [L::Vector]) -> f64 {
        self.entries.fiber = 0;
        run_at_width(lanes, self.entries.width, Batch::<L, Self> { pass: self, states, adjoints })
    }
}

/// For each entry, with w its fiber's state and v its leaf's row: s = ⟨w, v⟩ − r, ∇w += s·v, ∇v += s·w.
impl<L: Lanes> RowLoop for Batch<'_, L, Backward<'_, L>> {
    type Output = f64;

    #[inline(always)]
    #[allow(clippy::needless_range_loop, reason = "constant ranges unroll at every level of optimisation")]
    fn run<const WIDTH: usize>(self, width: usize) -> f64 {
        let Self { pass: Backward { entries, gradient, first_row }, states, adjoints } = self;
        assert_eq!(states.len(), adjoints.len(), "every state has an adjoint");
        let (lanes, is_wanted, row_zero) =
            (entries.lanes, !gradient.is_empty(), gradient.as_mut_ptr().wrapping_sub(*first_row * width));
        let (mut residuals, mut total) = ([lanes.quad().zero(); STRETCH], 0.0);
        // A short adjoint is carried in registers, and multiplied by zero where a fiber ends. Knowing the two
        // factors, the compiler would choose between them by a branch.
        let kept = [L::Real::of(1.0), L::Real::of(0.0)];
        let (mut carried, kept) = ([lanes.zero(); WIDTH], black_box(&kept));
        if WIDTH == 0 {
            adjoints.fill(lanes.zero());
        }
        while entries.fiber * width < states.len() {
            let mut at = *entries;
            let (fours, squares) = entries.residuals(states, width, &mut residuals);
            total += squares;
            for (&four, s) in fours.iter().zip(bytemuck::cast_slice::<_, L::Real>(&residuals).as_chunks::<4>().0) {
                let s = [lanes.splat(s[0]), lanes.splat(s[1]), lanes.splat(s[2]), lanes.splat(s[3])];
                let rows = [at.row(0, width), at.row(1, width), at.row(2, width), at.row(3, width)];
                let (leaves, own) =
                    ([at.leaf(0), at.leaf(1), at.leaf(2), at.leaf(3)], at.fiber * width..(at.fiber + 1) * width);
                // SAFETY: `residuals` gave only fours whose fiber has a state, and there are as many adjoints.
                let (state, adjoint) = unsafe { (states.get_unchecked(own.clone()), adjoints.get_unchecked_mut(own)) };
                let held: [L::Vector; WIDTH] = *state.first_chunk().expect("a state is as long as its width");
                for (j, adjoint) in adjoint.iter_mut().enumerate() {
                    let half = lanes.mul_add(s[0], rows[0][j], lanes.mul(s[1], rows[1][j]));
                    let term = lanes.mul_add(s[2], rows[2][j], lanes.mul_add(s[3], rows[3][j], half));
                    *adjoint = lanes.add(if WIDTH == 0 { *adjoint } else { carried[j] }, term);
                    if WIDTH > 0 {
                        carried[j] = lanes.mul(*adjoint, lanes.splat(kept[usize::from(four.ends_fiber())]));
                    }
                }
                if is_wanted {
                    for k in 0..4 {
                        // SAFETY: the leaf lies in the tree's span, which `new` has checked against the gradient.
                        let sums =
                            unsafe { std::slice::from_raw_parts_mut(row_zero.wrapping_add(leaves[k] * width), width) };
                        add_scaled(lanes, sums, s[k], if WIDTH == 0 { state } else { &held });
                    }
                }
                at.pass(four);
            }
        }
        total
    }
}

/// The pass that stops above the leaves. It fills `vectors` with the fibers' states.
pub(super) struct FiberVectors<'a, L: Lanes> {
    pub(super) vectors: &'a mut [L::Vector],
}

impl<L: Lanes> Leaves<L> for FiberVectors<'_, L> {
    fn visit(&mut self, _: L, states: &[L::Vector], _: &mut [L::Vector]) -> f64 {
        self.vectors.split_off_mut(..states.len()).expect("there is room for every fiber").copy_from_slice(states);
        0.0
    }
}
