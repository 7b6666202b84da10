//! From rows of ids, a time and a value to a dataset: the path that every sparse input takes.
//!
//! It is an external sort in three passes, each on all threads, so memory grows with the ids and
//! not with the rows:
//!
//! 1. [`collect`] parses the rows, numbers the ids as they appear, and spools the events to disk.
//! 2. [`buckets`] gives each event its final cell and deals it into a bucket of neighbouring cells.
//! 3. [`settle`] sorts a bucket, splits it and merges repeated cells. The buckets are written in
//!    turn, which leaves the entries in the order of their indices.

mod buckets;
mod collect;
mod ids;
mod input;
mod options;
mod repeats;
mod report;
mod series;
mod settle;
mod slicing;
mod span;
mod split;
mod spool;
mod spread;
mod timeline;
mod write;

pub(super) use collect::Collected;
pub use ids::sorted_ids;
pub(super) use ids::{Dictionary, SortedIds};
pub(super) use input::EventSource;
pub(super) use options::EventOptions;
pub(super) use slicing::{Slicing, USUAL_SLICES};
pub use split::test_lot;
pub(super) use timeline::TimeMode;
pub(super) use write::{DatasetPlan, LabelMode};
