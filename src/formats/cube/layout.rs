//! What is asked of a cube that is written.

use super::Metadata;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Format {
    Npy,
    Tiff,
    /// With the nesting of the axes, the slowest first, if the file's name states one.
    Envi(Option<[usize; 3]>),
    Png,
    Netcdf,
}

/// The type of the numbers in the file.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Precision {
    Single,
    Double,
    /// That of the source, whose axes and interleave then come back too.
    Source,
}

/// Which cells have no value.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Missing {
    None,
    /// Pixels, in all of their bands.
    Pixels,
    Cells,
}

/// What the indices of a mode stand for.
#[derive(Debug, Clone)]
pub(crate) enum Coordinates {
    Positions,
    Labels(Vec<String>),
    /// In milliseconds since 1970-01-01 UTC.
    Times(Vec<f64>),
}

/// All that is written of a cube but its values.
pub(crate) struct Layout {
    pub(crate) shape: Vec<usize>,
    /// Each mode's name and coordinates, which netCDF alone can hold.
    pub(crate) modes: Vec<(String, Coordinates)>,
    pub(crate) precision: Precision,
    pub(crate) missing: Missing,
    /// Whether the values are standard deviations.
    pub(crate) deviations: bool,
    pub(crate) metadata: Metadata,
}
