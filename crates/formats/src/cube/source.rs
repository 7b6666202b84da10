//! A file that is being decoded, and the limits on what it may claim to hold.

use std::fmt::Display;
use std::fs::File;
use std::io::{self, BufReader, Read};
use std::path::Path;

use super::sample::SampleType;
use crate::archive::expansion_limit;
use tcsi_messages::Progress;

/// The most bytes in an array, in the type in which its file stores it.
const LARGEST_ARRAY: u64 = 16 << 30;

/// A file may expand to this many bytes however small it is, as a large scene's mask does.
const FREE_EXPANSION: u64 = 256 << 20;

pub(super) struct CubeFile<'a> {
    pub(super) path: &'a Path,
    /// In bytes.
    pub(super) length: u64,
    /// Whether the stored numbers are wanted, whatever the file says that they mean.
    pub(super) raw: bool,
    progress: &'a dyn Progress,
}

impl<'a> CubeFile<'a> {
    pub(super) fn new(path: &'a Path, raw: bool, progress: &'a dyn Progress) -> io::Result<Self> {
        Ok(Self { path, length: path.metadata()?.len(), raw, progress })
    }

    /// Another file that is read with this one.
    pub(super) fn another(&self, path: &'a Path) -> io::Result<Self> {
        Self::new(path, self.raw, self.progress)
    }

    pub(super) fn open(&self) -> io::Result<BufReader<File>> {
        File::open(self.path).map(BufReader::new)
    }

    /// Tells the user of something that was assumed or passed over.
    pub(super) fn note(&self, message: impl Display) {
        self.progress.note(&format!("{}: {message}", self.path.display()));
    }

    /// Tells the user of something that may make the result wrong.
    pub(super) fn warn(&self, message: impl Display) {
        self.progress.warn(&format!("{}: {message}", self.path.display()));
    }

    /// The bytes in an array that this file claims to hold, if the claim is within the limits.
    pub(super) fn claim(&self, shape: &[usize], sample: SampleType) -> io::Result<usize> {
        let bytes = array_bytes(shape, sample)?;
        self.check_expansion(bytes as u64)?;
        Ok(bytes)
    }

    pub(super) fn check_expansion(&self, bytes: u64) -> io::Result<()> {
        let limit = FREE_EXPANSION.max(expansion_limit(self.length));
        if bytes > limit {
            return Err(invalid(format!(
                "it claims {bytes} bytes of data, and a file of its size may expand to {limit}; \
                 if it is not damaged, save it without compression"
            )));
        }
        Ok(())
    }
}

/// The bytes in an array of `shape`, which must be neither empty nor past the limit.
pub(super) fn array_bytes(shape: &[usize], sample: SampleType) -> io::Result<usize> {
    match shape.iter().try_fold(sample.width(), |bytes, &size| bytes.checked_mul(size)) {
        Some(0) => Err(invalid(format!("an array of {} is empty", describe(shape)))),
        Some(bytes) if bytes as u64 <= LARGEST_ARRAY => Ok(bytes),
        _ => Err(invalid(format!("an array of {} is past the limit of {} GiB", describe(shape), LARGEST_ARRAY >> 30))),
    }
}

/// Makes room for `more` bytes. The system provides the memory only as it is written to.
pub(super) fn reserve(bytes: &mut Vec<u8>, more: usize) -> io::Result<()> {
    bytes.try_reserve_exact(more).map_err(|_| invalid(format!("its {more} bytes of data do not fit in memory")))
}

/// Reads `count` bytes, using no more memory than the reader turns out to hold.
pub(super) fn read_bytes(reader: impl Read, count: usize) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    reserve(&mut bytes, count)?;
    if reader.take(count as u64).read_to_end(&mut bytes)? < count {
        return Err(io::ErrorKind::UnexpectedEof.into());
    }
    Ok(bytes)
}

/// A fault in the content of a file. Whoever knows the file's path adds it.
pub(super) fn invalid(cause: impl Display) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, cause.to_string())
}

/// A shape in words: `145 × 145 × 200`.
pub fn describe(shape: &[usize]) -> String {
    if shape.is_empty() {
        return "one number".to_owned();
    }
    shape.iter().map(usize::to_string).collect::<Vec<_>>().join(" × ")
}
