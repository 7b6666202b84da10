//! The paper's simulation: R = A ×₁ B₁ … ×_d B_d with Gaussian A and Bᵢ, seen in random cells.

use std::ops::Range;

use clap::value_parser;
use indexmap::IndexMap;

use super::bounds::at_least;
use tcsi_artifact::{Column, Dataset, Frame, Job, Kind, Made, Part};
use tcsi_messages::{Error, Result};
use tcsi_model::{Axis, DatasetSummary, Mode, Origin, Split};
use tcsi_tensor::{Cells, Entries, Key, Matrix, ORDERS, Rank, Tucker, normal};

/// The entries that are made at a time.
const BATCH: u64 = 1 << 19;

/// The most values in the feature matrices, which are held in memory.
const MOST_FEATURE_VALUES: usize = 1 << 28;

const MOST_ENTRIES: f64 = 1e11;

#[derive(Debug, Clone, clap::Args, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
#[group(id = "synth-tucker")]
pub struct TuckerOptions {
    /// The size of each mode, for 2 to 6 modes
    #[arg(long, value_name = "N,N,...", value_delimiter = ',', default_value = "5000,5000,5000")]
    #[arg(value_parser = value_parser!(u32).range(1..=10_000_000))]
    shape: Vec<u32>,

    /// The rank of each mode, or one number for all
    #[arg(long, value_name = "R,R,...", value_delimiter = ',', default_value = "10")]
    rank: Vec<usize>,

    /// Training entries for each free parameter of the tensor
    #[arg(long, value_name = "RATIO", default_value_t = 1.0, value_parser = at_least(0.0))]
    oversampling: f64,

    /// The noise in the features, relative to the size of the true factors
    #[arg(long, value_name = "SHARE", default_value_t = 1e-5, value_parser = at_least(0.0))]
    feature_noise: f64,

    /// Random columns to add to each mode's features
    #[arg(long, value_name = "COLUMNS", default_value_t = 0, value_parser = value_parser!(u32).range(..=4000))]
    irrelevant: u32,

    /// The standard deviation of the noise in the training values; test values have none
    #[arg(long, value_name = "SD", default_value_t = 0.0, value_parser = at_least(0.0))]
    noise: f64,

    /// Test entries, or as many as there are cells left
    #[arg(long, value_name = "COUNT", default_value_t = 10_000)]
    test_entries: u32,

    /// Fixes every random choice
    #[arg(long, default_value_t = 0)]
    seed: u64,
}

impl TuckerOptions {
    pub(super) fn run(&self, job: &Job<'_>) -> Result<Made> {
        let modes = self.modes()?;
        let shape = Mode::shape(&modes);
        let rank = Rank::new(&self.rank, &shape, &Mode::names(&modes))?;
        let (train, test) = self.entry_counts(&shape, &rank)?;
        let values: usize = shape.iter().zip(&*rank).map(|(size, rank)| size * (rank + self.irrelevant as usize)).sum();
        if values > MOST_FEATURE_VALUES {
            return Err(Error::usage(format!(
                "the features would hold {values} values, and the limit is {MOST_FEATURE_VALUES}: \
                 lower --shape, --rank or --irrelevant"
            )));
        }

        let truth = Tucker::gaussian(&shape, &rank, self.key("tensor"));
        for (number, (mode, factor)) in modes.iter().zip(&truth.factors).enumerate() {
            let ids = (0..mode.size).map(|index| index.to_string()).collect();
            Dataset::write_mode_table(job.draft, mode, ids, self.features(factor, number as u64))?;
        }
        // The test cells come first, so that runs at several ratios are scored on the same ones.
        job.progress.begin("sampling entries", Some(test + train));
        self.write_entries(job, &modes, &truth, Part::Test, 0..test)?;
        self.write_entries(job, &modes, &truth, Part::Train, test..test + train)?;
        job.progress.end();
        job.progress.note(&format!("{train} training and {test} test entries of a synthetic tensor"));

        let split = if test == 0 { Split::None } else { Split::Random };
        let counts = IndexMap::from([("free-parameters".to_owned(), rank.free_parameters(&shape) as u64)]);
        Ok(Made::new(Kind::Dataset, &DatasetSummary::new(Origin::Simulation, modes, split, [train, test], counts)))
    }

    fn key(&self, purpose: &str) -> Key {
        Key::new(self.seed, &format!("synth tucker {purpose}"))
    }

    fn modes(&self) -> Result<Vec<Mode>> {
        if !ORDERS.contains(&self.shape.len()) {
            return Err(Error::usage(format!("--shape takes {} to {} sizes", ORDERS.start(), ORDERS.end())));
        }
        let mode = |(number, &size): (usize, &u32)| Mode::new(format!("mode{number}"), size as usize, Axis::Labels);
        Ok((1..).zip(&self.shape).map(mode).collect())
    }

