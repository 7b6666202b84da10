//! One solve's data, and its preparation for a solver.

use std::borrow::Cow;
use std::cell::Cell;

use rayon::prelude::*;

use super::offsets::{remove_offsets, subtract_offsets};
use super::{Bridges, Observed, Partition, Regressors, Sample, SideInformation, Start, Statistics, mixed_units};
use crate::communicator::Communicator;
use tcsi_messages::Result;
use tcsi_model::{Axis, Curve, Mode, Split, Transform};
use tcsi_tensor::lanes::Precision;
use tcsi_tensor::{Cells, Entries, EntryGroups, Offsets, Tucker};

/// A tensor is dense if this share of its cells is observed, and at most one mode has more than `MANY_LABELS` ids.
const DENSE: f64 = 0.003;
const MANY_LABELS: usize = 512;

/// What is known of a problem before its entries are read.
#[derive(Clone, Copy)]
pub struct Outline<'a> {
    pub modes: &'a [Mode],
    pub split: Split,
    /// Whether the values count rows that had none of their own.
    pub events: bool,
    pub side: &'a SideInformation,
    /// The training entries: all of them, and those in each process.
    pub count: f64,
    pub entries: f64,
    /// Whether the values lie on a rating scale.
    pub is_rating: bool,
}

pub struct Problem<'a> {
    pub outline: Outline<'a>,
    pub partition: Partition,
    /// What is done to the values as they are read.
    pub transform: Transform,
    /// Of the transformed training values.
    pub statistics: Statistics,
    train: &'a dyn EntryGroups,
    monitored: Option<&'a dyn EntryGroups>,
    /// The blocks that were read for the statistics, until a method takes them.
    unused: Cell<Option<Vec<Entries>>>,
}

/// Entries that are ready for a solver: less any offsets, divided by their root mean square, in trees.
pub struct Prepared {
    pub observed: Observed,
    /// Other entries under the same offsets and scale, to be scored but not fitted.
    pub watched: Option<Observed>,
    pub offsets: Option<Offsets>,
    pub scale: f64,
    /// `counts[mode][index]`: the entries with that index.
    pub counts: Vec<Vec<f64>>,
    /// For the watched entries whose indices have no training entry.
    bridges: Bridges,
    /// The mean of the scaled values.
    mean: f64,
}

impl Outline<'_> {
    pub fn shape(&self) -> Vec<usize> {
        Mode::shape(self.modes)
    }

    /// N = Π nᵢ, which can overflow any integer.
    pub fn cells(&self) -> f64 {
        self.modes.iter().map(|mode| mode.size as f64).product()
    }

    /// Whether this is an array with gaps, rather than a sparse table such as ratings.
    pub fn is_dense(&self) -> bool {
        let (labels, share) =
            (|| self.modes.iter().filter(|mode| mode.axis == Axis::Labels), self.count / self.cells());
        let is_rated = self.is_rating && labels().count() >= 2 && share < 0.5;
        share >= DENSE && labels().filter(|mode| mode.size > MANY_LABELS).count() <= 1 && !is_rated
    }

    /// For each mode, the α that is `given` or else `otherwise`; 0 where there are no features to be held to.
    pub fn alpha_or(&self, given: &[Option<f64>], otherwise: f64) -> Vec<f64> {
        let is_guided = |mode: usize| self.modes[mode].size > 1 && self.side.columns(mode) > 0;
        (0..given.len()).map(|mode| if is_guided(mode) { given[mode].unwrap_or(otherwise) } else { 0.0 }).collect()
    }
}

impl<'a> Problem<'a> {
    pub fn read(
        outline: Outline<'a>,
        train: &'a dyn EntryGroups,
        monitored: Option<&'a dyn EntryGroups>,
        communicator: Communicator,
    ) -> Result<Self> {
        let partition = Partition::new(communicator, outline.modes, outline.split, train)?;
        let sample = partition.read(train)?;
        let (statistics, unused) = (sample.statistics(), Cell::new(Some(sample.blocks)));
        Ok(Self { outline, partition, transform: Transform::default(), statistics, train, monitored, unused })
    }

    /// The problem of other `entries`, which every process has, in a tensor like that of `outline`.
    pub fn of_entries(outline: Outline<'a>, entries: &'a Entries, communicator: Communicator) -> Result<Self> {
        let count = entries.len() as f64;
        Self::read(Outline { count, entries: count / communicator.size as f64, ..outline }, entries, None, communicator)
    }

    /// The same entries as they are stored.
    pub fn again(&self) -> Result<Self> {
        Self::read(self.outline, self.train, self.monitored, self.partition.communicator)
    }

    /// This problem, which has no transform yet, under `transform`.
    pub fn transformed(self, transform: Transform) -> Result<Self> {
        self.transformed_by(|_| transform)
    }

    /// This problem, which has no transform yet, under the one that `choose` gives for its entries.
    fn transformed_by(self, choose: impl FnOnce(&Sample<'_>) -> Transform) -> Result<Self> {
        let mut sample = self.sample()?;
        let transform = choose(&sample);
        sample.transform(&transform);
        let statistics = if transform.is_identity() { self.statistics } else { sample.statistics() };
        let unused = Cell::new(Some(sample.blocks));
        Ok(Self { transform, statistics, unused, ..self })
    }

    /// This problem, which has no transform yet, under `curve`; and if it `may_scale`, with a scale for each index of a mode
    /// whose units differ.
    pub fn in_common_units(self, curve: Curve, may_scale: bool) -> Result<Self> {
        let (stored, modes) = (self.statistics, self.outline.modes);
        self.transformed_by(|sample| Transform {
            scales: may_scale.then(|| mixed_units(sample, modes, stored.scale)).flatten(),
            ..stored.curved(curve)
        })
    }

    fn read_transformed(&self, entries: &dyn EntryGroups) -> Result<Sample<'_>> {
        let mut sample = self.partition.read(entries)?;
        sample.transform(&self.transform);
        Ok(sample)
    }

