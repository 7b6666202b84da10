//! One of an artifact's Parquet files, on disk or in memory.

use std::fs::File;
use std::io::Read;
use std::path::PathBuf;

use bytes::Bytes;
use parquet::file::reader::{ChunkReader, Length};

use tcsi_messages::{AtPath, Result};

#[derive(Debug, Clone)]
pub(super) struct Stored {
    pub(super) path: PathBuf,
    /// The content, if it is in memory. The path then only names it.
    pub(super) bytes: Option<Bytes>,
}

pub(super) enum Opened {
    File(File),
    Memory(Bytes),
}

impl Stored {
    pub(super) fn open(&self) -> Result<Opened> {
        match &self.bytes {
            Some(bytes) => Ok(Opened::Memory(bytes.clone())),
            None => File::open(&self.path).map(Opened::File).reading(&self.path),
        }
    }
}

impl Length for Opened {
    fn len(&self) -> u64 {
        match self {
            Self::File(file) => Length::len(file),
            Self::Memory(bytes) => Length::len(bytes),
        }
    }
}

impl ChunkReader for Opened {
    type T = Box<dyn Read>;

    fn get_read(&self, start: u64) -> parquet::errors::Result<Self::T> {
        Ok(match self {
            Self::File(file) => Box::new(file.get_read(start)?),
            Self::Memory(bytes) => Box::new(bytes.get_read(start)?),
        })
    }

    fn get_bytes(&self, start: u64, length: usize) -> parquet::errors::Result<Bytes> {
        match self {
            Self::File(file) => file.get_bytes(start, length),
            Self::Memory(bytes) => bytes.get_bytes(start, length),
        }
    }
}
