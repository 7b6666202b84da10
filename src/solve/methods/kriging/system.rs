//! The posterior mean of the core. With Φ the map from a core to the observed cells, it solves
//!
//! ```text
//! (ΦᵀΦ + σ²/S) g = Φᵀy
//! ```
//!
//! by conjugate gradients. If a share p of the cells were observed evenly, ΦᵀΦ would be pI, and that
//! gives the preconditioner.

use faer::MatRef;
use pulp::{Arch, Simd, WithSimd};
use rayon::prelude::*;

use tcsi_tensor::{Cosines, Field, PIECE};

/// Below this share of observed cells, the first mode's product is formed at the entries alone.
const SPARSE: f32 = 0.04;

/// A mode's orthonormal basis, of which the core uses the leading vectors.
#[derive(Clone, Copy)]
pub(super) enum Factor<'a> {
    /// A vector in each column.
    Matrix(MatRef<'a, f32>),
    Cosines(&'a Cosines),
}

/// Which cells are observed.
pub(super) struct Mask {
    /// 1 in those cells, and 0 in the others.
    pub(super) seen: Field,
    pub(super) share: f32,
    /// If they are few: for each, its fiber along the first mode and its index there, in order.
    entries: Option<Vec<[u32; 2]>>,
}

pub(super) struct System<'a> {
    mask: &'a Mask,
    factors: Vec<Factor<'a>>,
    /// σ²/S.
    ridge: Field,
    /// 1/(p + σ²/S).
    preconditioner: Field,
}

impl Mask {
    pub(super) fn of(values: &Field) -> Self {
        let seen = Field::from_fn(&values.shape, |position| f32::from(!values.values[position].is_nan()));
        let (share, fibers) = ((seen.sum(|_, seen| seen) / seen.values.len() as f64) as f32, seen.stride(0));
        let entries = (share < SPARSE).then(|| {
            let positions = (0..seen.values.len()).filter(|&position| seen.values[position] > 0.0);
            let mut entries: Vec<[u32; 2]> =
                positions.map(|position| [(position % fibers) as u32, (position / fibers) as u32]).collect();
            entries.sort_unstable();
            entries
        });
        Self { seen, share, entries }
    }
}

impl<'a> System<'a> {
    pub(super) fn new(mask: &'a Mask, factors: Vec<Factor<'a>>, variances: &Field, noise: f32) -> Self {
        let ridge = Field::from_fn(&variances.shape, |position| noise / variances.values[position]);
        let preconditioner = Field::from_fn(&ridge.shape, |position| (mask.share + ridge.values[position]).recip());
        Self { mask, factors, ridge, preconditioner }
    }

    /// G ×₁ U₁ … ×_d U_d.
    pub(super) fn cells_of(&self, core: &Field) -> Field {
        let mut cells = core.clone();
        self.expand(0, &mut cells, &mut Field::default());
        cells
    }

    /// The transpose of [`Self::cells_of`].
    pub(super) fn core_of(&self, mut cells: Field) -> Field {
        self.contract(0, &mut cells, &mut Field::default());
        cells.values.shrink_to_fit();
        cells
    }

    /// Multiplies `field` by the factors from the last mode down to `first`.
    fn expand(&self, first: usize, field: &mut Field, spare: &mut Field) {
        for mode in (first..self.factors.len()).rev() {
            match self.factors[mode] {
                Factor::Matrix(matrix) => field.product_into(mode, matrix.subcols(0, field.shape[mode]), spare),
                Factor::Cosines(cosines) => {
                    field.map_fibers(mode, self.mask.seen.shape[mode], spare, |from, to| cosines.synthesise(from, to))
                }
            }
            std::mem::swap(field, spare);
        }
    }

    /// Multiplies `field` by the factors' transposes from mode `first` on.
    fn contract(&self, first: usize, field: &mut Field, spare: &mut Field) {
        for (mode, &rank) in self.ridge.shape.iter().enumerate().skip(first) {
            match self.factors[mode] {
                Factor::Matrix(matrix) => field.product_into(mode, matrix.subcols(0, rank).transpose(), spare),
                Factor::Cosines(cosines) => field.map_fibers(mode, rank, spare, |from, to| cosines.analyse(from, to)),
            }
            std::mem::swap(field, spare);
        }
    }

    /// ΦᵀΦ `core`, into `image`.
    fn normal(&self, core: &Field, image: &mut Field, spare: &mut Field) {
        image.shape.clone_from(&core.shape);
        image.values.clone_from(&core.values);
        if let (Some(entries), Factor::Matrix(matrix)) = (&self.mask.entries, self.factors[0]) {
            self.expand(1, image, spare);
            through_entries(entries, matrix.subcols(0, core.shape[0]), image, spare);
            std::mem::swap(image, spare);
            return self.contract(1, image, spare);
        }
        self.expand(0, image, spare);
        image.values.par_chunks_mut(PIECE).zip(self.mask.seen.values.par_chunks(PIECE)).for_each(|(cells, seen)| {
            cells.iter_mut().zip(seen).for_each(|(cell, seen)| *cell *= seen);
        });
        self.contract(0, image, spare);
    }

