//! The `key = value` lines of an ENVI header.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::str::FromStr;

use tcsi_messages::{AtPath, Error, Place, Progress, Result};

/// The most bytes in a header.
const LONGEST: u64 = 16 << 20;

pub(super) struct Keys {
    path: PathBuf,
    /// By key, in lower case with single spaces. Blank values are left out, and of repeated keys the last stands.
    values: BTreeMap<String, Value>,
}

struct Value {
    /// With its braces, if it has any.
    text: String,
    line: u64,
    /// Whether the key had another value earlier.
    overrules: bool,
}

/// Whether a file that begins with `start` is a header.
pub(in crate::cube) fn is_header(start: &[u8]) -> bool {
    let start = start.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(start).trim_ascii_start();
    start.get(..4).is_some_and(|word| word.eq_ignore_ascii_case(b"ENVI"))
}

impl Keys {
    pub(super) fn read(path: &Path) -> Result<Self> {
        let mut bytes = Vec::new();
        File::open(path).and_then(|file| file.take(LONGEST + 1).read_to_end(&mut bytes)).reading(path)?;
        if !is_header(&bytes) {
            return Err(Error::input(path, "not an ENVI header: it does not begin with `ENVI`"));
        }
        if bytes.len() as u64 > LONGEST {
            return Err(Error::input(path, format!("an ENVI header has at most {} MiB", LONGEST >> 20)));
        }
        let text = String::from_utf8(bytes)
            .unwrap_or_else(|error| encoding_rs::WINDOWS_1252.decode(error.as_bytes()).0.into_owned());
        Self::parse(path, &text.replace("\r\n", "\n").replace('\r', "\n"))
    }

    fn parse(path: &Path, text: &str) -> Result<Self> {
        let mut values: BTreeMap<String, Value> = BTreeMap::new();
        let mut lines = (1..).zip(text.lines().map(str::trim)).filter(|(_, line)| !line.starts_with(';')).peekable();
        while let Some((line, content)) = lines.next() {
            let Some((key, mut rest)) = content.split_once('=') else { continue };
            let key = key.split_whitespace().collect::<Vec<_>>().join(" ").to_lowercase();
            rest = rest.trim();
            if rest.is_empty() {
                rest = lines.next_if(|(_, next)| next.starts_with('{')).map_or("", |(_, next)| next);
            }
            let mut text = String::new();
            if rest.starts_with('{') {
                let unclosed = || Error::input_at(path, Place::Line(line), "this `{` is never closed");
                while !rest.contains('}') {
                    text.extend([rest, " "]);
                    rest = lines.next().ok_or_else(unclosed)?.1;
                }
                text.extend(rest.split_inclusive('}').next());
            } else {
                text.extend(rest.split(';').next().map(str::trim));
            }
            if !unbraced(&text).is_empty() {
                let overrules =
                    values.get(&key).is_some_and(|old| old.overrules || !old.text.eq_ignore_ascii_case(&text));
                values.insert(key, Value { text, line, overrules });
            }
        }
        Ok(Self { path: path.to_owned(), values })
    }

    pub(super) fn path(&self) -> &Path {
        &self.path
    }

    pub(super) fn warn_of_conflicts(&self, progress: &dyn Progress) {
        for (key, Value { line, .. }) in self.values.iter().filter(|(_, value)| value.overrules) {
            let (path, key) = (self.path.display(), key.escape_debug());
            progress.warn(&format!("{path}: `{key}` has several values; the last, on line {line}, is used"));
        }
    }

    /// Every key, with its value as it was written.
    pub(super) fn all(&self) -> impl Iterator<Item = (&str, &str)> {
        self.values.iter().map(|(key, value)| (key.as_str(), value.text.as_str()))
    }

    pub(super) fn verbatim(&self, key: &str) -> Option<&str> {
        self.values.get(key).map(|value| value.text.as_str())
    }

    pub(super) fn text(&self, key: &str) -> Option<&str> {
        self.verbatim(key).map(unbraced)
    }

    pub(super) fn list(&self, key: &str) -> Option<Vec<&str>> {
        Some(self.text(key)?.split_terminator(',').map(str::trim).collect())
    }

    pub(super) fn number<T: FromStr>(&self, key: &str) -> Result<Option<T>> {
        self.text(key).map(|text| text.parse().map_err(|_| self.fault(key, "is not a valid number"))).transpose()
    }

    pub(super) fn require<T: FromStr>(&self, key: &str) -> Result<T> {
        self.number(key)?.ok_or_else(|| self.fault(key, "is missing"))
    }

    /// A list of finite numbers.
    pub(super) fn numbers(&self, key: &str) -> Result<Option<Vec<f64>>> {
        let Some(text) = self.text(key) else { return Ok(None) };
        let items = text.split([',', ' ', '\t']).filter(|item| !item.is_empty());
        let numbers: Option<_> =
            items.map(|item| item.parse().ok().filter(|number: &f64| number.is_finite())).collect();
        numbers.ok_or_else(|| self.fault(key, "is not a list of numbers")).map(Some)
    }

    /// An error at the line of `key`.
    pub(super) fn fault(&self, key: &str, cause: &str) -> Error {
        let place = self.values.get(key).map_or(Place::File, |value| Place::Line(value.line));
        Error::input_at(&self.path, place, format!("`{key}` {cause}"))
    }
}

fn unbraced(text: &str) -> &str {
    text.trim_start_matches('{').trim_end_matches('}').trim()
}
