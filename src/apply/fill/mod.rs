//! A completed cube, in the formats that other tools read.

mod band;
mod cells;
mod left;
mod observed;
mod remarks;
mod unseen;

use std::path::{Path, PathBuf};

use crate::limits::Limits;
use crate::values::model_of_values;
use cells::{LARGEST_CUBE, LARGEST_PICTURE, cell_count, deviations};
use left::{Left, note_outside};
use observed::KnownValues;
use remarks::{note_unseen_region, warn_of_cold_indices, warn_of_variables};
use tcsi_artifact::{Dataset, Inputs, Outputs, Part};
use tcsi_formats::cube::{
    Coordinates, CubeForm, CubeFormat, Destination, Metadata, Missing, NumberType, next_cell, picture,
};
use tcsi_formats::table::Filling;
use tcsi_messages::{Error, Progress, Result};
use tcsi_model::{Axis, Mode, Model, Variable};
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

    #[command(flatten)]
    limits: Limits,

    /// In a completion: what the cells get. There a known cell's standard deviation is 0.
    #[arg(skip)]
    completion: Option<Filling>,
}

/// What became of the cells that have no training entry.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Filled {
    pub filled: u64,
    /// Those that stay missing.
    pub left: u64,
}

impl Fill {
    /// Gives one array of a completion: to the `output` in the form of its source, or else as [`Self::values`].
    pub fn as_source(output: Option<&Path>, filling: Filling, keep_missing: Option<String>, limits: Limits) -> Self {
        let (output, sd) = (output.map(Into::into).unwrap_or_default(), filling == Filling::Deviations);
        Self { output, sd, as_source: true, keep_missing, limits, completion: Some(filling), ..Self::default() }
    }

    fn filling(&self) -> Filling {
        self.completion.unwrap_or(if self.sd { Filling::Deviations } else { Filling::Values })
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
            (_, Some(_)) if self.limits.are_given() => Err(Error::usage("--band takes neither --max-gap nor --inside")),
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
            _ => cell_count(&shape, LARGEST_CUBE)
                .and_then(|_| destination.check(&self.layout(dataset, &Left::default())?)),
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

        let left = self.left(dataset, model)?;
        let layout = self.layout(dataset, &left)?;
        let slabs = self.slabs(dataset, model, &left, progress)?;
        if destination.format() == CubeFormat::Png {
            destination.write_bytes(&photograph(dataset, &layout, slabs, progress)?, progress)?;
        } else {
            destination.write_cube(&layout, slabs, progress)?;
        }
        self.conclude(dataset, model, progress)?;
        let (cells, left) = (layout.shape.iter().product::<usize>() as u64, left.cells());
        Ok(Filled { filled: (cells - left).saturating_sub(dataset.summary.train), left })
    }

    /// What [`Self::run`] would write, the last index running fastest.
    pub fn values(&self, dataset: &Dataset, model: &Model, progress: &dyn Progress) -> Result<Vec<f64>> {
        let mut values = Vec::with_capacity(cell_count(&dataset.shape(), LARGEST_CUBE)?);
        for slab in self.slabs(dataset, model, &self.left(dataset, model)?, progress)? {
            values.extend(slab?);
        }
        self.conclude(dataset, model, progress)?;
        Ok(values)
    }

    fn conclude(&self, dataset: &Dataset, model: &Model, progress: &dyn Progress) -> Result<()> {
        progress.end();
        if self.completion.is_some_and(|filling| filling != Filling::Values) {
            return Ok(());
        }
        let kept = self.kept_mode(dataset)?;
        if !warn_of_variables(model, progress) && !self.limits.inside {
            warn_of_cold_indices(model, kept, progress);
        }
        if kept.is_none() && !self.sd && !self.limits.inside && !note_unseen_region(dataset, model, progress)? {
            note_outside(dataset, model, progress)?;
        }
        Ok(())
    }

    fn left(&self, dataset: &Dataset, model: &Model) -> Result<Left> {
        let unseen = self.kept_mode(dataset)?.map(|mode| Unseen::along(dataset, [mode].into_iter())).transpose()?;
        Left::unseen(unseen.and_then(|mut one| one.pop())).and(dataset, model, self.limits)
    }

    /// The mode of `--keep-missing`. It also refuses limits that an array cannot have.
    pub fn kept_mode(&self, dataset: &Dataset) -> Result<Option<usize>> {
        self.limits.check_timeless("an array")?;
        let advised = |error| Error::usage(format!("{error}. To fill only enclosed holes, pass --inside"));
        self.keep_missing.as_ref().map(|name| Mode::find(dataset.modes(), name).map_err(advised)).transpose()
    }

    fn layout(&self, dataset: &Dataset, left: &Left) -> Result<CubeForm> {
        let (shape, artifact) = (dataset.shape(), &dataset.artifact);
        let precision = match (self.as_source, self.float32) {
            (true, _) => NumberType::Source,
            (_, true) => NumberType::Single,
            _ => NumberType::Double,
        };
        let filling = self.filling();
        let missing = if filling == Filling::Marks { Missing::None } else { left.missing(&shape) };
        let modes = (0..shape.len()).map(|mode| named_coordinates(dataset, mode)).collect::<Result<_>>()?;
        let metadata = Metadata::read(|name| artifact.has(name).then(|| artifact.file(name)).transpose())?;
        Ok(CubeForm { shape, modes, precision, missing, filling, metadata })
    }

    /// The values of all cells, the last index running fastest, a slab at a time. Those that are `left` are NaN.
    fn slabs(
        &self,
        dataset: &Dataset,
        model: &Model,
        left: &Left,
        progress: &dyn Progress,
    ) -> Result<impl Iterator<Item = Result<Vec<f64>>>> {
        let shape = dataset.shape();
        let total = cell_count(&shape, LARGEST_CUBE)?;
        let mut observed = KnownValues::open(dataset)?;
        let (mut cell, filling) = (vec![0; shape.len()], self.filling());
        progress.begin("filling the cube", Some(total as u64));
        Ok((0..total).step_by(SLAB).map(move |start| {
            progress.advance(start as u64, "");
            let mut cells = Cells::with_capacity(shape.len(), SLAB);
            for _ in start..total.min(start + SLAB) {
                cells.push(cell.iter().map(|&index| index as u32));
                next_cell(&mut cell, &shape);
            }
            let (mut values, mut known) = (vec![1.0; cells.len()], vec![f64::NAN; cells.len()]);
            match filling {
                Filling::Values => {
                    values = model.predict(&cells).values;
                    // An array of one quantity has no way of writing its numbers.
                    let variables = model.summary.variables.iter().filter(|own| !own.are_alike);
                    variables.for_each(|own| own.adjust(&cells, &mut values, Variable::written));
                }
                Filling::Deviations => values = deviations(model, &cells)?,
                Filling::Marks => {}
            }
            if !self.sd || self.completion.is_some() {
                observed.overwrite(start, &mut known)?;
            }
            for (k, (value, known)) in values.iter_mut().zip(known).enumerate() {
                if !known.is_nan() {
                    *value = if filling == Filling::Values { known } else { 0.0 };
                } else if left.has(start + k, cells.cell(k).map(|index| index as usize)) {
                    *value = if filling == Filling::Marks { 0.0 } else { f64::NAN };
                }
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
