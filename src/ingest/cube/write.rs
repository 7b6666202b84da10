//! Writes an array's entries and modes.

use std::path::Path;

use indexmap::IndexMap;

use super::bands::Bands;
use super::holdout::{Holdout, Lottery};
use tcsi_artifact::{Column, Dataset, Draft, EntryWriter, Frame, Job, Made, Part};
use tcsi_formats::cube::{Metadata, RawArray, describe};
use tcsi_messages::{Error, Progress, Result};
use tcsi_model::{Axis, DatasetSummary, Mode, Origin};
use tcsi_tensor::Entries;

/// The entries that are gathered before they are written.
const BATCH: usize = 1 << 16;

/// Writes the dataset of `array`, which messages call `path`. A mode with no `ids` has its positions.
pub(super) fn dataset(
    path: &Path,
    array: &RawArray,
    modes: Vec<Mode>,
    ids: &[Option<Vec<String>>],
    (holdout, bands): (&Holdout, &Bands),
    job: &Job<'_>,
) -> Result<Made> {
    let (split, present) = (holdout.split()?, count_present(path, array)?);
    let (selection, declared) = (holdout.selection(present, &modes)?, bands.declared(&modes)?);

    let new_mode = selection.ids.as_ref().map(|held| held.mode);
    job.progress.begin("writing entries", Some(present));
    let [train, test] = write_entries(array, &modes, selection, job)?;
    write_modes(&modes, ids, &array.metadata, job.draft)?;
    job.progress.end();

    let missing = array.shape().iter().product::<usize>() as u64 - present;
    let shape = describe(array.shape());
    job.progress.note(&format!("{shape}: {train} training, {test} test and {missing} missing entries"));
    let counts = IndexMap::from([("missing".to_owned(), missing)]);
    Ok(Dataset::made(&DatasetSummary {
        new_mode,
        declared,
        ..DatasetSummary::new(Origin::Cube, modes, split, [train, test], counts)
    }))
}

/// The number of entries that are not missing, all of which must be finite.
fn count_present(path: &Path, array: &RawArray) -> Result<u64> {
    let mut present = 0;
    array.try_for_each(|cell, value| {
        if value.is_infinite() {
            let cause = format!("the entry at {cell:?} is infinite; --no-data {value} makes such entries missing");
            return Err(Error::input(path, cause));
        }
        present += u64::from(!value.is_nan());
        Ok(())
    })?;
    if present == 0 {
        return Err(Error::input(path, "every entry is missing: NaN, a no-data value or masked"));
    }
    Ok(present)
}

/// The modes, each of which also goes by the name of its netCDF dimension.
pub(super) fn modes(array: &RawArray, progress: &dyn Progress) -> Vec<Mode> {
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
fn write_entries(array: &RawArray, modes: &[Mode], mut selection: Lottery, job: &Job<'_>) -> Result<[u64; 2]> {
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
        if selection.takes_next(cell) { train.push(cell, value) } else { test.push(cell, value) }
    })?;
    Ok([train.finish()?, test.finish()?])
}

fn write_modes(modes: &[Mode], ids: &[Option<Vec<String>>], metadata: &Metadata, draft: &Draft) -> Result<()> {
    for (k, mode) in modes.iter().enumerate() {
        let mut attributes = Frame::default();
        if k == 2 {
            let wavelengths =
                metadata.wavelengths.clone().map(|values| ("wavelength".to_owned(), Column::Number(values)));
            let names = metadata.band_names.as_ref().map(|names| ("name".to_owned(), Column::texts(names)));
            attributes.columns.extend(wavelengths.into_iter().chain(names));
        }
        let positions = || (0..mode.size).map(|index| index.to_string()).collect();
        Dataset::write_mode_table(draft, mode, ids.get(k).cloned().flatten().unwrap_or_else(positions), attributes)?;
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
