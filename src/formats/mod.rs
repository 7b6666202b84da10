//! Other people's files.

pub(crate) mod archive;
pub(crate) mod cube;
pub(crate) mod guard;
pub(crate) mod rows;
pub(crate) mod table;
pub(crate) mod waves;
pub(crate) mod whole;
