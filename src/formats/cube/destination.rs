//! Writing a cube. Every format holds floats in this machine's byte order with the last index
//! running fastest, so values stream to disk, and the file takes its name only once it is whole.

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};

use super::{Layout, describe, envi, npy, tiff};
use crate::error::{AtPath, Error, Result};
use crate::formats::whole::WholeFile;
use crate::progress::Progress;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Format {
    Npy,
    Tiff,
    Envi,
    Png,
}

/// A file to write, whose extension gives its format.
pub(crate) struct Destination {
    /// For ENVI, the data file.
    path: PathBuf,
    format: Format,
}

impl Destination {
    pub(crate) fn new(path: &Path) -> Result<Self> {
        let extension = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
        let format = match extension.as_str() {
            "npy" => Format::Npy,
            "tif" | "tiff" => Format::Tiff,
            "hdr" | "img" | "dat" | "raw" | "bip" => Format::Envi,
            "png" => Format::Png,
            _ => {
                let formats = ".npy, .tif, .hdr or .img (ENVI), or .png";
                return Err(Error::usage(format!("{}: the name must end in {formats}", path.display())));
            }
        };
        let path = if extension == "hdr" { path.with_extension("img") } else { path.to_owned() };
        if path.is_dir() {
            return Err(Error::usage(format!("{} is a folder: give -o the name of a file", path.display())));
        }
        Ok(Self { path, format })
    }

    pub(crate) fn format(&self) -> Format {
        self.format
    }

    /// Writes a file that has been encoded in memory.
    pub(crate) fn write_bytes(&self, bytes: &[u8]) -> Result<()> {
        WholeFile::written(&self.path, |file| file.write_all(bytes))?.finish()
    }

    /// Writes npy, TIFF or ENVI. The `slabs` hold the values of all cells in row-major order.
    pub(crate) fn write_cube(
        &self,
        layout: &Layout,
        slabs: impl Iterator<Item = Result<Vec<f64>>>,
        progress: &dyn Progress,
    ) -> Result<()> {
        let most_bands = if self.format == Format::Tiff { u16::MAX.into() } else { usize::MAX };
        if self.format != Format::Npy && (layout.shape.len() > 3 || layout.bands() > most_bands) {
            return Err(Error::usage(format!("only .npy can hold an array of {}", describe(&layout.shape))));
        }
        let lost = |what: &str| progress.warn(&format!("{}: {what}", self.path.display()));
        let mut failure = None;
        let encoded = slabs.map(|slab| layout.precision.encode(&slab?));
        let mut blocks = encoded.map_while(|block| block.map_err(|error| failure = Some(error)).ok());
        let data = WholeFile::written(&self.path, |file| match self.format {
            Format::Tiff => tiff::write(file, layout, &mut blocks, &lost),
            Format::Npy => [npy::header(layout)].into_iter().chain(blocks).try_for_each(|block| file.write_all(&block)),
            _ => blocks.try_for_each(|block| file.write_all(&block)),
        })?;
        failure.map_or(Ok(()), Err)?;
        if self.format != Format::Envi {
            return data.finish();
        }
        // Two files cannot appear at once. The header goes first and comes last, so that no header
        // ever describes other data.
        let header_path = self.path.with_extension("hdr");
        let header = WholeFile::written(&header_path, |file| file.write_all(envi::header(layout, &lost).as_bytes()))?;
        if header_path.exists() {
            fs::remove_file(&header_path).writing(&header_path)?;
        }
        data.finish()?;
        header.finish()
    }
}
