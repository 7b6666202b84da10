//! TIFF and GeoTIFF: one page with many samples, or a page for each band.

mod as_grey;
mod gdal;
mod geo;
mod page;
mod read;
mod text;
mod write;

pub(super) use read::read;
pub(super) use write::write;
