//! Cuts delimited text into records and fields.
//!
//! Quoting follows RFC 4180, except that a quote which does not enclose a whole field is plain text.
//! Fields lose the white space around them.

use std::borrow::Cow;
use std::ops::Range;
use std::str::FromStr;

use memchr::memchr;

use super::decode::count_lines;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Delimiter {
    /// One ASCII character.
    Byte(u8),
    /// MovieLens's `::`, which has no quoting.
    DoubleColon,
    /// Any run of spaces and tabs.
    Spaces,
}

impl FromStr for Delimiter {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        Ok(match text.as_bytes() {
            b"::" => Self::DoubleColon,
            b"space" | b" " => Self::Spaces,
            b"tab" | b"\\t" => Self::Byte(b'\t'),
            &[byte] if !b"\"\r\n".contains(&byte) => Self::Byte(byte),
            _ => return Err("give one ASCII character, `::`, `tab` or `space`"),
        })
    }
}

impl serde::Serialize for Delimiter {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match *self {
            Self::Byte(b'\t') => serializer.serialize_str("tab"),
            Self::Byte(byte) => serializer.serialize_char(byte.into()),
            Self::DoubleColon => serializer.serialize_str("::"),
            Self::Spaces => serializer.serialize_str("space"),
        }
    }
}

/// How a text is to be cut.
#[derive(Debug, Clone, Copy)]
pub(super) struct Dialect {
    pub(super) delimiter: Delimiter,
    pub(super) comment: Option<char>,
    /// The number of columns, or 0 while it is unknown.
    pub(super) width: usize,
    /// Whether a backslash inside quotes makes the next quote or backslash plain text.
    pub(super) escapes: bool,
    /// Whether the last column takes the rest of the line.
    pub(super) greedy_last: bool,
}

/// The most fields in a record that are kept apart.
pub(super) const WIDEST: usize = 1 << 20;

/// Where a record starts.
#[derive(Debug, Clone, Copy)]
pub(super) struct RecordStart {
    pub(super) offset: usize,
    pub(super) line: u64,
}

pub(super) struct Records<'t> {
    text: &'t str,
    dialect: Dialect,
    at: usize,
    line: u64,
}

/// The text ends inside a quoted field of the record that starts here.
#[derive(Debug)]
pub(super) struct OpenQuote(pub(super) RecordStart);

impl<'t> Records<'t> {
    pub(super) fn new(text: &'t str, first_line: u64, dialect: Dialect) -> Self {
        Self { text, dialect, at: 0, line: first_line }
    }

    /// Puts the next record that is neither blank nor a comment into `fields`.
    #[inline]
    pub(super) fn read(&mut self, fields: &mut Vec<Cow<'t, str>>) -> Result<Option<RecordStart>, OpenQuote> {
        while self.at < self.text.len() {
            let start = RecordStart { offset: self.at, line: self.line };
            fields.clear();
            let rest = &self.text[self.at..];
            if self.dialect.comment.is_some_and(|mark| rest.trim_start_matches([' ', '\t']).starts_with(mark)) {
                self.rest_of_line();
            } else {
                match self.dialect.delimiter {
                    Delimiter::Byte(byte) => self.split_at_byte(byte, fields).ok_or(OpenQuote(start))?,
                    Delimiter::Spaces => self.split_at_spaces(fields).ok_or(OpenQuote(start))?,
                    Delimiter::DoubleColon => self.split_at_double_colons(fields),
                }
            }
            self.at += 1;
            self.line += 1;
            if fields.iter().any(|field| !field.is_empty()) {
                return Ok(Some(start));
            }
        }
        Ok(None)
    }

    /// Where each field of the next record lies, with its quotes and without the spaces around it. `None` if the
    /// text ends inside quotes.
    pub(super) fn spans(&mut self) -> Option<Vec<Range<usize>>> {
        let (text, mut spans) = (self.text, Vec::new());
        let delimiter = match self.dialect.delimiter {
            Delimiter::Byte(byte) => Some(byte),
            Delimiter::Spaces => None,
            Delimiter::DoubleColon => {
                let mut fields = Vec::new();
                self.split_at_double_colons(&mut fields);
                let start = |field: &str| field.as_ptr().addr() - text.as_ptr().addr();
                return Some(fields.iter().map(|field| start(field)..start(field) + field.len()).collect());
            }
        };
        let is_delimiter = |byte| delimiter.map_or(matches!(byte, b' ' | b'\t' | b'\r'), |delimiter| byte == delimiter);
        loop {
            self.skip(|byte| byte == b' ' || (delimiter.is_none() && is_delimiter(byte)));
            if delimiter.is_none() && self.peek() == b'\n' {
                return Some(spans);
            }
            let start = self.at;
            self.field_of(spans.len(), is_delimiter)?;
            spans.push(start..start + text[start..self.at].trim_end_matches([' ', '\r']).len());
            if self.peek() == b'\n' {
                return Some(spans);
            }
            self.at += 1;
        }
    }

    #[inline]
    fn split_at_byte(&mut self, delimiter: u8, fields: &mut Vec<Cow<'t, str>>) -> Option<()> {
        loop {
            self.skip(|byte| byte == b' ');
            let field = self.field_of(fields.len(), |byte| byte == delimiter)?;
            if fields.len() <= WIDEST {
                fields.push(field);
            }
            if self.peek() == b'\n' {
                return Some(());
            }
            self.at += 1;
        }
    }

