//! The dataset artifact: training and test entries, and what is known of each index.

use std::collections::BTreeMap;
use std::fs;

use bytes::Bytes;
use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use super::manifest::MANIFEST;
use super::stored::Stored;
use super::{Artifact, Column, Draft, EntryReader, EntryWriter, Frame, Mode};
use crate::error::{AtPath, Error, Result};
use crate::tensor::ORDERS;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct DatasetSummary {
    pub(crate) origin: Origin,
    pub(crate) modes: Vec<Mode>,
    pub(crate) split: Split,
    pub(crate) train: u64,
    pub(crate) test: u64,
    /// What else ingest counted, such as duplicates and empty slices.
    pub(crate) counts: IndexMap<String, u64>,
    /// Whether each row was an event with no value of its own, so that an entry counts its rows.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) events: bool,
    /// The least and the greatest training value, if before repeated cells were merged they all lay on a rating
    /// scale: whole or half numbers, at most 10 apart.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) scale: Option<[f64; 2]>,
    /// What a table's column of values was called, if that was not `value`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) value_column: Option<String>,
    /// The mode that had a column for each of its indices, if the table was wide.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) wide: Option<String>,
}

impl DatasetSummary {
    /// A summary with nothing that only tables have.
    pub(crate) fn new(
        origin: Origin,
        modes: Vec<Mode>,
        split: Split,
        [train, test]: [u64; 2],
        counts: IndexMap<String, u64>,
    ) -> Self {
        Self { origin, modes, split, train, test, counts, events: false, scale: None, value_column: None, wide: None }
    }
}

/// The kind of file that a dataset came from.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Origin {
    Movielens,
    Table,
    Tns,
    Cube,
    Simulation,
}

/// How the test entries are chosen.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Split {
    /// Cells at random
    Random,
    /// The latest entries
    Time,
    /// The latest entries of each id of the first mode
    UserLast,
    /// No test entries
    None,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Part {
    Train,
    Test,
}

impl Part {
    fn file(self) -> &'static str {
        match self {
            Self::Train => "train.parquet",
            Self::Test => "test.parquet",
        }
    }
}

/// The times at which a regular series should have a value.
const TIMES: &str = "times.parquet";

/// An opened dataset. Its files are read on demand.
#[derive(Debug, Clone)]
pub(crate) struct Dataset {
    pub(crate) artifact: Artifact,
    pub(crate) summary: DatasetSummary,
    /// The content of each file, once the dataset is held in memory.
    held: BTreeMap<String, Bytes>,
}

impl Dataset {
    pub(crate) fn open(artifact: &Artifact) -> Result<Self> {
        let summary: DatasetSummary = artifact.summary()?;
        if !ORDERS.contains(&summary.modes.len()) || summary.modes.iter().any(|mode| mode.size == 0) {
            return Err(Error::input(&artifact.path, "its manifest describes no possible tensor"));
        }
        Ok(Self { artifact: artifact.clone(), summary, held: BTreeMap::new() })
    }

    /// This dataset with its files in memory, still compressed, so that it outlives its folder.
    pub(crate) fn held(self) -> Result<Self> {
        let files = self.artifact.manifest.files.keys().map(|name| Ok((name.clone(), self.artifact.file(name)?)));
        let read = |file: Result<(String, std::path::PathBuf)>| {
            let (name, path) = file?;
            Ok((name, fs::read(&path).reading(&path)?.into()))
        };
        let manifest = Ok((MANIFEST.to_owned(), self.artifact.path.join(MANIFEST)));
        let held = files.chain([manifest]).map(read).collect::<Result<_>>()?;
        Ok(Self { held, ..self })
    }

    /// Writes a dataset that is [held](Self::held) into `folder` of another artifact.
    pub(crate) fn write_within(&self, draft: &Draft, folder: &str) -> Result<()> {
        self.held.iter().try_for_each(|(name, bytes)| {
            let path = draft.file(&format!("{folder}/{name}"))?;
            fs::write(&path, bytes).writing(&path)
        })
    }

    fn file(&self, name: &str) -> Result<Stored> {
        Ok(match self.held.get(name) {
            Some(bytes) => Stored { path: self.artifact.path.join(name), bytes: Some(bytes.clone()) },
            None => Stored { path: self.artifact.file(name)?, bytes: None },
        })
    }

    pub(crate) fn modes(&self) -> &[Mode] {
        &self.summary.modes
    }

    pub(crate) fn shape(&self) -> Vec<usize> {
        Mode::shape(self.modes())
    }

    pub(crate) fn entries(&self, part: Part) -> Result<EntryReader> {
        EntryReader::open(self.file(part.file())?, self.shape())
    }

    /// A row for each index of `mode`: `index`, `id`, and the attributes that ingest found.
    pub(crate) fn mode_table(&self, mode: usize) -> Result<Frame> {
        Frame::of(&self.file(&self.modes()[mode].file("modes"))?)
    }

    pub(crate) fn ids(&self, mode: usize) -> Result<Vec<String>> {
        let ids = self.mode_table(mode)?.texts("id")?;
        let Mode { name, size, .. } = &self.modes()[mode];
        if ids.len() != *size {
            return Err(Error::input(
                &self.artifact.path,
                format!("mode `{name}` has {} ids, and the manifest records {size}", ids.len()),
            ));
        }
        Ok(ids)
    }

    /// The times at which a value is due, whether or not there is one, if the data is a regular series.
    pub(crate) fn regular_times(&self) -> Result<Option<Vec<i64>>> {
        if !self.artifact.has(TIMES) {
            return Ok(None);
        }
        let file = self.file(TIMES)?;
        match Frame::of(&file)?.columns.pop() {
            Some((_, Column::Time(times))) => Ok(Some(times)),
            _ => Err(Error::input(file.path, "has no column of times")),
        }
    }

    pub(crate) fn write_regular_times(draft: &Draft, times: Vec<i64>) -> Result<()> {
        Frame::default().with("time", Column::Time(times)).write(&draft.file(TIMES)?)
    }

    pub(crate) fn create_entries(draft: &Draft, modes: &[Mode], part: Part) -> Result<EntryWriter> {
        EntryWriter::create(&draft.file(part.file())?, &Mode::names(modes))
    }

    pub(crate) fn write_mode_table(draft: &Draft, mode: &Mode, ids: Vec<String>, attributes: Frame) -> Result<()> {
        let mut table = Frame::default().with("index", Column::counting(mode.size)).with("id", Column::texts(ids));
        table.columns.extend(attributes.columns);
        table.write(&draft.file(&mode.file("modes"))?)
    }
}
