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

/// The radices of the Fourier transform, in the order in which they are used.
const RADICES: [usize; 4] = [4, 2, 3, 5];

/// The tables for one length, which has no prime factor above 5.
#[derive(Debug)]
pub(crate) struct Cosines {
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
pub(crate) fn cosine(size: usize, index: usize, frequency: usize) -> f64 {
    amplitude(size, frequency) * (PI * frequency as f64 * (index as f64 + 0.5) / size as f64).cos()
}

fn amplitude(size: usize, frequency: usize) -> f64 {
    (if frequency == 0 { 1.0 } else { 2.0 } / size as f64).sqrt()
}

impl Cosines {
    /// The least length from `size` on that has a fast transform.
    pub(crate) fn fast_length(size: usize) -> usize {
        (size.max(1)..).find(|&length| radices(length).is_some()).expect("there is always a power of two")
    }

    pub(crate) fn new(size: usize) -> Self {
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
    pub(crate) fn analyse(&self, fibers: MatRef<'_, f32>, coefficients: MatMut<'_, f32>) {
        Arch::new().dispatch(Pass { tables: self, from: fibers, to: coefficients, inverse: false });
    }

    /// The fibers that have these leading `coefficients`, and zeros after them.
    pub(crate) fn synthesise(&self, coefficients: MatRef<'_, f32>, fibers: MatMut<'_, f32>) {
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
    fn with_simd<S: Simd>(mut self, simd: S) {
        let Cosines { turns, folded, scrambled, unfolded, natural, .. } = self.tables;
        let (size, zero) = (turns.len(), [simd.splat_f32s(0.0); 2]);
        let (mut signal, mut spectrum) = (vec![zero; size], vec![zero; size]);
        let conjugate = |[real, imaginary]: [f32; 2]| [real, -imaginary];
        for first in (0..self.from.ncols()).step_by(2 * S::F32_LANES) {
            let width = (self.from.ncols() - first).min(2 * S::F32_LANES);
            let (from, to) = (self.from.subcols(first, width), self.to.rb_mut().subcols_mut(first, width));
            if self.inverse {
                load::<S>(from, &mut spectrum, natural);
                signal[0] = scale(simd, spectrum[0], 2.0 * turns[0][0]);
                for k in 1..size {
                    let mirrored = turn(simd, spectrum[size - k], conjugate(turns[size - k]));
                    signal[k] = add(simd, turn(simd, spectrum[k], turns[k]), mirrored);
                }
                fourier(simd, self.tables, &mut signal);
                store::<S>(&signal, unfolded, to);
            } else {
                load::<S>(from, &mut signal, folded);
                fourier(simd, self.tables, &mut signal);
                for k in 0..to.nrows() {
                    let (own, mirrored) = (scrambled[k], scrambled[if k == 0 { 0 } else { size - k }]);
                    let mirrored = turn(simd, signal[mirrored as usize], conjugate(turns[k]));
                    spectrum[k] = add(simd, turn(simd, signal[own as usize], turns[k]), mirrored);
                }
                store::<S>(&spectrum, natural, to);
            }
        }
    }
}

/// Copies row k of `from` to `to[slots[k]]`, a column to a lane. Lanes beyond the columns become zero.
#[inline(always)]
fn load<S: Simd>(from: MatRef<'_, f32>, to: &mut [Complex<S>], slots: &[u32]) {
    let (lanes, to): (usize, &mut [f32]) = (2 * S::F32_LANES, bytemuck::cast_slice_mut(to));
    if from.ncols() < lanes {
        to.fill(0.0);
    } else if let Some(from) = from.try_as_row_major() {
        for (row, &slot) in slots[..from.nrows()].iter().enumerate() {
            to[slot as usize * lanes..][..lanes].copy_from_slice(&from.row(row).as_slice()[..lanes]);
        }
        return;
    }
    for lane in 0..from.ncols() {
        for (&value, &slot) in from.col(lane).iter().zip(slots) {
            to[slot as usize * lanes + lane] = value;
        }
    }
}

/// The reverse of [`load`].
#[inline(always)]
fn store<S: Simd>(from: &[Complex<S>], slots: &[u32], mut to: MatMut<'_, f32>) {
    let (lanes, from): (usize, &[f32]) = (2 * S::F32_LANES, bytemuck::cast_slice(from));
    if let Some(mut to) = to.rb_mut().try_as_row_major_mut().filter(|to| to.ncols() == lanes) {
        for (row, &slot) in slots[..to.nrows()].iter().enumerate() {
            to.rb_mut().row_mut(row).as_slice_mut()[..lanes].copy_from_slice(&from[slot as usize * lanes..][..lanes]);
        }
        return;
    }
    for lane in 0..to.ncols() {
        for (value, &slot) in to.rb_mut().col_mut(lane).iter_mut().zip(slots) {
            *value = from[slot as usize * lanes + lane];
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
    use crate::random::Key;
    use crate::tensor::Field;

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
