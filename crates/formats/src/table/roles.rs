//! The part that each column plays: ids, the time, or values.

use std::collections::BTreeSet;
use std::path::Path;

use foldhash::HashMap;

use super::options::TimeFormat;
use super::profile::ColumnKind;
use super::row::as_id;
use super::{Row, TableOptions, TableReader, quoted, time};
use tcsi_messages::{Error, Result};

#[derive(Debug, Clone, Default, clap::Args, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
pub struct RoleOptions {
    /// A column of ids; repeat it for each mode
    #[arg(long, value_name = "COL", num_args = 1..)]
    pub mode: Vec<String>,

    /// A column of times, which are cut into the slices of a last mode
    #[arg(long, value_name = "COL")]
    pub time: Option<String>,

    /// The column of values [default: none; each row is an event, and a cell counts its rows]
    #[arg(long, value_name = "COL")]
    pub value: Option<String>,

    /// The table has a column of values for each id, or each time, of one mode: every column but those of
    /// --mode and --time
    #[arg(long, conflicts_with = "value")]
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub wide: bool,

    /// What to call the mode of a wide table's columns, such as `station` [default: column, or time]
    #[arg(long, value_name = "NAME")]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub across: Option<String>,

    /// A column of a wide table that holds no values; may be repeated
    #[arg(long, value_name = "COL")]
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub except: Vec<String>,

    /// A column of values that are categories, be they words or codes. In an array: a band or a column, from 0, or `all`.
    /// May be repeated [default: guessed]
    #[arg(long, value_name = "COL", help_heading = "Variables")]
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub categorical: Vec<String>,

    /// A column of values that are angles, in degrees or radians; may be repeated [default: guessed by name and range]
    #[arg(long, value_name = "COL", help_heading = "Variables")]
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub angle: Vec<String>,
}

/// Columns by their positions from 0.
#[derive(Debug, Clone)]
pub struct ColumnRoles {
    pub labels: Vec<usize>,
    pub time: Option<usize>,
    pub values: ValueColumns,
    /// The columns of values that are named as categories, and as angles.
    pub categorical: Vec<usize>,
    pub angles: Vec<usize>,
    /// Those of the categories that hold words, each with its words in order.
    pub words: Vec<(usize, Vec<String>)>,
}

#[derive(Debug, Clone)]
pub enum ValueColumns {
    /// There are none: each row is an event.
    Events,
    Column(usize),
    Wide(Wide),
}

#[derive(Debug, Clone)]
pub struct Wide {
    pub columns: Vec<usize>,
    pub heads: Heads,
}

/// What the columns of a wide table stand for.
#[derive(Debug, Clone)]
pub enum Heads {
    Ids(Vec<String>),
    Times(Vec<i64>),
}

impl RoleOptions {
    /// Opens the table at `path`, and finds these columns in it.
    pub fn open(&self, path: &Path, reading: &TableOptions) -> Result<(TableReader, ColumnRoles)> {
        if !self.wide && (self.across.is_some() || !self.except.is_empty()) {
            return Err(Error::usage("--across and --except are for a table that is --wide"));
        }
        let table = TableReader::open(path, &TableOptions { may_be_wide: self.wide, ..reading.clone() })?;
        let columns = |names: &[String]| names.iter().map(|name| table.column(name)).collect::<Result<Vec<_>>>();
        let (categorical, angles) = (columns(&self.categorical)?, columns(&self.angle)?);
        let named = [&categorical[..], &angles].concat();
        let roles = self.find(&table, &named, reading.time_format)?;
        let is_wrong = |column: &&usize| {
            !roles.value_columns().contains(column) || (categorical.contains(column) && angles.contains(column))
        };
        if let Some(&column) = named.iter().find(is_wrong) {
            let name = quoted(&table.names()[column]);
            return Err(Error::usage(format!(
                "--categorical and --angle each take their own columns of values, and {name} is none"
            )));
        }
        if matches!(roles.heads(), Some(Heads::Times(_)))
            && !named.is_empty()
            && named.len() < roles.value_columns().len()
        {
            return Err(Error::usage(
                "the columns of this table are times of one variable: --categorical and --angle take all or none",
            ));
        }
        let mut words = table.words_in(&categorical)?;
        if matches!(roles.heads(), Some(Heads::Times(_))) {
            let all = BTreeSet::from_iter(words.iter().flat_map(|(_, own)| own.clone()));
            words.iter_mut().for_each(|(_, own)| *own = all.iter().cloned().collect());
        }
        Ok((table, ColumnRoles { categorical, angles, words, ..roles }))
    }

