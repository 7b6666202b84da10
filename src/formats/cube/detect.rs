//! Hands a file to the reader of its format.

use std::convert::Infallible;
use std::path::{Path, PathBuf};

use super::hdf5::Hdf5;
use super::mat::Mat;
use super::npz::Npz;
use super::signature::Signature;
use super::source::Source;
use super::{Array, envi, jpeg, npy, png, tiff, variables};
use crate::error::{AtPath, Error, Result};
use crate::formats::guard::guarded;
use crate::progress::Progress;

/// Refuses a `variable` for a format that has none.
pub(super) fn check_variable(
    path: &Path,
    signature: Option<Signature>,
    variable: Option<&str>,
    flag: &str,
) -> Result<()> {
    if variable.is_some() && !matches!(signature, Some(Signature::Npz | Signature::Mat | Signature::Hdf5)) {
        return Err(Error::usage(format!("{flag} is for MAT, npz and HDF5 files, and {} is none", path.display())));
    }
    Ok(())
}

/// Reads the array in a file of any format. `flag` is the option that gave `variable`.
pub(super) fn read_file(path: &Path, variable: Option<&str>, flag: &str, progress: &dyn Progress) -> Result<Array> {
    let signature = Signature::of(path).reading(path)?;
    check_variable(path, signature, variable, flag)?;
    if let Some(header) = envi_header_for(path, signature) {
        return envi::Header::read(&header)?.read_data(path, progress);
    }
    let source = Source::new(path, progress).reading(path)?;
    // These decoders report their own errors; the guard is for their panics.
    let contain = |format, read: &dyn Fn() -> Result<Array>| guarded(path, format, || Ok::<_, Infallible>(read()))?;
    match signature {
        Some(Signature::EnviHeader) => {
            let header = envi::Header::read(path)?;
            header.read_data(&header.data_file()?, progress)
        }
        Some(Signature::Npy) => source.open().and_then(|file| npy::read(file, &source)).reading(path),
        Some(Signature::Npz) => variables::read(Npz::open(&source)?, variable, flag, &source),
        Some(Signature::Mat) => variables::read(Mat(&source), variable, flag, &source),
        Some(Signature::Hdf5) => {
            contain("HDF5", &|| variables::read(Hdf5::open(&source).reading(path)?, variable, flag, &source))
        }
        Some(Signature::Tiff) => contain("TIFF", &|| tiff::read(&source).reading(path)),
        Some(Signature::Png) => contain("PNG", &|| png::read(&source).reading(path)),
        Some(Signature::Jpeg) => contain("JPEG", &|| jpeg::read(&source).reading(path)),
        None if source.length == 0 => Err(Error::input(path, "the file is empty")),
        None => Err(Error::input(
            path,
            "not npy, npz, MAT (version 5 or later), HDF5, TIFF, PNG or JPEG, and no ENVI header lies beside it",
        )),
    }
}

/// The other file of the ENVI pair that `path` is part of, if it is.
pub(crate) fn companion(path: &Path) -> Option<PathBuf> {
    match Signature::of(path).ok()? {
        Some(Signature::EnviHeader) => envi::Header::read(path).ok()?.data_file().ok(),
        signature => envi_header_for(path, signature),
    }
}

/// The header of `path`, if that is ENVI data. Bare samples can begin like a format by chance, so a
/// header that accounts for every byte overrules a signature.
fn envi_header_for(path: &Path, signature: Option<Signature>) -> Option<PathBuf> {
    let describes = |header: &PathBuf| envi::Header::read(header).is_ok_and(|header| header.fits(path));
    envi::header_beside(path).filter(|header| signature.is_none() || describes(header))
}
