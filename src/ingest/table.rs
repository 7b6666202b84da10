//! Anyone's table of events as a dataset.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use super::events::{Collected, DatasetPlan, EventOptions, EventSource, LabelMode, Slicing, TimeMode};
use tcsi_artifact::{Frame, Job, Made, Stage};
use tcsi_formats::table::{
    ColumnRoles, Heads, Held, RoleOptions, TableOptions, TableReader, is_time_name, quoted, untyped,
};
use tcsi_messages::{Error, Result};
use tcsi_model::{Origin, Split};
use tcsi_tensor::ORDERS;

/// The columns that stand beside the modes' own in artifacts and predictions.
const RESERVED: [&str; 6] = ["value", "prediction", "cold", "sd", "lower", "upper"];

/// A mode's name is part of a file's name, and encoding can triple its bytes.
const LONGEST_NAME: usize = 72;

/// What pandas calls an index with no name when it writes Parquet.
const UNNAMED_INDEX: &str = "__index_level_0__";

/// A spreadsheet's numbers for the days from 1954 to 2119.
const DAY_NUMBERS: std::ops::Range<f64> = 20_000.0..80_000.0;

/// A mode with more ids than this holds codes, which may well differ in case alone, and not typed names.
const MOST_TYPED_IDS: usize = 10_000;

/// Read a table with a row for each entry, or a wide one with a column for each id
///
/// The table may be delimited text, gzip, JSON Lines, xlsx, Parquet, Arrow IPC, a folder of Parquet parts, Matrix
/// Market or scipy's sparse npz. Give a column by its name, in any letter case, or by its number from 1.
#[derive(Debug, Clone, clap::Args, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
pub struct EventTable {
    /// The table
    #[arg(value_name = "FILE")]
    path: PathBuf,

    #[command(flatten)]
    #[serde(flatten)]
    pub roles: RoleOptions,

    #[command(flatten)]
    #[serde(flatten)]
    slicing: Slicing,

    #[command(flatten)]
    #[serde(flatten)]
    events: EventOptions,

    #[command(flatten)]
    #[serde(flatten)]
    reading: TableOptions,

    /// Rows that take the place of the file of `--test`.
    #[arg(skip)]
    #[serde(skip)]
    test_rows: Option<Held>,
}

impl Stage for EventTable {
    fn sources(&mut self) -> Vec<&mut PathBuf> {
        [&mut self.path].into_iter().chain(&mut self.events.test).collect()
    }

    fn run(&self, job: &Job<'_>) -> Result<Made> {
        let open =
            |path: &Path, reading| self.roles.open(path, reading).map(|(table, roles)| EventSource::new(table, roles));
        let of_test = TableOptions { held: self.test_rows.clone(), ..self.reading.clone() };
        let train = open(&self.path, &self.reading)?;
        self.check(&train.roles)?;
        let mut test = self.events.test.as_deref().map(|path| open(path, &of_test)).transpose()?;
        if let Some(EventSource { roles, .. }) = &mut test {
            // A word has the same number on both sides.
            let pairs = roles.categorical.iter().zip(&train.roles.categorical);
            roles.words =
                pairs.filter_map(|(&own, &other)| Some((own, train.roles.words_of(other)?.to_vec()))).collect();
        }
        let form =
            |EventSource { roles, .. }: &EventSource| (roles.labels.len(), roles.label_modes(), roles.has_time());
        if let Some(test) = test.as_ref().filter(|test| form(test) != form(&train)) {
            return Err(Error::input(test.table.path(), "is laid out unlike the training rows; see --mode and --time"));
        }
        let mut names = self.mode_names(&train, job).into_iter();
        // A wide table's columns are often in an order that means something.
        let across = matches!(train.roles.heads(), Some(Heads::Ids(_))).then(|| train.roles.label_modes() - 1);
        let (collected, dictionaries) = Collected::read(train, test, &self.events, job)?;
        let mut labels = Vec::new();
        for (mode, (dictionary, (name, column))) in dictionaries.into_iter().zip(&mut names).enumerate() {
            let ids = if across == Some(mode) { dictionary.unsorted() } else { dictionary.sort() };
            labels.push(LabelMode { name, column, ids, attributes: Frame::default() });
        }
        labels.iter().for_each(|mode| warn_of_near_twins(mode, job));
        if self.roles.wide && self.roles.mode.is_empty() {
            warn_of_day_numbers(&labels[0], job);
        }
        let time = names.next().map(|(name, column)| TimeMode { name, column, slicing: self.slicing.clone() });
        let plan = DatasetPlan { origin: Origin::Table, labels, time, counts: Default::default() };
        plan.write(collected, &self.events, job)
    }
}

impl EventTable {
    /// The table, and the part that its columns play.
    pub fn open(&self) -> Result<(TableReader, ColumnRoles)> {
        self.roles.open(&self.path, &self.reading)
    }

    /// Reads these rows in place of the file, whose path then only names them.
    pub fn hold(&mut self, rows: Held) {
        self.reading.held = Some(rows);
    }

    /// Takes these rows as those of `--test`.
    pub fn hold_test(&mut self, name: &Path, rows: Held) {
        (self.events.test, self.test_rows) = (Some(name.to_owned()), Some(rows));
    }

    /// Holds out this `share` of the entries.
    pub fn split(&mut self, split: Split, share: f64, seed: u64) {
        (self.events.split, self.events.test_fraction, self.events.seed) = (split, share, seed);
    }

    /// Names the mode whose ids a split of new ids holds out.
    pub fn new_mode(&mut self, mode: &str) {
        self.events.new_ids.new_mode = Some(mode.to_owned());
    }

