//! Each value from the others of its row: a Gaussian over the channels, or a mixture of them, fitted by EM.
//!
//! One Gaussian is the linear regression of any gaps on any known values. A mixture bends, as groups of records do.

use rayon::prelude::*;

use crate::data::Sheet;
use tcsi_model::Cluster;
use tcsi_tensor::{Cholesky, Key, Matrix, dot};

/// The most rows that a Gaussian is fitted to, and a mixture.
const MOST_ROWS: [usize; 2] = [10_000, 3000];

const ROUNDS: usize = 12;

/// The clusters of each mixture. Their mean is smoother than any one of them.
const MIXTURES: [usize; 4] = [2, 3, 5, 8];

/// A cluster's covariance is drawn towards this share of the whole one, as if by a row for each channel and a few more.
const WITHIN: f64 = 0.5;
const PRIOR_ROWS: f64 = 4.0;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Regression {
    /// With hardly any ridge, for columns that follow closely from each other.
    Close,
    /// With a heavy one, for few rows or loose relations.
    Loose,
    Mixtures,
}

/// A row of standardised values, and the positions of its gaps.
type Record = (Vec<f64>, Vec<usize>);

/// One cluster's expected share of the rows, and their mean and scatter.
struct Moments {
    rows: f64,
    mean: Vec<f64>,
    scatter: Matrix,
}

impl Regression {
    /// The most channels that it takes: a row's work grows with their square, and that of its gaps with their cube.
    pub fn most_channels(self) -> usize {
        if self == Self::Mixtures { 48 } else { 256 }
    }

    /// The mixtures whose mean fills the standardised `sheet`.
    pub fn fit(self, sheet: &Sheet, key: Key) -> Vec<Vec<Cluster>> {
        let (records, size) =
            (records(sheet, MOST_ROWS[usize::from(self == Self::Mixtures)], key), sheet.values.rows());
        let wanting = size as f64 / records.len().max(1) as f64;
        let ridge = if self == Self::Loose { 0.1 + wanting } else { 1e-4 + 0.02 * wanting };
        let (mut whole, mut covariance) = (vec![Cluster::standard(size)], Matrix::identity(size));
        for _ in 0..ROUNDS {
            let Moments { rows, mean, scatter } = moments(&records, &whole).remove(0);
            covariance = scatter.shifted(1e-3).scaled(1.0 / (rows + 1e-3)).shifted(ridge);
            whole = vec![cluster(1.0, mean, &covariance)];
        }
        if self != Self::Mixtures || records.is_empty() {
            return vec![whole];
        }
        let mixture = |&count: &usize| mixture(&records, &whole, &covariance, count, key.child(count as u64));
        MIXTURES.par_iter().map(mixture).collect()
    }
}

/// `sheet` with its gaps filled by the mean of `mixtures`.
pub fn fill(sheet: &Sheet, mixtures: &[Vec<Cluster>]) -> Sheet {
    let mut rows = sheet.values.transpose();
    rows.values_mut().par_chunks_mut(sheet.values.rows()).with_min_len(64).for_each(|row| {
        let given = row.to_vec();
        row.fill(0.0);
        for clusters in mixtures {
            let mut own = given.clone();
            Cluster::fill(clusters, &mut own);
            row.iter_mut().zip(own).for_each(|(sum, value)| *sum += value / mixtures.len() as f64);
        }
    });
    Sheet { values: rows.transpose(), steps: sheet.steps }
}

/// About `most` of the rows that have a value.
fn records(sheet: &Sheet, most: usize, key: Key) -> Vec<Record> {
    let (values, share) = (&sheet.values, most as f64 / sheet.values.columns() as f64);
    let record = |column: usize| {
        let gaps: Vec<usize> = (0..values.rows()).filter(|&channel| values[(channel, column)].is_nan()).collect();
        (gaps.len() < values.rows()).then(|| (values.column(column).collect(), gaps))
    };
    (0..values.columns())
        .filter(|&column| key.child(0).child(column as u64).uniform() < share)
        .filter_map(record)
        .collect()
}

