//! What each pass does at the bottom of the tree, where the work is for each entry.

use std::ops::Range;

use pulp::{Simd, WithSimd};

use super::simd::{Aligned, RowLoop, add_scaled, dot, in_registers, prefetch, row, row_mut, run_at_width};
use super::walk::{Leaves, walk};
use super::{FiberTree, LOOKAHEAD, Packed};
use crate::tensor::Dense;

/// One tree's share of ‖S‖² and of the gradient of ½‖S‖², where S = P_Ω(X − R).
pub(crate) struct Gradient {
    pub(crate) squared_error: f64,
    pub(crate) core: Dense,
    /// For each mode, the first row that the tree touches and the gradient's rows from there on.
    pub(crate) factors: Vec<(usize, Vec<f64>)>,
}

/// A batch of fibers.
struct Fibers<'a, S: Simd> {
    simd: S,
    tree: &'a FiberTree,
    starts: &'a [u32],
    states: &'a [S::f64s],
}

impl<'a, S: Simd> Fibers<'a, S> {
    /// Each fiber's entries and state.
    #[inline(always)]
    fn each(&self, width: usize) -> impl Iterator<Item = (Range<usize>, &'a [S::f64s])> {
        self.starts.windows(2).map(|ends| ends[0] as usize..ends[1] as usize).zip(self.states.chunks_exact(width))
    }

    /// For each of `entries`: its position, its row within the leaf mode's span, and the row to prefetch.
    #[inline(always)]
    fn leaves(&self, entries: Range<usize>) -> impl Iterator<Item = (usize, usize, usize)> {
        let (now, later) = (&self.tree.leaves[entries.clone()], &self.tree.leaves[LOOKAHEAD..][entries.clone()]);
        entries.zip(now.iter().zip(later)).map(|(entry, (&now, &later))| (entry, now as usize, later as usize))
    }
}

/// Takes the value of each entry in turn. The running `sum` is the caller's, so that it stays in a register.
pub(super) trait Sink {
    fn take(&mut self, entry: usize, value: f64, sum: &mut f64);
}

impl Sink for Vec<f64> {
    #[inline(always)]
    fn take(&mut self, _: usize, value: f64, _: &mut f64) {
        self.push(value);
    }
}

/// Sums the squared differences from these targets.
impl Sink for &[f64] {
    #[inline(always)]
    fn take(&mut self, entry: usize, value: f64, sum: &mut f64) {
        *sum += (value - self.get(entry).unwrap_or(&0.0)).powi(2);
    }
}

/// The pass that only goes down the tree. It gives the sink's sum.
pub(super) struct Forward<'a, K> {
    pub(super) tree: &'a FiberTree,
    pub(super) tensor: &'a Packed<'a>,
    pub(super) sink: &'a mut K,
    pub(super) sum: f64,
}

impl<K: Sink> WithSimd for Forward<'_, K> {
    type Output = f64;

    fn with_simd<S: Simd>(mut self, simd: S) -> f64 {
        walk(simd, self.tree, self.tensor, &mut self);
        self.sum
    }
}

impl<S: Simd, K: Sink> Leaves<S> for Forward<'_, K> {
    #[inline(always)]
    fn visit(&mut self, simd: S, starts: &[u32], states: &[S::f64s], _: &mut [S::f64s]) {
        let width = self.tensor.parts() * self.tensor.padded_rank / S::F64_LANES;
        run_at_width(simd, width, (Fibers { simd, tree: self.tree, starts, states }, self));
    }
}

impl<S: Simd, K: Sink> RowLoop for (Fibers<'_, S>, &mut Forward<'_, K>) {
    #[inline(always)]
    fn run<const WIDTH: usize>(self, width: usize) {
        let (fibers, pass) = self;
        let rows = &pass.tensor.leaf_rows.get::<S::f64s>()[pass.tree.leaf_span().start * width..];
        let mut sum = 0.0;
        for (entries, state) in fibers.each(width) {
            let copy = in_registers::<_, WIDTH>(state);
            let state = if WIDTH > 0 { &copy[..] } else { state };
            for (entry, leaf, later) in fibers.leaves(entries) {
                prefetch(rows, later * width, width);
                pass.sink.take(entry, dot(fibers.simd, state, row(rows, leaf, width)), &mut sum);
            }
        }
        pass.sum += sum;
    }
}

/// The pass that goes down the tree and back up.
pub(super) struct Backward<'a> {
    pub(super) tree: &'a FiberTree,
    pub(super) tensor: &'a Packed<'a>,
    pub(super) targets: &'a [f64],
}

/// What [`Backward`] sums at the leaves.
struct LeafSums<'a> {
    pass: Backward<'a>,
    squared_error: f64,
    /// Each row of the leaf factor's span, followed by its gradient, so that they share cache lines.
    rows: Aligned,
}

