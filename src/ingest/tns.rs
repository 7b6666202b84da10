//! FROSTT's `.tns` as a dataset: a line for each entry, with its indices and then its value.

use std::path::{Path, PathBuf};

use super::events::{Collected, DatasetPlan, EventOptions, EventSource, LabelMode};
use tcsi_artifact::{Frame, Job, Made, Stage};
use tcsi_formats::table::{ColumnRoles, Delimiter, Row, TableOptions, TableReader, ValueColumns};
use tcsi_messages::{Error, Result};
use tcsi_model::Origin;
use tcsi_tensor::ORDERS;

/// Every index up to the greatest gets a row in the mode's table and in the model, so a mode may
/// have at most `ANY_SIZE` indices, or `INDICES_PER_ROW` for each line of the file.
const ANY_SIZE: u64 = 1 << 22;
const INDICES_PER_ROW: u64 = 8;

/// Read a sparse tensor in FROSTT's .tns format
///
/// The modes are called mode1, mode2 and so on, and their ids are the file's indices. The Tensor Toolbox's
/// sptensor files, Matrix Market and scipy's sparse npz are read too.
#[derive(Debug, Clone, clap::Args, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
pub struct Tns {
    /// The .tns file, which may be gzipped
    #[arg(value_name = "FILE")]
    path: PathBuf,

    /// The index with which each mode starts [default: 0 if every mode has that index, and otherwise 1]
    #[arg(long, value_name = "0|1", value_parser = clap::value_parser!(u64).range(0..=1))]
    #[serde(skip_serializing_if = "Option::is_none")]
    first_index: Option<u64>,

    #[command(flatten)]
    #[serde(flatten)]
    events: EventOptions,

    #[command(flatten)]
    #[serde(flatten)]
    reading: TableOptions,
}

impl Stage for Tns {
    fn sources(&mut self) -> Vec<&mut PathBuf> {
        [&mut self.path].into_iter().chain(&mut self.events.test).collect()
    }

    fn run(&self, job: &Job<'_>) -> Result<Made> {
        self.events.check_without_time("a .tns file has none, but `ingest table --time` can read it")?;
        let open = |path: &Path| open(path, &self.reading);
        let train = open(&self.path)?;
        let declared = train.table.declared().map(|declared| (declared.first, declared.shape.clone()));
        let test = self.events.test.as_deref().map(open).transpose()?;
        if let Some(test) = test.as_ref().filter(|test| test.roles.labels != train.roles.labels) {
            let (own, wanted) = (test.roles.labels.len(), train.roles.labels.len());
            let cause = format!("has {own} modes, and the training entries have {wanted}");
            return Err(Error::input(test.table.path(), cause));
        }
        let (collected, dictionaries) = Collected::read(train, test, &self.events, job)?;
        let zeros = dictionaries.iter().filter(|dictionary| dictionary.get("0").is_some()).count();
        let stated = declared.as_ref().map(|(first, _)| *first).or(self.first_index);
        let first = stated.unwrap_or(u64::from(zeros < dictionaries.len()));
        if first > 0 && zeros > 0 {
            return Err(at_first_zero(&collected.inputs));
        }
        if first == 0 && stated.is_none() {
            job.progress.note("every mode has the index 0, so the indices count from 0");
        }
        let mut labels = Vec::new();
        for (mut dictionary, number) in dictionaries.into_iter().zip(1..) {
            let last = declared.as_ref().map_or(0, |(_, shape)| shape[number - 1].saturating_sub(1 - first));
            let (name, size) = (format!("mode{number}"), dictionary.greatest().unwrap_or(0).max(last));
            if size > (INDICES_PER_ROW * collected.rows()).clamp(ANY_SIZE, u64::from(u32::MAX) - 1) {
                let cause = format!(
                    "{name} has the index {size}, but only {} indices in use; `ingest table` keeps just those",
                    dictionary.len()
                );
                return Err(Error::input(&self.path, cause));
            }
            for index in first..=size {
                dictionary.insert(&index.to_string());
            }
            labels.push(LabelMode { column: name.clone(), name, ids: dictionary.sort(), attributes: Frame::default() });
        }
        let plan = DatasetPlan { origin: Origin::Tns, labels, time: None, counts: Default::default() };
        plan.write(collected, &self.events, job)
    }
}

/// The error for the index 0 among indices that count from 1.
fn at_first_zero(inputs: &[EventSource]) -> Error {
    const CAUSE: &str =
        "is no index, since those of a .tns file count from 1; if these count from 0, pass --first-index 0";
    let found = inputs.iter().find_map(|EventSource { table, roles, .. }| {
        let zero =
            |row: &Row<'_>| roles.labels.iter().copied().find(|&column| matches!(row.number(column), Ok(Some(0.0))));
        table.for_each_row(|row| zero(row).map_or(Ok(()), |column| Err(row.fault_in(column, CAUSE)))).err()
    });
    found.unwrap_or_else(|| Error::input(inputs[0].table.path(), format!("0 {CAUSE}")))
}

fn open(path: &Path, given: &TableOptions) -> Result<EventSource> {
    let options = TableOptions {
        delimiter: given.delimiter.or(Some(Delimiter::Spaces)),
        header: given.header.or(Some(false)),
        skip_rows: given.skip_rows.or(Some(0)),
        comment: given.comment.or(Some('#')),
        ..given.clone()
    };
    let table = TableReader::open(path, &options)?;
    let order = table.names().len() - 1;
    if !ORDERS.contains(&order) {
        let (least, most) = ORDERS.into_inner();
        let cause =
            format!("its lines have {order} indices before the value, and a tensor has {least} to {most} modes");
        return Err(Error::input(table.path(), cause));
    }
    let roles = ColumnRoles::new((0..order).collect(), None, ValueColumns::Column(order));
    Ok(EventSource { table, roles, positional: true })
}
