//! Copies delimited text byte for byte, but for the changed fields and the new rows.

use std::io::{Read, Write};
use std::path::Path;

use encoding_rs::Encoding;
use foldhash::HashMap;

use super::change::{Changes, NewField};
use super::raw::{RawLines, RawRow, write_encoded};
use super::spelling::Spelling;
use crate::table::delimited::Delimited;
use crate::table::{ColumnRoles, Delimiter, TableReader};
use tcsi_messages::{AtPath, Result};

/// The bytes that show how lines end.
const HEAD: u64 = 1 << 20;

pub(super) struct TextCopy<'a> {
    table: &'a TableReader,
    text: &'a Delimited,
    spelling: &'a Spelling<'a>,
    order_mark: Vec<u8>,
    /// The last byte of a line, and all of a line's end.
    end: u8,
    line_end: Vec<u8>,
    quotes_numbers: bool,
    patterns: HashMap<usize, RawRow>,
}

impl<'a> TextCopy<'a> {
    pub(super) fn new(
        table: &'a TableReader,
        text: &'a Delimited,
        roles: &ColumnRoles,
        spelling: &'a Spelling<'a>,
        changes: &Changes<'_>,
    ) -> Result<Self> {
        let head = table.body.source.head(HEAD)?;
        let order_mark = head[..Encoding::for_bom(&head).map_or(0, |(_, length)| length)].to_vec();
        let end = if head.contains(&b'\r') && !head.contains(&b'\n') { b'\r' } else { b'\n' };
        let (line_end, patterns) = (vec![end], HashMap::default());
        let mut copy = Self { table, text, spelling, order_mark, end, line_end, quotes_numbers: false, patterns };
        let (mut quotes_numbers, mut patterns, mut has_crlf) = (None, HashMap::default(), false);
        copy.with_lines(|lines| {
            for (row, &line) in spelling.lines.iter().enumerate() {
                if quotes_numbers.is_some() && patterns.len() == changes.patterns.len() {
                    break;
                }
                let above = lines.up_to(line).reading(table.path())?;
                let record = lines.record().reading(table.path())?;
                has_crlf |= row == 0 && (above.ends_with(b"\r\n") || record.bytes.ends_with(b"\r\n"));
                let numeric = roles.value_columns().iter().filter(|&&column| roles.words_of(column).is_none());
                let mut values = numeric.map(|&column| record.field(column));
                let number = values.find(|field| field.iter().any(u8::is_ascii_digit));
                quotes_numbers = quotes_numbers.or(number.map(|field| field.starts_with(b"\"")));
                patterns.extend(changes.patterns.contains(&row).then_some((row, record)));
            }
            Ok(())
        })?;
        (copy.quotes_numbers, copy.patterns) = (quotes_numbers.unwrap_or(false), patterns);
        copy.line_end = if has_crlf { b"\r\n".to_vec() } else { vec![end] };
        Ok(copy)
    }

    fn with_lines<T>(&self, read: impl FnOnce(&mut RawLines<'_>) -> Result<T>) -> Result<T> {
        self.table.body.source.stream(|bytes| {
            bytes.read_exact(&mut vec![0; self.order_mark.len()]).reading(self.table.path())?;
            read(&mut RawLines::new(bytes as &mut dyn Read, self.text, self.end))
        })
    }

    /// Writes to `out`, which messages call `path`.
    pub(super) fn write(&self, mut changes: Changes<'_>, out: &mut dyn Write, path: &Path) -> Result<()> {
        out.write_all(&self.order_mark).writing(path)?;
        let mut is_line_open = false;
        let mut put = |bytes: &[u8]| {
            let Some(&last) = bytes.last() else { return Ok(()) };
            if std::mem::replace(&mut is_line_open, last != self.end) {
                write_encoded(out, &self.line_end, self.text.encoding).writing(path)?;
            }
            write_encoded(out, bytes, self.text.encoding).writing(path)
        };
        let source = self.table.path();
        self.with_lines(|lines| {
            for (row, &line) in self.spelling.lines.iter().enumerate() {
                put(&lines.up_to(line).reading(source)?)?;
                while let Some(fields) = changes.insert_before(row)? {
                    put(&self.new_row(&fields))?;
                }
                let values = std::iter::from_fn(|| changes.set_in(row));
                let fields = values.map(|(column, field)| (column, self.field(column, field)));
                put(&lines.record().reading(source)?.with(fields))?;
            }
            while let Some(fields) = changes.insert_before(usize::MAX)? {
                put(&self.new_row(&fields))?;
            }
            put(&lines.up_to(u64::MAX).reading(source)?)
        })
    }

    fn field(&self, column: usize, field: NewField) -> Vec<u8> {
        match field {
            NewField::Blank if self.text.dialect.delimiter == Delimiter::Spaces => b"NA".to_vec(),
            NewField::Blank => Vec::new(),
            NewField::Copy(row) => self.patterns[&row].field(column).to_vec(),
            NewField::Value(value) => self.number(column, value),
            NewField::Time { time_ms, like } => self.enclosed(
                self.spelling.time(column, time_ms, like),
                self.patterns[&like].field(column).starts_with(b"\""),
            ),
        }
    }

    /// A row with the spacing and the line end of one that it refers to.
    fn new_row(&self, fields: &[NewField]) -> Vec<u8> {
        let field = |(column, &field): (usize, &NewField)| self.field(column, field);
        let pattern = fields.iter().find_map(|field| match field {
            NewField::Copy(row) | NewField::Time { like: row, .. } => self.patterns.get(row),
            _ => None,
        });
        let mut bytes =
            pattern.expect("a new row has ids or a time").with(fields.iter().enumerate().map(field).enumerate());
        if bytes.last() != Some(&self.end) {
            bytes.extend(&self.line_end);
        }
        bytes
    }

    fn number(&self, column: usize, value: f64) -> Vec<u8> {
        self.enclosed(self.spelling.number(column, value), self.quotes_numbers)
    }

    fn enclosed(&self, text: String, in_quotes: bool) -> Vec<u8> {
        let has_delimiter = match self.text.dialect.delimiter {
            Delimiter::Byte(byte) => text.as_bytes().contains(&byte),
            Delimiter::Spaces => text.contains(' '),
            Delimiter::DoubleColon => false,
        };
        if in_quotes || has_delimiter { format!("\"{text}\"") } else { text }.into_bytes()
    }
}
