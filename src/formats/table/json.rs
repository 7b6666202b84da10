//! JSON Lines: an object on each line, whose keys are the columns. polars parses it, a run of lines at a time.

use std::borrow::Cow;
use std::io::Read;
use std::path::Path;

use encoding_rs::Encoding;
use indexmap::IndexMap;
use polars::io::ndjson::core::parse_ndjson;
use polars::prelude::{Column, DataType, Field, PolarsResult, Schema};
use serde_json::{Map, Value};

use super::Source;
use super::decode::{Lines, count_lines, normalised};
use super::records::trim;
use crate::error::{Error, Place, Result};
use crate::formats::guard::guarded;
use crate::formats::waves::map_in_order;

/// With more keys than this, they are ids and not columns.
const MOST_KEYS: usize = 1 << 16;

/// polars holds whole numbers of more digits than this as floats, which would merge ids.
const MOST_DIGITS: usize = 18;

pub(super) struct JsonLines {
    encoding: Option<&'static Encoding>,
    /// In order of appearance, anywhere in the file.
    keys: IndexMap<String, Shapes>,
}

/// What a key's values are, null aside.
#[derive(Default, Clone, Copy)]
struct Shapes {
    numbers: bool,
    flags: bool,
    lists: bool,
    others: bool,
}

/// Whole lines.
pub(super) struct Run {
    text: String,
    first_line: u64,
}

impl Run {
    /// The lines that are not blank, with their numbers.
    fn lines<'a>(&self, text: &'a str) -> impl Iterator<Item = (u64, &'a str)> + use<'a> {
        (self.first_line..).zip(text.split('\n')).filter(|(_, line)| !line.trim_matches([' ', '\t', '\r']).is_empty())
    }
}

impl JsonLines {
    /// Reads the file once for its keys, since any line may bring a new one.
    pub(super) fn open(source: &Source, encoding: Option<&'static Encoding>) -> Result<Self> {
        let (path, mut keys) = (source.name(), IndexMap::<String, Shapes>::new());
        let take = |found: IndexMap<String, Shapes>| {
            found.into_iter().for_each(|(key, shapes)| keys.entry(key).or_default().join(shapes));
            if keys.len() > MOST_KEYS {
                Err(Error::input(path, format!("has more than {MOST_KEYS} different keys")))
            } else {
                Ok(())
            }
        };
        source.stream(|bytes| map_in_order(runs(bytes, encoding, path), |run| keys_in(&run, path), take))?;
        if keys.is_empty() { Err(Error::input(path, "has only empty objects")) } else { Ok(Self { encoding, keys }) }
    }

    pub(super) fn names(&self) -> Vec<String> {
        self.keys.keys().map(|key| normalised(trim(key)).into_owned()).collect()
    }

    /// Whether JSON's own numbers are among the values of `column`.
    pub(super) fn has_numbers(&self, column: usize) -> bool {
        self.keys[column].numbers
    }

    pub(super) fn runs<'a>(
        &self,
        bytes: &'a mut dyn Read,
        path: &'a Path,
    ) -> impl Iterator<Item = Result<Run>> + use<'a> {
        runs(bytes, self.encoding, path)
    }

    /// Visits each object with its line, as a field for every key. Only `columns` are filled.
    pub(super) fn for_each_record(
        &self,
        run: &Run,
        columns: &[usize],
        path: &Path,
        mut visit: impl FnMut(u64, &[Cow<'_, str>]) -> Result<()>,
    ) -> Result<()> {
        let text = strict(&run.text);
        let field = |&column: &usize| {
            let (key, shapes) = self.keys.get_index(column).expect("a column is a key");
            let is_list = shapes.lists && !(shapes.numbers || shapes.flags || shapes.others);
            Field::new(key.into(), if is_list { DataType::List(DataType::String.into()) } else { DataType::String })
        };
        let schema = Schema::from_iter(columns.iter().map(field));
        let rows = run.lines(&text).count();
        let frame = guarded(path, "JSON Lines", || parse_ndjson(text.as_bytes(), Some(rows), &schema, false))?;
        let of_column = |&column: &usize| texts(frame.column(&self.keys.keys()[column])?, self.keys[column]);
        let mut texts =
            guarded(path, "JSON Lines", || columns.iter().map(of_column).collect::<PolarsResult<Vec<_>>>())?;
        let mut fields = vec![Cow::Borrowed(""); self.keys.len()];
        run.lines(&text).enumerate().try_for_each(|(row, (line, _))| {
            columns
                .iter()
                .zip(&mut texts)
                .for_each(|(&column, texts)| fields[column] = std::mem::take(&mut texts[row]));
            visit(line, &fields)
        })
    }
}

/// As in Parquet, a list's items are joined by `|`, and true and false are 1 and 0.
fn texts(column: &Column, shapes: Shapes) -> PolarsResult<Vec<Cow<'_, str>>> {
    if let Ok(lists) = column.list() {
        let joined = |row| {
            let Some(items) = lists.get_as_series(row) else { return Ok(Cow::Borrowed("")) };
            let items: Vec<Cow<'_, str>> = items.str()?.iter().flatten().map(|item| normalised(trim(item))).collect();
            Ok(items.join("|").into())
        };
        return (0..lists.len()).map(joined).collect();
    }
    let texts =
        column.str()?.downcast_iter().flat_map(|texts| texts.iter()).map(|text| match text.unwrap_or_default() {
            "true" if shapes.flags => "1".into(),
            "false" if shapes.flags => "0".into(),
            text => normalised(trim(text)),
        });
    Ok(texts.collect())
}

impl Shapes {
    fn of(value: &Value) -> Self {
        let others = value.is_string() || value.is_object();
        Self { numbers: value.is_number(), flags: value.is_boolean(), lists: value.is_array(), others }
    }

    fn join(&mut self, other: Self) {
        self.numbers |= other.numbers;
        self.flags |= other.flags;
        self.lists |= other.lists;
        self.others |= other.others;
    }
}

fn runs<'a>(
    bytes: &'a mut dyn Read,
    encoding: Option<&'static Encoding>,
    path: &'a Path,
) -> impl Iterator<Item = Result<Run>> {
    let (mut lines, mut line) = (Lines::new(bytes, encoding, path), 1);
    let mut next = move || {
        let (text, first_line) = (lines.read()?, line);
        line += count_lines(text.as_bytes());
        Ok((!text.is_empty()).then_some(Run { text, first_line }))
    };
    std::iter::from_fn(move || next().transpose())
}

fn keys_in(run: &Run, path: &Path) -> Result<IndexMap<String, Shapes>> {
    let mut keys = IndexMap::<String, Shapes>::new();
    for (number, line) in run.lines(&strict(&run.text)) {
        let object: Map<String, Value> = serde_json::from_str(line).map_err(|error| {
            let cause = error.to_string().replace("at line 1 column", "at byte");
            Error::input_at(
                path,
                Place::Line(number),
                format!("is not one whole JSON object, as JSON Lines needs: {cause}"),
            )
        })?;
        object.into_iter().for_each(|(key, value)| keys.entry(key).or_default().join(Shapes::of(&value)));
    }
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
