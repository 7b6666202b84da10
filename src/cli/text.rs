//! Standard output, and text laid out for a terminal.

use std::io::{self, ErrorKind, Write};

use serde_json::Value;

use tcsi_messages::{AtPath, Result, printable};

/// Writes to standard output. A reader that has left is no fault.
pub(super) fn print(text: impl AsRef<[u8]>) -> Result<()> {
    let mut out = io::stdout().lock();
    match out.write_all(text.as_ref()).and_then(|()| out.flush()) {
        Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(()),
        result => result.writing("standard output"),
    }
}

pub(super) fn json_line(value: &impl serde::Serialize) -> String {
    serde_json::to_string(value).expect("results are plain data") + "\n"
}

/// A tree as indented `key  value` lines, in which a list of maps is a table. Unset values are left out.
pub(super) fn outline(value: &Value) -> String {
    outline_lines(value).into_iter().map(|line| line + "\n").collect()
}

fn outline_lines(value: &Value) -> Vec<String> {
    let fields = match value {
        Value::Object(fields) => fields,
        Value::Array(rows) if is_table(rows) => return table(rows),
        _ => return vec![inline(value)],
    };
    let is_block = |value: &Value| value.is_object() || value.as_array().is_some_and(|rows| is_table(rows));
    let shown = || fields.iter().filter(|(_, value)| !inline(value).is_empty());
    let width = shown().filter(|(_, value)| !is_block(value)).map(|(key, _)| key.chars().count()).max().unwrap_or(0);
    let mut lines = Vec::new();
    for (key, value) in shown() {
        if is_block(value) {
            lines.push(printable(key).into_owned());
            lines.extend(outline_lines(value).into_iter().map(|line| format!("  {line}")));
        } else {
            lines.push(format!("{:width$}  {}", printable(key), inline(value)));
        }
    }
    lines
}

fn is_table(rows: &[Value]) -> bool {
    !rows.is_empty() && rows.iter().all(Value::is_object)
}

fn table(rows: &[Value]) -> Vec<String> {
    let names: indexmap::IndexSet<&String> =
        rows.iter().filter_map(Value::as_object).flat_map(|row| row.keys()).collect();
    let mut lines = vec![String::new(); rows.len() + 1];
    for name in names {
        let cells: Vec<String> =
            [printable(name).into_owned()].into_iter().chain(rows.iter().map(|row| inline(&row[name]))).collect();
        let width = cells.iter().map(|cell| cell.chars().count()).max().unwrap_or(0);
        lines.iter_mut().zip(cells).for_each(|(line, cell)| line.push_str(&format!("{cell:width$}  ")));
    }
    lines.into_iter().map(|line| line.trim_end().to_owned()).collect()
}

fn inline(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) => printable(text).into_owned(),
        Value::Number(number) if number.is_f64() => six_digits(number.as_f64().unwrap_or(f64::NAN)),
        Value::Array(items) => items.iter().map(inline).collect::<Vec<_>>().join(","),
        Value::Object(fields) => {
            let set = fields.iter().filter(|(_, value)| !value.is_null());
            set.map(|(key, value)| format!("{}={}", printable(key), inline(value))).collect::<Vec<_>>().join(" ")
        }
        other => other.to_string(),
    }
}

fn six_digits(number: f64) -> String {
    let rounded: f64 = format!("{number:.5e}").parse().unwrap_or(number);
    if rounded == 0.0 || (1e-4..1e9).contains(&rounded.abs()) { rounded.to_string() } else { format!("{rounded:e}") }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_list_of_maps_is_a_table_and_control_characters_are_shown() {
        let value = serde_json::json!({
            "name": "a\u{1b}[2J", "unset": null, "rank": [4, 4],
            "search": [{ "alpha": 0.1, "rmse": 0.851234567 }, { "alpha": 1e-7, "chosen": true }],
        });
        let expected = "name  a\\u{1b}[2J\nrank  4,4\nsearch\n  alpha  rmse      chosen\n  0.1    0.851235\n  1e-7             true\n";
        assert_eq!(outline(&value), expected);
    }
}
