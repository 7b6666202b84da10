//! A completed cube, in the formats that other tools read.

mod band;
mod cells;
mod observed;
mod unseen;

use std::path::{Path, PathBuf};

use crate::values::model_of_values;
use cells::{LARGEST_CUBE, LARGEST_PICTURE, cell_count, deviations};
use observed::KnownValues;
use tcsi_artifact::{Dataset, Inputs, Outputs, Part};
use tcsi_formats::cube::{
    Coordinates, CubeForm, CubeFormat, Destination, Metadata, Missing, NumberType, next_cell, picture,
};
use tcsi_messages::{Error, Progress, Result};
use tcsi_model::{Axis, Mode, Model, Origin};
use tcsi_tensor::Cells;
use unseen::Unseen;

/// The cells that are predicted at a time.
const SLAB: usize = 1 << 18;

/// Write the completed cube, or draw one of its bands
///
/// Training entries keep their values; every other cell gets the model's. Wavelengths, scales,
/// coordinates and map information are carried over to ENVI, TIFF and netCDF.
#[derive(Debug, Clone, Default, clap::Args)]
pub struct Fill {
    /// The file to write. Its extension gives the format: .npy, .tif, .hdr or .img (ENVI), .nc or .png
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,

    /// Draw this band, counted from 0, as a PNG: observed, recovered and, where known, original
    #[arg(long, value_name = "K")]
    band: Option<usize>,

    /// Write standard deviations in place of the values, from a model with intervals
    #[arg(long)]
    sd: bool,

    /// Write 32-bit floats, which halves the file and rounds values to 7 digits
    #[arg(long)]
    float32: bool,

    /// Store the cube as its source did: the same type of number, packing, axes and interleave
    #[arg(long, conflicts_with_all = ["float32", "band"])]
    as_source: bool,

    /// Leave the cells missing that have no entry in any slice of this mode, such as land at every time
    #[arg(long, value_name = "MODE", conflicts_with = "band")]
    keep_missing: Option<String>,
}

/// What became of the cells that have no training entry.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Filled {
    pub filled: u64,
    /// Those that stay missing.
    pub left: u64,
}

impl Fill {
    /// Gives the cube or its standard deviations: to the `output` in the form of its source, or else as [`Self::values`].
    pub fn as_source(output: Option<&Path>, sd: bool, keep_missing: Option<String>) -> Self {
        Self {
            output: output.map(Into::into).unwrap_or_default(),
            sd,
            as_source: true,
            keep_missing,
            ..Self::default()
        }
    }

    pub fn output(&self) -> &Path {
        &self.output
    }

    pub fn claim(&self, outputs: &mut Outputs) -> Result<()> {
        self.check_output()?;
        outputs.claim_cube(&Destination::new(&self.output)?)
    }

    /// Refuses an output that no dataset could be written to.
    fn check_output(&self) -> Result<()> {
        match (Destination::new(self.output())?.format(), self.band) {
            (CubeFormat::Png, None) if self.sd => Err(Error::usage(
                "a PNG cannot hold standard deviations: write .npy or .tif, or draw one with `fill --band`",
            )),
            (CubeFormat::Png, _) | (_, None) => Ok(()),
            (_, Some(_)) => Err(Error::usage("--band draws a picture: give -o a name that ends in .png")),
        }
    }

    /// Refuses what [`Self::run`] would refuse with any model of `dataset`.
    pub fn check_dataset(&self, dataset: &Dataset) -> Result<()> {
        self.check_output()?;
        let (destination, shape, kept) = (Destination::new(&self.output)?, dataset.shape(), self.kept_mode(dataset)?);
        match (destination.format(), &shape[..]) {
            _ if self.band.is_some() => Ok(()),
            (CubeFormat::Png, [_, _, 3]) if kept.is_some_and(|mode| mode != 2) => {
                Err(Error::usage("a PNG can lack only whole pixels: give --keep-missing band, or another format"))
            }
            (CubeFormat::Png, [_, _] | [_, _, 1 | 3]) => cell_count(&shape, LARGEST_PICTURE).map(drop),
            (CubeFormat::Png, _) => {
                Err(Error::usage("a PNG holds a grey or an RGB picture: choose a band to draw with `fill --band`"))
            }
            _ => cell_count(&shape, LARGEST_CUBE).and_then(|_| destination.check(&self.layout(dataset, None)?)),
        }
    }