    /// Takes `core` towards the solution for the observed cells of `targets`, by at most `steps` steps.
    pub(super) fn solve(&self, targets: &Field, core: &mut Field, steps: usize) {
        let (ridge, preconditioner) = (&self.ridge.values, &self.preconditioner.values);
        let mut misfit = self.cells_of(core);
        misfit.update(
            |position, fitted| {
                if self.mask.seen.values[position] > 0.0 { targets.values[position] - fitted } else { 0.0 }
            },
        );
        let mut residual = self.core_of(misfit);
        residual.update(|position, value| value - ridge[position] * core.values[position]);
        let mut direction =
            Field::from_fn(&core.shape, |position| residual.values[position] * preconditioner[position]);
        let mut size = residual.sum(|position, value| value * direction.values[position]);
        let (mut image, mut spare, rounding) = (Field::default(), Field::default(), 1e-12 * size);
        for _ in 0..steps {
            if size <= rounding {
                return;
            }
            self.normal(&direction, &mut image, &mut spare);
            let pieces =
                (image.values.par_chunks_mut(PIECE), direction.values.par_chunks(PIECE), ridge.par_chunks(PIECE));
            let curvature = in_order(pieces.into_par_iter().map(|(image, direction, ridge)| {
                image
                    .iter_mut()
                    .zip(direction)
                    .zip(ridge)
                    .for_each(|((image, direction), ridge)| *image += ridge * direction);
                dot(image, direction)
            }));
            let length = (size / curvature) as f32;
            let pieces = (
                residual.values.par_chunks_mut(PIECE),
                image.values.par_chunks_mut(PIECE),
                preconditioner.par_chunks(PIECE),
            );
            // The image makes room for the preconditioned residual.
            let next_size = in_order(pieces.into_par_iter().map(|(residual, image, preconditioner)| {
                for ((residual, image), weight) in residual.iter_mut().zip(&mut *image).zip(preconditioner) {
                    *residual -= length * *image;
                    *image = *residual * weight;
                }
                dot(residual, image)
            }));
            let kept = (next_size / size) as f32;
            let pieces = (
                core.values.par_chunks_mut(PIECE),
                direction.values.par_chunks_mut(PIECE),
                image.values.par_chunks(PIECE),
            );
            pieces.into_par_iter().for_each(|(core, direction, downhill)| {
                for ((core, direction), downhill) in core.iter_mut().zip(direction).zip(downhill) {
                    *core += length * *direction;
                    *direction = downhill + kept * *direction;
                }
            });
            size = next_size;
        }
    }
}

/// Uᵀ P U along the first mode of `field`, where P keeps the `entries`.
fn through_entries(entries: &[[u32; 2]], factor: MatRef<'_, f32>, field: &Field, target: &mut Field) {
    let fibers = field.stride(0);
    let rows: Vec<f32> = (0..factor.nrows()).flat_map(|row| factor.row(row).iter().copied()).collect();
    let row = |index: u32| &rows[index as usize * factor.ncols()..][..factor.ncols()];
    let mut values = vec![0.0; entries.len()];
    values.par_chunks_mut(512).zip(entries.par_chunks(512)).for_each(|(values, entries)| {
        for (k, slab) in field.values.chunks(fibers).enumerate() {
            values
                .iter_mut()
                .zip(entries)
                .for_each(|(value, &[fiber, index])| *value += row(index)[k] * slab[fiber as usize]);
        }
    });
    target.shape.clone_from(&field.shape);
    target.values.resize(field.values.len(), 0.0);
    target.values.par_chunks_mut(fibers).enumerate().for_each(|(k, slab)| {
        let column: Vec<f32> = factor.col(k).iter().copied().collect();
        slab.fill(0.0);
        values
            .iter()
            .zip(entries)
            .for_each(|(value, &[fiber, index])| slab[fiber as usize] += column[index as usize] * value);
    });
}

fn in_order(terms: impl IndexedParallelIterator<Item = f64>) -> f64 {
    terms.collect::<Vec<_>>().iter().sum()
}

fn dot(left: &[f32], right: &[f32]) -> f64 {
    struct Dot<'a>(&'a [f32], &'a [f32]);
    impl WithSimd for Dot<'_> {
        type Output = f32;

        #[inline(always)]
        fn with_simd<S: Simd>(self, simd: S) -> f32 {
            let ((left, left_rest), (right, right_rest)) = (S::as_simd_f32s(self.0), S::as_simd_f32s(self.1));
            let mut sums = [simd.splat_f32s(0.0); 2];
            for (&a, &b) in left.iter().zip(right) {
                sums = [sums[1], simd.add_f32s(sums[0], simd.mul_f32s(a, b))];
            }
            let rest: f32 = left_rest.iter().zip(right_rest).map(|(a, b)| a * b).sum();
            simd.reduce_sum_f32s(simd.add_f32s(sums[0], sums[1])) + rest
        }
    }
    Arch::new().dispatch(Dot(left, right)).into()
}