    /// The numbers of training and of test entries.
    fn entry_counts(&self, shape: &[usize], rank: &Rank) -> Result<(u64, u64)> {
        let cells: f64 = shape.iter().map(|&size| size as f64).product();
        let parameters = rank.free_parameters(shape) as f64;
        let (train, most) = ((self.oversampling * parameters).round(), cells.min(MOST_ENTRIES));
        if !(1.0..=most).contains(&train) {
            return Err(Error::usage(format!(
                "--oversampling {} asks for {train} entries; this shape and rank allow {:.2e} to {:.4}",
                self.oversampling,
                parameters.recip(),
                most / parameters
            )));
        }
        Ok((train as u64, (cells - train).min(self.test_entries.into()) as u64))
    }

    /// F = [B, G] + s·rms(B)·N, with Gaussian G and N, as the attributes `f0`, `f1`, ….
    fn features(&self, factor: &Matrix, mode: u64) -> Frame {
        let rows = factor.rows();
        let irrelevant = Matrix::gaussian(rows, self.irrelevant as usize, self.key("irrelevant").child(mode));
        let exact = Matrix::beside(rows, &[factor, &irrelevant]);
        let noise = Matrix::gaussian(rows, exact.columns(), self.key("feature noise").child(mode));
        let size = (factor.dot(factor) / factor.values().len() as f64).sqrt();
        let noisy = exact.plus(self.feature_noise * size, &noise);
        (0..noisy.columns())
            .fold(Frame::default(), |frame, k| frame.with(format!("f{k}"), Column::Number(noisy.column(k).collect())))
    }

    /// Writes the entries whose `places` in the shuffled list of all cells are given.
    fn write_entries(
        &self,
        job: &Job<'_>,
        modes: &[Mode],
        truth: &Tucker,
        part: Part,
        places: Range<u64>,
    ) -> Result<()> {
        let (cell_key, noise_key) = (self.key("cells"), self.key("noise"));
        let mut writer = Dataset::create_entries(job.draft, modes, part)?;
        for first in places.clone().step_by(BATCH as usize) {
            let batch = first..places.end.min(first + BATCH);
            let mut cells = Cells::with_capacity(modes.len(), (batch.end - first) as usize);
            batch.clone().for_each(|place| cells.push(shuffled_cell(place, &self.shape, cell_key)));
            let mut values = truth.at(&cells);
            if part == Part::Train {
                let mut stream = noise_key.child(first).stream();
                values.iter_mut().for_each(|value| *value += self.noise * normal(&mut stream));
            }
            writer.write(Entries { cells, values })?;
            job.progress.advance(batch.end, "");
        }
        writer.finish().map(drop)
    }
}

/// The cell at `place` in a random order of all cells, so that a sample has no repeats and takes no
/// memory. It is a Feistel network: shifting one index by a hash of the others can be undone.
fn shuffled_cell(mut place: u64, shape: &[u32], key: Key) -> impl Iterator<Item = u32> + use<> {
    const ROUNDS: usize = 4;
    let mut cell = [0; *ORDERS.end()];
    for (index, &size) in cell.iter_mut().zip(shape) {
        (*index, place) = ((place % u64::from(size)) as u32, place / u64::from(size));
    }
    for (step, (mode, &size)) in shape.iter().enumerate().cycle().take(ROUNDS * shape.len()).enumerate() {
        let others = (0..shape.len()).filter(|&other| other != mode);
        let hash = others.fold(key.child(step as u64), |key, other| key.child(cell[other].into()));
        cell[mode] = (cell[mode] + (hash.uniform() * f64::from(size)) as u32) % size;
    }
    cell.into_iter().take(shape.len())
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;

    #[test]
    fn the_shuffle_visits_every_cell_once() {
        for shape in [&[7, 5][..], &[1, 9, 4], &[3, 2, 5, 2, 1, 4]] {
            let count = shape.iter().product::<u32>();
            let cell = |place| shuffled_cell(place, shape, Key::new(1, "test")).collect::<Vec<_>>();
            let cells: HashSet<_> = (0..count.into()).map(cell).collect();
            assert_eq!(cells.len(), count as usize);
            assert!(cells.iter().all(|cell| cell.iter().zip(shape).all(|(index, size)| index < size)));
        }
    }

    #[test]
    fn the_first_cells_of_the_shuffle_are_uniform_over_pairs_of_indices() {
        let mut counts = [0.0f64; 400];
        for place in 0..8000 {
            let cell: Vec<u32> = shuffled_cell(place, &[20, 5000, 20], Key::new(2, "test")).collect();
            counts[(cell[0] * 20 + cell[2]) as usize] += 1.0;
        }
        // χ² with 399 degrees of freedom has a standard deviation of 28.
        let statistic: f64 = counts.iter().map(|count| (count - 20.0).powi(2) / 20.0).sum();
        assert!((300.0..500.0).contains(&statistic), "{statistic}");
    }
}
