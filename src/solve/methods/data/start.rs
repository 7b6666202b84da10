//! Where a solve starts: random factors inside the features' span, and a small core.

use tcsi_model::{Axis, Mode};
use tcsi_tensor::{Basis, Dense, Key, Matrix, Spectrum, Tucker, dot};

/// The root mean square of the random part of the tensor at the training entries, for values whose own is 1.
const SIZE: f64 = 0.03;

/// What a start is made from.
#[derive(Clone, Copy)]
pub struct Start<'a> {
    pub bases: &'a [Basis],
    /// `counts[mode][index]`: the entries with that index.
    pub counts: &'a [Vec<f64>],
    /// The mean of the values, if no offsets have removed it.
    pub mean: Option<f64>,
    pub modes: &'a [Mode],
    pub seed: u64,
}

impl Start<'_> {
    /// A tensor of `rank` with orthonormal factors. With a mean, each first column is constant and
    /// the core's first entry holds the mean. An ordered mode's is constant in any case, since much of
    /// what the other modes share does not change along it.
    pub fn at_rank(&self, rank: &[usize]) -> Tucker {
        let constant = |mode: &Mode| {
            let columns = usize::from(self.mean.is_some() || mode.axis != Axis::Labels);
            Matrix::from_fn(mode.size, columns, |_, _| (mode.size as f64).sqrt().recip())
        };
        let core = match self.mean {
            Some(mean) => Dense::new(vec![1; rank.len()], vec![mean * self.cells().sqrt()]),
            None => Dense::zeros(&vec![0; rank.len()]),
        };
        self.grown(&Tucker { core, factors: self.modes.iter().map(constant).collect() }, rank, SIZE)
    }

    /// Nearly the same tensor at another `rank`. Where that is lower, it keeps its strongest components.
    /// Where it is higher, its factors gain random columns, and its core small random entries for them.
    pub fn resized(&self, tensor: &Tucker, rank: &[usize]) -> Tucker {
        let is_cut = rank.iter().zip(tensor.rank()).any(|(new, old)| new < old);
        self.grown(is_cut.then(|| tensor.clone().truncated(rank)).as_ref().unwrap_or(tensor), rank, SIZE / 10.0)
    }

    fn grown(&self, tensor: &Tucker, rank: &[usize], random_size: f64) -> Tucker {
        let key = Key::new(self.seed, "start").child(tensor.rank().iter().sum::<usize>() as u64);
        let factor = |(mode, known): (usize, &Matrix)| {
            let fresh = self.random_columns(mode, rank[mode] - known.columns(), rank[mode], key.child(mode as u64));
            // One pass of orthonormalisation leaves rounding errors as large as the condition number.
            Matrix::beside(known.rows(), &[known, &orthonormal_complement(known, orthonormal_complement(known, fresh))])
        };
        let factors: Vec<Matrix> = tensor.factors.iter().enumerate().map(factor).collect();
        let size = rank.iter().product();
        let mut core = Dense::new(rank.to_vec(), Matrix::gaussian(size, 1, key).into_values())
            .scaled(random_size * (self.cells() / size as f64 / self.crowding(&factors)).sqrt());
        for (position, &value) in tensor.core.values().iter().enumerate() {
            let index = |mode: usize| (position / tensor.core.stride(mode) % tensor.rank()[mode]) as u32;
            let position = core.position((0..tensor.rank().len()).map(index));
            core.values_mut()[position] = value;
        }
        Tucker { core, factors }
    }

    fn random_columns(&self, mode: usize, columns: usize, rank: usize, key: Key) -> Matrix {
        let (basis, counts) = (&self.bases[mode], &self.counts[mode]);
        let mut inside = basis.matrix().times(&Matrix::gaussian(basis.dimension(), columns, key.child(0)));
        if basis.dimension() < rank {
            // A row with few entries hardly moves from where it starts, so it starts near zero.
            let total = counts.iter().sum::<f64>().max(1.0);
            let sizes: Vec<f64> = counts.iter().map(|count| ((count + 1e-4) / total).sqrt()).collect();
            inside.add_scaled(1e-2, &Matrix::gaussian(counts.len(), columns, key.child(1)).scaled_rows(&sizes));
        }
        inside
    }

    /// How many times larger a random tensor's mean square is at the entries than over all cells, if it is larger.
    /// The rows with the most entries are the longest of orthonormal `factors`.
    fn crowding(&self, factors: &[Matrix]) -> f64 {
        let of_mode = |(factor, counts): (&Matrix, &Vec<f64>)| {
            let squares = counts.iter().enumerate().map(|(row, count)| count * dot(factor.row(row), factor.row(row)));
            let even = counts.iter().sum::<f64>() * factor.columns() as f64 / factor.rows() as f64;
            squares.sum::<f64>() / even
        };
        factors.iter().zip(self.counts).map(of_mode).product::<f64>().max(1.0)
    }

    fn cells(&self) -> f64 {
        self.counts.iter().map(|counts| counts.len() as f64).product()
    }
}

/// Orthonormal columns that span the part of `fresh` outside the orthonormal `known`.
fn orthonormal_complement(known: &Matrix, mut fresh: Matrix) -> Matrix {
    fresh.add_products(&[(known, &known.transpose_times(&fresh).scaled(-1.0))]);
    let spectrum = Spectrum::of(&fresh.gram());
    fresh.times(&spectrum.map(|value| value.max(1e-15 * spectrum.values[0]).sqrt().recip()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_start_is_as_small_on_crowded_rows_as_on_even_ones() {
        let modes = [60, 50, 40].map(|size| Mode::new(String::new(), size, Axis::Labels));
        let bases = modes.each_ref().map(|mode| Basis::empty(mode.size));
        for power in [0.0, 1.0, 1.5] {
            let shares = |mode: &Mode| {
                let weights = (1..=mode.size).map(|row| (row as f64).powf(-power));
                weights.clone().map(|weight| weight / weights.clone().sum::<f64>()).collect::<Vec<_>>()
            };
            let counts = modes.each_ref().map(shares);
            let mut tensor =
                Start { bases: &bases, counts: &counts, mean: None, modes: &modes, seed: 0 }.at_rank(&[5; 3]);
            for (factor, shares) in tensor.factors.iter_mut().zip(&counts) {
                *factor = factor.clone().scaled_rows(&shares.iter().map(|share| share.sqrt()).collect::<Vec<_>>());
            }
            let weighted = tensor.expand();
            let ratio = weighted.dot(&weighted).sqrt() / SIZE;
            assert!((0.6..1.6).contains(&ratio), "{ratio} at the power {power}");
        }
    }
}
