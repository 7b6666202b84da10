//! The orthonormal cosine transform (DCT-II) and its inverse, of many fibers at once.
//!
//! Each SIMD lane holds two fibers, as the real and the imaginary part of one complex sequence z. With
//! its even entries first and its odd ones reversed after them, z has a Fourier transform Z from which
//!
//! ```text
//! X[k] = cₖ(wₖZ[k] + w̄ₖZ[n − k])/2,    wₖ = e^(−iπk/2n)
//! ```
//!
//! (Makhoul, 1980), where cₖ normalises. The inverse is the transpose of these steps. A library's
//! transform works along one fiber, so it would need the tensor transposed for every mode but the last.

use std::f64::consts::PI;

use faer::prelude::ReborrowMut;
use faer::{MatMut, MatRef};
use pulp::{Arch, Simd, WithSimd};

use super::registers::transposed;

/// The radices of the Fourier transform, in the order in which they are used.
const RADICES: [usize; 4] = [4, 2, 3, 5];

/// The tables for one length, which has no prime factor above 5.
#[derive(Debug)]
pub struct Cosines {
    /// e^(−2πik/n).
    roots: Vec<[f32; 2]>,
    /// cₖwₖ/2.
    turns: Vec<[f32; 2]>,
    radices: Vec<usize>,
    /// Where each entry of a fiber goes before the Fourier transform.
    folded: Vec<u32>,
    /// Where that transform, which works in place, leaves each frequency.
    scrambled: Vec<u32>,
    /// `scrambled` of `folded`.
    unfolded: Vec<u32>,
    natural: Vec<u32>,
}

/// The radices whose product is `size`, if there are any.
fn radices(mut size: usize) -> Option<Vec<usize>> {
    let mut radices = Vec::new();
    for radix in RADICES {
        while size.is_multiple_of(radix) {
            radices.push(radix);
            size /= radix;
        }
    }
    (size == 1).then_some(radices)
}

/// Entry `index` of cosine `frequency`, among `size`.
pub fn cosine(size: usize, index: usize, frequency: usize) -> f64 {
    amplitude(size, frequency) * (PI * frequency as f64 * (index as f64 + 0.5) / size as f64).cos()
}

fn amplitude(size: usize, frequency: usize) -> f64 {
    (if frequency == 0 { 1.0 } else { 2.0 } / size as f64).sqrt()
}

impl Cosines {
    /// The least length from `size` on that has a fast transform.
    pub fn fast_length(size: usize) -> usize {
        (size.max(1)..).find(|&length| radices(length).is_some()).expect("there is always a power of two")
    }

    pub fn new(size: usize) -> Self {
        let radices = radices(size).expect("the length has been made a fast one");
        let polar = |length: f64, angle: f64| [(length * angle.cos()) as f32, (length * angle.sin()) as f32];
        let digits_reversed = |frequency: usize| {
            let place = |(rest, span, place): (usize, usize, usize), radix: &usize| {
                (rest / radix, span / radix, place + rest % radix * (span / radix))
            };
            radices.iter().fold((frequency, size, 0), place).2 as u32
        };
        let scrambled: Vec<u32> = (0..size).map(digits_reversed).collect();
        let folded: Vec<u32> = (0..size).map(|k| if k % 2 == 0 { k / 2 } else { size - 1 - k / 2 } as u32).collect();
        Self {
            roots: (0..size).map(|k| polar(1.0, -2.0 * PI * k as f64 / size as f64)).collect(),
            turns: (0..size).map(|k| polar(amplitude(size, k) / 2.0, -PI * k as f64 / (2 * size) as f64)).collect(),
            unfolded: folded.iter().map(|&slot| scrambled[slot as usize]).collect(),
            natural: (0..size as u32).collect(),
            radices,
            folded,
            scrambled,
        }
    }

    /// The leading coefficients of each column of `fibers`.
    pub fn analyse(&self, fibers: MatRef<'_, f32>, coefficients: MatMut<'_, f32>) {
        Arch::new().dispatch(Pass { tables: self, from: fibers, to: coefficients, inverse: false });
    }