    /// The columns `of_values` cannot name the rows.
    fn find(&self, table: &TableReader, of_values: &[usize], time_format: Option<TimeFormat>) -> Result<ColumnRoles> {
        let columns = |names: &[String]| names.iter().map(|name| table.column(name)).collect::<Result<Vec<_>>>();
        let (mut labels, except) = (columns(&self.mode)?, columns(&self.except)?);
        let (mut time, value) = (columns(self.time.as_slice())?.pop(), columns(self.value.as_slice())?.pop());
        let used: Vec<usize> = labels.iter().copied().chain(time).chain(value).collect();
        if let Some(k) = (0..used.len()).find(|&k| used[..k].contains(&used[k])) {
            let name = quoted(&table.names()[used[k]]);
            return Err(Error::usage(format!("column {name} is given twice among --mode, --time and --value")));
        }
        if let Some(declared) = table.declared().filter(|_| labels.is_empty() && time.is_none()) {
            let order = declared.shape.len();
            let values =
                if declared.has_values { ValueColumns::Column(value.unwrap_or(order)) } else { ValueColumns::Events };
            return Ok(ColumnRoles::new((0..order).collect(), time, values));
        }
        if !self.wide {
            return Ok(ColumnRoles::new(labels, time, value.map_or(ValueColumns::Events, ValueColumns::Column)));
        }
        let mut rest: Vec<usize> = (0..table.names().len()).collect();
        rest.retain(|column| !used.contains(column) && !except.contains(column));
        if used.is_empty() {
            let open: Vec<usize> = rest.iter().copied().filter(|column| !of_values.contains(column)).collect();
            match index_column(&table.kinds()?, &open) {
                Some((column, ColumnKind::Times)) => time = Some(column),
                found => labels.extend(found.map(|(column, _)| column)),
            }
            rest.retain(|column| time != Some(*column) && !labels.contains(column));
        }
        if rest.is_empty() {
            return Err(Error::input(table.path(), "has no column of values; --delimiter sets what parts the columns"));
        }
        rest.iter().try_for_each(|&column| table.check_readable(column))?;
        let heads = match times_in_names(table, &rest, time_format).filter(|_| time.is_none()) {
            Some(times) => Heads::Times(times),
            None => Heads::Ids(ids_in_names(table, &rest)?),
        };
        Ok(ColumnRoles::new(labels, time, ValueColumns::Wide(Wide { columns: rest, heads })))
    }
}

/// The one among `columns` that names a wide table's rows. pandas stores an index last.
pub(super) fn index_column(kinds: &[ColumnKind], columns: &[usize]) -> Option<(usize, ColumnKind)> {
    let of_kind = |kind| columns.iter().find(|&&column| kinds[column] == kind).map(|&column| (column, kind));
    [ColumnKind::Times, ColumnKind::Words, ColumnKind::Serials].into_iter().find_map(of_kind)
}

/// The times that name `columns`, if all their names are dates with one reading.
fn times_in_names(table: &TableReader, columns: &[usize], order: Option<TimeFormat>) -> Option<Vec<i64>> {
    let names = columns.iter().map(|&column| table.names()[column].as_str());
    let order = order.or_else(|| names.clone().find_map(time::order_shown));
    names.map(|name| time::from_date(name, order).ok()).collect()
}

fn ids_in_names(table: &TableReader, columns: &[usize]) -> Result<Vec<String>> {
    let mut seen = HashMap::default();
    let id = |&column: &usize| {
        let (id, number) = (as_id(&table.names()[column]), column + 1);
        let cause = match seen.insert(id, number) {
            _ if id.is_empty() => format!("column {number} has no name"),
            Some(first) => format!("columns {first} and {number} are both called {}", quoted(id)),
            None => return Ok(id.to_owned()),
        };
        Err(Error::input(table.path(), format!("{cause}; rename it, or leave it out with --except {number}")))
    };
    columns.iter().map(id).collect()
}

impl ColumnRoles {
    /// With nothing said of the values' kinds.
    pub fn new(labels: Vec<usize>, time: Option<usize>, values: ValueColumns) -> Self {
        Self { labels, time, values, categorical: Vec::new(), angles: Vec::new(), words: Vec::new() }
    }

    /// The words of a column of categories, if it holds words.
    #[inline]
    pub fn words_of(&self, column: usize) -> Option<&[String]> {
        self.words.iter().find(|(own, _)| *own == column).map(|(_, words)| &words[..])
    }

    /// The value in `column` of `row`, or `None` for a gap. A word's value is its place among the column's words.
    #[inline]
    pub fn value(&self, row: &Row<'_>, column: usize) -> Result<Option<f64>> {
        let Some(words) = self.words_of(column) else { return row.number(column) };
        let place = |word: &str| words.binary_search_by(|own| own.as_str().cmp(word));
        let place = row.word(column).map(place).transpose();
        let place = place.map_err(|_| row.fault_in(column, "is none of the categories of the training rows"))?;
        Ok(place.map(|place| place as f64))
    }

    /// The columns that hold values.
    pub fn value_columns(&self) -> &[usize] {
        match &self.values {
            ValueColumns::Events => &[],
            ValueColumns::Column(column) => std::slice::from_ref(column),
            ValueColumns::Wide(wide) => &wide.columns,
        }
    }

    /// Every column that plays a part.
    pub fn columns(&self) -> Vec<usize> {
        self.labels.iter().chain(&self.time).chain(self.value_columns()).copied().collect()
    }

    /// Whether `row` lacks an id or its time.
    pub fn is_incomplete(&self, row: &Row<'_>) -> bool {
        self.labels.iter().any(|&column| row.text(column).is_empty())
            || self.time.is_some_and(|time| row.lacks_time(time))
    }

    pub fn heads(&self) -> Option<&Heads> {
        if let ValueColumns::Wide(wide) = &self.values { Some(&wide.heads) } else { None }
    }

    /// Whether no column names the rows, so that their numbers from 1 are the first mode's ids.
    pub fn numbers_rows(&self) -> bool {
        self.heads().is_some() && self.labels.is_empty() && self.time.is_none()
    }

    pub fn has_time(&self) -> bool {
        self.time.is_some() || matches!(self.heads(), Some(Heads::Times(_)))
    }

    /// The number of modes but time: those of the rows, and then that of a wide table's columns.
    pub fn label_modes(&self) -> usize {
        self.labels.len() + usize::from(self.numbers_rows()) + usize::from(matches!(self.heads(), Some(Heads::Ids(_))))
    }
}
