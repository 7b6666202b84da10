//! The files in which a dataset keeps its cube's metadata.

use std::fs::{self, File};
use std::path::PathBuf;

use super::Metadata;
use super::netcdf::{self, Classic};
use super::source::CubeFile;
use tcsi_messages::{AtPath, Error, Result, Silent};

const FILE: &str = "cube.json";
/// The attributes, the coordinates and the other variables of a netCDF or HDF5 source.
const NETCDF_FILE: &str = "cube.nc";

impl Metadata {
    /// Writes the files, each at the path that `place` gives for its name.
    pub fn write(&self, place: impl Fn(&str) -> Result<PathBuf>) -> Result<()> {
        if let Some(contents) = &self.netcdf {
            let path = place(NETCDF_FILE)?;
            File::create(&path).and_then(|file| netcdf::write_contents(file, contents, None)).writing(&path)?;
        }
        let path = place(FILE)?;
        fs::write(&path, serde_json::to_vec_pretty(self).expect("metadata is plain data")).writing(&path)
    }

    /// Reads the files that `find` has a path for.
    pub fn read(find: impl Fn(&str) -> Result<Option<PathBuf>>) -> Result<Self> {
        let Some(path) = find(FILE)? else { return Ok(Self::default()) };
        let mut metadata: Self =
            serde_json::from_slice(&fs::read(&path).reading(&path)?).map_err(|error| Error::input(&path, error))?;
        if let Some(path) = find(NETCDF_FILE)? {
            let source = CubeFile::new(&path, true, &Silent).reading(&path)?;
            metadata.netcdf = Some(Classic::open(&source).and_then(Classic::into_contents).reading(&path)?);
        }
        Ok(metadata)
    }
}
