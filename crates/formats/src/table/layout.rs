//! Finds a table in the first lines of a text: its delimiter, its header and its first row.

use std::borrow::Cow;
use std::collections::BTreeMap;

use super::TableOptions;
use super::cell::TYPED;
use super::number::{is_gap, looks_numeric};
use super::records::{Delimiter, Dialect, RecordStart, Records};
use super::time::looks_like_date;

/// The records that are looked at.
const SAMPLE: usize = 200;

/// In order of preference. A file of `;` has commas in its numbers, and one of `,` has `|` in its genres.
const DELIMITERS: [Delimiter; 5] = [
    Delimiter::DoubleColon,
    Delimiter::Byte(b'\t'),
    Delimiter::Byte(b';'),
    Delimiter::Byte(b','),
    Delimiter::Byte(b'|'),
];

pub(super) struct TextLayout {
    pub(super) dialect: Dialect,
    pub(super) header: Option<Vec<String>>,
    /// The first line of the rows.
    pub(super) first_line: u64,
}

struct Sampled<'t> {
    start: RecordStart,
    fields: Vec<Cow<'t, str>>,
}

impl Sampled<'_> {
    fn field(&self, column: usize) -> &str {
        self.fields.get(column).map_or("", |field| field)
    }

    fn filled(&self) -> usize {
        self.fields.iter().filter(|field| !field.is_empty()).count()
    }

    /// The number of fields up to the last that is not empty.
    fn reach(&self) -> usize {
        self.fields.iter().rposition(|field| !field.is_empty()).map_or(0, |last| last + 1)
    }
}

/// The layout of the table that starts in `text`, or `None` if there is nothing but blank lines.
pub(super) fn detect(text: &str, options: &TableOptions) -> Option<TextLayout> {
    let (text, line, declared) = skip_preamble(text, options);
    let TableOptions { comment, greedy_last, .. } = *options;
    let dialect = |delimiter| {
        let plain = Dialect { delimiter, comment, width: 0, escapes: false, greedy_last };
        Dialect { escapes: options.backslash_escapes || has_escapes(text, plain), ..plain }
    };
    let cut = |delimiter| sample(text, line, dialect(delimiter));
    let delimiter = options.delimiter.or(declared).unwrap_or_else(|| likeliest_delimiter(cut));
    let records = cut(delimiter);
    let columns = Traits::of(&records)?;

    let top = if options.skip_rows.is_some() { 0 } else { columns.top(&records) };
    let (first, below) = (&records[top], &records[top + 1..]);
    let looks_like_header =
        || columns.is_header(first, below) || (options.may_be_wide && has_rising_heads(first, below));
    let has_header = options.header.unwrap_or_else(looks_like_header);
    let width = match (has_header, below.is_empty()) {
        (true, true) => first.reach(),
        (true, false) => first.reach().max(columns.reach.min(first.fields.len())),
        (false, _) => columns.width,
    };
    let header =
        has_header.then(|| first.fields[..width].iter().map(|name| name.trim_end_matches(TYPED).to_owned()).collect());
    let lines_in_header = || 1 + first.fields.iter().map(|name| name.matches('\n').count() as u64).sum::<u64>();
    let first_line = match below.first() {
        _ if !has_header => first.start.line,
        Some(next) => next.start.line,
        None => first.start.line + lines_in_header(),
    };
    Some(TextLayout { dialect: Dialect { width, ..dialect(delimiter) }, header, first_line })
}

/// Passes the lines that the user skips, or else leading comments and Excel's `sep=;`. Gives the
/// rest, the number of its first line and the delimiter that was declared.
fn skip_preamble<'t>(mut text: &'t str, options: &TableOptions) -> (&'t str, u64, Option<Delimiter>) {
    let (mut number, mut declared) = (1, None);
    while let Some((line, rest)) = text.split_once('\n') {
        let line = line.trim_end_matches([' ', '\r']);
        let declaration = line.trim_matches('"').strip_prefix("sep=").and_then(|mark| mark.parse().ok());
        let is_comment = matches!(line.trim_start_matches(['#', '%']).as_bytes(), [] | [b' ', ..])
            && !line.starts_with(' ')
            && options.header != Some(true);
        if !options.skip_rows.map_or(is_comment || declaration.is_some(), |count| number <= count) {
            break;
        }
        (text, number, declared) = (rest, number + 1, declaration.or(declared));
    }
    (text, number, declared)
}