    pub fn run(&self, inputs: &Inputs, progress: &dyn Progress) -> Result<Filled> {
        self.claim(&mut Outputs::sparing(inputs))?;
        let dataset = inputs.dataset()?;
        self.check_dataset(&dataset)?;
        self.write(&dataset, &model_of_values(inputs.model()?)?, progress)
    }

    /// Writes to an output that has been claimed and checked.
    pub fn write(&self, dataset: &Dataset, model: &Model, progress: &dyn Progress) -> Result<Filled> {
        let destination = Destination::new(&self.output)?;
        if let Some(band) = self.band {
            destination.write_bytes(&band::draw(dataset, model, band, self.sd, progress)?, progress)?;
            warn_of_cold_indices(model, None, progress);
            let observed = model.counts.get(2).map_or(dataset.summary.train, |bands| bands[band].into());
            let pixels = dataset.shape()[..2].iter().product::<usize>() as u64;
            return Ok(Filled { filled: pixels.saturating_sub(observed), left: 0 });
        }

        let unseen = self.unseen(dataset)?;
        let layout = self.layout(dataset, unseen.as_ref())?;
        let slabs = self.slabs(dataset, model, unseen.as_ref(), progress)?;
        if destination.format() == CubeFormat::Png {
            destination.write_bytes(&photograph(dataset, &layout, slabs, progress)?, progress)?;
        } else {
            destination.write_cube(&layout, slabs, progress)?;
        }
        self.conclude(dataset, model, progress)?;
        let (cells, left) = (layout.shape.iter().product::<usize>() as u64, unseen.map_or(0, |unseen| unseen.cells()));
        Ok(Filled { filled: (cells - left).saturating_sub(dataset.summary.train), left })
    }

    /// What [`Self::run`] would write, the last index running fastest.
    pub fn values(&self, dataset: &Dataset, model: &Model, progress: &dyn Progress) -> Result<Vec<f64>> {
        let unseen = self.unseen(dataset)?;
        let mut values = Vec::with_capacity(cell_count(&dataset.shape(), LARGEST_CUBE)?);
        for slab in self.slabs(dataset, model, unseen.as_ref(), progress)? {
            values.extend(slab?);
        }
        self.conclude(dataset, model, progress)?;
        Ok(values)
    }

    fn conclude(&self, dataset: &Dataset, model: &Model, progress: &dyn Progress) -> Result<()> {
        progress.end();
        let kept = self.kept_mode(dataset)?;
        warn_of_cold_indices(model, kept, progress);
        if kept.is_none() && !self.sd { note_unseen_region(dataset, model, progress) } else { Ok(()) }
    }

    /// The cells that stay missing.
    fn unseen(&self, dataset: &Dataset) -> Result<Option<Unseen>> {
        let kept = self.kept_mode(dataset)?;
        Ok(kept.map(|mode| Unseen::along(dataset, [mode].into_iter())).transpose()?.and_then(|mut one| one.pop()))
    }

    pub fn kept_mode(&self, dataset: &Dataset) -> Result<Option<usize>> {
        self.keep_missing.as_ref().map(|name| Mode::find(dataset.modes(), name)).transpose()
    }

    fn layout(&self, dataset: &Dataset, unseen: Option<&Unseen>) -> Result<CubeForm> {
        let (shape, artifact) = (dataset.shape(), &dataset.artifact);
        let precision = match (self.as_source, self.float32) {
            (true, _) => NumberType::Source,
            (_, true) => NumberType::Single,
            _ => NumberType::Double,
        };
        let missing = match unseen.filter(|unseen| unseen.cells() > 0) {
            None => Missing::None,
            Some(unseen) if shape.len() == 2 || (shape.len(), unseen.mode) == (3, 2) => Missing::Pixels,
            Some(_) => Missing::Cells,
        };
        let modes = (0..shape.len()).map(|mode| named_coordinates(dataset, mode)).collect::<Result<_>>()?;
        let metadata = Metadata::read(|name| artifact.has(name).then(|| artifact.file(name)).transpose())?;
        Ok(CubeForm { shape, modes, precision, missing, deviations: self.sd, metadata })
    }

