//! Lists as rows: a table on a terminal, and otherwise CSV or Parquet.

use std::io::Write;

use crate::artifact::{Dataset, Model};
use crate::error::{AtPath, Result};
use crate::formats::rows::{Batch, OutputOptions};
use crate::progress::Progress;
use crate::tensor::Scored;

/// About how many rows are written at once.
pub(super) const BATCH: usize = 1 << 16;

/// Where lists go if no file is named.
pub(crate) struct Screen<'a> {
    pub(crate) out: &'a mut dyn Write,
    pub(crate) is_terminal: bool,
}

impl Screen<'_> {
    /// Lets `fill` write batches to where `options` say.
    pub(super) fn write(
        self,
        options: &OutputOptions,
        progress: &dyn Progress,
        fill: impl FnOnce(&mut dyn FnMut(Batch) -> Result<()>) -> Result<()>,
    ) -> Result<()> {
        if self.is_terminal && options.is_default() {
            fill(&mut |batch| write!(self.out, "{}", batch.grid()).writing("standard output"))
        } else {
            options.write(self.out, progress, |output| fill(&mut |batch| output.write(batch)))
        }
    }
}

/// The ids of the mode that is listed, and their titles.
pub(super) struct Catalogue<'a> {
    name: &'a str,
    ids: &'a [String],
    pub(super) titles: Option<Vec<String>>,
}

impl<'a> Catalogue<'a> {
    pub(super) fn new(dataset: &Dataset, model: &'a Model, mode: usize) -> Result<Self> {
        Ok(Self {
            name: &model.modes()[mode].name,
            ids: &model.ids[mode],
            titles: dataset.mode_table(mode)?.texts("title").ok(),
        })
    }

    /// The first columns of `lists`: each one's owner under `heading`, the rank, the id and the title.
    pub(super) fn rows(&self, heading: &str, owners: &[impl AsRef<str>], lists: &[Vec<Scored>]) -> Batch {
        let items = || lists.iter().flatten().map(|&(item, _)| item as usize).collect::<Vec<_>>().into_iter();
        let owners = owners.iter().zip(lists).flat_map(|(owner, list)| list.iter().map(move |_| owner));
        let mut batch = Batch::default();
        batch.add_texts(heading, owners.collect::<Vec<_>>());
        batch.add_counts("rank", lists.iter().flat_map(|list| 1..=list.len() as u32).collect());
        batch.add_texts(self.name, items().map(|item| &self.ids[item]));
        self.titles.iter().for_each(|titles| batch.add_texts("title", items().map(|item| &titles[item])));
        batch
    }
}

pub(super) fn mode_and_id(text: &str) -> Result<(String, String), &'static str> {
    let (mode, id) = text.split_once('=').filter(|(_, id)| !id.is_empty()).ok_or("expected MODE=ID, such as user=1")?;
    Ok((mode.to_owned(), id.to_owned()))
}
