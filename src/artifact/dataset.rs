//! The dataset artifact: training and test entries, and what is known of each index.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use bytes::Bytes;

use super::manifest::MANIFEST;
use super::mode_file::file_of;
use super::stored::Stored;
use super::{Artifact, Column, Draft, EntryReader, EntryWriter, Frame, Kind, Made, Manifest, Provenance};
use tcsi_messages::{AtPath, Error, Result};
use tcsi_model::{DatasetSummary, Mode, Split};
use tcsi_tensor::{Entries, ORDERS};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Part {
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
pub struct Dataset {
    pub artifact: Artifact,
    pub summary: DatasetSummary,
    /// The content of each file, once the dataset is held in memory.
    held: BTreeMap<String, Bytes>,
}

impl Dataset {
    pub fn open(artifact: &Artifact) -> Result<Self> {
        let summary: DatasetSummary = artifact.summary()?;
        if !ORDERS.contains(&summary.modes.len()) || summary.modes.iter().any(|mode| mode.size == 0) {
            return Err(Error::input(&artifact.path, "its manifest describes no possible tensor"));
        }
        Ok(Self { artifact: artifact.clone(), summary, held: BTreeMap::new() })
    }

    /// What a stage reports of a dataset with this `summary`.
    pub fn made(summary: &DatasetSummary) -> Made {
        // A reader of format 1 would take a folded time for the time mode alone.
        let is_folded = summary.modes.iter().any(|mode| mode.within.is_some());
        let is_of_3 = summary.split == Split::NewIds || !summary.declared.is_empty();
        let format_version = if is_of_3 { 3 } else { 1 + u32::from(is_folded) };
        Made { format_version, ..Made::new(Kind::Dataset, summary) }
    }

    /// The dataset of these `ids` and these training and test entries, held in memory. It touches no disk.
    pub fn of_entries(summary: DatasetSummary, ids: Vec<Vec<String>>, parts: [Entries; 2]) -> Self {
        let names = Mode::names(&summary.modes);
        let entries = [Part::Train, Part::Test].into_iter().zip(parts).map(|(part, Entries { cells, values })| {
            (part.file().to_owned(), Frame::default().with_cells(&names, &cells).with("value", Column::Number(values)))
        });
        let modes = summary.modes.iter().zip(ids).map(|(mode, ids)| (file_of(mode, "modes"), id_table(ids)));
        let mut held: BTreeMap<_, _> = entries.chain(modes).map(|(name, table)| (name, table.to_bytes())).collect();
        let files = held.iter().map(|(name, bytes)| (name.clone(), blake3::hash(bytes).to_string())).collect();
        let manifest = Manifest::new(Self::made(&summary), Provenance::default(), files);
        held.insert(MANIFEST.to_owned(), manifest.text().into());
        Self { artifact: Artifact { path: "entries".into(), manifest, trusted: false }, summary, held }
    }

    /// This dataset with its files in memory, still compressed, so that it outlives its folder.
    pub fn held(self) -> Result<Self> {
        if !self.held.is_empty() {
            return Ok(self);
        }
        let files = self.artifact.manifest.files.keys().map(|name| Ok((name.clone(), self.artifact.file(name)?)));
        let read = |file: Result<(String, PathBuf)>| {
            let (name, path) = file?;
            Ok((name, fs::read(&path).reading(&path)?.into()))
        };
        let manifest = Ok((MANIFEST.to_owned(), self.artifact.path.join(MANIFEST)));
        let held = files.chain([manifest]).map(read).collect::<Result<_>>()?;
        Ok(Self { held, ..self })
    }

    /// Writes the files of a dataset that is [held](Self::held) into `folder`.
    pub fn write_into(&self, folder: &Path) -> Result<()> {
        self.held.iter().try_for_each(|(name, bytes)| {
            let path = folder.join(name);
            path.parent().map_or(Ok(()), fs::create_dir_all).and_then(|()| fs::write(&path, bytes)).writing(&path)
        })
    }

    fn file(&self, name: &str) -> Result<Stored> {
        Ok(match self.held.get(name) {
            Some(bytes) => Stored { path: self.artifact.path.join(name), bytes: Some(bytes.clone()) },
            None => Stored { path: self.artifact.file(name)?, bytes: None },
        })
    }

    pub fn modes(&self) -> &[Mode] {
        &self.summary.modes
    }

    pub fn shape(&self) -> Vec<usize> {
        Mode::shape(self.modes())
    }

    pub fn entries(&self, part: Part) -> Result<EntryReader> {
        EntryReader::open(self.file(part.file())?, self.shape())
    }

    /// A row for each index of `mode`: `index`, `id`, and the attributes that ingest found.
    pub fn mode_table(&self, mode: usize) -> Result<Frame> {
        Frame::of(&self.file(&file_of(&self.modes()[mode], "modes"))?)
    }

    pub fn ids(&self, mode: usize) -> Result<Vec<String>> {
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
    pub fn regular_times(&self) -> Result<Option<Vec<i64>>> {
        if !self.artifact.has(TIMES) {
            return Ok(None);
        }
        let file = self.file(TIMES)?;
        match Frame::of(&file)?.columns.pop() {
            Some((_, Column::Time(times))) => Ok(Some(times)),
            _ => Err(Error::input(file.path, "has no column of times")),
        }
    }

    pub fn write_regular_times(draft: &Draft, times: Vec<i64>) -> Result<()> {
        Frame::default().with("time", Column::Time(times)).write(&draft.file(TIMES)?)
    }

    pub fn create_entries(draft: &Draft, modes: &[Mode], part: Part) -> Result<EntryWriter> {
        EntryWriter::create(&draft.file(part.file())?, &Mode::names(modes))
    }

    pub fn write_mode_table(draft: &Draft, mode: &Mode, ids: Vec<String>, attributes: Frame) -> Result<()> {
        let mut table = id_table(ids);
        table.columns.extend(attributes.columns);
        table.write(&draft.file(&file_of(mode, "modes"))?)
    }
}

fn id_table(ids: Vec<String>) -> Frame {
    Frame::default().with("index", Column::counting(ids.len())).with("id", Column::texts(ids))
}
