//! YAML as a tree in which every value is still its text, and knows where it was written.

use std::collections::{HashMap, HashSet};
use std::fmt::Display;
use std::path::Path;
use std::sync::Arc;

use saphyr_parser::{Event, Parser, ScalarStyle};

use tcsi_messages::{Error, Place, Result};

const MOST_DEPTH: usize = 16;
const NULLS: [&str; 5] = ["", "~", "null", "Null", "NULL"];

/// How much text, in bytes, the aliases or the references of one file may expand to.
pub(crate) const MOST_EXPANSION: usize = 1 << 20;

#[derive(Debug, Clone)]
pub(crate) struct Node {
    pub(crate) content: Content,
    pub(crate) origin: WrittenAt,
}

#[derive(Debug, Clone)]
pub(crate) enum Content {
    Unset,
    Text(String),
    List(Vec<Node>),
    Map(Vec<Pair>),
}

#[derive(Debug, Clone)]
pub(crate) struct Pair {
    pub(crate) key: String,
    /// Of the key.
    pub(crate) origin: WrittenAt,
    pub(crate) value: Node,
}

/// Where a value was written, which decides whether a fault in it is bad input or wrong usage.
#[derive(Debug, Clone)]
pub(crate) enum WrittenAt {
    Line(Arc<Path>, u64),
    /// Such as `--set rank`.
    Flag(Arc<str>),
}

impl WrittenAt {
    pub(crate) fn fault(&self, cause: impl Display) -> Error {
        match self {
            Self::Line(file, line) => Error::input_at(file, Place::Line(*line), cause),
            Self::Flag(flag) => Error::usage(format!("{flag}: {cause}")),
        }
    }

    /// The fault of naming a `what` that is not among the `known` ones.
    pub(crate) fn unknown(&self, what: &str, name: &str, known: impl IntoIterator<Item = impl Into<String>>) -> Error {
        let known: Vec<String> = known.into_iter().map(Into::into).collect();
        let letters = |name: &str| name.to_lowercase().replace(|letter: char| !letter.is_alphanumeric(), "");
        let hint = match known.iter().find(|candidate| letters(candidate) == letters(name)) {
            Some(meant) => format!("write `{meant}`"),
            None if known.is_empty() => "there are none".to_owned(),
            None => format!("expected one of: {}", known.join(", ")),
        };
        self.fault(format!("unknown {what} `{}`; {hint}", name.escape_debug()))
    }
}

impl Node {
    /// Parses the one document in `text`. `origin` places a line, counted from 1.
    pub(crate) fn parse(text: &str, origin: &dyn Fn(u64) -> WrittenAt) -> Result<Self> {
        let mut reader =
            Reader { text, parser: Parser::new_from_str(text), origin, anchors: HashMap::new(), expanded: 0 };
        let mut documents = Vec::new();
        loop {
            match reader.next()? {
                (Event::StreamEnd, _) => break,
                (Event::StreamStart | Event::DocumentStart(_) | Event::DocumentEnd, _) => {}
                first => documents.push(reader.node(first, 0)?),
            }
        }
        documents.retain(|document| !document.is_unset());
        match documents.get(1) {
            Some(second) => Err(second.origin.fault("a second YAML document starts here; a file holds one pipeline")),
            None => Ok(documents.pop().unwrap_or(Self { content: Content::Unset, origin: origin(1) })),
        }
    }

    pub(crate) fn is_unset(&self) -> bool {
        matches!(self.content, Content::Unset)
    }

    pub(crate) fn text(&self) -> Result<&str> {
        match &self.content {
            Content::Text(text) => Ok(text),
            Content::Unset => Err(self.origin.fault("expected a value")),
            _ => Err(self.origin.fault("expected a single value, not a list or a map")),
        }
    }

    pub(crate) fn flag(&self) -> Result<bool> {
        match self.text()?.to_lowercase().as_str() {
            "true" | "yes" | "on" => Ok(true),
            "false" | "no" | "off" => Ok(false),
            other => Err(self.origin.fault(format!("expected true or false, not `{other}`"))),
        }
    }

    /// The items of a list; any other value is a list of one.
    pub(crate) fn items(&self) -> &[Self] {
        match &self.content {
            Content::Unset => &[],
            Content::List(items) => items,
            _ => std::slice::from_ref(self),
        }
    }

    pub(crate) fn fields(&self) -> Result<&[Pair]> {
        match &self.content {
            Content::Unset => Ok(&[]),
            Content::Map(fields) => Ok(fields),
            _ => Err(self.origin.fault("expected `key: value` pairs, with a space after each colon")),
        }
    }

    /// The value of each of `keys`, in a map that may hold no other.
    pub(crate) fn only<const N: usize>(&self, keys: [&str; N]) -> Result<[Self; N]> {
        let fields = self.fields()?;
        if let Some(stray) = fields.iter().find(|field| !keys.contains(&field.key.as_str())) {
            return Err(stray.origin.unknown("key", &stray.key, keys));
        }
        let unset = || Self { content: Content::Unset, origin: self.origin.clone() };
        Ok(keys.map(|key| fields.iter().find(|field| field.key == key).map_or_else(unset, |field| field.value.clone())))
    }

