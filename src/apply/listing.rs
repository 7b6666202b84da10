//! Lists as rows.

use tcsi_artifact::Dataset;
use tcsi_formats::rows::Batch;
use tcsi_messages::Result;
use tcsi_model::Model;
use tcsi_tensor::Scored;

/// About how many rows are written at once.
pub(super) const BATCH: usize = 1 << 16;

/// The ids of the mode that is listed, and their titles.
pub(super) struct Catalogue<'a> {
    name: &'a str,
    ids: &'a [String],
    pub(super) titles: Option<Vec<String>>,
}

impl<'a> Catalogue<'a> {
    pub(super) fn new(dataset: &Dataset, model: &'a Model, mode: usize) -> Result<Self> {
        let mut titles = dataset.mode_table(mode)?.texts("title").ok();
        // The dataset has no title for a new id.
        titles.iter_mut().for_each(|titles| titles.resize(model.ids[mode].len(), String::new()));
        Ok(Self { name: &model.modes()[mode].name, ids: &model.ids[mode], titles })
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
