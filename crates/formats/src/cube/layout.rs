//! What is asked of a cube that is written.

use super::Metadata;
use crate::table::Filling;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum CubeFormat {
    Npy,
    Tiff,
    /// With the nesting of the axes, the slowest first, if the file's name states one.
    Envi(Option<[usize; 3]>),
    Png,
    Netcdf,
}

/// The type of the numbers in the file.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum NumberType {
    Single,
    Double,
    /// That of the source, whose axes and interleave then come back too.
    Source,
}

/// Which cells have no value.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Missing {
    None,
    /// Pixels, in all of their bands.
    Pixels,
    Cells,
}

/// What the indices of a mode stand for.
#[derive(Debug, Clone)]
pub enum Coordinates {
    Positions,
    Labels(Vec<String>),
    /// In milliseconds since 1970-01-01 UTC.
    Times(Vec<f64>),
}

/// All that is written of a cube but its values.
pub struct CubeForm {
    pub shape: Vec<usize>,
    /// Each mode's name and coordinates, which netCDF alone can hold.
    pub modes: Vec<(String, Coordinates)>,
    pub precision: NumberType,
    pub missing: Missing,
    pub filling: Filling,
    pub metadata: Metadata,
}

impl CubeForm {
    /// Whether the cells hold something else than the source's quantity, and so are not stored as that was.
    pub(super) fn is_derived(&self) -> bool {
        self.filling != Filling::Values
    }
}
