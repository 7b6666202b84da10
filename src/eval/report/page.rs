//! An HTML page that needs no other file. Every text passes through [`Text`], and the page's own
//! policy forbids scripts and requests.

use std::fmt::{self, Write};
use std::fs;
use std::path::{Path, PathBuf};

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use serde::Serialize;
use serde_json::Value;

use super::chart::Chart;
use super::escape::Text;
use crate::metrics::{NamedRow, column_names};
use tcsi_artifact::Draft;
use tcsi_messages::{AtPath, Result, TextTable, figure};

const FILE: &str = "report.html";

/// The report of the evaluation or sweep in `folder`.
pub fn report_in(folder: &Path) -> PathBuf {
    folder.join(FILE)
}

pub(super) struct Page(String);

impl Page {
    pub(super) fn new(title: &str, subtitle: &str) -> Self {
        let (title, subtitle, style) = (Text(title), Text(subtitle), include_str!("style.css"));
        Self(format!(
            r#"<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title}</title>
<style>
{style}</style>
<h1>{title}</h1>
<p class="aside">{subtitle}</p>
"#
        ))
    }

    pub(super) fn heading(&mut self, text: &str) {
        self.add(format_args!("<h2>{}</h2>", Text(text)));
    }

    pub(super) fn subheading(&mut self, text: &str) {
        self.add(format_args!("<h3>{}</h3>", Text(text)));
    }

    pub(super) fn paragraph(&mut self, text: &str) {
        self.add(format_args!("<p>{}</p>", Text(text)));
    }

    pub(super) fn aside(&mut self, text: &str) {
        self.add(format_args!(r#"<p class="aside">{}</p>"#, Text(text)));
    }

    pub(super) fn warning(&mut self, text: &str) {
        self.add(format_args!(r#"<p class="warning">{}</p>"#, Text(text)));
    }

    /// Headline figures, each as its name, its value and what to compare it with.
    pub(super) fn tiles(&mut self, tiles: &[[String; 3]]) {
        self.add(r#"<div class="tiles">"#);
        for [name, value, beside] in tiles {
            self.add(format_args!("<div>{}<b>{}</b>{}</div>", Text(name), Text(value), Text(beside)));
        }
        self.add("</div>");
    }

    pub(super) fn table(&mut self, grid: &TextTable) {
        self.marked_table(grid, |_| false);
    }

    /// A table in which the rows whose numbers pass `is_chosen` stand out.
    fn marked_table(&mut self, grid: &TextTable, is_chosen: impl Fn(usize) -> bool) {
        self.add(r#"<div class="table"><table>"#);
        for (number, row) in [&grid.header].into_iter().chain(&grid.rows).enumerate() {
            let tag = if number == 0 { "th" } else { "td" };
            let mark = if number > 0 && is_chosen(number - 1) { r#" class="chosen""# } else { "" };
            let cells = row.iter().enumerate().map(|(column, cell)| {
                let class = if column < grid.labels { r#" class="label""# } else { "" };
                format!("<{tag}{class}>{}</{tag}>", Text(cell))
            });
            self.add(format_args!("<tr{mark}>{}</tr>", cells.collect::<String>()));
        }
        self.add("</table></div>");
    }

    /// A section of charts, unless none of them has a point.
    pub(super) fn charts(&mut self, heading: &str, explanation: &str, mut charts: Vec<Chart>) {
        charts.retain(Chart::has_points);
        self.figures(heading, explanation, &charts);
    }

    /// A section of any charts, unless there is none.
    pub(super) fn figures(&mut self, heading: &str, explanation: &str, charts: &[impl fmt::Display]) {
        if !charts.is_empty() {
            self.heading(heading);
            self.add(r#"<div class="charts">"#);
            charts.iter().for_each(|chart| self.add(chart));
            self.add("</div>");
            self.aside(explanation);
        }
    }

    /// A PNG of equal panels with a caption under each, on a line that has room for `room` of them.
    pub(super) fn strip(&mut self, png: &[u8], captions: &[&str], room: usize) {
        let (width, png, alternative) = (100 * captions.len() / room, STANDARD.encode(png), captions.join("; "));
        self.add(format_args!(r#"<figure class="strip" style="width:{width}%">"#));
        self.add(format_args!(r#"<img alt="{}" src="data:image/png;base64,{png}"><figcaption>"#, Text(&alternative)));
        captions.iter().for_each(|caption| self.add(format_args!("<span>{}</span>", Text(caption))));
        self.add("</figcaption></figure>");
    }

    /// Any tree of facts: a map is a list of terms, and a list of maps is a table, in which a row that is
    /// `chosen` or has a `weight` is marked.
    pub(super) fn facts(&mut self, facts: &impl Serialize) {
        match serde_json::to_value(facts).unwrap_or_default() {
            Value::Object(fields) => {
                self.add("<dl>");
                for (name, value) in fields.iter().filter(|(_, value)| !inline(value).is_empty()) {
                    self.add(format_args!("<dt>{}</dt><dd>", Text(name)));
                    self.facts(value);
                    self.add("</dd>");
                }
                self.add("</dl>");
            }
            Value::Array(rows) if rows.iter().all(Value::is_object) => {
                let rows: Vec<NamedRow> = serde_json::from_value(Value::Array(rows)).unwrap_or_default();
                let names = column_names(&rows);
                let is_text = |name: &&&String| rows.iter().all(|row| row.get(**name).is_none_or(Value::is_string));
                let mut grid = TextTable::new(names.iter().take_while(is_text).count(), names.iter().copied());
                let cell = |name: &str, value: &Value| match (name, value) {
                    ("chosen", &Value::Bool(chosen)) => if chosen { "✓" } else { "" }.to_owned(),
                    // Elsewhere in a report, cold means a cell without training entries.
                    ("start", Value::String(start)) if start == "cold" => "afresh".to_owned(),
                    ("start", Value::String(start)) if start == "warm" => "from the best".to_owned(),
                    _ => inline(value),
                };
                for row in &rows {
                    grid.push(names.iter().map(|&name| row.get(name).map_or(String::new(), |value| cell(name, value))));
                }
                self.marked_table(&grid, |row| {
                    let field = |name: &str| rows[row].get(name).unwrap_or(&Value::Null);
                    field("chosen") == true || field("weight").as_f64() > Some(0.0)
                });
            }
            single => self.add(Text(&inline(&single))),
        }
    }

    /// Facts that show once `summary` is clicked.
    pub(super) fn folded_facts(&mut self, summary: &str, facts: &impl Serialize) {
        self.add(format_args!("<details><summary>{}</summary>", Text(summary)));
        self.facts(facts);
        self.add("</details>");
    }

    pub(super) fn write(mut self, draft: &Draft) -> Result<()> {
        self.add(concat!("<footer>Written by tcsi ", env!("CARGO_PKG_VERSION"), "</footer>\n</html>"));
        let path = draft.file(FILE)?;
        fs::write(&path, self.0).writing(&path)
    }

    fn add(&mut self, html: impl fmt::Display) {
        let _ = writeln!(self.0, "{html}");
    }
}

fn inline(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) => text.clone(),
        Value::Number(number) if number.is_f64() && number.to_string().len() > 8 => figure(number.as_f64()),
        Value::Array(items) => items.iter().map(inline).collect::<Vec<_>>().join(", "),
        Value::Object(fields) => {
            fields.iter().map(|(name, value)| format!("{name} {}", inline(value))).collect::<Vec<_>>().join(", ")
        }
        other => other.to_string(),
    }
}