    /// The value as one argument: `[4, 4]` is `4,4`, and `{a: 1, b: 2}` is `a=1,b=2`.
    pub(crate) fn joined(&self) -> String {
        let parts: Vec<String> = match &self.content {
            Content::Unset => Vec::new(),
            Content::Text(text) => return text.clone(),
            Content::List(items) => items.iter().map(Self::joined).collect(),
            Content::Map(fields) => {
                fields.iter().map(|field| format!("{}={}", field.key, field.value.joined())).collect()
            }
        };
        parts.join(",")
    }

    /// About how many bytes it would take to write out.
    fn size(&self) -> usize {
        1 + match &self.content {
            Content::Unset => 0,
            Content::Text(text) => text.len(),
            Content::List(items) => items.iter().map(Self::size).sum(),
            Content::Map(fields) => fields.iter().map(|field| field.key.len() + field.value.size()).sum(),
        }
    }
}

struct Reader<'a> {
    text: &'a str,
    parser: Parser<'a, saphyr_parser::StrInput<'a>>,
    origin: &'a dyn Fn(u64) -> WrittenAt,
    anchors: HashMap<usize, Node>,
    expanded: usize,
}

impl<'a> Reader<'a> {
    fn next(&mut self) -> Result<(Event<'a>, WrittenAt)> {
        match self.parser.next() {
            Some(Ok((event, span))) => Ok((event, (self.origin)(span.start.line() as u64))),
            Some(Err(error)) => {
                // A tab is reported where the value before it starts.
                let marked = error.marker().line();
                let mut from_there = self.text.lines().skip(marked.saturating_sub(1));
                let tab = from_there.position(|line| line.trim_start_matches(' ').starts_with('\t'));
                let (line, cause) = match tab.filter(|_| error.info().contains("tab")) {
                    Some(further) => (marked + further, "YAML indents with spaces, not tabs".to_owned()),
                    None => (marked, format!("not valid YAML: {}", error.info())),
                };
                Err((self.origin)(line as u64).fault(cause))
            }
            None => Ok((Event::StreamEnd, (self.origin)(1))),
        }
    }

    /// The node that starts with `event`.
    fn node(&mut self, (event, origin): (Event<'a>, WrittenAt), depth: usize) -> Result<Node> {
        let (content, anchor) = match event {
            _ if depth > MOST_DEPTH => return Err(origin.fault("nested too deeply for a pipeline")),
            Event::Scalar(text, ScalarStyle::Plain, anchor, _) if NULLS.contains(&&*text) => (Content::Unset, anchor),
            Event::Scalar(text, _, anchor, _) => (Content::Text(text.into_owned()), anchor),
            Event::SequenceStart(anchor, _) => (Content::List(self.children(depth)?), anchor),
            Event::MappingStart(anchor, _) => (Content::Map(fields(self.children(depth)?)?), anchor),
            Event::Alias(anchor) => {
                let node = self.anchors.get(&anchor).ok_or_else(|| origin.fault("an alias cannot hold itself"))?;
                self.expanded += node.size();
                if self.expanded > MOST_EXPANSION {
                    return Err(origin.fault("the aliases expand to more than 1 MiB"));
                }
                (node.content.clone(), 0)
            }
            _ => return Err(origin.fault("not valid YAML: expected a value")),
        };
        let node = Node { content, origin };
        if anchor != 0 {
            self.anchors.insert(anchor, node.clone());
        }
        Ok(node)
    }

    fn children(&mut self, depth: usize) -> Result<Vec<Node>> {
        let mut children = Vec::new();
        loop {
            match self.next()? {
                (Event::SequenceEnd | Event::MappingEnd, _) => return Ok(children),
                first => children.push(self.node(first, depth + 1)?),
            }
        }
    }
}

/// Pairs keys with their values. The merge key `<<` adds the fields that the map itself lacks.
fn fields(keys_and_values: Vec<Node>) -> Result<Vec<Pair>> {
    let (mut fields, mut merged, mut keys) = (Vec::new(), Vec::new(), HashSet::new());
    let mut nodes = keys_and_values.into_iter();
    while let (Some(key), Some(mut value)) = (nodes.next(), nodes.next()) {
        let name = key.text()?.to_owned();
        // The parser places an empty value at whatever follows it.
        if value.is_unset() {
            value.origin = key.origin.clone();
        }
        if name == "<<" {
            value.items().iter().try_for_each(|map| map.fields().map(|fields| merged.extend_from_slice(fields)))?;
        } else if keys.insert(name.clone()) {
            fields.push(Pair { key: name, origin: key.origin, value });
        } else {
            return Err(key.origin.fault(format!("the key `{name}` is given twice")));
        }
    }
    fields.extend(merged.into_iter().filter(|field| keys.insert(field.key.clone())));
    Ok(fields)
}

/// The entries of a map whose keys the user chose.
pub(super) fn named<T>(map: &Node, parse: impl Fn(&Pair) -> Result<T>) -> Result<indexmap::IndexMap<String, T>> {
    let entry = |field: &Pair| {
        let is_plain = field.key.chars().all(|letter| letter.is_alphanumeric() || "-_".contains(letter));
        if !is_plain || !(1..=100).contains(&field.key.len()) {
            let name = field.key.escape_debug();
            return Err(field.origin.fault(format!("`{name}` is no name: use up to 100 letters, digits, `-` and `_`")));
        }
        Ok((field.key.clone(), parse(field)?))
    };
    map.fields()?.iter().map(entry).collect()
}
