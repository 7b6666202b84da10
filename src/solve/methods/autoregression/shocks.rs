//! The covariance of the channels' shocks, as Σ = D(UΛUᵀ + s(I − UUᵀ))D, with D their standard deviations.

use tcsi_tensor::{Basis, Key, Matrix, Spectrum, dot};

/// Past this many channels, U has only `RANK` columns, which a few power iterations find.
const MOST_IN_FULL: usize = 100;
const RANK: usize = 32;
const POWER_ITERATIONS: usize = 3;

/// The least share by which correlations are shrunk. The shocks of a category's channels add up to 0.
const LEAST_SHRINKAGE: f64 = 1e-3;

pub(super) struct Shocks {
    /// D⁻¹.
    inverse_deviations: Vec<f64>,
    axes: Matrix,
    variances: Vec<f64>,
    rest: f64,
    /// Σ⁻¹, if it has full rank.
    precision: Option<Matrix>,
}

impl Shocks {
    /// From `shocks`, of whose columns `count` are not zero.
    pub(super) fn fit(shocks: &Matrix, deviations: &[f64], count: usize) -> Self {
        let size = shocks.rows();
        let length = |channel: usize| dot(shocks.row(channel), shocks.row(channel)).sqrt().max(1e-150).recip();
        let unit = shocks.transpose().scaled_columns(&Vec::from_iter((0..size).map(length)));
        let Spectrum { values, vectors: axes } = if size <= MOST_IN_FULL {
            Spectrum::of(&unit.gram())
        } else {
            let turned =
                |axes: Matrix, _| Basis::spanning(&unit.transpose_times(&unit.times(&axes))).0.matrix().clone();
            let axes = (0..POWER_ITERATIONS).fold(Matrix::gaussian(size, RANK, Key::new(0, "shocks")), turned);
            let Spectrum { values, vectors } = Spectrum::of(&unit.times(&axes).gram());
            Spectrum { values, vectors: axes.times(&vectors) }
        };
        let share = (values.len() as f64 / count as f64).clamp(LEAST_SHRINKAGE, 1.0);
        let shrunk = |variance: f64| (1.0 - share) * variance.max(0.0) + share;
        let rest = shrunk((size as f64 - values.iter().sum::<f64>()) / (size - values.len()).max(1) as f64);
        let inverse_deviations = deviations.iter().map(|deviation| deviation.recip()).collect();
        let variances = values.into_iter().map(shrunk).collect();
        let own = Self { inverse_deviations, axes, variances, rest, precision: None };
        Self { precision: (size <= MOST_IN_FULL).then(|| own.precision_times(Matrix::identity(size))), ..own }
    }

    /// D⁻¹Rᵖ`values`, with R the correlations.
    fn power_times(&self, power: f64, values: Matrix) -> Matrix {
        let rest = self.rest.powf(power);
        let gains: Vec<f64> = self.variances.iter().map(|variance| variance.powf(power) - rest).collect();
        let along = self.axes.transpose().times(&values).scaled_rows(&gains);
        self.axes.times(&along).plus(rest, &values).scaled_rows(&self.inverse_deviations)
    }

    pub(super) fn precision_times(&self, shocks: Matrix) -> Matrix {
        match &self.precision {
            Some(precision) => precision.times(&shocks),
            None => self.power_times(-1.0, shocks.scaled_rows(&self.inverse_deviations)),
        }
    }

    /// Draws whose covariance is Σ⁻¹.
    pub(super) fn noise(&self, count: usize, key: Key) -> Matrix {
        self.power_times(-0.5, Matrix::gaussian(self.axes.rows(), count, key))
    }

    /// Of Σ⁻¹.
    pub(super) fn diagonal(&self) -> Vec<f64> {
        let of_channel = |(channel, inverse): (usize, &f64)| {
            let gain = |(entry, variance): (&f64, &f64)| entry * entry * (variance.recip() - self.rest.recip());
            inverse
                * inverse
                * (self.rest.recip() + self.axes.row(channel).iter().zip(&self.variances).map(gain).sum::<f64>())
        };
        self.inverse_deviations.iter().enumerate().map(of_channel).collect()
    }
}
