//! Hands a file to the reader of its format.

use std::convert::Infallible;
use std::path::{Path, PathBuf};

use super::hdf5::Hdf5;
use super::mat::Mat;
use super::netcdf::Classic;
use super::npz::{self, Npz};
use super::signature::Signature;
use super::source::CubeFile;
use super::variables::{self, Inquiry};
use super::{RawArray, envi, jpeg, npy, png, sidecars, tiff};
use crate::guard::guarded;
use tcsi_messages::{AtPath, Error, Progress, Result};

impl Inquiry<'_> {
    /// Refuses a variable for a format that has none.
    pub(super) fn check_variable(self, path: &Path, signature: Option<Signature>) -> Result<()> {
        use Signature::{Hdf5, Mat, Netcdf, Npz};
        if self.variable.is_some() && !matches!(signature, Some(Npz | Mat | Hdf5 | Netcdf)) {
            let (flag, path) = (self.flag, path.display());
            return Err(Error::usage(format!("{flag} is for MAT, npz, HDF5 and netCDF files, and {path} is none")));
        }
        Ok(())
    }
}

/// Reads the array in a file of any format.
pub(super) fn read_file(path: &Path, request: Inquiry<'_>, progress: &dyn Progress) -> Result<RawArray> {
    let signature = Signature::of(path).reading(path)?;
    request.check_variable(path, signature)?;
    let source = CubeFile::new(path, request.raw, progress).reading(path)?;
    let with_sidecars =
        |mut array: RawArray, source: &CubeFile<'_>| sidecars::apply(&mut array, source).map(|()| array);
    if let Some(header) = envi_header_for(path, signature) {
        return with_sidecars(envi::EnviHeader::read(&header)?.read_data(path, progress)?, &source);
    }
    // These decoders report their own errors; the guard is for their panics.
    let contain = |format, read: &dyn Fn() -> Result<RawArray>| guarded(path, format, || Ok::<_, Infallible>(read()))?;
    match signature {
        Some(Signature::EnviHeader) => {
            let header = envi::EnviHeader::read(path)?;
            let data = header.data_file()?;
            with_sidecars(header.read_data(&data, progress)?, &source.another(&data).reading(&data)?)
        }
        Some(Signature::Npy) => source.open().and_then(|file| npy::read(file, &source)).reading(path),
        Some(Signature::Npz) if request.variable.is_none() && npz::is_sparse(path) => {
            Err(Error::input(path, "a sparse matrix of SciPy's, and no dense array: read it with `tcsi ingest table`"))
        }
        Some(Signature::Npz) => variables::read(Npz::open(&source)?, request, &source),
        Some(Signature::Mat) => variables::read(Mat(&source), request, &source),
        Some(Signature::Netcdf) => variables::read(Classic::open(&source).reading(path)?, request, &source),
        Some(Signature::Hdf5) => {
            contain("HDF5", &|| variables::read(Hdf5::open(&source).reading(path)?, request, &source))
        }
        Some(Signature::Tiff) => with_sidecars(contain("TIFF", &|| tiff::read(&source).reading(path))?, &source),
        Some(Signature::Png) => with_sidecars(contain("PNG", &|| png::read(&source).reading(path))?, &source),
        Some(Signature::Jpeg) => with_sidecars(contain("JPEG", &|| jpeg::read(&source).reading(path))?, &source),
        None if source.length == 0 => Err(Error::input(path, "the file is empty")),
        None => Err(Error::input(
            path,
            "not npy, npz, MAT (version 5 or later), HDF5, netCDF, TIFF, PNG or JPEG, and no ENVI header lies beside it",
        )),
    }
}

pub(super) fn is_array_file(path: &Path) -> bool {
    match Signature::of(path) {
        Ok(Some(Signature::Npz)) => npz::holds_dense_arrays(path),
        // A table can begin with these letters too, and can lie beside a header of its name.
        Ok(Some(Signature::EnviHeader)) => envi::is_plainly_header(path),
        Ok(Some(_)) => true,
        Ok(None) => {
            envi::header_beside(path).is_some_and(|header| envi::has_data_name(path) || describes(&header, path))
        }
        Err(_) => false,
    }
}

/// The other files that are read with the one at `path`: the rest of an ENVI pair, and GDAL's sidecars.
pub fn companions(path: &Path) -> Vec<PathBuf> {
    let Ok(signature) = Signature::of(path) else { return Vec::new() };
    let (data, other) = match (signature, envi_header_for(path, signature)) {
        (Some(Signature::EnviHeader), _) => {
            let data = envi::EnviHeader::read(path).and_then(|header| header.data_file()).ok();
            (data.clone(), data)
        }
        (Some(Signature::Tiff | Signature::Png | Signature::Jpeg), header) | (_, header @ Some(_)) => {
            (Some(path.to_owned()), header)
        }
        _ => (None, None),
    };
    other.into_iter().chain(data.iter().flat_map(|data| sidecars::beside(data))).collect()
}

/// The header of `path`, if that is ENVI data. Bare samples can begin like a format by chance, so a
/// header that accounts for every byte overrules a signature.
fn envi_header_for(path: &Path, signature: Option<Signature>) -> Option<PathBuf> {
    envi::header_beside(path).filter(|header| signature.is_none() || describes(header, path))
}

pub(super) fn describes(header: &Path, data: &Path) -> bool {
    envi::EnviHeader::read(header).is_ok_and(|header| header.fits(data))
}