    /// The fibers that have these leading `coefficients`, and zeros after them.
    pub fn synthesise(&self, coefficients: MatRef<'_, f32>, fibers: MatMut<'_, f32>) {
        Arch::new().dispatch(Pass { tables: self, from: coefficients, to: fibers, inverse: true });
    }
}

/// A complex number in each lane.
type Complex<S> = [<S as Simd>::f32s; 2];

struct Pass<'a, 'b> {
    tables: &'a Cosines,
    from: MatRef<'a, f32>,
    to: MatMut<'b, f32>,
    inverse: bool,
}

impl WithSimd for Pass<'_, '_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Cosines { turns, folded, scrambled, unfolded, natural, .. } = self.tables;
        let (size, batches, zero) =
            (turns.len(), self.from.ncols().div_ceil(2 * S::F32_LANES), [simd.splat_f32s(0.0); 2]);
        // A spare value after each batch keeps the batches from competing for the same sets of the cache.
        let (mut panel, mut scratch) = (vec![zero; batches * (size + 1)], vec![zero; size]);
        let conjugate = |[real, imaginary]: [f32; 2]| [real, -imaginary];
        load::<S>(self.from, &mut panel, if self.inverse { natural } else { folded });
        for values in panel.chunks_exact_mut(size + 1) {
            let values = &mut values[..size];
            if self.inverse {
                values[0] = scale(simd, values[0], 2.0 * turns[0][0]);
                for k in 1..size / 2 + 1 {
                    let (own, mirrored) = (values[k], values[size - k]);
                    values[k] = add(simd, turn(simd, own, turns[k]), turn(simd, mirrored, conjugate(turns[size - k])));
                    values[size - k] =
                        add(simd, turn(simd, mirrored, turns[size - k]), turn(simd, own, conjugate(turns[k])));
                }
                fourier(simd, self.tables, values);
            } else {
                scratch.copy_from_slice(values);
                fourier(simd, self.tables, &mut scratch);
                for k in 0..self.to.nrows() {
                    let (own, mirrored) = (scrambled[k], scrambled[if k == 0 { 0 } else { size - k }]);
                    let mirrored = turn(simd, scratch[mirrored as usize], conjugate(turns[k]));
                    values[k] = add(simd, turn(simd, scratch[own as usize], turns[k]), mirrored);
                }
            }
        }
        store::<S>(&panel, if self.inverse { unfolded } else { natural }, self.to);
    }
}

/// Copies row k of `from` to place `slots[k]` of the batches in `panel`, a column to a lane.
#[inline(always)]
fn load<S: Simd>(from: MatRef<'_, f32>, panel: &mut [Complex<S>], slots: &[u32]) {
    let (lanes, panel): (usize, &mut [f32]) = (2 * S::F32_LANES, bytemuck::cast_slice_mut(panel));
    let (batch, slots) = ((slots.len() + 1) * lanes, &slots[..from.nrows()]);
    if let Some(from) = from.try_as_row_major() {
        for (row, &slot) in slots.iter().enumerate() {
            let (whole, mut place) = (from.row(row).as_slice().chunks_exact(lanes), slot as usize * lanes);
            let rest = whole.remainder();
            for values in whole {
                panel[place..][..lanes].copy_from_slice(values);
                place += batch;
            }
            rest.iter().enumerate().for_each(|(lane, &value)| panel[place + lane] = value);
        }
        return;
    }
    let from = from.try_as_col_major().expect("fibers or their entries are contiguous");
    let place = |column: usize| column / lanes * batch + column % lanes;
    let squared = if lanes.is_multiple_of(4) { from.ncols() / 4 * 4 } else { 0 };
    for first in (0..squared).step_by(4) {
        let [a, b, c, d] = [0, 1, 2, 3].map(|k| from.col(first + k).as_slice().as_chunks::<4>().0);
        let panel = panel[place(first)..].as_chunks_mut::<4>().0;
        for ((((slots, a), b), c), d) in slots.as_chunks::<4>().0.iter().zip(a).zip(b).zip(c).zip(d) {
            for (&slot, row) in slots.iter().zip(transposed([*a, *b, *c, *d])) {
                panel[slot as usize * (lanes / 4)] = row;
            }
        }
    }
    for column in 0..from.ncols() {
        let done = if column < squared { slots.len() / 4 * 4 } else { 0 };
        for (&value, &slot) in from.col(column).as_slice()[done..].iter().zip(&slots[done..]) {
            panel[place(column) + slot as usize * lanes] = value;
        }
    }
}