/// Whether more records are well formed if `\"` stands for a quote, as MySQL writes it, than if it does not.
fn has_escapes(text: &str, dialect: Dialect) -> bool {
    let well_formed = |escapes| {
        let (mut records, mut fields) = (Records::new(text, 1, Dialect { escapes, ..dialect }), Vec::new());
        let mut counts = BTreeMap::new();
        while let Ok(Some(_)) = records.read(&mut fields) {
            *counts.entry(fields.len()).or_insert(0) +=
                usize::from(!fields.iter().any(|field| field.starts_with('"') && field.contains('\\')));
        }
        counts.into_values().max()
    };
    text.contains("\\\"") && well_formed(true) > well_formed(false)
}

fn sample(text: &str, line: u64, dialect: Dialect) -> Vec<Sampled<'_>> {
    let mut records = Records::new(text, line, dialect);
    let next = || {
        let mut fields = Vec::new();
        records.read(&mut fields).ok().flatten().map(|start| Sampled { start, fields })
    };
    std::iter::from_fn(next).take(SAMPLE).collect()
}

/// The commonest number of fields, of those that are at least `least`, and how many records have it.
fn usual_width(records: &[Sampled<'_>], least: usize) -> Option<(usize, usize)> {
    let mut counts = BTreeMap::new();
    for record in records.iter().filter(|record| record.fields.len() >= least) {
        *counts.entry(record.fields.len()).or_insert(0) += 1;
    }
    counts.into_iter().max_by_key(|&(_, count)| count)
}

/// The delimiter that gives the most records of one width. Spaces come last, since any text has them.
fn likeliest_delimiter<'t>(cut: impl Fn(Delimiter) -> Vec<Sampled<'t>>) -> Delimiter {
    let support = |delimiter| {
        let records = cut(delimiter);
        let (width, count) = usual_width(&records, 2)?;
        let ends_the_text = records.last()?.fields.len() == width && count > 1;
        let is_ragged = records.iter().all(|record| record.fields.len() > 1);
        (2 * count > records.len() || ends_the_text || is_ragged).then_some((count, delimiter))
    };
    let marked = DELIMITERS.into_iter().rev().filter_map(support).max_by_key(|&(count, _)| count);
    marked.or_else(|| support(Delimiter::Spaces)).map_or(Delimiter::Byte(b','), |(_, delimiter)| delimiter)
}

/// Whether `first` is like `station,2019,2020,2021`: a word, and then numbers that rise as those of no row do.
fn has_rising_heads(first: &Sampled<'_>, below: &[Sampled<'_>]) -> bool {
    let rises = |record: &Sampled<'_>| {
        let numbers: Option<Vec<f64>> =
            record.fields.iter().skip(1).map(|field| field.trim_end_matches(TYPED).parse().ok()).collect();
        numbers.is_some_and(|numbers| numbers.len() > 2 && numbers.is_sorted_by(|a, b| a < b))
    };
    let is_word = |field: &str| !field.is_empty() && !field.contains(|letter: char| letter.is_ascii_digit());
    let are_years =
        first.fields.iter().skip(1).all(|field| field.parse().is_ok_and(|year| (1800..2200).contains(&year)));
    is_word(first.field(0)) && rises(first) && (are_years || !below.iter().any(rises))
}

/// What the records of the usual width have in common.
struct Traits {
    width: usize,
    /// The number of columns up to the last that has a value.
    reach: usize,
    /// The most fields that a record fills.
    filled: usize,
    /// The columns of numbers or dates.
    typed: Vec<usize>,
    /// Those of them that hold no date.
    numeric: Vec<usize>,
}