impl WithSimd for Backward<'_> {
    type Output = Gradient;

    fn with_simd<S: Simd>(self, simd: S) -> Gradient {
        let (tree, tensor) = (self.tree, self.tensor);
        let (modes, span, padded) = (tree.layout.modes(), tree.leaf_span(), tensor.padded_rank);
        let mut rows = Aligned::zeros(2 * span.len() * padded);
        let own = tensor.leaf_rows.get::<f64>()[span.start * padded..span.end * padded].chunks_exact(padded);
        rows.get_mut::<f64>()
            .chunks_exact_mut(2 * padded)
            .zip(own)
            .for_each(|(both, own)| both[..padded].copy_from_slice(own));
        let mut sums = LeafSums { pass: self, squared_error: 0.0, rows };
        let (core, stages) = walk(simd, tree, tensor, &mut sums);

        let of_leaves = tensor
            .unpadded(sums.rows.get::<f64>().chunks_exact(2 * padded).take(span.len()).map(|both| &both[padded..]));
        let by_level = stages.into_iter().map(|stage| stage.gradient).chain([of_leaves]);
        let (mut factors, mut levels) = (vec![Default::default(); modes.len()], vec![0; modes.len()]);
        for (level, (&mode, rows)) in modes.iter().zip(by_level).enumerate() {
            (factors[mode], levels[mode]) = ((tree.spans[mode].start, rows), level);
        }
        let shape = modes.iter().map(|&mode| tensor.point.rank()[mode]).collect();
        let core = Dense::new(shape, tensor.unpadded(core.get::<f64>()[..tensor.core_length].chunks_exact(padded)));
        Gradient { squared_error: sums.squared_error, core: core.permuted(&levels), factors }
    }
}

impl<S: Simd> Leaves<S> for LeafSums<'_> {
    const BACKWARD: bool = true;

    #[inline(always)]
    fn visit(&mut self, simd: S, starts: &[u32], states: &[S::f64s], adjoints: &mut [S::f64s]) {
        let Backward { tree, tensor, .. } = self.pass;
        run_at_width(simd, tensor.padded_rank / S::F64_LANES, (Fibers { simd, tree, starts, states }, adjoints, self));
    }
}

/// For each entry, with w its fiber's state and v its leaf's row: s = ⟨w, v⟩ − r, ∇w += s·v, ∇v += s·w.
impl<S: Simd> RowLoop for (Fibers<'_, S>, &mut [S::f64s], &mut LeafSums<'_>) {
    #[inline(always)]
    fn run<const WIDTH: usize>(self, width: usize) {
        let (fibers, adjoints, sums) = self;
        let (simd, targets, rows) = (fibers.simd, sums.pass.targets, sums.rows.get_mut::<S::f64s>());
        let mut squared_error = 0.0;
        for ((entries, state), adjoint) in fibers.each(width).zip(adjoints.chunks_exact_mut(width)) {
            let (state_copy, mut adjoint_copy) = (in_registers::<_, WIDTH>(state), in_registers::<_, WIDTH>(adjoint));
            let (state, sum) =
                if WIDTH > 0 { (&state_copy[..], &mut adjoint_copy[..]) } else { (state, &mut *adjoint) };
            for (entry, leaf, later) in fibers.leaves(entries) {
                prefetch(rows, later * 2 * width, 2 * width);
                let (leaf_row, leaf_gradient) = row_mut(rows, leaf, 2 * width).split_at_mut(width);
                let residual = dot(simd, state, leaf_row) - targets.get(entry).unwrap_or(&0.0);
                squared_error += residual * residual;
                add_scaled(simd, sum, simd.splat_f64s(residual), leaf_row);
                add_scaled(simd, leaf_gradient, simd.splat_f64s(residual), state);
            }
            adjoint[..WIDTH].copy_from_slice(&adjoint_copy);
        }
        sums.squared_error += squared_error;
    }
}

/// The pass that stops above the leaves.
pub(super) struct FiberVectors<'a> {
    pub(super) tree: &'a FiberTree,
    pub(super) tensor: &'a Packed<'a>,
    pub(super) vectors: Vec<f64>,
}

impl WithSimd for FiberVectors<'_> {
    type Output = Vec<f64>;

    fn with_simd<S: Simd>(mut self, simd: S) -> Vec<f64> {
        walk(simd, self.tree, self.tensor, &mut self);
        self.vectors
    }
}

impl<S: Simd> Leaves<S> for FiberVectors<'_> {
    fn visit(&mut self, _: S, starts: &[u32], states: &[S::f64s], _: &mut [S::f64s]) {
        let rank = self.tensor.point.rank()[self.tensor.layout.leaf()];
        let rows = bytemuck::cast_slice::<_, f64>(states).chunks(self.tensor.padded_rank);
        rows.take(starts.len() - 1).for_each(|row| self.vectors.extend_from_slice(&row[..rank]));
    }
}
