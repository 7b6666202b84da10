//! The flags that settle what a table's content leaves open.

use clap::builder::BoolishValueParser;
use encoding_rs::Encoding;
use serde::Serialize;

use super::{Delimiter, Held};

#[derive(Debug, Clone, Default, clap::Args, Serialize)]
#[serde(rename_all = "kebab-case")]
pub struct TableOptions {
    /// What separates the fields: one character, `::`, `tab` or `space` [default: detected]
    #[arg(long, value_name = "MARK", help_heading = HEADING)]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub delimiter: Option<Delimiter>,

    /// Whether the first row names the columns [default: detected]
    #[arg(long, value_name = "true|false", value_parser = BoolishValueParser::new(), hide_possible_values = true)]
    #[arg(help_heading = HEADING)]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub header: Option<bool>,

    /// The number of lines above the table, such as a title [default: detected]
    #[arg(long, value_name = "N", help_heading = HEADING)]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub skip_rows: Option<u64>,

    /// Ignore the lines that start with this character
    #[arg(long, value_name = "MARK", help_heading = HEADING)]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub comment: Option<char>,

    /// Read `\"` inside quotes as a quote [default: detected in the first lines]
    #[arg(long, help_heading = HEADING)]
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub backslash_escapes: bool,

    /// The last column takes the rest of the line, since it holds the delimiter without quotes
    #[arg(long, help_heading = HEADING)]
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub greedy_last: bool,

    /// The text's encoding, such as `windows-1251` or `shift_jis` [default: UTF-8, UTF-16 or Windows-1252]
    #[arg(long, value_name = "NAME", value_parser = known_encoding, help_heading = HEADING)]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub encoding: Option<String>,

    /// The decimal mark [default: detected]
    #[arg(long, value_name = "MARK", help_heading = HEADING)]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub decimal: Option<Decimal>,

    /// How times are written, where more than one reading fits [default: detected]
    #[arg(long, value_name = "FORM", help_heading = HEADING)]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub time_format: Option<TimeFormat>,

    /// The sheet of a workbook, by name or by number from 1 [default: the one that holds a table]
    #[arg(long, value_name = "NAME", help_heading = HEADING)]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sheet: Option<String>,

    /// What the table writes for a missing value, such as `?` or `-999`; may be repeated
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true, help_heading = HEADING)]
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub missing: Vec<String>,

    /// Whether the header may hold ids or years, as that of a wide table does.
    #[arg(skip)]
    #[serde(skip)]
    pub may_be_wide: bool,

    /// The rows, if they are in memory. The table's path then only names it.
    #[arg(skip)]
    #[serde(skip)]
    pub held: Option<Held>,
}

const HEADING: &str = "Reading tables";

#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Decimal {
    #[value(alias = ".")]
    Point,
    #[value(alias = ",")]
    Comma,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum TimeFormat {
    Seconds,
    Milliseconds,
    Microseconds,
    Nanoseconds,
    SpreadsheetDays,
    YearFirst,
    DayFirst,
    MonthFirst,
}

fn known_encoding(label: &str) -> Result<String, &'static str> {
    let known = |label: &str| Encoding::for_label_no_replacement(label.as_bytes());
    let encoding = known(label).or_else(|| known(&label.replace(['-', '_'], "")));
    encoding.map(|encoding| encoding.name().to_owned()).ok_or("not an encoding of the WHATWG Encoding Standard")
}