    /// A wide table does not say what its columns are, so the first of the `described` modes that it lacks names them.
    pub fn name_across<'a>(
        &mut self,
        table: &TableReader,
        roles: &ColumnRoles,
        described: impl IntoIterator<Item = &'a String>,
    ) {
        let is_new = |mode: &&String| !["row", "time"].contains(&mode.as_str()) && matches!(table.find(mode), Ok(None));
        if matches!(roles.heads(), Some(Heads::Ids(_))) && self.roles.across.is_none() {
            self.roles.across = described.into_iter().find(is_new).cloned();
        }
    }

    /// Settles the columns that the flags leave open, and tells what it assumed. Columns of words may be values only if
    /// the method `takes_categories`.
    pub fn guess_roles(&mut self, takes_categories: bool) -> Result<Option<String>> {
        let assumed;
        (self.roles, assumed) = self.roles.guessed(&self.path, &self.reading, takes_categories)?;
        Ok(assumed)
    }

    fn check(&self, roles: &ColumnRoles) -> Result<()> {
        let order = roles.label_modes() + usize::from(roles.has_time()) + usize::from(self.slicing.folds());
        if !roles.has_time() && self.slicing.is_given() {
            return Err(Error::usage("--slices, --slice-width and --period need a --time column"));
        }
        if !ORDERS.contains(&order) || roles.label_modes() == 0 {
            let (least, most) = ORDERS.into_inner();
            return Err(Error::usage(format!(
                "a tensor has {least} to {most} modes, one of them of ids, and the flags give {order}: name each \
                 column of ids with --mode, or pass --wide if there is a column for each id"
            )));
        }
        if roles.has_time() { Ok(()) } else { self.events.check_without_time("name the column with --time") }
    }

    /// The name of each mode, and of its column. They differ where the column's name could not serve:
    /// it is absent or reserved, or another mode has it in some letter case.
    fn mode_names(&self, EventSource { table, roles, .. }: &EventSource, job: &Job<'_>) -> Vec<(String, String)> {
        let is_short_for = |given: &str, column: &str| {
            is_usable(given) && untyped(column) != column && given.eq_ignore_ascii_case(untyped(column))
        };
        let of_column = |position: usize, in_wide: &str| {
            let column = table.names()[position].clone();
            let stem = match roles.heads() {
                _ if self.roles.mode.iter().chain(&self.roles.time).any(|given| is_short_for(given, &column)) => {
                    untyped(&column).to_owned()
                }
                _ if table.has_header() && is_usable(&column) && column != UNNAMED_INDEX => column.clone(),
                Some(_) => in_wide.to_owned(),
                None => format!("column{}", position + 1),
            };
            (stem, Some(column))
        };
        let across = |heads: &Heads| {
            let usual = if matches!(heads, Heads::Ids(_)) { "column" } else { "time" };
            (self.roles.across.clone().filter(|name| is_usable(name)).unwrap_or_else(|| usual.to_owned()), None)
        };
        let mut wanted: Vec<_> = roles.labels.iter().map(|&position| of_column(position, "row")).collect();
        wanted.extend(roles.numbers_rows().then(|| ("row".to_owned(), None)));
        wanted.extend(roles.heads().map(across));
        wanted.extend(roles.time.map(|position| of_column(position, "time")));

        let mut names: Vec<(String, String)> = Vec::new();
        for (stem, column) in wanted {
            let is_free = |name: &String| {
                let mut taken = RESERVED.into_iter().chain(names.iter().map(|(name, _)| name.as_str()));
                taken.all(|taken| taken.to_lowercase() != name.to_lowercase())
            };
            let mut candidates = [stem.clone()].into_iter().chain((2..).map(|number| format!("{stem}_{number}")));
            let name = candidates.find(is_free).expect("the candidates never end");
            let is_renamed = |column: &&String| untyped(column) != untyped(&name) && table.has_header();
            if let Some(column) = column.as_ref().filter(is_renamed) {
                job.progress.note(&format!("the mode of column {} is called `{name}`", quoted(column)));
            }
            names.push((name.clone(), column.unwrap_or(name)));
        }
        names
    }
}

/// Whether `name` can be part of a file's name.
fn is_usable(name: &str) -> bool {
    (1..=LONGEST_NAME).contains(&name.len()) && !name.contains(char::is_control)
}

/// Whether a mode can be called `name`.
pub(super) fn is_mode_name(name: &str) -> bool {
    is_usable(name) && !RESERVED.contains(&name.to_lowercase().as_str())
}

/// Ids are matched exactly, so `Oslo` and `oslo.` are two. That is seldom meant.
fn warn_of_near_twins(mode: &LabelMode, job: &Job<'_>) {
    let ids = &mode.ids.ids;
    if ids.len() > MOST_TYPED_IDS {
        return;
    }
    let mut seen = HashMap::new();
    let twins = ids.iter().find_map(|id| seen.insert(id.trim_end_matches('.').to_lowercase(), id).zip(Some(id)));
    if let Some((first, second)) = twins {
        job.progress.warn(&format!("{} and {} are different ids of `{}`", quoted(first), quoted(second), mode.name));
    }
}

/// Numbers name the rows of a wide table as ids, unless they are surely times.
fn warn_of_day_numbers(mode: &LabelMode, job: &Job<'_>) {
    let is_day = |id: &String| id.parse().is_ok_and(|day| DAY_NUMBERS.contains(&day));
    if is_time_name(&mode.column) && mode.ids.ids.iter().all(is_day) {
        job.progress.warn(&format!(
            "the numbers in {} were read as ids; if they are a spreadsheet's days, pass --time-format spreadsheet-days",
            quoted(&mode.column)
        ));
    }
}
