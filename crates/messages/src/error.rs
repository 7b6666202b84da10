//! What can go wrong, sorted by what the user should do about it.

use std::fmt;
use std::io;
use std::path::{Path, PathBuf};

/// The result of anything in tcsi that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// A failure. Each variant has an exit status of its own.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An option is missing, out of range or at odds with another.
    #[error("{0}")]
    Usage(String),
    /// A file is absent, broken or ambiguous.
    #[error("{}{place}: {cause}", path.display())]
    Input {
        /// The file at fault.
        path: PathBuf,
        /// Where in the file.
        place: Place,
        /// What is wrong and, if a flag settles it, which.
        cause: String,
    },
    /// The system failed to read or write; a retry may succeed.
    #[error("{}: {source}", path.display())]
    Io {
        /// The file or address that was being read or written.
        path: PathBuf,
        /// The system's own report.
        source: io::Error,
    },
    /// The solver found no finite model, or the problem cannot fit in memory.
    #[error("{0}")]
    Solver(String),
    /// The model's error is above the limit that the user set.
    #[error("the test RMSE {rmse:.6} is above the limit {limit}")]
    TooPoor {
        /// The measured error.
        rmse: f64,
        /// The largest error that was acceptable.
        limit: f64,
    },
    /// The listener asked for the work to stop.
    #[error("interrupted")]
    Interrupted,
}

/// A position in an input file.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Place {
    /// The file as a whole.
    File,
    /// A line of text, counted from 1.
    Line(u64),
    /// A row of a binary table, counted from 1.
    Row(u64),
    /// An offset from the start of the file.
    Byte(u64),
}

impl Error {
    /// The status with which the command exits on this error.
    pub fn exit_status(&self) -> u8 {
        match self {
            Self::Usage(_) => 2,
            Self::Input { .. } => 3,
            Self::Io { .. } => 4,
            Self::Solver(_) => 5,
            Self::TooPoor { .. } => 6,
            Self::Interrupted => 130,
        }
    }
}

// For the crates of tcsi itself.
#[doc(hidden)]
impl Error {
    pub fn usage(cause: impl fmt::Display) -> Self {
        Self::Usage(cause.to_string())
    }

    pub fn input(path: impl AsRef<Path>, cause: impl fmt::Display) -> Self {
        Self::input_at(path, Place::File, cause)
    }

    pub fn input_at(path: impl AsRef<Path>, place: Place, cause: impl fmt::Display) -> Self {
        Self::Input { path: path.as_ref().to_owned(), place, cause: cause.to_string() }
    }

    /// A failed read. Faults that no retry cures, such as an absent or truncated file, are bad input.
    pub fn reading(path: impl AsRef<Path>, source: io::Error) -> Self {
        use io::ErrorKind::*;
        match source.kind() {
            NotFound => Self::input(path, "no such file or folder"),
            UnexpectedEof => Self::input(path, "the file ends too early; it may be truncated"),
            InvalidData | InvalidInput | IsADirectory | NotADirectory | PermissionDenied | Unsupported => {
                Self::input(path, source)
            }
            _ => Self::io(path, source),
        }
    }

    pub fn io(path: impl AsRef<Path>, source: io::Error) -> Self {
        Self::Io { path: path.as_ref().to_owned(), source }
    }
}

impl fmt::Display for Place {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::File => Ok(()),
            Self::Line(line) => write!(formatter, ", line {line}"),
            Self::Row(row) => write!(formatter, ", row {row}"),
            Self::Byte(offset) => write!(formatter, ", byte {offset}"),
        }
    }
}

/// Names the file in the result of an I/O call.
pub trait AtPath<T> {
    fn reading(self, path: impl AsRef<Path>) -> Result<T>;
    fn writing(self, path: impl AsRef<Path>) -> Result<T>;
}

impl<T> AtPath<T> for io::Result<T> {
    fn reading(self, path: impl AsRef<Path>) -> Result<T> {
        self.map_err(|source| Error::reading(path, source))
    }

    fn writing(self, path: impl AsRef<Path>) -> Result<T> {
        self.map_err(|source| Error::io(path, source))
    }
}
