//! Writing a cube. The file takes its name only once it is whole.

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};

use super::form::Details;
use super::neighbours::ADDED;
use super::plan::WritePlan;
use super::sidecars::WORLD;
use super::{CubeForm, CubeFormat, describe, envi, netcdf, npy, tiff};
use crate::whole::{WholeFile, resolved};
use tcsi_messages::{AtPath, Error, Progress, Result};

/// A file to write, whose extension gives its format.
pub struct Destination {
    /// For ENVI, the data file.
    path: PathBuf,
    format: CubeFormat,
}

impl Destination {
    pub fn new(path: &Path) -> Result<Self> {
        let extension = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
        let format = match extension.as_str() {
            "npy" => CubeFormat::Npy,
            "tif" | "tiff" => CubeFormat::Tiff,
            "hdr" | "img" | "dat" | "raw" => CubeFormat::Envi(None),
            "bsq" | "bil" | "bip" => CubeFormat::Envi(envi::nesting(&extension)),
            "png" => CubeFormat::Png,
            "nc" => CubeFormat::Netcdf,
            _ => {
                let formats = ".npy, .tif, .hdr or .img (ENVI), .nc or .png";
                return Err(Error::usage(format!("{}: the name must end in {formats}", path.display())));
            }
        };
        let path = if extension == "hdr" { path.with_extension("img") } else { path.to_owned() };
        if path.is_dir() {
            return Err(Error::usage(format!("{} is a folder: give -o the name of a file", path.display())));
        }
        Ok(Self { path, format })
    }

    pub fn format(&self) -> CubeFormat {
        self.format
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn header(&self) -> Option<PathBuf> {
        matches!(self.format, CubeFormat::Envi(_)).then(|| self.path.with_extension("hdr"))
    }

    /// The files that lie there now, and that a reader would take for part of the new one.
    pub fn stale_sidecars(&self) -> Vec<PathBuf> {
        let (added, swapped): (&[&str], &[&str]) = match self.format {
            CubeFormat::Npy => return Vec::new(),
            CubeFormat::Envi(_) => (&["hdr", "HDR"], &["HDR"]),
            CubeFormat::Tiff => (&[], &WORLD),
            _ => (&[], &[]),
        };
        let added = ADDED.iter().chain(added).map(|end| self.path.with_added_extension(end));
        let files = added.chain(swapped.iter().map(|end| self.path.with_extension(end)));
        files.filter(|file| file.is_file()).collect()
    }

    /// Gives `data` its name, once nothing is left that describes its predecessor.
    fn put_in_place(&self, data: WholeFile, progress: &dyn Progress) -> Result<()> {
        // Where case means nothing, two of the names are one file.
        for file in self.stale_sidecars().into_iter().filter(|file| file.exists()) {
            fs::remove_file(&file).writing(&file)?;
            progress.warn(&format!("removed {}, which described an earlier {}", file.display(), self.path.display()));
        }
        data.finish()
    }

    /// Refuses a cube that npy, TIFF, ENVI or netCDF cannot hold.
    pub fn check(&self, layout: &CubeForm) -> Result<()> {
        let plan = WritePlan::new(layout, self.format, &|_| ());
        let fits = match self.format {
            CubeFormat::Tiff => plan.form.is_some() || (plan.shape.len() <= 3 && plan.bands() <= u16::MAX.into()),
            CubeFormat::Envi(_) => plan.shape.len() <= 3,
            _ => true,
        };
        let refusal = || Error::usage(format!("only .npy and .nc can hold an array of {}", describe(&layout.shape)));
        if fits { Ok(()) } else { Err(refusal()) }
    }

    /// Writes a file that has been encoded in memory.
    pub fn write_bytes(&self, bytes: &[u8], progress: &dyn Progress) -> Result<()> {
        self.put_in_place(WholeFile::written(&self.path, |file| file.write_all(bytes))?, progress)
    }

    /// Writes npy, TIFF, ENVI or netCDF. The `slabs` hold the values of all cells in row-major order.
    pub fn write_cube(
        &self,
        layout: &CubeForm,
        slabs: impl Iterator<Item = Result<Vec<f64>>>,
        progress: &dyn Progress,
    ) -> Result<()> {
        self.check(layout)?;
        let lost = |what: &str| progress.warn(&format!("{}: {what}", self.path.display()));
        let plan = WritePlan::new(layout, self.format, &lost);
        let mut failure = None;
        let data = WholeFile::written(&self.path, |file| {
            let mut blocks = plan.blocks(slabs).map_while(|block| block.map_err(|error| failure = Some(error)).ok());
            match self.format {
                CubeFormat::Tiff => tiff::write(file, &plan, &mut blocks),
                CubeFormat::Netcdf => netcdf::write(file, &plan, &mut blocks),
                CubeFormat::Npy => {
                    [npy::header(&plan)].into_iter().chain(blocks).try_for_each(|block| file.write_all(&block))
                }
                _ => blocks.try_for_each(|block| file.write_all(&block)),
            }
        });
        let data = failure.map_or(data, Err)?;
        self.tell_of_losses(&plan, progress);
        let Some(header_path) = self.header().as_deref().map(resolved) else {
            return self.put_in_place(data, progress);
        };
        // Two files cannot appear at once. The header goes first and comes last, so that no header
        // ever describes other data.
        let header = WholeFile::written(&header_path, |file| file.write_all(envi::header(&plan).as_bytes()))?;
        if header_path.exists() {
            fs::remove_file(&header_path).writing(&header_path)?;
        }
        self.put_in_place(data, progress)?;
        header.finish()
    }

    fn tell_of_losses(&self, plan: &WritePlan<'_>, progress: &dyn Progress) {
        let (path, metadata) = (self.path.display(), &plan.layout.metadata);
        plan.form.iter().flat_map(|form| &form.losses).for_each(|loss| (plan.lost)(loss));
        if self.format == CubeFormat::Npy && metadata.scalings.is_some() {
            progress.note(&format!("{path}: it has the stored numbers; npy cannot hold their scale and offset"));
        }
        let is_envi = matches!(self.format, CubeFormat::Envi(_));
        if !is_envi && self.format != CubeFormat::Npy && metadata.envi.contains_key("reflectance scale factor") {
            (plan.lost)("it lacks the `reflectance scale factor`, which only ENVI holds");
        }
        let is_netcdf = metadata.form.as_ref().is_some_and(|form| matches!(form.details, Details::Netcdf { .. }));
        if is_netcdf && self.format != CubeFormat::Netcdf {
            progress.note(&format!("{path}: only .nc keeps the source's coordinates and attributes"));
        }
        if let count @ 1.. = plan.clipped.get() {
            progress.note(&format!("{path}: {count} filled values are clipped to the range that the source can store"));
        }
    }
}
