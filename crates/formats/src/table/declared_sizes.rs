//! Checks the sizes that Parquet and Arrow files claim, before their decoders allocate that much.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom};

use parquet::file::metadata::ColumnChunkMetaData;

use crate::archive::expansion_limit;

fn ensure(holds: bool, otherwise: &'static str) -> io::Result<()> {
    if holds { Ok(()) } else { Err(io::Error::other(otherwise)) }
}

const TOO_LARGE: &str = "it claims far more data than it holds";

/// A file, read at positions that are checked against its length.
pub(super) struct Inspector {
    file: BufReader<File>,
    length: u64,
}

/// `DELTA_BINARY_PACKED`, `DELTA_LENGTH_BYTE_ARRAY` and `DELTA_BYTE_ARRAY`.
const DELTA_ENCODINGS: std::ops::RangeInclusive<u64> = 5..=7;

impl Inspector {
    pub(super) fn new(file: File) -> io::Result<Self> {
        Ok(Self { length: file.metadata()?.len(), file: BufReader::with_capacity(512, file) })
    }

    fn bytes(&mut self, start: u64, count: u64) -> io::Result<Vec<u8>> {
        ensure(start.saturating_add(count) <= self.length, "a part lies beyond its end")?;
        self.file.seek(SeekFrom::Start(start))?;
        let mut bytes = vec![0; count as usize];
        self.file.read_exact(&mut bytes).map(|()| bytes)
    }

    /// An unsigned little-endian number of `width` bytes.
    fn number(&mut self, start: u64, width: u64) -> io::Result<u64> {
        Ok(self.bytes(start, width)?.iter().rfold(0, |sum, &byte| sum << 8 | u64::from(byte)))
    }

    /// Checks the header of each page of a Parquet column chunk, and tells whether some page is delta-encoded, and so
    /// has counts of its own inside.
    pub(super) fn check_pages(&mut self, chunk: &ColumnChunkMetaData) -> io::Result<bool> {
        let mut has_deltas = false;
        let (mut at, length) = chunk.byte_range();
        let end = at + length;
        ensure(end <= self.length, "a column lies beyond its end")?;
        while at < end {
            self.file.seek(SeekFrom::Start(at))?;
            // The fields of Parquet's `PageHeader` that the decoder allocates by.
            let (mut expanded, mut packed, mut dictionary_values) = (0, 0, 0);
            self.thrift_struct(&mut Vec::new(), &mut |path, value| match path {
                [2] => expanded = value,
                [3] => packed = value,
                [7, 1] => dictionary_values = value,
                [5, 2] | [8, 4] => has_deltas |= DELTA_ENCODINGS.contains(&value),
                _ => {}
            })?;
            at = self.file.stream_position()?.saturating_add(packed);
            ensure(at <= end && expanded <= expansion_limit(packed) && dictionary_values <= expanded, TOO_LARGE)?;
        }
        Ok(has_deltas)
    }

    /// Reads a struct in Thrift's compact protocol, and reports each integer with its path of field ids.
    fn thrift_struct(&mut self, path: &mut Vec<u64>, report: &mut impl FnMut(&[u64], u64)) -> io::Result<()> {
        ensure(path.len() < 8, "a page's header is nested too deep")?;
        let mut id = 0u64;
        loop {
            let head = self.byte()?;
            if head == 0 {
                return Ok(());
            }
            id = if head >> 4 == 0 { self.zigzag()? } else { id.wrapping_add((head >> 4).into()) };
            path.push(id);
            match head & 0xf {
                // A boolean lies in the head itself.
                1 | 2 => {}
                4..=6 => report(path, self.zigzag()?),
                8 => {
                    let length = self.varint()?.min(self.length);
                    self.file.seek_relative(length as i64)?;
                }
                12 => self.thrift_struct(path, report)?,
                _ => ensure(false, "a page's header has a field of an unknown type")?,
            }
            path.pop();
        }
    }

    fn byte(&mut self) -> io::Result<u8> {
        let mut byte = [0];
        self.file.read_exact(&mut byte).map(|()| byte[0])
    }

    fn varint(&mut self) -> io::Result<u64> {
        let mut value = 0;
        for shift in (0..64).step_by(7) {
            let byte = self.byte()?;
            value |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                break;
            }
        }
        Ok(value)
    }

    /// A negative number comes out huge.
    fn zigzag(&mut self) -> io::Result<u64> {
        self.varint().map(|coded| (coded >> 1) ^ (coded & 1).wrapping_neg())
    }

    /// Checks each message that the footer of an Arrow file lists.
    pub(super) fn check_arrow_file(&mut self) -> io::Result<()> {
        // The footer is followed by its length and the six bytes of the magic.
        let end = self.length.saturating_sub(10);
        ensure(self.bytes(end + 4, 6)? == b"ARROW1", "its end is missing")?;
        let length = self.number(end, 4)?;
        let footer = self.bytes(end.saturating_sub(length), length)?;
        let footer = arrow_ipc::root_as_footer(&footer).map_err(|_| io::Error::other("its footer is not valid"))?;
        for block in footer.dictionaries().into_iter().chain(footer.recordBatches()).flatten() {
            let start = block.offset().cast_unsigned();
            let end = start.saturating_add(block.metaDataLength() as u64).saturating_add(block.bodyLength() as u64);
            ensure(self.check_message(start)? == Some(end), "its footer and its messages disagree")?;
        }
        Ok(())
    }

    /// Checks each message of an Arrow stream, and that the mark of its end is there.
    pub(super) fn check_arrow_stream(&mut self) -> io::Result<()> {
        let mut at = 0;
        while let Some(next) = self.check_message(at)? {
            at = next;
        }
        Ok(())
    }

    /// Gives where the message at `start` ends, or `None` if it marks the end of the stream.
    fn check_message(&mut self, start: u64) -> io::Result<Option<u64>> {
        // Before Arrow 0.15 the length came with no marker before it.
        let start = if self.number(start, 4)? == u64::from(u32::MAX) { start + 4 } else { start };
        let length = self.number(start, 4)?;
        if length == 0 {
            return Ok(None);
        }
        let header = self.bytes(start + 4, length)?;
        let message = arrow_ipc::root_as_message(&header).map_err(|_| io::Error::other("a message is not valid"))?;
        let (body, packed) = (start + 4 + length, message.bodyLength().cast_unsigned());
        ensure(packed <= self.length - body, TOO_LARGE)?;
        let batch = message.header_as_record_batch().or_else(|| message.header_as_dictionary_batch()?.data());
        let buffers = batch.filter(|batch| batch.compression().is_some()).and_then(|batch| batch.buffers());
        let mut expanded = 0u64;
        for buffer in buffers.into_iter().flatten().filter(|buffer| buffer.length() > 0) {
            // A packed buffer starts with its full size, or with -1 if packing did not pay.
            let size = self.number(body.saturating_add(buffer.offset().cast_unsigned()), 8)?;
            expanded = expanded.saturating_add(if size == u64::MAX { 0 } else { size });
        }
        ensure(expanded <= expansion_limit(packed), TOO_LARGE)?;
        Ok(Some(body + packed))
    }
}
