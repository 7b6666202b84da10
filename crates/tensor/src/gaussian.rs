//! Many small Bayesian regressions: x ~ N(m, I), after observations y = Zx + noise, where the noise is N(0, I).
//!
//! Each regression's ZᵀZ is one product in the vectors' precision. The systems are then solved in double
//! precision, [`GROUP`] at a time with one in each lane, since a single one is too small to fill a vector.

use super::lanes::{Aligned, Lanes};
use super::product::{Strided, multiply};
use crate::random::{Stream, normal};

/// The regressions that are solved together.
pub const GROUP: usize = 8;

/// The observations whose products are summed before they join the sums in double precision.
const STRETCH: usize = 256;

/// One number of each regression.
type Across = [f64; GROUP];

/// A workspace that serves one group of regressions after another.
pub struct Gaussians {
    size: usize,
    /// One stretch's ZᵀZ, and below it yᵀZ.
    products: Aligned,
    /// The lower triangle of I + ZᵀZ, row after row. It becomes L, with the reciprocals of its diagonal.
    system: Vec<Across>,
    /// m + Zᵀy, which becomes the mean.
    mean: Vec<Across>,
    /// White noise ξ, which becomes the draw.
    draw: Vec<Across>,
}

impl Gaussians {
    /// For regressions of `size` coordinates.
    pub fn new<L: Lanes>(size: usize) -> Self {
        let (products, zeros) = (Aligned::zeros::<L::Vector>((size + 1) * size.div_ceil(L::COUNT)), [0.0; GROUP]);
        Self { size, products, system: vec![zeros; start(size)], mean: vec![zeros; size], draw: vec![zeros; size] }
    }

    /// Starts a group.
    #[inline(always)]
    pub fn clear(&mut self) {
        self.system.fill([0.0; GROUP]);
    }

    /// Sets up regression `lane`. `regressors` holds Z's rows, each padded to whole vectors.
    #[inline(always)]
    pub fn observe<L: Lanes>(
        &mut self,
        lanes: L,
        lane: usize,
        (regressors, targets): (&[L::Vector], &[L::Real]),
        prior_mean: &[f64],
        stream: &mut Stream,
    ) {
        let (size, width) = (self.size, self.size.div_ceil(L::COUNT));
        for (k, &prior_mean) in prior_mean.iter().enumerate() {
            (self.system[start(k) + k][lane], self.mean[k][lane], self.draw[k][lane]) =
                (1.0, prior_mean, normal(stream));
        }
        for (regressors, targets) in regressors.chunks(STRETCH * width).zip(targets.chunks(STRETCH)) {
            let (gram, weighted) = self.products.get_mut::<L::Vector>().split_at_mut(size * width);
            let (values, columns) = (bytemuck::cast_slice(regressors), targets.len());
            let transposed = Strided { values, rows: size, columns, row_stride: 1, column_stride: width * L::COUNT };
            multiply::<L, false>(lanes, gram, width, transposed, regressors, width);
            for (j, weighted) in weighted[..width].iter_mut().enumerate() {
                *weighted = weighted_sum(lanes, targets, &regressors[j..], width);
            }
            for (k, products) in self.products.get::<L::Real>().chunks(width * L::COUNT).take(size + 1).enumerate() {
                let sums = if k < size { &mut self.system[start(k)..=start(k) + k] } else { &mut self.mean[..] };
                sums.iter_mut().zip(products).for_each(|(sum, &product)| sum[lane] += product.into());
            }
        }
    }

    /// With I + ZᵀZ = LLᵀ, the mean is (LLᵀ)⁻¹(m + Zᵀy), and a draw adds L⁻ᵀξ.
    #[inline(always)]
    pub fn solve(&mut self) {
        for a in 0..self.size {
            let (above, row) = self.system.split_at_mut(start(a));
            for b in 0..a {
                let earlier = &above[start(b)..=start(b) + b];
                row[b] = times(less_products(row[b], &row[..b], earlier), earlier[b]);
            }
            // No pivot of I + ZᵀZ is below 1 but by rounding. NaN is kept, to reach the cost.
            let pivot = less_products(row[a], &row[..a], &row[..a]);
            for (reciprocal, pivot) in row[a].iter_mut().zip(pivot) {
                *reciprocal = if pivot < 1.0 { 1.0 } else { pivot }.sqrt().recip();
            }
            self.mean[a] = times(less_products(self.mean[a], &self.mean[..a], row), row[a]);
            self.draw[a].iter_mut().zip(self.mean[a]).for_each(|(draw, mean)| *draw += mean);
        }
        for a in (0..self.size).rev() {
            let row = &self.system[start(a)..=start(a) + a];
            for point in [&mut self.mean, &mut self.draw] {
                let solved = times(point[a], row[a]);
                point[..a]
                    .iter_mut()
                    .zip(row)
                    .for_each(|(own, &entry)| *own = less_products(*own, &[entry], &[solved]));
                point[a] = solved;
            }
        }
    }

