//! Figures and small tables as people read them.

use std::fmt;

use crate::printable::printable;

/// A table whose first `labels` columns are words, and the rest figures.
#[derive(Debug, Clone)]
pub struct TextTable {
    pub labels: usize,
    pub header: Vec<String>,
    pub rows: Vec<Vec<String>>,
}

impl TextTable {
    pub fn new(labels: usize, header: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { labels, header: header.into_iter().map(Into::into).collect(), rows: Vec::new() }
    }

    pub fn push(&mut self, row: impl IntoIterator<Item = impl Into<String>>) {
        self.rows.push(row.into_iter().map(Into::into).collect());
    }
}

impl fmt::Display for TextTable {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let rows = || [&self.header].into_iter().chain(&self.rows);
        let width = |column: usize| rows().map(|row| printable(&row[column]).chars().count()).max().unwrap_or(0);
        let widths: Vec<usize> = (0..self.header.len()).map(width).collect();
        for row in rows() {
            let cells = row.iter().zip(&widths).enumerate().map(|(column, (cell, &width))| {
                let (cell, gap) = (printable(cell), " ".repeat(width - printable(cell).chars().count()));
                if column < self.labels { format!("{cell}{gap}") } else { format!("{gap}{cell}") }
            });
            writeln!(formatter, "{}", cells.collect::<Vec<_>>().join("  ").trim_end())?;
        }
        Ok(())
    }
}

/// `value` to four decimals or four digits, whichever suits its size; a dash if there is none.
pub fn figure(value: impl Into<Option<f64>>) -> String {
    let Some(value) = value.into() else { return "-".to_owned() };
    match value.abs() {
        0.0 => "0".to_owned(),
        1e-3..10.0 => format!("{value:.4}"),
        10.0..1e3 => format!("{value:.2}"),
        1e3..1e7 => format!("{value:.0}"),
        _ => format!("{value:.3e}"),
    }
}

/// `count` with its thousands set apart.
pub fn grouped(count: u64) -> String {
    if count < 1000 { count.to_string() } else { format!("{},{:03}", grouped(count / 1000), count % 1000) }
}
