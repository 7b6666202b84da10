//! A text's lines and records exactly as they are written, and the way back to its bytes.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::ops::Range;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE};

use crate::table::decode::decoded;
use crate::table::delimited::Delimited;
use crate::table::records::Records;

/// A row, with its line end.
#[derive(Default, Clone)]
pub(super) struct RawRow {
    pub(super) bytes: Vec<u8>,
    pub(super) spans: Vec<Range<usize>>,
}

impl RawRow {
    pub(super) fn field(&self, column: usize) -> &[u8] {
        &self.bytes[self.spans[column].clone()]
    }

    /// These bytes with other fields in some columns, which come from the left.
    pub(super) fn with(&self, fields: impl IntoIterator<Item = (usize, Vec<u8>)>) -> Vec<u8> {
        let (mut bytes, mut done) = (Vec::with_capacity(2 * self.bytes.len()), 0);
        for (column, field) in fields {
            bytes.extend(&self.bytes[done..self.spans[column].start]);
            bytes.extend(field);
            done = self.spans[column].end;
        }
        bytes.extend(&self.bytes[done..]);
        bytes
    }
}

/// Lines in an encoding in which ASCII is itself: UTF-16 and named encodings become UTF-8, and other bytes stay.
pub(super) struct RawLines<'a> {
    bytes: BufReader<Box<dyn Read + 'a>>,
    text: &'a Delimited,
    /// The last byte of a line.
    end: u8,
    /// The number of the next line.
    line: u64,
}

impl<'a> RawLines<'a> {
    /// `bytes` start after any byte-order mark.
    pub(super) fn new(bytes: &'a mut dyn Read, text: &'a Delimited, end: u8) -> Self {
        Self { bytes: BufReader::new(decoded(bytes, text.encoding)), text, end, line: 1 }
    }

    /// What lies above `line`, and has not been read.
    pub(super) fn up_to(&mut self, line: u64) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::new();
        while self.line < line && self.add_line(&mut bytes)? {}
        Ok(bytes)
    }

    /// The record that starts on the next line.
    pub(super) fn record(&mut self) -> io::Result<RawRow> {
        let mut bytes = Vec::new();
        while self.add_line(&mut bytes)? {
            // Only ASCII decides where fields part, so the rest can be anything of its length.
            let plain = |&byte: &u8| match byte {
                _ if byte == self.end => '\n',
                ..0x80 => char::from(byte),
                _ => 'x',
            };
            let shadow: String = bytes.iter().map(plain).collect();
            match Records::new(&shadow, 1, self.text.dialect).spans() {
                Some(spans) if spans.len() >= self.text.width() => return Ok(RawRow { bytes, spans }),
                Some(_) => break,
                None => {}
            }
        }
        let cause =
            format!("line {} cannot be copied as it is; write Parquet, or save the table as plain CSV", self.line - 1);
        Err(io::Error::new(io::ErrorKind::InvalidData, cause))
    }

    fn add_line(&mut self, bytes: &mut Vec<u8>) -> io::Result<bool> {
        self.line += 1;
        Ok(self.bytes.read_until(self.end, bytes)? > 0)
    }
}

/// Writes whole lines of [`RawLines`] in the `encoding` that they came in.
pub(super) fn write_encoded(out: &mut dyn Write, bytes: &[u8], encoding: Option<&'static Encoding>) -> io::Result<()> {
    let Some(encoding) = encoding else { return out.write_all(bytes) };
    let text = String::from_utf8_lossy(bytes);
    if encoding != UTF_16LE && encoding != UTF_16BE {
        return out.write_all(&encoding.encode(&text).0);
    }
    let order = if encoding == UTF_16LE { u16::to_le_bytes } else { u16::to_be_bytes };
    out.write_all(&text.encode_utf16().flat_map(order).collect::<Vec<u8>>())
}
