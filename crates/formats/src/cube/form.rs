//! How a file stored its cube, so that the completed cube can be stored in the same way.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::encoding::Encoding;
use super::sample::SampleType;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct StoredForm {
    /// The array's shape before `--shape` and `--axes`.
    pub(super) shape: Vec<usize>,
    /// For each mode of the cube, the axis of `shape` that it runs along, and its step there.
    pub(super) modes: Vec<(usize, usize)>,
    pub(super) encoding: Encoding,
    pub(super) details: Details,
    /// What a file in this form lacks of the source, each as a clause of a warning.
    pub(super) losses: Vec<String>,
}

/// What only the source's own format can hold.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(tag = "format", rename_all = "kebab-case")]
pub(super) enum Details {
    /// The source has nothing of the kind.
    Other,
    /// `class` is the type of a floating-point array, which MATLAB may have stored as integers.
    Mat { class: Option<SampleType> },
    /// `boolean` tells NumPy's flags from bytes.
    Npy { column_major: bool, boolean: bool },
    /// `nesting` has the axes with the slowest first, and `keys` those that nothing else carries.
    Envi { nesting: [usize; 3], keys: BTreeMap<String, String> },
    /// As the first page has them.
    Tiff(TiffDetails),
    /// `chunks` say how the picture is shown: each has its name, and its data in Base64.
    Png { alpha: bool, chunks: Vec<(String, String)> },
    /// The names of the cube's variable, and of its dimensions in order.
    Netcdf { variable: String, dimensions: Vec<String> },
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct TiffDetails {
    pub(super) pages: usize,
    pub(super) planar: bool,
    pub(super) photometric: u16,
    pub(super) orientation: u16,
    /// The level of an opaque pixel, if a band of opacity follows the others.
    pub(super) opaque: Option<f64>,
    pub(super) description: String,
    /// GDAL's XML items that nothing else carries.
    pub(super) items: Vec<String>,
}

impl StoredForm {
    pub(super) fn is_rearranged(&self) -> bool {
        !self.modes.iter().copied().eq((0..self.shape.len()).map(|axis| (axis, 1)))
    }

    /// The name of the netCDF dimension that `mode`, of `size`, is the whole of.
    pub(super) fn dimension(&self, mode: usize, size: usize) -> Option<&str> {
        let (Details::Netcdf { dimensions, .. }, (axis, step)) = (&self.details, self.modes[mode]) else { return None };
        dimensions.get(axis).filter(|_| step == 1 && self.shape[axis] == size).map(String::as_str)
    }
}

impl Default for TiffDetails {
    /// One page that is grey from black, with a pixel's samples together.
    fn default() -> Self {
        let (description, items) = (String::new(), Vec::new());
        Self { pages: 1, planar: false, photometric: 1, orientation: 1, opaque: None, description, items }
    }
}