    /// Writes the posterior mean of regression `lane`, and its draw.
    #[inline(always)]
    pub fn read(&self, lane: usize, mean: &mut [f64], draw: &mut [f64]) {
        mean.iter_mut().zip(&self.mean).for_each(|(own, across)| *own = across[lane]);
        draw.iter_mut().zip(&self.draw).for_each(|(own, across)| *own = across[lane]);
    }
}

/// Σ `weights[k]` · `vectors[k * stride]`, with four sums in flight, since one would wait on its own latency.
#[inline(always)]
fn weighted_sum<L: Lanes>(lanes: L, weights: &[L::Real], vectors: &[L::Vector], stride: usize) -> L::Vector {
    let mut sums = [lanes.zero(); 4];
    for (weights, vectors) in weights.chunks(4).zip(vectors.chunks(4 * stride)) {
        for (k, sum) in sums.iter_mut().enumerate() {
            if let (Some(&weight), Some(&vector)) = (weights.get(k), vectors.get(k * stride)) {
                *sum = lanes.mul_add(lanes.splat(weight), vector, *sum);
            }
        }
    }
    lanes.add(lanes.add(sums[0], sums[1]), lanes.add(sums[2], sums[3]))
}

/// Where a row of a lower triangle starts.
#[inline(always)]
fn start(row: usize) -> usize {
    row * (row + 1) / 2
}

#[inline(always)]
fn times(mut left: Across, right: Across) -> Across {
    left.iter_mut().zip(right).for_each(|(left, right)| *left *= right);
    left
}

/// `sum` − Σ aₖbₖ, as far as the shorter of them goes.
#[inline(always)]
fn less_products(mut sum: Across, left: &[Across], right: &[Across]) -> Across {
    for (a, b) in left.iter().zip(right) {
        for lane in 0..GROUP {
            sum[lane] -= a[lane] * b[lane];
        }
    }
    sum
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::lanes::{Precision, Real, Vectors, WithLanes, load_row};
    use crate::random::Key;
    use crate::{Cholesky, Matrix};

    /// Gives the largest difference from the textbook's mean and draw, for regressions of this size.
    struct Compare(usize);

    impl WithLanes for Compare {
        type Output = f64;

        fn with_lanes<L: Lanes>(self, lanes: L) -> f64 {
            let (size, width) = (self.0, self.0.div_ceil(L::COUNT));
            let (mut gaussians, mut expected) = (Gaussians::new::<L>(size), Vec::new());
            for (lane, count) in [0, 1, 2, 7, 30, 256, 257, 700].into_iter().enumerate() {
                let key = Key::new(lane as u64, "regression");
                let [z, y, prior] = [(count, size, 0), (count, 1, 1), (size, 1, 2)]
                    .map(|(rows, columns, part)| Matrix::gaussian(rows, columns, key.child(part)));
                let mut regressors = vec![lanes.zero(); count * width];
                regressors.chunks_mut(width).enumerate().for_each(|(k, row)| load_row(lanes, row, z.row(k)));
                let targets: Vec<L::Real> = y.column(0).map(Real::of).collect();
                gaussians.observe(lanes, lane, (&regressors, &targets), prior.values(), &mut key.stream());
                let factor = Cholesky::of(&z.gram().shifted(1.0));
                let mean = factor.inverse().times(&z.transpose_times(&y).plus(1.0, &prior));
                let draw = factor.lower_inverse.transpose_times(&Matrix::gaussian(size, 1, key)).plus(1.0, &mean);
                expected.extend([mean.values(), draw.values()].concat());
            }
            gaussians.solve();
            let mut found = vec![0.0; expected.len()];
            for (lane, both) in found.chunks_mut(2 * size).enumerate() {
                let (mean, draw) = both.split_at_mut(size);
                gaussians.read(lane, mean, draw);
            }
            found.iter().zip(expected).map(|(found, expected)| (found - expected).abs()).max_by(f64::total_cmp).unwrap()
        }
    }

    #[test]
    fn means_and_draws_are_the_textbooks_at_any_size_and_count() {
        for vectors in Vectors::every_kind() {
            let tolerance = if vectors.precision == Precision::Single { 1e-4 } else { 1e-11 };
            for size in [2, 5, 16, 17, 40] {
                assert!(vectors.dispatch(Compare(size)) < tolerance, "{vectors:?}, size {size}");
            }
        }
    }
}
