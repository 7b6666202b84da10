//! A pipeline as its file states it, before any reference is resolved.

mod node;
mod setting;
mod sweep;

use std::fs::File;
use std::io::Read;
use std::path::Path;
use std::sync::Arc;

use indexmap::IndexMap;

use tcsi_messages::{AtPath, Error, Result};

use node::named;
pub(super) use node::{Content, MOST_EXPANSION, Node, Pair, WrittenAt};
pub(super) use sweep::SweepAxis;

/// The name and the text of each file in `pipelines/`.
pub(crate) const BUILT_IN: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/pipelines.rs"));

/// The folder of a sweep's table, beside those of the stages.
pub(super) const RESULTS: &str = "results";

const MOST_BYTES: u64 = 1 << 20;

#[derive(Debug, Clone)]
pub(crate) struct Definition {
    pub(crate) description: String,
    pub(crate) parameters: IndexMap<String, Parameter>,
    pub(super) axes: Vec<SweepAxis>,
    pub(super) stages: IndexMap<String, StageDefinition>,
}

#[derive(Debug, Clone)]
pub(crate) struct Parameter {
    pub(crate) help: String,
    pub(crate) required: bool,
    pub(crate) value: Node,
}

#[derive(Debug, Clone)]
pub(super) struct StageDefinition {
    pub(super) origin: WrittenAt,
    pub(super) command: Node,
    pub(super) options: Vec<Pair>,
    pub(super) reads: Node,
    pub(super) condition: Node,
}

impl Definition {
    /// The text of the file at `pipeline`, or else of the built-in pipeline of that name.
    pub(crate) fn text_of(pipeline: &Path) -> Result<String> {
        let is_file = pipeline.exists() && !pipeline.is_dir();
        if !is_file && let Some((_, text)) = BUILT_IN.iter().find(|(name, _)| pipeline == Path::new(name)) {
            return Ok((*text).to_owned());
        }
        if !is_file && pipeline.extension().is_none() {
            let names = BUILT_IN.iter().map(|(name, _)| *name).collect::<Vec<_>>().join(", ");
            let cause = format!("is neither a file nor a built-in pipeline; those are {names}");
            return Err(Error::usage(format!("{} {cause}", pipeline.display())));
        }
        let mut bytes = Vec::new();
        File::open(pipeline).and_then(|file| file.take(MOST_BYTES + 1).read_to_end(&mut bytes)).reading(pipeline)?;
        if bytes.len() as u64 > MOST_BYTES {
            return Err(Error::input(pipeline, "is larger than 1 MiB, which no pipeline is"));
        }
        Ok(decode(&bytes))
    }

    /// Parses `text`, which messages call `file`.
    pub(crate) fn parse(text: &str, file: &Path) -> Result<Self> {
        let file: Arc<Path> = file.into();
        let origin = |line| WrittenAt::Line(file.clone(), line);
        // Text copied from a web page looks right, and fails in ways that point elsewhere.
        let has_false_space =
            |line: &str| line.trim_start_matches(' ').starts_with('\u{A0}') || line.contains(":\u{A0}");
        Node::parse(text, &origin).and_then(|root| Self::of(&root)).map_err(|error| {
            let line = text.lines().position(|line| has_false_space(line.split('#').next().unwrap_or_default()));
            line.map_or(error, |line| origin(line as u64 + 1).fault("YAML needs a plain space for this no-break space"))
        })
    }

    fn of(root: &Node) -> Result<Self> {
        let [description, parameters, sweep, stages] = root.only(["description", "parameters", "sweep", "stages"])?;
        let definition = Self {
            description: description.joined().trim().to_owned(),
            parameters: named(&parameters, Parameter::parse)?,
            axes: SweepAxis::parse_all(&sweep)?,
            stages: named(&stages, StageDefinition::parse)?,
        };
        if definition.stages.is_empty() {
            return Err(stages.origin.fault("a pipeline needs `stages`, with at least one"));
        }
        if let Some(stage) = definition.stages.get(RESULTS).filter(|_| !definition.axes.is_empty()) {
            return Err(stage.origin.fault("`results` is the name of the sweep's table; give this stage another"));
        }
        Ok(definition)
    }

    /// The names that `--set` takes, but for stages' options.
    pub(super) fn settable(&self) -> indexmap::IndexSet<&String> {
        let swept = self.axes.iter().flat_map(|axis| [&axis.name].into_iter().chain(axis.parameters.keys()));
        self.parameters.keys().chain(swept).collect()
    }
}

impl Parameter {
    fn parse(Pair { value, .. }: &Pair) -> Result<Self> {
        if !matches!(value.content, Content::Map(_)) {
            return Ok(Self { help: String::new(), required: false, value: value.clone() });
        }
        let [default, required, help] = value.only(["default", "required", "help"])?;
        let is_required = !required.is_unset() && required.flag()?;
        if is_required && !default.is_unset() {
            return Err(required.origin.fault("a required parameter has no default"));
        }
        Ok(Self { help: help.joined().trim().to_owned(), required: is_required, value: default })
    }
}

impl StageDefinition {
    fn parse(Pair { key, origin, value }: &Pair) -> Result<Self> {
        let [command, options, reads, condition] = value.only(["command", "options", "reads", "if"])?;
        if command.is_unset() {
            return Err(origin.fault(format!("stage `{key}` needs a `command`")));
        }
        Ok(Self { origin: origin.clone(), command, options: options.fields()?.to_vec(), reads, condition })
    }
}

/// UTF-8 or, as YAML allows with or without a byte-order mark, UTF-16. Other bytes become U+FFFD,
/// which is harmless in a comment or a description, and refused in a value.
fn decode(bytes: &[u8]) -> String {
    let encoding = match bytes {
        [0, ..] => encoding_rs::UTF_16BE,
        [_, 0, ..] => encoding_rs::UTF_16LE,
        _ => encoding_rs::UTF_8,
    };
    // The parser would take a NUL for the end of the file, and drop the rest in silence.
    encoding.decode(bytes).0.replace('\0', "\u{FFFD}")
}