    fn split_at_spaces(&mut self, fields: &mut Vec<Cow<'t, str>>) -> Option<()> {
        let is_space = |byte| matches!(byte, b' ' | b'\t' | b'\r');
        loop {
            self.skip(is_space);
            if self.peek() == b'\n' {
                return Some(());
            }
            let field = self.field_of(fields.len(), is_space)?;
            if fields.len() <= WIDEST {
                fields.push(field);
            }
        }
    }

    /// The last field but one is free text, a title or a tag, so the others are taken from both ends.
    fn split_at_double_colons(&mut self, fields: &mut Vec<Cow<'t, str>>) {
        let mut rest = self.rest_of_line();
        let is_delimiter = |pair: &[u8]| pair == b"::";
        while let Some(first) = rest.as_bytes().windows(2).position(is_delimiter) {
            let is_free_text = fields.len() + 2 == self.dialect.width && !is_only_numbers(rest);
            let last = || rest.as_bytes().windows(2).rposition(is_delimiter);
            let end = is_free_text.then(last).flatten().unwrap_or(first);
            if fields.len() <= WIDEST {
                fields.push(trim(&rest[..end]).into());
            }
            rest = &rest[end + 2..];
        }
        fields.push(trim(rest).into());
    }

    #[inline]
    fn field_of(&mut self, column: usize, is_delimiter: impl Fn(u8) -> bool + Copy) -> Option<Cow<'t, str>> {
        if self.dialect.greedy_last && column + 1 == self.dialect.width {
            self.field(|_| false)
        } else {
            self.field(is_delimiter)
        }
    }

    /// Reads up to a delimiter or the end of the line. `None` if the text ends inside quotes.
    #[inline]
    fn field(&mut self, is_delimiter: impl Fn(u8) -> bool + Copy) -> Option<Cow<'t, str>> {
        let start = self.at;
        if self.peek() == b'"' {
            let inside = self.quoted()?;
            self.skip(|byte| matches!(byte, b' ' | b'\r') && !is_delimiter(byte));
            if self.peek() == b'\n' || is_delimiter(self.peek()) {
                self.line += count_lines(inside.as_bytes());
                let inside = trim(inside);
                if self.dialect.escapes && inside.contains('\\') {
                    return Some(unescaped(inside).into());
                }
                return Some(if inside.contains('"') { inside.replace("\"\"", "\"").into() } else { inside.into() });
            }
            self.at = start;
        }
        self.skip(|byte| byte != b'\n' && !is_delimiter(byte));
        Some(trim(&self.text[start..self.at]).into())
    }

    /// Moves from an opening quote to just after its closing quote, and gives what lies between.
    fn quoted(&mut self) -> Option<&'t str> {
        let start = self.at + 1;
        loop {
            self.at += memchr(b'"', &self.text.as_bytes()[self.at + 1..])? + 2;
            let backslashes = || self.text[start..self.at - 1].bytes().rev().take_while(|&byte| byte == b'\\').count();
            if self.dialect.escapes && backslashes() % 2 == 1 {
                self.at -= 1;
            } else if self.peek() != b'"' {
                return Some(&self.text[start..self.at - 1]);
            }
        }
    }

    fn rest_of_line(&mut self) -> &'t str {
        let rest = &self.text[self.at..];
        let length = memchr(b'\n', rest.as_bytes()).unwrap_or(rest.len());
        self.at += length;
        &rest[..length]
    }

    /// The next byte. The end of the text ends a line.
    #[inline]
    fn peek(&self) -> u8 {
        self.text.as_bytes().get(self.at).copied().unwrap_or(b'\n')
    }

    #[inline]
    fn skip(&mut self, passes: impl Fn(u8) -> bool) {
        let rest = &self.text.as_bytes()[self.at..];
        self.at += rest.iter().position(|&byte| !passes(byte)).unwrap_or(rest.len());
    }
}

fn unescaped(inside: &str) -> String {
    let (mut text, mut letters) = (String::new(), inside.chars().peekable());
    while let Some(letter) = letters.next() {
        let escaped = letters.next_if(|&next| matches!((letter, next), ('\\', '\\' | '"') | ('"', '"')));
        text.push(escaped.unwrap_or(letter));
    }
    text
}

/// Numbers are never free text: more of them than there are columns is a fault.
fn is_only_numbers(fields: &str) -> bool {
    !fields.starts_with(':')
        && !fields.contains(":::")
        && fields.bytes().all(|byte| matches!(byte, b'0'..=b'9' | b':' | b'.' | b'\r'))
}

/// `field` without white space, padding NULs and byte-order marks at its ends.
#[inline]
pub(super) fn trim(field: &str) -> &str {
    let field = field.strip_suffix('\r').unwrap_or(field);
    match field.as_bytes() {
        [b'!'..=b'~'] | [b'!'..=b'~', .., b'!'..=b'~'] => field,
        _ => field.trim_matches(|letter: char| letter.is_whitespace() || matches!(letter, '\0' | '\u{feff}')),
    }
}
