//! Zip and gzip, with a bound on what they expand to.

use std::fs::File;
use std::io::{self, BufReader, Read};
use std::path::{Path, PathBuf};

use flate2::read::MultiGzDecoder;
use zip::ZipArchive;

use super::guard::guarded;
use tcsi_messages::{AtPath, Error, Result};

pub const ZIP_MAGIC: &[u8] = b"PK\x03\x04";
pub const GZIP_MAGIC: &[u8] = b"\x1f\x8b";

/// Packed data may expand to `ALLOWANCE` bytes plus `RATIO` times its size. Real tables expand 3 to
/// 30 times, and a bomb a thousand times.
const ALLOWANCE: u64 = 64 << 20;
const RATIO: u64 = 200;

/// The most that `packed` bytes may expand to.
pub fn expansion_limit(packed: u64) -> u64 {
    ALLOWANCE.saturating_add(packed.saturating_mul(RATIO))
}

fn expands_too_far() -> String {
    format!("expands to more than {RATIO} times its size; if it is genuine, unpack it first")
}

/// An opened zip file.
pub struct Zip {
    path: PathBuf,
    archive: ZipArchive<BufReader<File>>,
}

impl Zip {
    pub fn open(path: &Path) -> Result<Self> {
        Self::new(File::open(path).reading(path)?, path)
    }

    /// Reads `file`, which messages call `path`.
    pub fn new(file: File, path: &Path) -> Result<Self> {
        let size = file.metadata().reading(path)?.len();
        let archive = guarded(path, "zip", || ZipArchive::new(BufReader::new(file)))?;
        if archive.decompressed_size().is_some_and(|expanded| expanded > u128::from(expansion_limit(size))) {
            return Err(Error::input(path, expands_too_far()));
        }
        Ok(Self { path: path.to_owned(), archive })
    }

    /// The paths of the files inside, without folders and what macOS adds.
    pub fn names(&self) -> Vec<String> {
        let is_content = |name: &String| {
            !name.ends_with('/') && !name.split('/').any(|part| part == "__MACOSX" || part == ".DS_Store")
        };
        self.archive.file_names().flatten().map(String::from).filter(is_content).collect()
    }

    /// The content of the file `name`, which is held to the size and checksum that the archive states.
    pub fn member<'a>(&'a mut self, name: &str) -> Result<Member<impl Read + use<'a>>> {
        let content = guarded(&self.path, "zip", || self.archive.by_name(name))?;
        let size = content.size();
        if size > expansion_limit(content.compressed_size()) {
            return Err(Error::input(self.path.join(name), expands_too_far()));
        }
        Ok(Member { size, content: Counted { inner: content, count: 0 } })
    }
}

/// A file inside a zip.
pub struct Member<R> {
    /// In bytes, once expanded.
    pub size: u64,
    content: Counted<R>,
}

impl<R: Read> Read for Member<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.content.read(buffer)?;
        if self.content.count > self.size {
            return Err(io::Error::new(io::ErrorKind::InvalidData, "expands to more than the size that it states"));
        }
        Ok(length)
    }
}

/// The content of a gzip stream. Reading fails as soon as it has expanded too far.
pub struct Gunzip<R>(Counted<MultiGzDecoder<Counted<R>>>);

impl<R: Read> Gunzip<R> {
    pub fn new(packed: R) -> Self {
        Self(Counted { inner: MultiGzDecoder::new(Counted { inner: packed, count: 0 }), count: 0 })
    }
}

impl<R: Read> Read for Gunzip<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.0.read(buffer)?;
        if self.0.count > expansion_limit(self.0.inner.get_ref().count) {
            return Err(io::Error::new(io::ErrorKind::InvalidData, expands_too_far()));
        }
        Ok(length)
    }
}

/// A reader that knows how many bytes it has given.
struct Counted<R> {
    inner: R,
    count: u64,
}

impl<R: Read> Read for Counted<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.inner.read(buffer)?;
        self.count += length as u64;
        Ok(length)
    }
}
