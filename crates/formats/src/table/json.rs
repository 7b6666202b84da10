//! JSON Lines: an object on each line, whose keys are the columns.

use std::borrow::Cow;
use std::path::Path;

use encoding_rs::Encoding;
use indexmap::IndexMap;
use serde_json::{Map, Value};

use super::TableFile;
use super::decode::{LineRun, Lines, normalised};
use super::records::trim;
use crate::waves::map_in_order;
use tcsi_messages::{Error, Place, Result};

/// With more keys than this, they are ids and not columns.
const MOST_KEYS: usize = 1 << 16;

/// A whole number of more digits than this may be parsed as a float, which would merge ids.
const MOST_DIGITS: usize = 18;

pub(super) struct JsonLines {
    pub(super) encoding: Option<&'static Encoding>,
    /// In order of appearance, anywhere in the file, each with whether a number is among its values.
    keys: IndexMap<String, bool>,
}

impl LineRun {
    /// Visits the object on each line that is not blank, with the line's number.
    fn for_each_object(&self, path: &Path, mut visit: impl FnMut(u64, Map<String, Value>) -> Result<()>) -> Result<()> {
        let text = strict(&self.text);
        let lines = (self.first_line..).zip(text.split('\n'));
        lines.filter(|(_, line)| !line.trim_matches([' ', '\t', '\r']).is_empty()).try_for_each(|(number, line)| {
            let broken = |error: serde_json::Error| {
                let cause = error.to_string().replace("at line 1 column", "at byte");
                let cause = format!("is not one whole JSON object, as JSON Lines needs: {cause}");
                Error::input_at(path, Place::Line(number), cause)
            };
            visit(number, serde_json::from_str(line).map_err(broken)?)
        })
    }
}

impl JsonLines {
    /// Reads the file once for its keys, since any line may bring a new one.
    pub(super) fn open(source: &TableFile, encoding: Option<&'static Encoding>) -> Result<Self> {
        let (path, mut keys) = (source.name(), IndexMap::<String, bool>::new());
        let take = |found: IndexMap<String, bool>| {
            found.into_iter().for_each(|(key, has_number)| *keys.entry(key).or_default() |= has_number);
            if keys.len() > MOST_KEYS {
                Err(Error::input(path, format!("has more than {MOST_KEYS} different keys")))
            } else {
                Ok(())
            }
        };
        let find = |run| keys_in(&run, path);
        source.stream(|bytes| map_in_order(Lines::new(bytes, encoding, path).runs(), find, take))?;
        if keys.is_empty() { Err(Error::input(path, "has only empty objects")) } else { Ok(Self { encoding, keys }) }
    }

    pub(super) fn names(&self) -> Vec<String> {
        self.keys.keys().map(|key| normalised(trim(key)).into_owned()).collect()
    }

    /// Whether JSON's own numbers are among the values of `column`.
    pub(super) fn has_numbers(&self, column: usize) -> bool {
        self.keys[column]
    }

    /// Visits each object with its line, as a field for every key. Only `columns` are filled.
    pub(super) fn for_each_record(
        &self,
        run: &LineRun,
        columns: &[usize],
        path: &Path,
        mut visit: impl FnMut(u64, &[Cow<'_, str>]) -> Result<()>,
    ) -> Result<()> {
        let mut fields = vec![Cow::Borrowed(""); self.keys.len()];
        run.for_each_object(path, |line, object| {
            for &column in columns {
                fields[column] = object.get(&self.keys.keys()[column]).and_then(text_of).unwrap_or_default().into();
            }
            visit(line, &fields)
        })
    }
}

/// `None` for null. As in Parquet, a list's items are joined by `|`, and true and false are 1 and 0.
fn text_of(value: &Value) -> Option<String> {
    Some(match value {
        Value::Null => return None,
        Value::Bool(flag) => u8::from(*flag).to_string(),
        Value::Number(number) if number.is_f64() => number.as_f64()?.to_string(),
        Value::String(text) => normalised(trim(text)).into_owned(),
        Value::Array(items) => items.iter().filter_map(text_of).collect::<Vec<_>>().join("|"),
        Value::Number(_) | Value::Object(_) => value.to_string(),
    })
}

fn keys_in(run: &LineRun, path: &Path) -> Result<IndexMap<String, bool>> {
    let mut keys = IndexMap::<String, bool>::new();
    run.for_each_object(path, |_, object| {
        object.into_iter().for_each(|(key, value)| *keys.entry(key).or_default() |= value.is_number());
        Ok(())
    })?;
    Ok(keys)
}

/// `text` with quotes around Python's `NaN` and `Infinity`, which are not JSON, and around very long whole numbers.
fn strict(text: &str) -> Cow<'_, str> {
    let (bytes, mut strict, mut copied, mut at) = (text.as_bytes(), String::new(), 0, 0);
    let is_in_word = |byte: &u8| byte.is_ascii_alphanumeric() || b"+-.".contains(byte);
    while let Some(&byte) = bytes.get(at) {
        if byte == b'"' {
            at += 1;
            while let Some(found) = memchr::memchr3(b'"', b'\\', b'\n', bytes.get(at..).unwrap_or_default()) {
                at += found + 1;
                if bytes[at - 1] != b'\\' {
                    break;
                }
                at += 1;
            }
            continue;
        }
        let end = at + bytes[at..].iter().take_while(|byte| is_in_word(byte)).count();
        let word = bytes[at..end].strip_prefix(b"-").unwrap_or(&bytes[at..end]);
        if word == b"NaN" || word == b"Infinity" || (word.len() > MOST_DIGITS && word.iter().all(u8::is_ascii_digit)) {
            strict.extend([&text[copied..at], "\"", &text[at..end], "\""]);
            copied = end;
        }
        at = end.max(at + 1);
    }
    if copied == 0 { text.into() } else { (strict + &text[copied..]).into() }
}
