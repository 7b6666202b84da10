//! A dense array as a dataset.

mod bands;
mod held;
mod holdout;
mod write;

use std::path::PathBuf;

pub use bands::Bands;
pub use held::{HeldCube, ModeLabels};
pub use holdout::Holdout;
use tcsi_artifact::{Job, Made, Stage};
use tcsi_formats::cube::{CubeOptions, MaskOptions};
use tcsi_messages::Result;

/// Read a hyperspectral image or another dense array
///
/// NaN, no-data values, transparent pixels and bad bands are missing entries. All the others are
/// training entries, unless a flag holds some out. Indices count from 0.
#[derive(Debug, Clone, clap::Args, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
pub struct Cube {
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

    #[command(flatten)]
    #[serde(flatten)]
    bands: Bands,
}

impl Stage for Cube {
    fn sources(&mut self) -> Vec<&mut PathBuf> {
        [&mut self.path].into_iter().chain(&mut self.mask.mask).collect()
    }

    fn run(&self, job: &Job<'_>) -> Result<Made> {
        self.holdout.split()?;
        job.progress.begin("reading the cube", None);
        let array = self.reading.read_masked(&self.path, &self.mask, job.progress)?;
        write::dataset(&self.path, &array, write::modes(&array, job.progress), &[], (&self.holdout, &self.bands), job)
    }
}
