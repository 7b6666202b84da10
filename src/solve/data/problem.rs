//! One solve's data, and its preparation for a solver.

use std::cell::Cell;

use super::offsets::{remove_offsets, subtract_offsets};
use super::{Observed, Partition, Regressors, Sample, Side, Start, Statistics};
use crate::artifact::{Mode, Source, Split};
use crate::error::Result;
use crate::solve::communicator::Communicator;
use crate::tensor::{Entries, Offsets};

/// What is known of a problem before its entries are read.
#[derive(Clone, Copy)]
pub(crate) struct Outline<'a> {
    pub(crate) modes: &'a [Mode],
    pub(crate) split: Split,
    pub(crate) side: &'a Side,
    /// The training entries in each process.
    pub(crate) entries: f64,
}

pub(crate) struct Problem<'a> {
    pub(crate) outline: Outline<'a>,
    pub(crate) partition: Partition,
    /// Of the training values.
    pub(crate) statistics: Statistics,
    train: &'a dyn Source,
    monitored: Option<&'a dyn Source>,
    /// The blocks that were read for the statistics, until a method takes them.
    unused: Cell<Option<Vec<Entries>>>,
}

/// Entries that are ready for a solver: less any offsets, divided by their root mean square, in trees.
pub(crate) struct Prepared {
    pub(crate) observed: Observed,
    /// Other entries under the same offsets and scale, to be scored but not fitted.
    pub(crate) watched: Option<Observed>,
    pub(crate) offsets: Option<Offsets>,
    pub(crate) scale: f64,
    /// `counts[mode][index]`: the entries with that index.
    pub(crate) counts: Vec<Vec<f64>>,
    /// The mean of the scaled values.
    mean: f64,
}

impl Outline<'_> {
    pub(crate) fn shape(&self) -> Vec<usize> {
        Mode::shape(self.modes)
    }

    /// For each mode, the α that is `given` or else `otherwise`; 0 where there are no features to be held to.
    pub(crate) fn alpha_or(&self, given: &[Option<f64>], otherwise: f64) -> Vec<f64> {
        let is_guided = |mode: usize| self.modes[mode].size > 1 && self.side.columns(mode) > 0;
        (0..given.len()).map(|mode| if is_guided(mode) { given[mode].unwrap_or(otherwise) } else { 0.0 }).collect()
    }
}

impl<'a> Problem<'a> {
    pub(crate) fn read(
        outline: Outline<'a>,
        train: &'a dyn Source,
        monitored: Option<&'a dyn Source>,
        communicator: Communicator,
    ) -> Result<Self> {
        let partition = Partition::of_dataset(communicator, outline.modes, outline.split, train)?;
        let sample = partition.read(train)?;
        let (statistics, unused) = (sample.statistics(), Cell::new(Some(sample.blocks)));
        Ok(Self { outline, partition, statistics, train, monitored, unused })
    }

    /// This process's training entries. Reading them again costs less than keeping a copy.
    pub(crate) fn sample(&self) -> Result<Sample<'_>> {
        let partition = &self.partition;
        self.unused.take().map_or_else(|| partition.read(self.train), |blocks| Ok(Sample { partition, blocks }))
    }

    /// All the training entries, prepared; and the offsets alone, whether or not the model has them.
    pub(crate) fn prepare(
        &self,
        regressors: &[Regressors],
        with_offsets: bool,
        rank: &[usize],
    ) -> Result<(Prepared, Offsets)> {
        let apart = if with_offsets { None } else { Some(remove_offsets(&mut self.sample()?, regressors)) };
        let monitored = self.monitored.map(|entries| self.partition.read(entries)).transpose()?;
        let prepared = Prepared::new(self.sample()?, monitored, with_offsets.then_some(regressors), rank);
        let baseline = apart.or_else(|| prepared.offsets.clone()).expect("offsets were fitted apart or within");
        Ok((prepared, baseline))
    }
}

impl Prepared {
    /// Offsets are removed if there are `regressors` for them.
    pub(crate) fn new(
        mut sample: Sample<'_>,
        mut watched: Option<Sample<'_>>,
        regressors: Option<&[Regressors]>,
        rank: &[usize],
    ) -> Self {
        let offsets = regressors.map(|regressors| remove_offsets(&mut sample, regressors));
        let (Statistics { scale, mean, .. }, counts) = (sample.statistics(), sample.counts());
        sample.divide(scale);
        if let Some(watched) = &mut watched {
            offsets.iter().for_each(|offsets| subtract_offsets(watched, offsets));
            watched.divide(scale);
        }
        let (observed, watched) = (Observed::new(sample, rank), watched.map(|watched| Observed::new(watched, rank)));
        Self { observed, watched, offsets, scale, counts, mean: mean / scale }
    }

    pub(crate) fn start<'s>(&'s self, outline: &Outline<'s>, seed: u64) -> Start<'s> {
        let mean = self.offsets.is_none().then_some(self.mean);
        Start { bases: outline.side.bases(), counts: &self.counts, mean, modes: outline.modes, seed }
    }
}
