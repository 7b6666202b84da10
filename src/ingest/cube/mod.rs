//! A dense array as a dataset.

mod holdout;

use std::path::PathBuf;

use indexmap::IndexMap;

use crate::artifact::{
    Axis, Column, Dataset, DatasetSummary, Draft, EntryWriter, Frame, Job, Kind, Made, Mode, Origin, Part, Stage,
};
use crate::error::{Error, Result};
use crate::formats::cube::{Array, CubeOptions, MaskOptions, Metadata, describe};
use crate::progress::Progress;
use crate::tensor::Entries;
use holdout::{Holdout, Selection};

/// The entries that are gathered before they are written.
const BATCH: usize = 1 << 16;

/// Read a hyperspectral image or another dense array
///
/// NaN, no-data values, transparent pixels and bad bands are missing entries. All the others are
/// training entries, unless a flag holds some out. Indices count from 0.
#[derive(Debug, Clone, clap::Args, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) struct Cube {
    /// An npy, npz, MAT, HDF5, netCDF, ENVI, TIFF, PNG or JPEG file, or a folder with a picture for each band
    path: PathBuf,

    #[command(flatten)]
    #[serde(flatten)]
    reading: CubeOptions,

    #[command(flatten)]
    #[serde(flatten)]
    mask: MaskOptions,

    #[command(flatten)]
    #[serde(flatten)]
    holdout: Holdout,
}

impl Stage for Cube {
    fn sources(&mut self) -> Vec<&mut PathBuf> {
        [&mut self.path].into_iter().chain(&mut self.mask.mask).collect()
    }

    fn run(&self, job: &Job<'_>) -> Result<Made> {
        let split = self.holdout.split()?;
        job.progress.begin("reading the cube", None);
        let array = self.reading.read_masked(&self.path, &self.mask, job.progress)?;
        let modes = modes(&array, job.progress);
        let present = self.count_present(&array)?;
        let selection = self.holdout.selection(present, &modes)?;

        job.progress.begin("writing entries", Some(present));
        let [train, test] = write_entries(&array, &modes, selection, job)?;
        write_modes(&modes, &array.metadata, job.draft)?;
        job.progress.end();

        let missing = array.shape().iter().product::<usize>() as u64 - present;
        let shape = describe(array.shape());
        job.progress.note(&format!("{shape}: {train} training, {test} test and {missing} missing entries"));
        let counts = IndexMap::from([("missing".to_owned(), missing)]);
        Ok(Made::new(Kind::Dataset, &DatasetSummary::new(Origin::Cube, modes, split, [train, test], counts)))
    }
}

impl Cube {
    /// The number of entries that are not missing, all of which must be finite.
    fn count_present(&self, array: &Array) -> Result<u64> {
        let mut present = 0;
        array.try_for_each(|cell, value| {
            if value.is_infinite() {
                let cause = format!("the entry at {cell:?} is infinite; --no-data {value} makes such entries missing");
                return Err(Error::input(&self.path, cause));
            }
            present += u64::from(!value.is_nan());
            Ok(())
        })?;
        if present == 0 {
            return Err(Error::input(&self.path, "every entry is missing: NaN, a no-data value or masked"));
        }
        Ok(present)
    }
}

/// The modes, each of which also goes by the name of its netCDF dimension.
fn modes(array: &Array, progress: &dyn Progress) -> Vec<Mode> {
    let shape = array.shape();
    let mode = |(k, &size): (usize, &usize)| {
        let name = if shape.len() <= 3 { ["row", "column", "band"][k].to_owned() } else { format!("mode{}", k + 1) };
        let column = array.metadata.dimension(k, size).unwrap_or(&name).to_owned();
        Mode { column, ..Mode::new(name, size, Axis::Ordered) }
    };
    let mut modes: Vec<Mode> = shape.iter().enumerate().map(mode).collect();
    // A name that could mean two modes would make a table's columns go to the wrong ones.
    if modes.iter().enumerate().any(|(k, mode)| Mode::find(&modes, &mode.column).ok() != Some(k)) {
        let dimensions: Vec<&str> = modes.iter().map(|mode| mode.column.as_str()).collect();
        let (dimensions, names) = (dimensions.join(", "), Mode::names(&modes).join(", "));
        progress.note(&format!("the dimensions {dimensions} go only by the names {names}; --axes reorders them"));
        modes.iter_mut().for_each(|mode| mode.column.clone_from(&mode.name));
    }
    modes
}

/// Writes the training and the test entries, the last index running fastest, and counts each.
fn write_entries(array: &Array, modes: &[Mode], mut selection: Selection, job: &Job<'_>) -> Result<[u64; 2]> {
    let (mut train, mut test) =
        (Batches::new(job.draft, modes, Part::Train)?, Batches::new(job.draft, modes, Part::Test)?);
    let mut done = 0;
    array.try_for_each(|cell, value| {
        if value.is_nan() {
            return Ok(());
        }
        done += 1;
        if done % BATCH as u64 == 0 {
            job.progress.advance(done, "");
        }
        if selection.takes_next() { train.push(cell, value) } else { test.push(cell, value) }
    })?;
    Ok([train.finish()?, test.finish()?])
}

fn write_modes(modes: &[Mode], metadata: &Metadata, draft: &Draft) -> Result<()> {
    for (k, mode) in modes.iter().enumerate() {
        let mut attributes = Frame::default();
        if k == 2 {
            let wavelengths =
                metadata.wavelengths.clone().map(|values| ("wavelength".to_owned(), Column::Number(values)));
            let names = metadata.band_names.as_ref().map(|names| ("name".to_owned(), Column::texts(names)));
            attributes.columns.extend(wavelengths.into_iter().chain(names));
        }
        Dataset::write_mode_table(draft, mode, (0..mode.size).map(|index| index.to_string()).collect(), attributes)?;
    }
    metadata.write(|name| draft.file(name))
}

/// One part's entries on their way to its file.
struct Batches {
    writer: EntryWriter,
    pending: Entries,
}

impl Batches {
    fn new(draft: &Draft, modes: &[Mode], part: Part) -> Result<Self> {
        let writer = Dataset::create_entries(draft, modes, part)?;
        Ok(Self { writer, pending: Entries::with_capacity(modes.len(), BATCH) })
    }

    #[inline]
    fn push(&mut self, cell: &[usize], value: f64) -> Result<()> {
        self.pending.push(cell.iter().map(|&index| index as u32), value);
        if self.pending.len() < BATCH {
            return Ok(());
        }
        self.writer.write(std::mem::replace(&mut self.pending, Entries::with_capacity(cell.len(), BATCH)))
    }

    fn finish(mut self) -> Result<u64> {
        self.writer.write(self.pending)?;
        self.writer.finish()
    }
}
