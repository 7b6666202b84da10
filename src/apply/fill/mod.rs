//! A completed cube, in the formats that other tools read.

mod band;
mod cells;
mod observed;

use std::path::PathBuf;

use crate::artifact::{Dataset, Inputs, Mode, Model, Part};
use crate::error::{Error, Result};
use crate::formats::cube::{Destination, Format, Layout, Metadata, Precision, next_cell, picture};
use crate::progress::Progress;
use crate::tensor::Cells;
use cells::{LARGEST_CUBE, LARGEST_PICTURE, cell_count, deviations};
use observed::Observed;

/// The cells that are predicted at a time.
const SLAB: usize = 1 << 18;

/// Write the completed cube, or draw one of its bands
///
/// Training entries keep their values; every other cell gets the model's. Wavelengths and map
/// information are carried over to ENVI and TIFF.
#[derive(Debug, Clone, clap::Args)]
pub(crate) struct Fill {
    /// The file to write. Its extension gives the format: .npy, .tif, .hdr or .img (ENVI), or .png
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,

    /// Draw this band, counted from 0, as a PNG: observed, recovered and, where known, original
    #[arg(long, value_name = "K")]
    band: Option<usize>,

    /// Write the standard deviations of a Bayesian model in place of the values
    #[arg(long)]
    sd: bool,

    /// Write 32-bit floats, which halves the file and rounds values to 7 digits
    #[arg(long)]
    float32: bool,
}

impl Fill {
    pub(crate) fn run(&self, inputs: &Inputs, progress: &dyn Progress) -> Result<()> {
        let destination = Destination::new(&self.output)?;
        let (dataset, model) = (inputs.dataset()?, inputs.model()?);
        match (destination.format(), self.band) {
            (Format::Png, Some(band)) => {
                destination.write_bytes(&band::draw(&dataset, &model, band, self.sd, progress)?)?;
            }
            (_, Some(_)) => return Err(Error::usage("--band draws a picture: give -o a name that ends in .png")),
            (Format::Png, None) => destination.write_bytes(&self.photograph(&dataset, &model, progress)?)?,
            (_, None) => {
                let precision = if self.float32 { Precision::Single } else { Precision::Double };
                let layout = Layout { shape: dataset.shape(), precision, metadata: metadata(&dataset)? };
                destination.write_cube(&layout, self.slabs(&dataset, &model, progress)?, progress)?;
            }
        }
        progress.end();
        warn_of_cold_indices(&model, progress);
        Ok(())
    }

    /// The whole of a grey or RGB picture as a PNG.
    fn photograph(&self, dataset: &Dataset, model: &Model, progress: &dyn Progress) -> Result<Vec<u8>> {
        let shape = dataset.shape();
        if self.sd || !matches!(shape[..], [_, _] | [_, _, 1 | 3]) {
            return Err(Error::usage("a PNG holds a grey or an RGB picture: choose a band to draw with --band"));
        }
        let mut values = Vec::with_capacity(cell_count(&shape, LARGEST_PICTURE)?);
        for slab in self.slabs(dataset, model, progress)? {
            values.extend(slab?);
        }
        let mut largest = 0.0;
        for batch in dataset.entries(Part::Train)?.batches() {
            largest = batch?.values.into_iter().fold(largest, f64::max);
        }
        Ok(picture::photograph(&shape, &values, largest))
    }

    /// The values of all cells, the last index running fastest, a slab at a time.
    fn slabs(
        &self,
        dataset: &Dataset,
        model: &Model,
        progress: &dyn Progress,
    ) -> Result<impl Iterator<Item = Result<Vec<f64>>>> {
        let shape = dataset.shape();
        let total = cell_count(&shape, LARGEST_CUBE)?;
        let mut observed = Observed::open(dataset)?;
        let mut cell = vec![0; shape.len()];
        progress.begin("filling the cube", Some(total as u64));
        Ok((0..total).step_by(SLAB).map(move |start| {
            progress.advance(start as u64, "");
            let mut cells = Cells::with_capacity(shape.len(), SLAB);
            for _ in start..total.min(start + SLAB) {
                cells.push(cell.iter().map(|&index| index as u32));
                next_cell(&mut cell, &shape);
            }
            if self.sd {
                return deviations(model, &cells);
            }
            let mut values = model.predict(&cells).values;
            observed.overwrite(start, &mut values)?;
            Ok(values)
        }))
    }
}

fn metadata(dataset: &Dataset) -> Result<Metadata> {
    if dataset.artifact.has(Metadata::FILE) {
        Metadata::read(&dataset.artifact.file(Metadata::FILE)?)
    } else {
        Ok(Metadata::default())
    }
}

fn warn_of_cold_indices(model: &Model, progress: &dyn Progress) {
    for (Mode { name, size, .. }, counts) in model.modes().iter().zip(&model.counts) {
        let cold = counts.iter().filter(|&&count| count == 0).count();
        if cold > 0 {
            progress.warn(&format!(
                "{cold} of the {size} indices of `{name}` have no training entry: only features can place them"
            ));
        }
    }
}