/// The reverse of [`load`].
#[inline(always)]
fn store<S: Simd>(panel: &[Complex<S>], slots: &[u32], mut to: MatMut<'_, f32>) {
    let (lanes, panel): (usize, &[f32]) = (2 * S::F32_LANES, bytemuck::cast_slice(panel));
    let (batch, slots) = ((slots.len() + 1) * lanes, &slots[..to.nrows()]);
    if let Some(mut to) = to.rb_mut().try_as_row_major_mut() {
        for (row, &slot) in slots.iter().enumerate() {
            let (mut whole, mut place) =
                (to.rb_mut().row_mut(row).as_slice_mut().chunks_exact_mut(lanes), slot as usize * lanes);
            for values in &mut whole {
                values.copy_from_slice(&panel[place..][..lanes]);
                place += batch;
            }
            whole.into_remainder().iter_mut().enumerate().for_each(|(lane, value)| *value = panel[place + lane]);
        }
        return;
    }
    let to = to.try_as_col_major_mut().expect("fibers or their entries are contiguous");
    let mut columns: Vec<&mut [f32]> = to.col_iter_mut().map(|column| column.as_slice_mut()).collect();
    let place = |column: usize| column / lanes * batch + column % lanes;
    let squared = if lanes.is_multiple_of(4) { columns.len() / 4 * 4 } else { 0 };
    for (first, four) in (0..).step_by(4).zip(columns[..squared].as_chunks_mut::<4>().0) {
        let [a, b, c, d] = four.each_mut().map(|column| column.as_chunks_mut::<4>().0);
        let panel = panel[place(first)..].as_chunks::<4>().0;
        for ((((slots, a), b), c), d) in slots.as_chunks::<4>().0.iter().zip(a).zip(b).zip(c).zip(d) {
            let row = |k: usize| panel[slots[k] as usize * (lanes / 4)];
            [*a, *b, *c, *d] = transposed([row(0), row(1), row(2), row(3)]);
        }
    }
    for (column, values) in columns.into_iter().enumerate() {
        let done = if column < squared { slots.len() / 4 * 4 } else { 0 };
        for (value, &slot) in values[done..].iter_mut().zip(&slots[done..]) {
            *value = panel[place(column) + slot as usize * lanes];
        }
    }
}

/// The Fourier transform in place, by decimation in frequency.
#[inline(always)]
fn fourier<S: Simd>(simd: S, tables: &Cosines, values: &mut [Complex<S>]) {
    let mut span = values.len();
    for &radix in &tables.radices {
        let (gap, step) = (span / radix, values.len() / span);
        for block in values.chunks_exact_mut(span) {
            for j in 0..gap {
                let root = |output: usize| tables.roots[output * j * step];
                let (a, b) = (block[j], block[j + gap]);
                match radix {
                    2 => (block[j], block[j + gap]) = (add(simd, a, b), turn(simd, subtract(simd, a, b), root(1))),
                    3 => {
                        let c = block[j + 2 * gap];
                        let sum = add(simd, b, c);
                        let odd = scale(simd, subtract(simd, b, c), 0.866_025_4);
                        let [first, second] = quarter_turns(simd, add(simd, a, scale(simd, sum, -0.5)), odd);
                        block[j] = add(simd, a, sum);
                        block[j + gap] = turn(simd, first, root(1));
                        block[j + 2 * gap] = turn(simd, second, root(2));
                    }
                    4 => {
                        let (c, d) = (block[j + 2 * gap], block[j + 3 * gap]);
                        let (even, odd) = (add(simd, a, c), add(simd, b, d));
                        let [first, third] = quarter_turns(simd, subtract(simd, a, c), subtract(simd, b, d));
                        block[j] = add(simd, even, odd);
                        block[j + gap] = turn(simd, first, root(1));
                        block[j + 2 * gap] = turn(simd, subtract(simd, even, odd), root(2));
                        block[j + 3 * gap] = turn(simd, third, root(3));
                    }
                    _ => {
                        // The cosines and sines of a fifth and of two fifths of a turn.
                        let ([c1, c2], [s1, s2]) = ([0.309_017, -0.809_017], [0.951_056_54, 0.587_785_24]);
                        let (c, d, e) = (block[j + 2 * gap], block[j + 3 * gap], block[j + 4 * gap]);
                        let (sums, differences) =
                            ([add(simd, b, e), add(simd, c, d)], [subtract(simd, b, e), subtract(simd, c, d)]);
                        let [first, fourth] = quarter_turns(
                            simd,
                            add(simd, a, mix(simd, sums, [c1, c2])),
                            mix(simd, differences, [s1, s2]),
                        );
                        let [second, third] = quarter_turns(
                            simd,
                            add(simd, a, mix(simd, sums, [c2, c1])),
                            mix(simd, differences, [s2, -s1]),
                        );
                        block[j] = add(simd, a, add(simd, sums[0], sums[1]));
                        block[j + gap] = turn(simd, first, root(1));
                        block[j + 2 * gap] = turn(simd, second, root(2));
                        block[j + 3 * gap] = turn(simd, third, root(3));
                        block[j + 4 * gap] = turn(simd, fourth, root(4));
                    }
                }
            }
        }
        span = gap;
    }
}

