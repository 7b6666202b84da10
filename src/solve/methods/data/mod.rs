//! What a method works on: the entries in blocks, their fiber trees, side information and offsets.

mod bridges;
mod kronecker;
mod observed;
mod offsets;
mod problem;
mod sample;
mod sheet;
mod side;
mod start;
mod statistics;
mod thinned;
mod units;

pub(super) use bridges::Bridges;
pub(super) use kronecker::Kronecker;
pub(super) use observed::Observed;
pub(super) use offsets::{Pairs, remove_offsets};
pub(super) use problem::{Outline, Prepared, Problem};
pub(super) use sample::{Partition, Sample, balanced_bounds};
pub(super) use sheet::{Sheet, known, median};
pub(super) use side::{Guide, Regressors, SideInformation};
pub(super) use start::Start;
pub(super) use statistics::Statistics;
pub(super) use thinned::Thinned;
pub(super) use units::mixed_units;
