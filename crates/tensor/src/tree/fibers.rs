//! The last level of the walk, where a fiber's state is small.
//!
//! A parent often has only a few fibers, too little work for a matrix product. So a batch here takes the fibers of
//! several parents, and each fiber's state is made in registers.

use super::leaves::Leaves;
use super::stage::{BATCH, LevelBuffers};
use super::sums::GradientRows;
use super::{FiberTree, Packed};
use crate::lanes::{Lanes, Quad, add_scaled, products, row, row_mut};

/// The fibers under consecutive parents, which have the given states and adjoints.
pub(super) struct SmallFibers<'a, 't, L: Lanes, P> {
    pub(super) lanes: L,
    pub(super) tree: &'a FiberTree,
    pub(super) tensor: &'a Packed<'a>,
    /// Parent k has the fibers `starts[k]..starts[k + 1]`.
    pub(super) starts: &'a [u32],
    pub(super) states: &'a [L::Vector],
    pub(super) adjoints: &'a mut [L::Vector],
    pub(super) stage: &'a mut LevelBuffers<'t>,
    pub(super) leaves: &'a mut P,
}

impl<L: Lanes, P: Leaves<L>> SmallFibers<'_, '_, L, P> {
    /// Visits the fibers, and gives the sum of their squared residuals.
    #[inline(never)]
    pub(super) fn visit(self) -> f64 {
        self.lanes.vectorize(
            #[inline(always)]
            || match (self.tensor.leaf_width, self.tensor.parts()) {
                (1, 1) => self.each::<1, 1>(),
                (2, 1) => self.each::<2, 2>(),
                (3, 1) => self.each::<3, 3>(),
                (1, _) if const { !P::BACKWARD } => self.each::<1, 2>(),
                (2, _) if const { !P::BACKWARD } => self.each::<2, 4>(),
                (3, _) if const { !P::BACKWARD } => self.each::<3, 6>(),
                _ => unreachable!("a small state has at most three vectors, and a gradient has no direction"),
            },
        )
    }

    /// A state has `WIDTH` vectors, and `WHOLE` with its derivative.
    #[inline(always)]
    #[allow(clippy::needless_range_loop, reason = "constant ranges unroll at every level of optimisation")]
    fn each<const WIDTH: usize, const WHOLE: usize>(self) -> f64 {
        let Self { lanes, tree, starts, states, adjoints, stage, leaves, .. } = self;
        let indices = &tree.levels[tree.levels.len() - 1].indices;
        let (rank, padded, parts) = (stage.factor.columns(), stage.row_width * L::COUNT, WHOLE / WIDTH);
        let (parents, parent_adjoints) = (states.as_chunks::<WIDTH>().0, adjoints.as_chunks_mut::<WIDTH>().0);
        let (mut states, mut adjoints) = ([[lanes.zero(); WHOLE]; BATCH], [[lanes.zero(); WIDTH]; BATCH]);
        let (mut parent, mut parent_of, mut total) = (0, [0; BATCH], 0.0);
        let end = starts[starts.len() - 1] as usize;
        for first in (starts[0] as usize..end).step_by(BATCH) {
            let own = &indices[first..end.min(first + BATCH)];
            stage.gather(lanes, indices, first..first + own.len());
            let rows = stage.coefficients.get::<L::Real>().chunks_exact(parts * padded).take(own.len());
            for (fiber, ((row_of_fiber, state), own_parent)) in
                (first..).zip(rows.clone().zip(&mut states).zip(&mut parent_of))
            {
                // Every parent has a fiber.
                parent += usize::from(fiber == starts[parent + 1] as usize);
                *own_parent = parent;
                let (parent_state, derivative) = row(parents, parent, parts * rank).split_at(rank);
                let (own, of_direction) = row_of_fiber.split_at(padded);
                state[..WIDTH].copy_from_slice(&combination(lanes, own, parent_state));
                if parts == 2 {
                    // The product rule: U · derivative + η · state.
                    let terms = [combination(lanes, own, derivative), combination(lanes, of_direction, parent_state)];
                    for j in 0..WIDTH {
                        state[WHOLE - WIDTH + j] = lanes.add(terms[0][j], terms[1][j]);
                    }
                }
            }
            total += leaves.visit(lanes, states[..own.len()].as_flattened(), adjoints[..own.len()].as_flattened_mut());
            if !P::BACKWARD {
                continue;
            }
            let (first_row, gradient) = GradientRows::parts::<Quad<L>>(stage.gradient.as_mut());
            for (((&index, own), adjoint), &parent) in own.iter().zip(rows).zip(&adjoints).zip(&parent_of) {
                let sums = if gradient.is_empty() {
                    &mut []
                } else {
                    row_mut(gradient, index as usize - first_row, padded / 4)
                };
                let (state, its_adjoint) = (row(parents, parent, rank), row_mut(parent_adjoints, parent, rank));
                send_up(lanes, *adjoint, own, state, its_adjoint, sums);
            }
        }
        total
    }
}

