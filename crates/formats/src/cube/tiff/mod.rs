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

/// Little- and big-endian, in classic TIFF and in BigTIFF.
pub(super) const SIGNATURES: [&[u8]; 4] = [b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"];
