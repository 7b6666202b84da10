//! Anyone's table of events as a dataset.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use super::events::{Collected, EventOptions, Input, LabelMode, Plan, Slicing, TimeMode};
use crate::artifact::{Frame, Job, Made, Origin, Stage};
use crate::error::{Error, Result};
use crate::formats::table::{Table, TableOptions, quoted};
use crate::tensor::ORDERS;

/// The columns that stand beside the modes' own in artifacts and predictions.
const RESERVED: [&str; 6] = ["value", "prediction", "cold", "sd", "lower", "upper"];

/// A mode's name is part of a file's name, and encoding can triple its bytes.
const LONGEST_NAME: usize = 72;

/// A mode with more ids than this holds codes, which may well differ in case alone, and not typed names.
const MOST_TYPED_IDS: usize = 10_000;

/// Read a table with a row for each entry
///
/// The table may be delimited text, gzip, xlsx, Parquet, Arrow IPC or a folder of Parquet parts.
/// Give a column by its name, in any letter case, or by its number from 1.
#[derive(Debug, Clone, clap::Args, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) struct EventTable {
    /// The table
    #[arg(value_name = "FILE")]
    path: PathBuf,

    /// A column of ids; repeat it for each mode
    #[arg(long, value_name = "COL", required = true, num_args = 1..)]
    mode: Vec<String>,

    /// A column of times, which are cut into the slices of a last mode
    #[arg(long, value_name = "COL")]
    time: Option<String>,

    /// The column of values [default: none; each row is an event, and a cell counts its rows]
    #[arg(long, value_name = "COL")]
    value: Option<String>,

    #[command(flatten)]
    #[serde(flatten)]
    slicing: Slicing,

    #[command(flatten)]
    #[serde(flatten)]
    events: EventOptions,

    #[command(flatten)]
    #[serde(flatten)]
    reading: TableOptions,
}

impl Stage for EventTable {
    fn sources(&mut self) -> Vec<&mut PathBuf> {
        [&mut self.path].into_iter().chain(&mut self.events.test).collect()
    }

    fn run(&self, job: &Job<'_>) -> Result<Made> {
        self.check()?;
        let train = self.open(&self.path)?;
        let test = self.events.test.as_deref().map(|path| self.open(path)).transpose()?;
        let mut names = mode_names(&train, job).into_iter();
        let (collected, dictionaries) = Collected::read(train, test, job)?;
        let labels = dictionaries.into_iter().zip(&mut names).map(|(dictionary, (name, column))| LabelMode {
            name,
            column,
            ids: dictionary.sort(),
            attributes: Frame::default(),
        });
        let labels: Vec<LabelMode> = labels.collect();
        labels.iter().for_each(|mode| warn_of_near_twins(mode, job));
        let time = names.next().map(|(name, column)| TimeMode { name, column, slicing: self.slicing.clone() });
        Plan { origin: Origin::Table, labels, time, counts: Default::default() }.write(collected, &self.events, job)
    }
}

impl EventTable {
    fn check(&self) -> Result<()> {
        let order = self.mode.len() + usize::from(self.time.is_some());
        if !ORDERS.contains(&order) {
            let (least, most) = ORDERS.into_inner();
            return Err(Error::usage(format!(
                "a tensor has {least} to {most} modes, and --mode and --time give {order}"
            )));
        }
        match &self.time {
            Some(_) => Ok(()),
            None if self.slicing.is_given() => Err(Error::usage("--slices and --slice-width need a --time column")),
            None => self.events.check_without_time("name the column with --time"),
        }
    }

    fn open(&self, path: &Path) -> Result<Input> {
        let table = Table::open(path, &self.reading)?;
        let labels: Vec<usize> = self.mode.iter().map(|name| table.column(name)).collect::<Result<_>>()?;
        let time = self.time.as_ref().map(|name| table.column(name)).transpose()?;
        let value = self.value.as_ref().map(|name| table.column(name)).transpose()?;
        let used: Vec<usize> = labels.iter().copied().chain(time).chain(value).collect();
        if let Some(k) = (0..used.len()).find(|&k| used[..k].contains(&used[k])) {
            let name = quoted(&table.names()[used[k]]);
            return Err(Error::usage(format!("column {name} is given twice among --mode, --time and --value")));
        }
        Ok(Input { table, labels, time, value, positional: false })
    }
}

/// The name of each mode, and of its column. They differ where the column's name could not serve:
/// it is absent or reserved, or another mode has it in some letter case.
fn mode_names(input: &Input, job: &Job<'_>) -> Vec<(String, String)> {
    let mut names: Vec<(String, String)> = Vec::new();
    for &position in input.labels.iter().chain(&input.time) {
        let column = &input.table.names()[position];
        let is_usable = (1..=LONGEST_NAME).contains(&column.len()) && !column.contains(char::is_control);
        let stem =
            if input.table.has_header() && is_usable { column.clone() } else { format!("column{}", position + 1) };
        let is_free = |name: &String| {
            let mut taken = RESERVED.into_iter().chain(names.iter().map(|(name, _)| name.as_str()));
            taken.all(|taken| taken.to_lowercase() != name.to_lowercase())
        };
        let mut candidates = [stem.clone()].into_iter().chain((2..).map(|number| format!("{stem}_{number}")));
        let name = candidates.find(is_free).expect("the candidates never end");
        if name != *column && input.table.has_header() {
            job.progress.note(&format!("the mode of column {} is called `{name}`", quoted(column)));
        }
        names.push((name, column.clone()));
    }
    names
}

/// Ids are matched exactly, so `Oslo` and `oslo.` are two. That is seldom meant.
fn warn_of_near_twins(mode: &LabelMode, job: &Job<'_>) {
    let ids = &mode.ids.ids;
    if ids.len() > MOST_TYPED_IDS {
        return;
    }
    let mut seen = HashMap::new();
    if let Some((first, second)) =
        ids.iter().find_map(|id| seen.insert(id.trim_end_matches('.').to_lowercase(), id).zip(Some(id)))
    {
        job.progress.warn(&format!("{} and {} are different ids of `{}`", quoted(first), quoted(second), mode.name));
    }
}
