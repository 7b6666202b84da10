//! What a file says of its cube besides the values.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::encoding::Scaling;
use super::form::StoredForm;
use super::map::Map;
use super::netcdf::Contents;

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Metadata {
    /// A finite number for each band.
    pub wavelengths: Option<Vec<f64>>,
    pub wavelength_units: Option<String>,
    /// A name for each band.
    pub band_names: Option<Vec<String>>,
    pub(super) map: Option<Map>,
    /// The keys of an ENVI header that still hold for the completed cube, as they were written.
    pub(super) envi: BTreeMap<String, String>,
    /// What makes the values physical, and has not been applied: one for all bands, or one for each.
    pub(super) scalings: Option<Vec<Scaling>>,
    pub(super) units: Option<String>,
    pub(super) form: Option<StoredForm>,
    /// The rest of a netCDF or HDF5 file.
    #[serde(skip)]
    pub(super) netcdf: Option<Contents>,
}

impl Metadata {
    /// The name of the netCDF dimension that `mode`, of `size`, came from.
    pub fn dimension(&self, mode: usize, size: usize) -> Option<&str> {
        self.form.as_ref()?.dimension(mode, size).filter(|name| !name.starts_with(Contents::UNNAMED))
    }

    /// A scaling for each of `bands`.
    pub(super) fn scalings_of(&self, bands: usize) -> Vec<Scaling> {
        match self.scalings.as_deref() {
            Some(&[all]) => vec![all; bands],
            Some(each) if each.len() == bands => each.to_vec(),
            _ => vec![Scaling::NONE; bands],
        }
    }

    pub(super) fn first_scaling(&self) -> Scaling {
        self.scalings.as_ref().map_or(Scaling::NONE, |bands| bands[0])
    }

    /// Drops the lists that do not have an item for each of `bands`, and names them.
    pub(super) fn drop_lists_unless(&mut self, bands: usize) -> impl Iterator<Item = &'static str> + use<> {
        let wavelengths = self.wavelengths.take_if(|list| list.len() != bands).map(|_| "wavelengths");
        let names = self.band_names.take_if(|list| list.len() != bands).map(|_| "band names");
        let scalings = self.scalings.take_if(|list| list.len() != bands && list.len() != 1).map(|_| "scales");
        [wavelengths, names, scalings].into_iter().flatten()
    }
}
