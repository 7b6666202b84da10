//! The processor's vectors, in single or double precision, chosen at run time.
//!
//! A kernel is written once against [`Lanes`], and compiled for each kind of vector.

mod arithmetic;
mod memory;
mod padding;
mod portable;
mod rows;
mod vectors;
#[cfg(target_arch = "x86_64")]
mod x86;

pub use arithmetic::{Lanes, Quad, Real, WithLanes};
pub use memory::{Aligned, prefetch, prefetch_from};
pub use rows::{RowLoop, add_scaled, load_row, products, row, row_mut, run_at_width};
pub use vectors::{Precision, Vectors};
