//! `tcsi similar`: the ids of a mode that the model treats most alike.

use std::num::NonZeroUsize;

use indexmap::IndexSet;

use crate::listing::{BATCH, Catalogue, mode_and_id};
use tcsi_artifact::{Dataset, Part};
use tcsi_formats::rows::Sink;
use tcsi_formats::table::{parse_time, quoted};
use tcsi_messages::{Error, Progress, Result, grouped};
use tcsi_model::{Clock, Mode, Model};

#[derive(Debug, Clone, clap::Args)]
pub struct Similar {
    /// An id or a title to find the like of, such as movie=1; repeat it for more of the same mode
    #[arg(long, value_name = "MODE=ID", value_parser = mode_and_id, required_unless_present = "all")]
    to: Vec<(String, String)>,
    /// Make a list for every id of this mode
    #[arg(long, value_name = "MODE", conflicts_with = "to")]
    all: Option<String>,
    /// The length of each list
    #[arg(long, value_name = "K", default_value = "10")]
    top: NonZeroUsize,
    /// List only ids with at least this many training entries [default: 5, or the mean count if that is less; and the
    /// new ids that features have placed]
    #[arg(long, value_name = "N")]
    min_count: Option<u32>,
}

impl Similar {
    /// Lists of length `top`, for every id of `mode`.
    pub fn new(mode: &str, top: NonZeroUsize) -> Self {
        Self { to: Vec::new(), all: Some(mode.to_owned()), top, min_count: None }
    }

    /// Lists for these `ids` of `mode` alone.
    pub fn choose(&mut self, mode: &str, ids: Vec<String>) {
        (self.all, self.to) = (None, ids.into_iter().map(|id| (mode.to_owned(), id)).collect());
    }

    pub fn lists(&self, dataset: &Dataset, model: &Model, write: Sink<'_>, progress: &dyn Progress) -> Result<()> {
        let names = self.to.iter().map(|(name, _)| name).chain(&self.all);
        let modes: IndexSet<usize> = names.map(|name| Mode::find(model.modes(), name)).collect::<Result<_>>()?;
        let (Some(&mode), 1) = (modes.first(), modes.len()) else {
            return Err(Error::usage("--to names ids of several modes; give those of one"));
        };
        let (name, ids, catalogue) =
            (&model.modes()[mode].name, &model.ids[mode], Catalogue::new(dataset, model, mode)?);
        let asked: IndexSet<u32> = match self.all {
            Some(_) => (0..ids.len() as u32).collect(),
            None => self.to.iter().map(|(_, id)| find(model, mode, &catalogue, id)).collect::<Result<_>>()?,
        };

        let profiles = model.profiles(mode, &dataset.entries(Part::Train)?)?;
        let (asked, blank): (Vec<u32>, Vec<u32>) = asked.into_iter().partition(|&index| profiles.has(index));
        if let Some(&first) = blank.first() {
            let (id, count) = (quoted(&ids[first as usize]), grouped(blank.len() as u64));
            let cause = format!("the model has nothing that sets {name} {id} apart ({count} in all)");
            if asked.is_empty() {
                return Err(Error::usage(format!(
                    "{cause}; that takes training entries or features, and a rank in this mode"
                )));
            }
            progress.warn(&format!("{cause}, so it gets no list"));
        }
        if let ([only], Some(titles)) = (&asked[..], &catalogue.titles) {
            progress.note(&format!("{name} {} is {}", quoted(&ids[*only as usize]), quoted(&titles[*only as usize])));
        }
        let mut candidates = match self.min_count {
            Some(least) => model.with_counts(mode, least..=u32::MAX),
            None => model.trusted(mode, model.enough_entries(mode)),
        };
        candidates.retain(|&index| profiles.has(index));

        for asked in asked.chunks(BATCH.div_ceil(self.top.get().min(ids.len()))) {
            let lists = profiles.nearest(asked, &candidates, self.top.get());
            let mut batch =
                catalogue.rows("to", &asked.iter().map(|&index| &ids[index as usize]).collect::<Vec<_>>(), &lists);
            batch.add_numbers("similarity", lists.iter().flatten().map(|&(_, cosine)| cosine).collect());
            write(batch)?;
        }
        Ok(())
    }
}

/// The index that `text` names: as an id, as a time, or as a title in any letter case.
fn find(model: &Model, mode: usize, catalogue: &Catalogue<'_>, text: &str) -> Result<u32> {
    let (Mode { name, .. }, ids) = (&model.modes()[mode], &model.ids[mode]);
    if let Some(index) = ids.iter().position(|id| id == text) {
        return Ok(index as u32);
    }
    if let Some(clock) = Clock::of(model.modes()).filter(|clock| clock.mode == mode) {
        let time = parse_time(text).map_err(|cause| Error::usage(format!("--to {name}: {cause}")))?;
        let outside = || Error::usage(format!("{} lies outside the data's times", quoted(text)));
        return clock.compare(time).is_eq().then(|| clock.index(mode, time)).ok_or_else(outside);
    }
    let (wanted, titles) = (text.to_lowercase(), catalogue.titles.as_deref().unwrap_or_default());
    let near: Vec<usize> = (0..titles.len()).filter(|&index| titles[index].to_lowercase().contains(&wanted)).collect();
    if let [index] = near.iter().filter(|&&index| titles[index].to_lowercase() == wanted).collect::<Vec<_>>()[..] {
        return Ok(*index as u32);
    }
    let shown: Vec<String> =
        near.iter().take(5).map(|&index| format!("{} is {}", quoted(&ids[index]), quoted(&titles[index]))).collect();
    let hint = if shown.is_empty() { String::new() } else { format!("; {}", shown.join(", ")) };
    Err(Error::usage(format!("mode `{name}` has no id {}{hint}", quoted(text))))
}
