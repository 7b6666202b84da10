//! The methods on synthetic tensors, through the crate's own door.

mod recovery;
mod search;
