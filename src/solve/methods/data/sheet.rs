//! Series side by side, in double precision.

use rayon::prelude::*;

use tcsi_tensor::{Matrix, PIECE, bridges};

/// A row for each variable or channel, which holds the series of one id after another. NaN marks a gap.
#[derive(Clone)]
pub struct Sheet {
    pub values: Matrix,
    /// The length of a series.
    pub steps: usize,
}

impl Sheet {
    pub fn ids(&self) -> usize {
        self.values.columns() / self.steps
    }

    /// The series of one `row`.
    pub fn series(&self, row: usize) -> impl Iterator<Item = &[f64]> + Clone {
        self.values.row(row).chunks(self.steps)
    }

    /// Lets `change` work on every series, which it knows by its row and its id.
    pub fn update(&mut self, change: impl Fn(usize, usize, &mut [f64]) + Sync) {
        let ids = self.ids();
        let all = self.values.values_mut().par_chunks_mut(self.steps).with_min_len(PIECE.div_ceil(self.steps));
        all.enumerate().for_each(|(series, values)| change(series / ids, series % ids, values));
    }

    /// A sheet of `rows` with these ids and steps, and nothing but zeros.
    pub fn blank(&self, rows: usize) -> Self {
        Self { values: Matrix::zeros(rows, self.values.columns()), steps: self.steps }
    }

    /// The series of one row and one id.
    pub fn one(&self, row: usize, id: usize) -> &[f64] {
        &self.values.row(row)[id * self.steps..][..self.steps]
    }

    /// Each gap on the line between its neighbours. An end takes the nearest value, and an empty series 0.
    pub fn interpolated(mut self) -> Self {
        self.update(|_, _, series| {
            for (step, (before, after, share)) in (0..).zip(bridges(series.iter().map(|value| !value.is_nan()))) {
                let value = series[before] + share * (series[after] - series[before]);
                series[step] = if value.is_nan() { 0.0 } else { value };
            }
        });
        self
    }

    /// Each gap 0.
    pub fn zeroed(mut self) -> Self {
        self.values.values_mut().iter_mut().filter(|value| value.is_nan()).for_each(|value| *value = 0.0);
        self
    }
}

/// The values of a `series` that are no gaps.
pub fn known(series: &[f64]) -> impl DoubleEndedIterator<Item = f64> + Clone {
    series.iter().copied().filter(|value| !value.is_nan())
}

/// The middle one of `numbers`, or the greater of the two.
pub fn median(numbers: impl IntoIterator<Item = f64>) -> Option<f64> {
    let mut numbers = Vec::from_iter(numbers);
    let middle = numbers.len() / 2;
    (!numbers.is_empty()).then(|| *numbers.select_nth_unstable_by(middle, f64::total_cmp).1)
}
