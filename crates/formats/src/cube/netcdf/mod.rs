//! netCDF: its attribute conventions, and the classic format in its versions 1, 2 (64-bit offsets)
//! and 5 (64-bit data). netCDF-4 is read as HDF5, and written in the classic format.

mod compose;
mod contents;
mod conventions;
mod read;
mod write;

pub(super) use compose::write;
pub(super) use contents::{Attributes, Contents, NetcdfVariable, Payload};
pub(super) use conventions::{default_fill, default_no_data, interpret};
pub(super) use read::Classic;
pub(super) use write::write_contents;
