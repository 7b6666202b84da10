//! Other people's files.

pub mod archive;
pub mod cube;
pub mod guard;
pub mod rows;
pub mod table;
pub mod waves;
pub mod whole;
