//! Which format a file is in. Its first bytes decide, never its extension.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use super::source::invalid;
use super::{envi, hdf5, mat, npy};

/// The formats that name themselves.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Signature {
    Npy,
    Npz,
    Mat,
    Hdf5,
    Netcdf,
    Tiff,
    Png,
    Jpeg,
    EnviHeader,
}

impl Signature {
    pub(super) fn of(path: &Path) -> io::Result<Option<Self>> {
        if !path.metadata()?.is_file() {
            return Err(invalid("a cube is read from a file or a folder, not from a pipe or a device"));
        }
        let mut start = Vec::new();
        File::open(path)?.take(1024).read_to_end(&mut start)?;
        Ok(Some(match &start[..] {
            start if start.starts_with(npy::SIGNATURE) => Self::Npy,
            [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] => Self::Npz,
            [0x89, b'P', b'N', b'G', ..] => Self::Png,
            [0xFF, 0xD8, 0xFF, ..] => Self::Jpeg,
            // Little- and big-endian, in classic TIFF and in BigTIFF.
            [b'I', b'I', b'*' | b'+', 0, ..] | [b'M', b'M', 0, b'*' | b'+', ..] => Self::Tiff,
            [b'C', b'D', b'F', 1 | 2 | 5, ..] => Self::Netcdf,
            _ if hdf5::is_hdf5(File::open(path)?)? => Self::Hdf5,
            start if mat::is_version_5(start) => Self::Mat,
            start if envi::is_header(start) => Self::EnviHeader,
            _ => return Ok(None),
        }))
    }
}