fn cluster(share: f64, mean: Vec<f64>, covariance: &Matrix) -> Cluster {
    let factor = Cholesky::of(covariance);
    let log_root: f64 = (0..mean.len()).map(|k| factor.lower_inverse[(k, k)].ln()).sum();
    Cluster { log_weight: share.ln() + log_root, mean, precision: factor.inverse() }
}

/// The E step.
fn moments(records: &[Record], clusters: &[Cluster]) -> Vec<Moments> {
    let size = clusters[0].mean.len();
    let mut sums = vec![(Vec::new(), Vec::new(), Matrix::zeros(size, size)); clusters.len()];
    for (row, gaps) in records {
        for (own, (shares, rows, doubt)) in Cluster::conditionals(clusters, row, gaps).into_iter().zip(&mut sums) {
            if own.share < 1e-4 {
                continue;
            }
            shares.push(own.share);
            rows.extend(own.filled);
            // The gaps' own covariance, L⁻ᵀL⁻¹, which their means lack.
            let Some(columns) = own.factor.map(|factor| factor.lower_inverse.transpose()) else { continue };
            for (i, j) in (0..gaps.len()).flat_map(|i| (0..gaps.len()).map(move |j| (i, j))) {
                doubt[(gaps[i], gaps[j])] += own.share * dot(columns.row(i), columns.row(j));
            }
        }
    }
    let finish = |(shares, mut rows, doubt): (Vec<f64>, Vec<f64>, Matrix)| {
        let (total, mut mean) = (shares.iter().sum::<f64>(), vec![0.0; size]);
        for (row, share) in rows.chunks(size).zip(&shares) {
            mean.iter_mut().zip(row).for_each(|(mean, value)| *mean += share / total * value);
        }
        rows.iter_mut().zip(mean.iter().cycle()).for_each(|(value, mean)| *value -= mean);
        Moments {
            rows: total,
            mean,
            scatter: doubt.plus(1.0, &Matrix::new(shares.len(), size, rows).weighted_gram(&shares)),
        }
    };
    sums.into_iter().map(finish).collect()
}

/// `count` clusters, which start as round ones about rows drawn at random.
fn mixture(records: &[Record], whole: &[Cluster], covariance: &Matrix, count: usize, key: Key) -> Vec<Cluster> {
    let prior = covariance.rows() as f64 + PRIOR_ROWS;
    let start = |number: usize| {
        let mut mean = records[(key.child(number as u64).uniform() * records.len() as f64) as usize].0.clone();
        Cluster::fill(whole, &mut mean);
        Cluster { mean, ..Cluster::standard(covariance.rows()) }
    };
    (0..ROUNDS).fold((0..count).map(start).collect(), |clusters: Vec<Cluster>, _| {
        let refit = |Moments { rows, mean, scatter }| {
            let covariance = scatter.plus(prior * WITHIN, covariance).scaled(1.0 / (rows + prior));
            cluster(rows / records.len() as f64, mean, &covariance)
        };
        moments(records, &clusters).into_iter().filter(|own| own.rows > 0.0).map(refit).collect()
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use tcsi_tensor::root_mean_square;

    #[test]
    fn a_gaussian_finds_a_line_and_mixtures_find_a_bend() {
        let (noise, key) = (Matrix::gaussian(3, 600, Key::new(0, "records")), Key::new(0, "fit"));
        let error = |regression: Regression, relation: fn(f64) -> f64| {
            let value = |i: usize, k: usize| [noise[(0, k)], relation(noise[(0, k)]) + 0.05 * noise[(1, k)]][i];
            let values = Matrix::from_fn(2, 600, |i, k| if i == 1 && k % 5 == 0 { f64::NAN } else { value(i, k) });
            let sheet = Sheet { values, steps: 600 };
            let filled = fill(&sheet, &regression.fit(&sheet, key));
            root_mean_square((0..600).step_by(5).map(|k| filled.values[(1, k)] - value(1, k)))
        };
        assert!(error(Regression::Close, |x| -x) < 0.06);
        assert!(error(Regression::Mixtures, f64::abs) < 0.4 * error(Regression::Close, f64::abs));
    }
}
