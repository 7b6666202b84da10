//! What the passes that only go down the tree do with a batch of fibers.

use super::cursor::{Cursor, STRETCH};
use super::leaves::Leaves;
use crate::lanes::{Lanes, RowLoop, prefetch, run_at_width};

/// How many entries ahead a long row is prefetched. The loop runs so far ahead that short rows need none.
const LOOKAHEAD: usize = 12;

/// The pass that finds the residuals. It writes them, if there is room.
pub(super) struct Forward<'a, L: Lanes> {
    pub(super) cursor: Cursor<'a, L>,
    pub(super) residuals: &'a mut [f64],
}

impl<L: Lanes> Leaves<L> for Forward<'_, L> {
    #[inline(always)]
    fn visit(&mut self, lanes: L, states: &[L::Vector], _: &mut [L::Vector]) -> f64 {
        self.cursor.fiber = 0;
        run_at_width(lanes, self.cursor.width, (self, states))
    }
}

impl<L: Lanes> RowLoop for (&mut Forward<'_, L>, &[L::Vector]) {
    type Output = f64;

    #[inline(always)]
    fn run<const WIDTH: usize>(self, width: usize) -> f64 {
        let (Forward { cursor, residuals: all }, states) = self;
        let quad = cursor.lanes.quad();
        let (mut residuals, mut total) = ([quad.zero(); STRETCH], 0.0);
        while cursor.fiber * width < states.len() {
            let mut first = cursor.first;
            let (fours, squares) = cursor.residuals(
                states,
                width,
                &mut residuals,
                #[inline(always)]
                |at| {
                    if width > 4 {
                        (0..4).for_each(|k| prefetch(at.rows, at.leaf(LOOKAHEAD + k) * width, width));
                    }
                },
            );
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
