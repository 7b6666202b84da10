//! The paper's features for a cube: the leading singular vectors of a sample of its fibers.

use std::path::{Path, PathBuf};

use foldhash::HashMap;
use rand::seq::{SliceRandom, index};

use super::target::{Extracted, Target, TargetOptions, dimension};
use tcsi_artifact::{EntryReader, Part};
use tcsi_formats::cube::{CubeOptions, describe};
use tcsi_messages::{Error, Result};
use tcsi_model::{Features, Origin};
use tcsi_tensor::{Basis, Cells, Entries, Key, Matrix, NO_INDEX, ORDERS, Stream};

/// The most fibers in a sample. The work grows with the cube.
const MOST_FIBERS: usize = 8192;

/// A fiber's index in each mode, with `NO_INDEX` in its free mode and past the last.
type Fiber = [u32; *ORDERS.end()];

/// The sampled fibers, and their values as columns.
type FiberSample = (Vec<Fiber>, Matrix);

#[derive(Debug, Clone, clap::Args, serde::Serialize)]
#[group(id = "features-fibers")]
pub struct FiberOptions {
    #[command(flatten)]
    #[serde(flatten)]
    pub(super) target: TargetOptions,

    /// The mode's rank R, or the ranks of all modes. 10R fibers are sampled
    #[arg(long, value_name = "R", required = true, value_delimiter = ',', value_parser = dimension())]
    rank: Vec<usize>,

    /// The most columns to keep [default: R + 10]
    #[arg(long, value_name = "K", value_parser = dimension())]
    dim: Option<usize>,

    /// A cube of the dataset's shape to sample in place of the training entries. `eval` then leaves
    /// the sampled fibers out of its score
    #[arg(long, value_name = "CUBE")]
    pub(super) from: Option<PathBuf>,

    /// Fixes which fibers are sampled
    #[arg(long, default_value_t = 0)]
    seed: u64,

    #[command(flatten, next_help_heading = "Reading the cube")]
    #[serde(flatten)]
    reading: CubeOptions,
}

/// Draws complete fibers along one mode.
struct FiberSampler<'a> {
    entries: EntryReader,
    mode: usize,
    shape: &'a [usize],
    /// The indices with a training entry. A fiber need not cover the others, such as dead bands.
    live: Vec<usize>,
    wanted: usize,
    stream: Stream,
}

impl FiberOptions {
    pub(super) fn extract(&self, target: &mut Target<'_>) -> Result<Extracted> {
        let (mode, shape) = (target.position, target.dataset.shape());
        let rank = match self.rank[..] {
            [rank] => rank,
            _ if self.rank.len() == shape.len() => self.rank[mode],
            _ => return Err(Error::usage(format!("--rank takes one number, or {}: one for each mode", shape.len()))),
        };
        let wanted = (10 * rank).min(MOST_FIBERS);
        target.check_room(wanted, "a lower --rank")?;
        let entries = target.dataset.entries(Part::Train)?;
        let mut is_live = vec![false; shape[mode]];
        for batch in entries.batches() {
            batch?.cells.indices[mode].iter().for_each(|&index| is_live[index as usize] = true);
        }
        let live = (0..shape[mode]).filter(|&index| is_live[index]).collect();
        let stream = Key::new(self.seed, "features fibers").stream();
        let mut sampler = FiberSampler { entries, mode, shape: &shape, live, wanted, stream };
        let (fibers, sample) = match &self.from {
            Some(path) => sampler.of_reference(path, &self.reading, target)?,
            None => sampler.of_training_entries()?,
        };

        let found = fibers.len();
        target.count("fibers", found);
        if found < rank.min(shape[mode]) {
            return Ok(Extracted::Nothing(format!(
                "has {found} complete fibers, too few for rank {rank}; sample a complete cube of the scene with \
                 --from, or use `features smooth`, which needs none"
            )));
        }
        if found < wanted {
            target.progress.warn(&format!("only {found} fibers are complete, where {wanted} were wanted"));
        }
        let (basis, mut weights) = Basis::spanning(&sample);
        let basis = basis.leading(self.dim.unwrap_or(rank + 10));
        weights.truncate(basis.dimension());
        let mut cells = Cells::with_capacity(shape.len(), found);
        fibers.into_iter().for_each(|fiber| cells.push(fiber));
        let reference_fibers = self.from.is_some().then_some(cells);
        Ok(Extracted::Features(Features { mode, basis, weights, reference_fibers, from_entries: true }))
    }
}

