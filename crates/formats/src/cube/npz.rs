//! NumPy's `.npz`: a zip with an `.npy` member for each array.

use std::path::Path;

use super::source::CubeFile;
use super::variables::{Container, Variable};
use super::{RawArray, npy};
use crate::archive::Zip;
use tcsi_messages::{AtPath, Result};

pub(super) struct Npz<'a> {
    zip: Zip,
    source: &'a CubeFile<'a>,
}

/// Whether the zip at `path` has arrays, other than the parts of a sparse matrix.
pub(super) fn holds_dense_arrays(path: &Path) -> bool {
    !is_sparse(path) && names(path).iter().any(|name| name.ends_with(".npy"))
}

/// Whether the zip at `path` is one of SciPy's sparse matrices.
pub(super) fn is_sparse(path: &Path) -> bool {
    let names = names(path);
    ["format.npy", "shape.npy", "data.npy"].iter().all(|part| names.iter().any(|name| name == part))
}

fn names(path: &Path) -> Vec<String> {
    Zip::open(path).map(|zip| zip.names()).unwrap_or_default()
}

impl<'a> Npz<'a> {
    pub(super) fn open(source: &'a CubeFile<'a>) -> Result<Self> {
        Ok(Self { zip: Zip::open(source.path)?, source })
    }
}

impl Container for Npz<'_> {
    fn variables(&mut self) -> Result<Vec<Variable>> {
        let mut variables = Vec::new();
        for member in self.zip.names() {
            let Some(name) = member.strip_suffix(".npy") else { continue };
            let header = npy::NpyHeader::read(self.zip.member(&member)?).reading(self.source.path)?;
            if header.sample().is_some() {
                variables.push(Variable::real(name, header.shape));
            } else if !header.is_text() {
                variables.push(Variable::unread(name, header.shape, "not of real numbers"));
            }
        }
        Ok(variables)
    }

    fn read(&mut self, name: &str) -> Result<RawArray> {
        npy::read(self.zip.member(&format!("{name}.npy"))?, self.source).reading(self.source.path)
    }
}