    /// The values of all cells, the last index running fastest, a slab at a time. Those of `unseen` are NaN.
    fn slabs(
        &self,
        dataset: &Dataset,
        model: &Model,
        unseen: Option<&Unseen>,
        progress: &dyn Progress,
    ) -> Result<impl Iterator<Item = Result<Vec<f64>>>> {
        let shape = dataset.shape();
        let total = cell_count(&shape, LARGEST_CUBE)?;
        let mut observed = KnownValues::open(dataset)?;
        let mut cell = vec![0; shape.len()];
        progress.begin("filling the cube", Some(total as u64));
        Ok((0..total).step_by(SLAB).map(move |start| {
            progress.advance(start as u64, "");
            let mut cells = Cells::with_capacity(shape.len(), SLAB);
            for _ in start..total.min(start + SLAB) {
                cells.push(cell.iter().map(|&index| index as u32));
                next_cell(&mut cell, &shape);
            }
            let mut values = if self.sd { deviations(model, &cells)? } else { model.predict(&cells).values };
            if !self.sd {
                observed.overwrite(start, &mut values)?;
            }
            if let Some(unseen) = unseen {
                let left = (0..values.len()).filter(|&k| unseen.has(cells.cell(k).map(|index| index as usize)));
                left.for_each(|k| values[k] = f64::NAN);
            }
            Ok(values)
        }))
    }
}

/// The whole of a grey or RGB picture as a PNG.
fn photograph(
    dataset: &Dataset,
    layout: &CubeForm,
    slabs: impl Iterator<Item = Result<Vec<f64>>>,
    progress: &dyn Progress,
) -> Result<Vec<u8>> {
    let mut values = Vec::with_capacity(layout.shape.iter().product());
    for slab in slabs {
        values.extend(slab?);
    }
    let mut largest = 0.0;
    for batch in dataset.entries(Part::Train)?.batches() {
        largest = batch?.values.into_iter().fold(largest, f64::max);
    }
    Ok(picture::photograph(layout, &values, largest, progress))
}

fn named_coordinates(dataset: &Dataset, position: usize) -> Result<(String, Coordinates)> {
    let mode = &dataset.modes()[position];
    let coordinates = match mode.axis {
        Axis::Ordered => Coordinates::Positions,
        Axis::Time(slices) => {
            Coordinates::Times((0..mode.size).map(|k| slices.start_ms as f64 + k as f64 * slices.width_ms).collect())
        }
        _ => Coordinates::Labels(dataset.ids(position)?),
    };
    Ok((mode.name.clone(), coordinates))
}

/// With a `kept` mode, the empty indices of the others stay missing, and need no warning.
fn warn_of_cold_indices(model: &Model, kept: Option<usize>, progress: &dyn Progress) {
    for (mode, (Mode { name, size, .. }, counts)) in model.modes().iter().zip(&model.counts).enumerate() {
        let cold = (0..*size).filter(|&index| counts[index] == 0 && !model.is_placed(mode, index as u32)).count();
        if cold > 0 && kept.is_none_or(|kept| kept == mode) {
            progress.warn(&format!(
                "{cold} of the {size} indices of `{name}` have no training entry: only their features or their \
                 neighbours can place them"
            ));
        }
    }
}

/// Names `--keep-missing` if a cube has a region that is never observed. In a matrix that would be a
/// cold index, which has its own warning.
fn note_unseen_region(dataset: &Dataset, model: &Model, progress: &dyn Progress) -> Result<()> {
    let (shape, summary) = (dataset.shape(), &dataset.summary);
    let is_whole = summary.train + summary.test == shape.iter().product::<usize>() as u64;
    if summary.origin != Origin::Cube || shape.len() < 3 || is_whole {
        return Ok(());
    }
    // A hole in a picture is in each of its few colours, and is what the user wants filled.
    let long_modes = (0..shape.len()).filter(|&mode| shape[mode] > 4);
    let regions =
        Unseen::along(dataset, long_modes)?.into_iter().filter(|unseen| unseen.looks_like_a_region(&model.counts));
    if let Some(unseen) = regions.max_by_key(Unseen::cells) {
        let (cells, name) = (unseen.cells(), &dataset.modes()[unseen.mode].column);
        progress.note(&format!(
            "{cells} of the filled cells have no entry in any slice of `{name}`; if they are never observed, as land \
             is among sea temperatures, --keep-missing {name} leaves them missing"
        ));
    }
    Ok(())
}