impl FiberSampler<'_> {
    fn of_training_entries(&mut self) -> Result<FiberSample> {
        // A complete fiber passes through the first live index, so only those that do are counted.
        let mut counts: HashMap<Fiber, usize> = HashMap::default();
        self.for_each_entry(|fiber, index, _| {
            if self.live.first() == Some(&index) {
                counts.insert(fiber, 0);
            }
        })?;
        self.for_each_entry(|fiber, _, _| counts.get_mut(&fiber).into_iter().for_each(|count| *count += 1))?;
        let mut fibers: Vec<Fiber> =
            counts.into_iter().filter(|&(_, count)| count == self.live.len()).map(|(fiber, _)| fiber).collect();
        fibers.sort_unstable();
        fibers.shuffle(&mut self.stream);
        fibers.truncate(self.wanted);

        let columns: HashMap<Fiber, usize> = fibers.iter().copied().zip(0..).collect();
        let mut sample = Matrix::zeros(self.shape[self.mode], fibers.len());
        self.for_each_entry(|fiber, index, value| {
            if let Some(&column) = columns.get(&fiber) {
                sample[(index, column)] = value;
            }
        })?;
        Ok((fibers, sample))
    }

    fn of_reference(&mut self, path: &Path, reading: &CubeOptions, target: &Target<'_>) -> Result<FiberSample> {
        if target.dataset.summary.origin != Origin::Cube {
            return Err(Error::usage("--from needs a dataset made by `ingest cube`, whose indices are the cube's"));
        }
        let cube = reading.read(path, target.progress)?;
        if cube.shape() != self.shape {
            let (own, wanted) = (describe(cube.shape()), describe(self.shape));
            let cause =
                format!("it is {own}, and the dataset is {wanted}; repeat ingest's --shape, --axes or --resize");
            return Err(Error::input(path, cause));
        }
        let size = self.shape[self.mode];
        let count = self.shape.iter().product::<usize>() / size;
        let (mut fibers, mut values) = (Vec::new(), Vec::new());
        for number in index::sample(&mut self.stream, count, count) {
            let fiber = self.numbered(number);
            let mut cell = fiber.map(|index| index as usize);
            let mut value = |index| {
                cell[self.mode] = index;
                Some(cube.value(&cell[..self.shape.len()])).filter(|value| value.is_finite())
            };
            if self.live.iter().all(|&index| value(index).is_some()) {
                values.extend((0..size).map(|index| value(index).unwrap_or(0.0)));
                fibers.push(fiber);
            }
            if fibers.len() == self.wanted {
                break;
            }
        }
        let sample = Matrix::new(fibers.len(), size, values).transpose();
        Ok((fibers, sample))
    }

    fn numbered(&self, mut number: usize) -> Fiber {
        let mut fiber = [NO_INDEX; *ORDERS.end()];
        for (other, size) in self.shape.iter().enumerate().filter(|&(other, _)| other != self.mode) {
            (fiber[other], number) = ((number % size) as u32, number / size);
        }
        fiber
    }

    /// Visits each training entry's fiber, its index along that fiber and its value.
    fn for_each_entry(&self, mut visit: impl FnMut(Fiber, usize, f64)) -> Result<()> {
        for batch in self.entries.batches() {
            let Entries { cells, values } = batch?;
            for (k, value) in values.into_iter().enumerate() {
                let mut fiber = [NO_INDEX; *ORDERS.end()];
                fiber.iter_mut().zip(cells.cell(k)).for_each(|(place, index)| *place = index);
                let index = std::mem::replace(&mut fiber[self.mode], NO_INDEX);
                visit(fiber, index as usize, value);
            }
        }
        Ok(())
    }
}
