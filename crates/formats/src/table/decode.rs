//! From bytes in any encoding to whole lines of normalised UTF-8.

use std::borrow::Cow;
use std::io::Read;
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;
use unicode_normalization::{IsNormalized, UnicodeNormalization, is_nfc_quick};

use tcsi_messages::{AtPath, Error, Place, Result};

/// The bytes that are read at a time.
const CHUNK: u64 = 1 << 20;

/// The longest row, in bytes.
pub(super) const LONGEST_ROW: usize = 16 << 20;

/// Western text has no more accented letters and signs in a row than this; other scripts do.
const LONGEST_WESTERN_RUN: usize = 3;

/// The encoding that the start of a file shows, or else the one that the user named. `None` is
/// UTF-8, in which bytes that are not valid are read as Windows-1252.
pub(super) fn encoding_of(head: &[u8], named: Option<&str>) -> Option<&'static Encoding> {
    let mostly_zero = |parity| 4 * head.iter().skip(parity).step_by(2).filter(|&&byte| byte == 0).count() > head.len();
    let marked = Encoding::for_bom(head).map(|(encoding, _)| encoding);
    let found = marked.or_else(|| Encoding::for_label(named?.as_bytes())).or(match (mostly_zero(0), mostly_zero(1)) {
        (false, true) => Some(UTF_16LE),
        (true, false) => Some(UTF_16BE),
        _ => None,
    });
    found.filter(|&encoding| encoding != UTF_8)
}

/// `text` with each accent joined to its letter (NFC) and with plain spaces for no-break ones, so
/// that ids which look the same are the same.
pub(super) fn normalised(text: &str) -> Cow<'_, str> {
    let is_no_break = |letter| matches!(letter, '\u{a0}' | '\u{202f}');
    if text.is_ascii() || (is_nfc_quick(text.chars()) == IsNormalized::Yes && !text.contains(is_no_break)) {
        Cow::Borrowed(text)
    } else {
        Cow::Owned(text.nfc().map(|letter| if is_no_break(letter) { ' ' } else { letter }).collect())
    }
}

pub(super) fn count_lines(bytes: &[u8]) -> u64 {
    memchr::memchr_iter(b'\n', bytes).count() as u64
}

/// `bytes` as UTF-8 if they have an `encoding`, and else as they are.
pub(super) fn decoded<'a>(bytes: &'a mut dyn Read, encoding: Option<&'static Encoding>) -> Box<dyn Read + 'a> {
    match encoding {
        Some(_) => Box::new(DecodeReaderBytesBuilder::new().encoding(encoding).build(bytes)),
        None => Box::new(bytes),
    }
}

/// Whole lines.
pub(super) struct LineRun {
    pub(super) text: String,
    pub(super) first_line: u64,
}

/// Text in runs of whole lines.
pub(super) struct Lines<'a> {
    bytes: Box<dyn Read + 'a>,
    path: &'a Path,
    /// The start of a line whose end has not been read.
    rest: Vec<u8>,
    /// The number of the line that comes next.
    line: u64,
}

impl<'a> Lines<'a> {
    pub(super) fn new(bytes: &'a mut dyn Read, encoding: Option<&'static Encoding>, path: &'a Path) -> Self {
        Self { bytes: decoded(bytes, encoding), path, rest: Vec::new(), line: 1 }
    }

    /// The runs up to the end of the file.
    pub(super) fn runs(mut self) -> impl Iterator<Item = Result<LineRun>> {
        std::iter::from_fn(move || {
            let first_line = self.line;
            self.read().map(|text| (!text.is_empty()).then_some(LineRun { text, first_line })).transpose()
        })
    }

    /// The next run, which is empty at the end of the file.
    pub(super) fn read(&mut self) -> Result<String> {
        let mut bytes = std::mem::take(&mut self.rest);
        loop {
            bytes.reserve(CHUNK as usize);
            let ended = (&mut self.bytes).take(CHUNK).read_to_end(&mut bytes).reading(self.path)? == 0;
            if memchr::memchr(b'\n', &bytes).is_none() {
                end_lines_at_returns(&mut bytes);
            }
            if ended {
                break;
            }
            if let Some(last) = memchr::memrchr(b'\n', &bytes) {
                self.rest = bytes.split_off(last + 1);
                break;
            }
            if bytes.len() > LONGEST_ROW {
                let cause = format!("the line is longer than {} MiB, so this is not a table", LONGEST_ROW >> 20);
                return Err(Error::input_at(self.path, Place::Line(self.line), cause));
            }
        }
        let mut text = String::from_utf8(bytes).or_else(|error| self.western(error.as_bytes()))?;
        if self.line == 1 && text.starts_with('\u{feff}') {
            text.remove(0);
        }
        self.line += count_lines(text.as_bytes());
        Ok(match normalised(&text) {
            Cow::Owned(changed) => changed,
            Cow::Borrowed(_) => text,
        })
    }

    /// Reads each run of non-ASCII bytes as UTF-8 if it is that, and otherwise as Windows-1252.
    fn western(&self, bytes: &[u8]) -> Result<String> {
        let mut text = String::with_capacity(bytes.len());
        for run in bytes.chunk_by(|a, b| a.is_ascii() == b.is_ascii()) {
            match str::from_utf8(run) {
                Ok(valid) => text.push_str(valid),
                Err(_) if run.len() <= LONGEST_WESTERN_RUN => {
                    text.push_str(&WINDOWS_1252.decode_without_bom_handling(run).0);
                }
                Err(_) => {
                    let place = Place::Line(self.line + count_lines(text.as_bytes()));
                    let cause = "the text is neither UTF-8 nor Western; if it is a table, name its encoding with \
                                 --encoding, such as windows-1251, shift_jis or gbk";
                    return Err(Error::input_at(self.path, place, cause));
                }
            }
        }
        Ok(text)
    }
}

/// Excel for Mac ends lines with a carriage return alone. The last byte may be half of a CRLF.
fn end_lines_at_returns(bytes: &mut [u8]) {
    if let Some((_, body)) = bytes.split_last_mut() {
        body.iter_mut().filter(|byte| **byte == b'\r').for_each(|byte| *byte = b'\n');
    }
}
