//! Where a table's bytes are, and what kind of file they make.

use std::fs::{self, File};
use std::io::{self, BufWriter, Read, Write};
use std::path::{Path, PathBuf};

use tempfile::TempPath;

use super::Held;
use crate::archive::{GZIP_MAGIC, Gunzip, ZIP_MAGIC, Zip};
use tcsi_messages::{AtPath, Error, Result};

/// Bytes that can be read more than once.
pub struct TableFile {
    /// For messages.
    name: PathBuf,
    store: Store,
}

enum Store {
    Path(PathBuf),
    /// A copy of what cannot be read twice, or out of order.
    Copy(TempPath),
    Text(String),
    Gzip(Box<TableFile>),
    Member(Box<TableFile>, String),
    /// Rows in memory, which have no bytes.
    Held(Held),
}

pub(super) enum FileKind {
    Text,
    Workbook,
    /// What `scipy.sparse.save_npz` writes.
    Scipy,
    Columnar,
}

pub(super) const PARQUET_MAGIC: &[u8] = b"PAR1";
pub(super) const ARROW_FILE_MAGIC: &[u8] = b"ARROW1";
pub(super) const ARROW_STREAM_MAGIC: &[u8] = b"\xff\xff\xff\xff";

/// Files that are not read, and what to do with them.
const REFUSED: [(&[u8], &str); 5] = [
    (b"\xd0\xcf\x11\xe0", "is an old or password-protected Excel file; save it as xlsx or CSV"),
    (b"\x28\xb5\x2f\xfd", "is packed with zstd; unpack it, or pack it with gzip"),
    (b"BZh91AY", "is packed with bzip2; unpack it, or pack it with gzip"),
    (b"\xfd7zXZ", "is packed with xz; unpack it, or pack it with gzip"),
    (b"\x93NUMPY", "is an array, not a table; `ingest cube` reads those"),
];

impl TableFile {
    /// The file or folder at `path`, or standard input for `-`.
    pub fn at(path: &Path) -> Result<Self> {
        if path == Path::new("-") {
            return Self::copy(Path::new("standard input"), &mut io::stdin().lock());
        }
        let kind = fs::metadata(path).reading(path)?.file_type();
        if kind.is_file() || kind.is_dir() {
            Ok(Self { name: path.to_owned(), store: Store::Path(path.to_owned()) })
        } else {
            Self::copy(path, &mut File::open(path).reading(path)?)
        }
    }

    pub(super) fn held(name: &Path, held: Held) -> Self {
        Self { name: name.to_owned(), store: Store::Held(held) }
    }

    /// The file `name` inside this zip.
    pub fn member(self, name: &str) -> Self {
        Self { name: self.name.join(name), store: Store::Member(Box::new(self), name.to_owned()) }
    }

    pub(super) fn with_text(self, text: String) -> Self {
        Self { name: self.name, store: Store::Text(text) }
    }

    /// A source of the same name, whose bytes `write` makes from these.
    pub(super) fn converted<T>(
        &self,
        write: impl FnOnce(&mut dyn FnMut(&str) -> Result<()>) -> Result<T>,
    ) -> Result<(Self, T)> {
        let folder = std::env::temp_dir();
        let mut copy = BufWriter::new(tempfile::NamedTempFile::new().writing(&folder)?);
        let found = write(&mut |line| writeln!(copy, "{line}").writing(&folder))?;
        let copy = copy.into_inner().map_err(io::Error::from).writing(&folder)?;
        Ok((Self { name: self.name.clone(), store: Store::Copy(copy.into_temp_path()) }, found))
    }

    fn copy(name: &Path, bytes: &mut dyn Read) -> Result<Self> {
        let mut copy = tempfile::NamedTempFile::new().writing(std::env::temp_dir())?;
        io::copy(bytes, &mut copy).reading(name)?;
        Ok(Self { name: name.to_owned(), store: Store::Copy(copy.into_temp_path()) })
    }

    pub(super) fn name(&self) -> &Path {
        &self.name
    }

    /// Where the bytes lie on disk, if they are not packed.
    pub(super) fn location(&self) -> Option<&Path> {
        match &self.store {
            Store::Path(path) => Some(path),
            Store::Copy(path) => Some(path),
            _ => None,
        }
    }

    pub(super) fn in_memory(&self) -> Option<&Held> {
        if let Store::Held(held) = &self.store { Some(held) } else { None }
    }

    pub(super) fn file(&self) -> Result<File> {
        let packed = || Error::input(&self.name, "is an archive inside an archive; unpack it first");
        File::open(self.location().ok_or_else(packed)?).reading(&self.name)
    }

    pub(super) fn zip(&self) -> Result<Zip> {
        Zip::new(self.file()?, &self.name)
    }

    pub(super) fn stream<T>(&self, read: impl FnOnce(&mut dyn Read) -> Result<T>) -> Result<T> {
        match &self.store {
            Store::Path(_) | Store::Copy(_) => read(&mut self.file()?),
            Store::Text(text) => read(&mut text.as_bytes()),
            Store::Held(_) => read(&mut io::empty()),
            Store::Gzip(packed) => read(&mut Gunzip::new(packed.file()?)),
            Store::Member(packed, name) => read(&mut packed.zip()?.member(name)?),
        }
    }

    /// The first `length` bytes, or all if there are fewer.
    pub(super) fn head(&self, length: u64) -> Result<Vec<u8>> {
        let mut head = Vec::new();
        self.stream(|bytes| bytes.take(length).read_to_end(&mut head).reading(&self.name))?;
        Ok(head)
    }

    /// Looks inside gzip and zip, and tells what is there. Anything but text ends up in a plain file.
    pub(super) fn unpack(self) -> Result<(Self, FileKind)> {
        if self.in_memory().is_some() || self.location().is_some_and(Path::is_dir) {
            return Ok((self, FileKind::Columnar));
        }
        let head = self.head(8)?;
        if let Some((_, cause)) = REFUSED.iter().find(|(magic, _)| head.starts_with(magic)) {
            return Err(Error::input(&self.name, cause));
        }
        if head.starts_with(GZIP_MAGIC) {
            return Self { name: self.name.clone(), store: Store::Gzip(Box::new(self)) }.unpack();
        }
        if [PARQUET_MAGIC, ARROW_FILE_MAGIC, ARROW_STREAM_MAGIC].iter().any(|magic| head.starts_with(magic)) {
            let plain = match self.location() {
                Some(_) => self,
                None => self.stream(|bytes| Self::copy(&self.name, bytes))?,
            };
            return Ok((plain, FileKind::Columnar));
        }
        if !head.starts_with(ZIP_MAGIC) {
            return Ok((self, FileKind::Text));
        }
        match &self.zip()?.names()[..] {
            names if names.iter().any(|name| name.ends_with("workbook.xml")) => Ok((self, FileKind::Workbook)),
            names if ["format.npy", "shape.npy"].iter().all(|&part| names.iter().any(|name| name == part)) => {
                Ok((self, FileKind::Scipy))
            }
            [only] => self.member(only).unpack(),
            names => {
                let cause = format!("is a zip of {} files, not one table or an xlsx workbook; unpack it", names.len());
                Err(Error::input(&self.name, cause))
            }
        }
    }
}