fn is_typed(field: &str) -> bool {
    field.ends_with(TYPED) || looks_numeric(field) || looks_like_date(field)
}

impl Traits {
    fn of(records: &[Sampled<'_>]) -> Option<Self> {
        let (width, _) = usual_width(records, 2).or_else(|| usual_width(records, 1))?;
        let usual: Vec<&Sampled<'_>> = records.iter().filter(|record| record.fields.len() == width).collect();
        // Titles and headers lie above the middle.
        let body = &usual[usual.len() / 2..];
        let holds_typed = |&column: &usize| {
            let values = body.iter().map(|record| record.field(column)).filter(|field| !is_gap(field));
            4 * values.clone().filter(|field| is_typed(field)).count() > 3 * values.count()
        };
        let typed: Vec<usize> = (0..width).filter(holds_typed).collect();
        let is_numeric = |&column: &usize| !body.iter().any(|record| looks_like_date(record.field(column)));
        let numeric = typed.iter().copied().filter(is_numeric).collect();
        let reach = usual.iter().map(|record| record.reach()).max()?;
        let filled = usual.iter().map(|record| record.filled()).max()?;
        Some(Self { width, reach, filled, typed, numeric })
    }

    /// Whether `record` has words or dates where the rows have numbers.
    fn has_labels(&self, record: &Sampled<'_>) -> bool {
        let is_label = |column: usize| match record.field(column) {
            field if looks_like_date(field) => self.numeric.binary_search(&column).is_ok(),
            field => !is_gap(field) && !is_typed(field),
        };
        let labels = self.typed.iter().filter(|&&column| is_label(column)).count();
        (labels > 0 && 2 * labels >= self.typed.len()) || (self.typed.first() == Some(&0) && is_label(0))
    }

    /// Which record is the header or, if there is none, the first row. Only titles are passed over.
    fn top(&self, records: &[Sampled<'_>]) -> usize {
        let spans = |record: &Sampled<'_>| 2 * record.filled() > self.filled;
        let has_values = |record: &Sampled<'_>| {
            self.typed.is_empty() || self.typed.iter().any(|&column| is_typed(record.field(column)))
        };
        let is_row = |record: &Sampled<'_>| {
            record.fields.len() == self.width && spans(record) && has_values(record) && !self.has_labels(record)
        };
        let first_row = records.iter().position(is_row).unwrap_or(records.len());
        let fullest = (0..first_row).rev().max_by_key(|&k| records[k].filled());
        // A row may have gaps, so a title is told from one by having fewer delimiters.
        let is_title = |record: &Sampled<'_>| record.fields.len() < self.width && !is_typed(record.field(0));
        let is_header = |k: usize| k < records.len() && self.is_header(&records[k], &records[k + 1..]);
        match fullest {
            Some(header) if spans(&records[header]) && self.has_labels(&records[header]) => header,
            // With no numbers to go by, the first full record is the header or the first row.
            _ if self.typed.is_empty() && is_header(first_row) => first_row,
            _ => records[..first_row].iter().take_while(|record| is_title(record)).count().min(records.len() - 1),
        }
    }

    fn is_header(&self, first: &Sampled<'_>, below: &[Sampled<'_>]) -> bool {
        // `id,0,1,2` and pandas's `,0,1,2` name their columns with numbers.
        let corner = first.field(0);
        let is_corner = corner.is_empty() || corner.eq_ignore_ascii_case("id");
        if self.has_labels(first) || (is_corner && below.iter().all(|row| row.field(0) != corner)) {
            return true;
        }
        // In a table of words alone, a name is a word that its column does not repeat.
        let recurs = |column| below.iter().any(|row| row.field(column) == first.field(column));
        let is_value = |column| !first.field(column).is_empty() && (is_typed(first.field(column)) || recurs(column));
        self.typed.is_empty() && !(0..first.fields.len()).any(is_value)
    }
}
