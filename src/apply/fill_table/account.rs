//! What was filled in a table and what was left, in words.

use indexmap::IndexSet;

use super::spans::Gap;
use tcsi_formats::table::Width;
use tcsi_messages::grouped;

/// The most names in a list.
const MOST_NAMED: usize = 8;

#[derive(Debug, Default)]
pub struct Account {
    /// The values that were filled, those of them in rows that the table has, and the rows that were added.
    pub(super) values: u64,
    pub(super) fields: u64,
    pub(super) rows: u64,
    /// The filled values before a series' first value or after its last.
    pub(super) outside: u64,
    /// The longest gap that was filled, and the name of its series.
    pub(super) longest: Option<(Gap, String)>,
    /// The values that the limits leave.
    pub(super) left: u64,
    /// The series that have no value, and stay so.
    pub(super) empty: IndexSet<String>,
    /// The columns whose fields the added rows take from other rows.
    pub(super) copied: Vec<String>,
}

impl Account {
    pub fn headline(&self) -> String {
        let [values, fields, rows] = [self.values, self.fields, self.rows].map(grouped);
        format!("{values} values, in {fields} empty fields and {rows} added rows")
    }

    pub fn remarks(&self) -> Vec<String> {
        let longest = |(Gap { steps, time_ms, .. }, name): &(Gap, String)| {
            let time = if *time_ms > 0 { format!(" ({})", Width(*time_ms)) } else { String::new() };
            format!(
                "Longest gap filled: {} step{}{time}, in {name}",
                grouped(*steps as u64),
                if *steps == 1 { "" } else { "s" }
            )
        };
        let outside = "Before a series' first value or after its last";
        let lines = [
            (self.outside > 0).then(|| format!("{outside}: {} of them; --inside leaves those", grouped(self.outside))),
            self.longest.as_ref().map(longest),
            (self.left > 0).then(|| format!("Left empty by --max-gap or --inside: {} values", grouped(self.left))),
            (self.rows > 0 && !self.copied.is_empty())
                .then(|| format!("Copied into the added rows: {}", listed(self.copied.iter()))),
        ];
        lines.into_iter().flatten().collect()
    }

    pub(super) fn warning(&self) -> Option<String> {
        let verbs = if self.empty.len() == 1 { "has no value, and stays" } else { "have no value, and stay" };
        (!self.empty.is_empty()).then(|| format!("{} {verbs} empty", listed(self.empty.iter())))
    }
}

fn listed<'a>(names: impl ExactSizeIterator<Item = &'a String>) -> String {
    let more = names.len().saturating_sub(MOST_NAMED);
    let shown = names.take(MOST_NAMED).map(String::as_str).collect::<Vec<_>>().join(", ");
    if more > 0 { format!("{shown} and {} more", grouped(more as u64)) } else { shown }
}