#[inline(always)]
fn add<S: Simd>(simd: S, a: Complex<S>, b: Complex<S>) -> Complex<S> {
    [simd.add_f32s(a[0], b[0]), simd.add_f32s(a[1], b[1])]
}

#[inline(always)]
fn subtract<S: Simd>(simd: S, a: Complex<S>, b: Complex<S>) -> Complex<S> {
    [simd.sub_f32s(a[0], b[0]), simd.sub_f32s(a[1], b[1])]
}

#[inline(always)]
fn scale<S: Simd>(simd: S, a: Complex<S>, factor: f32) -> Complex<S> {
    [simd.mul_f32s(a[0], simd.splat_f32s(factor)), simd.mul_f32s(a[1], simd.splat_f32s(factor))]
}

#[inline(always)]
fn mix<S: Simd>(simd: S, [a, b]: [Complex<S>; 2], [x, y]: [f32; 2]) -> Complex<S> {
    add(simd, scale(simd, a, x), scale(simd, b, y))
}

/// a − ib and a + ib.
#[inline(always)]
fn quarter_turns<S: Simd>(simd: S, a: Complex<S>, b: Complex<S>) -> [Complex<S>; 2] {
    [[simd.add_f32s(a[0], b[1]), simd.sub_f32s(a[1], b[0])], [simd.sub_f32s(a[0], b[1]), simd.add_f32s(a[1], b[0])]]
}

/// a·(x + iy).
#[inline(always)]
fn turn<S: Simd>(simd: S, a: Complex<S>, [x, y]: [f32; 2]) -> Complex<S> {
    let (along, across) = (scale(simd, a, x), scale(simd, a, y));
    [simd.sub_f32s(along[0], across[1]), simd.add_f32s(along[1], across[0])]
}

#[cfg(test)]
mod tests {
    use faer::Mat;

    use super::*;
    use crate::Field;
    use crate::random::Key;

    #[test]
    fn the_fast_transforms_are_products_with_the_cosines() {
        for (size, kept) in [(1, 1), (2, 2), (15, 15), (64, 9), (90, 90), (200, 133)] {
            let (tables, matrix) =
                (Cosines::new(size), Mat::from_fn(size, kept, |index, k| cosine(size, index, k) as f32));
            for (mode, shape) in [(1, vec![2, size, 37]), (1, vec![37, size])] {
                let field =
                    Field::from_fn(&shape, |position| Key::new(0, "fibers").child(position as u64).uniform() as f32);
                let agree = |a: &Field, b: Field| a.values.iter().zip(b.values).all(|(a, b)| (a - b).abs() < 1e-4);
                let (mut core, mut back) = (Field::default(), Field::default());
                field.map_fibers(mode, kept, &mut core, |from, to| tables.analyse(from, to));
                assert!(agree(&core, field.product(mode, matrix.transpose())), "{shape:?}");
                core.map_fibers(mode, size, &mut back, |from, to| tables.synthesise(from, to));
                assert!(agree(&back, core.product(mode, matrix.as_ref())), "{shape:?}");
            }
        }
    }
}