    /// The RMSE and the mean absolute error in the data's units, over all processes. Each of the
    /// `blocks` has some cells, with their transformed values and predictions.
    pub fn errors(&self, blocks: &[(&Cells, Vec<f64>, Vec<f64>)]) -> [f64; 2] {
        // In multiples of the values' size, no square overflows or vanishes.
        let unit = self.transform.invert(self.statistics.scale, usize::MAX).abs().max(f64::MIN_POSITIVE);
        let transform = &self.transform;
        let sums = blocks.par_iter().map(|(cells, truth, predictions)| {
            let [truth, predictions] = [truth, predictions].map(|values| transform.invert_at(cells, values.clone()));
            let errors = truth.iter().zip(predictions).map(|(truth, prediction)| ((prediction - truth) / unit).abs());
            errors.fold([0.0; 3], |[count, squares, sum], error| [count + 1.0, squares + error * error, sum + error])
        });
        let [count, squares, sum] = self.partition.communicator.sum_numbers(sums);
        [unit * (squares / count).sqrt(), unit * sum / count]
    }

    /// This process's training entries. Reading them again costs less than keeping a copy.
    pub fn sample(&self) -> Result<Sample<'_>> {
        let partition = &self.partition;
        self.unused.take().map_or_else(|| self.read_transformed(self.train), |blocks| Ok(Sample { partition, blocks }))
    }

    /// Shows `look` this process's training entries as they are stored.
    pub fn with_sample<T>(&self, look: impl FnOnce(&Sample<'_>) -> T) -> Result<T> {
        if !self.transform.is_identity() {
            return Ok(look(&self.partition.read(self.train)?));
        }
        let sample = self.sample()?;
        let seen = look(&sample);
        self.unused.set(Some(sample.blocks));
        Ok(seen)
    }

    /// The same, in blocks.
    pub fn with_stored<T>(&self, look: impl FnOnce(&[Entries]) -> T) -> Result<T> {
        self.with_sample(|sample| look(&sample.blocks))
    }

    /// All the training entries, prepared; and the offsets alone, whether or not the model has them.
    pub fn prepare(&self, regressors: &[Regressors], offsets: bool, rank: &[usize]) -> Result<(Prepared, Offsets)> {
        let apart = if offsets { None } else { Some(remove_offsets(&mut self.sample()?, regressors).0) };
        let monitored = self.monitored.map(|entries| self.read_transformed(entries)).transpose()?;
        let prepared = Prepared::new(self.sample()?, monitored, offsets.then_some(regressors), rank, &[]);
        let baseline = apart.or_else(|| prepared.offsets.clone()).expect("offsets were fitted apart or within");
        Ok((prepared, baseline))
    }
}

impl Prepared {
    /// Offsets are removed if there are `regressors` for them. Empty indices are bridged in the `bridged` modes.
    pub fn new(
        mut sample: Sample<'_>,
        mut watched: Option<Sample<'_>>,
        regressors: Option<&[Regressors]>,
        rank: &[usize],
        bridged: &[Mode],
    ) -> Self {
        let (offsets, counts) = regressors.map(|regressors| remove_offsets(&mut sample, regressors)).unzip();
        let (Statistics { scale, mean, .. }, counts) = (sample.statistics(), counts.unwrap_or_else(|| sample.counts()));
        let bridges = Bridges::new(bridged, &counts);
        let offsets = offsets.map(|offsets| bridges.offsets(offsets));
        sample.divide(scale);
        if let Some(watched) = &mut watched {
            offsets.iter().for_each(|offsets| subtract_offsets(watched, offsets));
            watched.divide(scale);
        }
        let (observed, watched) = (Observed::new(sample, rank), watched.map(|watched| Observed::new(watched, rank)));
        Self { observed, watched, offsets, scale, counts, bridges, mean: mean / scale }
    }

    /// The RMSE of `tensor` on the watched entries, if there are any.
    pub fn watch(&self, tensor: Cow<'_, Tucker>, precision: Precision) -> Option<f64> {
        let watched = self.watched.as_ref()?;
        Some((watched.sums(precision).squared_error(&self.bridges.tensor(tensor)) / watched.count).sqrt())
    }

    /// The values in `cells` of a `tensor` that was fitted to these entries, with their scale and offsets put back.
    pub fn predict(&self, tensor: &Tucker, cells: &Cells) -> Vec<f64> {
        let offsets = self.offsets.as_ref().map_or_else(|| vec![0.0; cells.len()], |offsets| offsets.at(cells));
        let values = self.bridges.tensor(Cow::Borrowed(tensor)).at(cells);
        values.iter().zip(offsets).map(|(value, offset)| self.scale * value + offset).collect()
    }

    pub fn start<'s>(&'s self, outline: &Outline<'s>, seed: u64) -> Start<'s> {
        let mean = self.offsets.is_none().then_some(self.mean);
        Start { bases: outline.side.bases(), counts: &self.counts, mean, modes: outline.modes, seed }
    }
}
