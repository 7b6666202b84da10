//! `solve` as a stage: from flags and artifacts to a method's own settings, and from its model to files.
//!
//! The methods themselves are the crate `tcsi_methods`, in the folder `methods`.

mod catalogue;
mod distributed;
mod flags;
mod options;
mod ranking_flags;
mod stage;

pub use catalogue::MethodName;
pub use flags::Alpha;
pub use options::Solve;
