//! FROSTT's `.tns` as a dataset: a line for each entry, with its indices from 1 and then its value.

use std::path::{Path, PathBuf};

use super::events::{Collected, EventOptions, Input, LabelMode, Plan};
use crate::artifact::{Frame, Job, Made, Origin, Stage};
use crate::error::{Error, Result};
use crate::formats::table::{Delimiter, Roles, Table, TableOptions, Values};
use crate::tensor::ORDERS;

/// Every index up to the greatest gets a row in the mode's table and in the model, so a mode may
/// have at most `ANY_SIZE` indices, or `INDICES_PER_ROW` for each line of the file.
const ANY_SIZE: u64 = 1 << 22;
const INDICES_PER_ROW: u64 = 8;

/// Read a sparse tensor in FROSTT's .tns format
///
/// The modes are called mode1, mode2 and so on, and their ids are the file's indices, from 1.
#[derive(Debug, Clone, clap::Args, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) struct Tns {
    /// The .tns file, which may be gzipped
    #[arg(value_name = "FILE")]
    path: PathBuf,

    #[command(flatten)]
    #[serde(flatten)]
    events: EventOptions,
}

impl Stage for Tns {
    fn sources(&mut self) -> Vec<&mut PathBuf> {
        [&mut self.path].into_iter().chain(&mut self.events.test).collect()
    }

    fn run(&self, job: &Job<'_>) -> Result<Made> {
        self.events.check_without_time("a .tns file has none, but `ingest table --time` can read it")?;
        let train = open(&self.path)?;
        let test = self.events.test.as_deref().map(open).transpose()?;
        if let Some(test) = test.as_ref().filter(|test| test.roles.labels != train.roles.labels) {
            let cause = format!(
                "has {} modes, and the training entries have {}",
                test.roles.labels.len(),
                train.roles.labels.len()
            );
            return Err(Error::input(test.table.path(), cause));
        }
        let (collected, dictionaries) = Collected::read(train, test, &self.events, job)?;
        let mut labels = Vec::new();
        for (mut dictionary, number) in dictionaries.into_iter().zip(1..) {
            let (name, size) = (format!("mode{number}"), dictionary.greatest().unwrap_or(0));
            if size > (INDICES_PER_ROW * collected.rows()).clamp(ANY_SIZE, u64::from(u32::MAX) - 1) {
                let cause = format!(
                    "{name} has the index {size}, but only {} indices in use; `ingest table` keeps just those",
                    dictionary.len()
                );
                return Err(Error::input(&self.path, cause));
            }
            for index in 1..=size {
                dictionary.insert(&index.to_string());
            }
            labels.push(LabelMode { column: name.clone(), name, ids: dictionary.sort(), attributes: Frame::default() });
        }
        Plan { origin: Origin::Tns, labels, time: None, counts: Default::default() }.write(collected, &self.events, job)
    }
}

fn open(path: &Path) -> Result<Input> {
    let options = TableOptions {
        delimiter: Some(Delimiter::Spaces),
        header: Some(false),
        skip_rows: Some(0),
        comment: Some('#'),
        ..TableOptions::default()
    };
    let table = Table::open(path, &options)?;
    let order = table.names().len() - 1;
    if !ORDERS.contains(&order) {
        let (least, most) = ORDERS.into_inner();
        let cause =
            format!("its lines have {order} indices before the value, and a tensor has {least} to {most} modes");
        return Err(Error::input(table.path(), cause));
    }
    let roles = Roles { labels: (0..order).collect(), time: None, values: Values::Column(order) };
    Ok(Input { table, roles, positional: true })
}