/// Σ cₖ·rowₖ, with two sums in flight, since one would wait on its own latency.
#[inline(always)]
fn combination<L: Lanes, const WIDTH: usize>(
    lanes: L,
    coefficients: &[L::Real],
    rows: &[[L::Vector; WIDTH]],
) -> [L::Vector; WIDTH] {
    let (pairs, odd) = rows.as_chunks::<2>();
    let (mut even_sums, mut odd_sums) = ([lanes.zero(); WIDTH], [lanes.zero(); WIDTH]);
    for ([a, b], c) in pairs.iter().zip(coefficients.as_chunks::<2>().0) {
        for j in 0..WIDTH {
            even_sums[j] = lanes.mul_add(lanes.splat(c[0]), a[j], even_sums[j]);
            odd_sums[j] = lanes.mul_add(lanes.splat(c[1]), b[j], odd_sums[j]);
        }
    }
    for j in 0..WIDTH {
        if let [last] = odd {
            even_sums[j] = lanes.mul_add(lanes.splat(coefficients[rows.len() - 1]), last[j], even_sums[j]);
        }
        even_sums[j] = lanes.add(even_sums[j], odd_sums[j]);
    }
    even_sums
}

/// Adds a fiber's share to its parent's adjoint, U[fiber, k] · adjoint, and to the `sums` of its own row, if there
/// are any: ∇U[fiber, k] = ⟨state(parent)[k, :], adjoint⟩.
#[inline(always)]
#[allow(clippy::needless_range_loop, reason = "constant ranges unroll at every level of optimisation")]
fn send_up<L: Lanes, const WIDTH: usize>(
    lanes: L,
    adjoint: [L::Vector; WIDTH],
    coefficients: &[L::Real],
    parent: &[[L::Vector; WIDTH]],
    parent_adjoint: &mut [[L::Vector; WIDTH]],
    sums: &mut [Quad<L>],
) {
    let coefficients = coefficients.as_chunks::<4>().0;
    let mut four_rows = std::convert::identity(
        #[inline(always)]
        |number: usize, states: &[[L::Vector; WIDTH]], adjoints: &mut [[L::Vector; WIDTH]]| {
            let (coefficients, mut terms) = (&coefficients[number], [lanes.zero(); 4]);
            for k in 0..4 {
                if let (Some(state), Some(sums)) = (states.get(k), adjoints.get_mut(k)) {
                    terms[k] = products(lanes, state, &adjoint);
                    add_scaled(lanes, sums, lanes.splat(coefficients[k]), &adjoint);
                }
            }
            if let Some(sum) = sums.get_mut(number) {
                *sum = lanes.quad().add(*sum, lanes.sums(terms));
            }
        },
    );
    let ((states, last_states), (adjoints, last_adjoints)) =
        (parent.as_chunks::<4>(), parent_adjoint.as_chunks_mut::<4>());
    for (number, (states, adjoints)) in states.iter().zip(adjoints).enumerate() {
        four_rows(number, states, adjoints);
    }
    if !last_states.is_empty() {
        four_rows(states.len(), last_states, last_adjoints);
    }
}
