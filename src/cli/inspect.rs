//! `tcsi inspect`.

use std::fs;
use std::path::PathBuf;

use serde_json::{Value, json};

use super::stage::given_or_piped;
use super::text;
use tcsi_artifact::Artifact;
use tcsi_messages::{Error, Result};

#[derive(Debug, clap::Args)]
pub(super) struct Arguments {
    /// The artifact's folder [default: the last path on standard input]
    artifact: Option<PathBuf>,
    /// Print the whole manifest as one JSON object
    #[arg(long)]
    json: bool,
}

pub(super) fn run(arguments: &Arguments) -> Result<()> {
    let path = given_or_piped(Vec::from_iter(arguments.artifact.clone()), "an artifact")?.pop().unwrap_or_default();
    let artifact = Artifact::open(&path)?;
    let manifest = serde_json::to_value(&artifact.manifest)
        .map_err(|error| Error::input(&path, format!("its manifest is not valid: {error}")))?;
    text::print(if arguments.json {
        format!("{manifest:#}\n")
    } else {
        text::outline(&readable(&artifact, &manifest))
    })?;
    artifact.verify()
}

/// What it is, then how it was made, then its files; hashes are left to `--json`.
fn readable(artifact: &Artifact, manifest: &Value) -> Value {
    let mut shown = json!({ "kind": manifest["kind"] });
    for (name, value) in manifest["summary"].as_object().into_iter().flatten() {
        shown[name] = value.clone();
    }
    for mode in shown.get_mut("modes").and_then(Value::as_array_mut).into_iter().flatten() {
        show_slices(mode);
    }
    let command = format!("tcsi {}", artifact.manifest.provenance.command);
    shown["made by"] =
        json!({ "command": command, "version": manifest["tcsi_version"], "options": manifest["options"] });
    let size = |name: &String| fs::metadata(artifact.path.join(name)).ok().map(|file| file.len());
    shown["files"] = artifact.manifest.files.keys().map(|name| json!({ "name": name, "bytes": size(name) })).collect();
    shown
}

/// Replaces a time mode's milliseconds by a date and a width in days.
fn show_slices(mode: &mut Value) {
    let Some(fields) = mode.as_object_mut() else { return };
    if let Some(start) = fields.shift_remove("start_ms").and_then(|start| start.as_i64()) {
        let date = jiff::Timestamp::from_millisecond(start).map_or(start.to_string(), |time| time.to_string());
        fields.insert("start".to_owned(), date.into());
    }
    if let Some(width) = fields.shift_remove("width_ms").and_then(|width| width.as_f64()) {
        fields.insert("days a slice".to_owned(), (width / 86_400_000.0).into());
    }
}
