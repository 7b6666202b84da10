//! The flags of `recommend`, and its way from users to rows.

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use foldhash::HashMap;

use super::choice::{Choice, ChoiceOptions};
use super::fold_in::fold_in;
use super::history::{Event, History};
use crate::apply::listing::{BATCH, Catalogue, Screen};
use crate::artifact::{Dataset, Inputs, List, Model, Outputs, Part, Predictions, Query, Ranker, RankingModel, Roles};
use crate::error::{Error, Result};
use crate::figures::grouped;
use crate::formats::rows::{Batch, OutputOptions};
use crate::formats::table::{Held, TableOptions};
use crate::progress::Progress;
use crate::tensor::{Cells, Entry, NO_INDEX, Scored};

/// About how many places in lists are filled at once. A ranking model is faster with many users together.
const PLACES: usize = 1 << 22;

#[derive(Debug, Clone, clap::Args)]
pub(crate) struct Recommend {
    #[command(flatten)]
    choice: ChoiceOptions,
    /// Recommend for the users of this table, from their rows in it and with no refit; - is standard input
    #[arg(long, value_name = "FILE")]
    history: Option<PathBuf>,
    /// The length of each list
    #[arg(long, value_name = "K", default_value = "10")]
    top: NonZeroUsize,
    /// List only items with at least this many training entries [default: 0 for a ranking model; otherwise 5,
    /// or the mean count if that is less]
    #[arg(long, value_name = "N")]
    min_count: Option<u32>,
    /// List only items with at most this many; 0 lists the new ones
    #[arg(long, value_name = "N")]
    max_count: Option<u32>,
    #[command(flatten)]
    output: OutputOptions,
    #[command(flatten)]
    table: TableOptions,
}

impl Recommend {
    pub(crate) fn run(&self, inputs: &Inputs, screen: Screen<'_>, progress: &dyn Progress) -> Result<()> {
        Outputs::sparing(inputs).reading(&self.history).claim_rows(&self.output)?;
        let (dataset, model) = (inputs.dataset()?, inputs.model()?);
        screen.write(&self.output, progress, |write| self.lists(&dataset, &model, write, progress).map(drop))
    }

    /// Adds ids to those of `--for`.
    pub(crate) fn choose(&mut self, mode: &str, ids: Vec<String>) {
        self.choice.choices.extend(ids.into_iter().map(|id| (mode.to_owned(), id)));
    }

    /// Takes these rows as the table of `--history`.
    pub(crate) fn hold(&mut self, name: &Path, rows: Held) {
        (self.history, self.table.held) = (Some(name.to_owned()), Some(rows));
    }

    /// Writes the lists, and tells whose they are and of what.
    pub(crate) fn lists(
        &self,
        dataset: &Dataset,
        model: &Model,
        write: &mut dyn FnMut(Batch) -> Result<()>,
        progress: &dyn Progress,
    ) -> Result<Roles> {
        let choice = self.choice.resolve(model, progress)?;
        let (roles, length) = (choice.roles, self.top.get());
        let items = self.items(model, roles.item, progress)?;
        if self.history.is_some() && model.ranking.as_ref().is_some_and(|ranking| ranking.roles() != roles) {
            return Err(Error::usage("a ranking model takes the --history of users, not of items"));
        }
        let read = |path: &PathBuf| History::read((path, &self.table), dataset, model, &choice, progress);
        let history = self.history.as_ref().map(read).transpose()?;
        let (names, seen) = match &history {
            Some(history) => (history.0.keys().map(String::as_str).collect(), history.seen(roles.item)),
            None => {
                let (names, users) = choice.known_users(model, progress);
                (names, roles.lists(&users, &dataset.entries(Part::Train)?, f64::NEG_INFINITY)?)
            }
        };
        let rows =
            history.as_ref().zip(model.ranking.as_ref()).map(|(history, ranking)| new_rows(history, model, ranking));
        let folded = history
            .as_ref()
            .filter(|_| rows.is_none())
            .map(|history| fold_in(model, dataset, roles.user, history))
            .transpose()?;
        let ranker = Ranker::new(folded.as_ref().unwrap_or(model), roles, &choice.context, &items);
        let top = |seen: &[List]| match rows.as_ref().zip(model.ranking.as_ref()) {
            Some((rows, ranking)) => {
                let queries: Vec<Query<'_>> =
                    seen.iter().map(|list| Query { row: &rows[list.user as usize], seen: &list.items }).collect();
                ranking.top(&queries, &items, length)
            }
            None => ranker.top(seen, length),
        };

        let (catalogue, heading) = (Catalogue::new(dataset, model, roles.item)?, &model.modes()[roles.user].name);
        let [many, few] = [PLACES, BATCH].map(|rows| rows.div_ceil(length.min(items.len()).max(1)));
        for (names, seen) in names.chunks(many).zip(seen.chunks(many)) {
            for ((names, seen), lists) in names.chunks(few).zip(seen.chunks(few)).zip(top(seen).chunks(few)) {
                let mut batch = catalogue.rows(heading, names, lists);
                add_figures(&mut batch, folded.as_ref().unwrap_or(model), &choice, seen, lists);
                write(batch)?;
            }
        }
        Ok(roles)
    }

    /// The items that may be listed.
    fn items(&self, model: &Model, mode: usize, progress: &dyn Progress) -> Result<Vec<u32>> {
        let least = self.min_count.unwrap_or(if self.max_count.is_some() { 0 } else { model.enough_to_list(mode) });
        if self.max_count.is_some_and(|most| most < least) {
            return Err(Error::usage("--max-count is less than --min-count"));
        }
        let (items, counts) =
            (model.with_counts(mode, least..=self.max_count.unwrap_or(u32::MAX)), &model.counts[mode]);
        if items.is_empty() {
            progress.warn("no item has such a count of training entries, so the lists are empty");
        } else if items.len() < counts.len() && self.min_count.or(self.max_count).is_none() {
            let (thin, all) = (grouped((counts.len() - items.len()) as u64), grouped(counts.len() as u64));
            progress.note(&format!(
                "{thin} of {all} items have under {least} training entries, and are left out; --min-count 0 lists them"
            ));
        }
        Ok(items)
    }
}

/// The row of each user of `history`. One whom the model knows keeps their features, and nothing else.
fn new_rows(history: &History, model: &Model, ranking: &RankingModel) -> Vec<Vec<Entry>> {
    let roles = ranking.roles();
    let known: HashMap<&String, u32> = model.ids[roles.user].iter().zip(0..).collect();
    let row = |(id, events): (&String, &Vec<Event>)| {
        let interactions = events.iter().map(|event| event.interaction(roles.item)).collect();
        ranking.row_of(interactions, known.get(id).copied().unwrap_or(NO_INDEX))
    };
    history.0.iter().map(row).collect()
}

/// Adds the columns that `predict` gives, for the `lists` of the users of `seen`.
fn add_figures(batch: &mut Batch, model: &Model, choice: &Choice<'_>, seen: &[List], lists: &[Vec<Scored>]) {
    let Choice { roles, context, .. } = choice;
    let places =
        || seen.iter().zip(lists).flat_map(|(seen, list)| list.iter().map(move |&(item, score)| (seen, item, score)));
    if model.ranking.is_some() {
        let is_cold =
            |(seen, item, _): (&List, u32, f64)| seen.items.is_empty() || model.counts[roles.item][item as usize] == 0;
        let (values, cold) = (places().map(|(.., score)| score).collect(), places().map(is_cold).collect());
        return Predictions { values, cold, are_scores: true }.add_to(batch, None);
    }
    let (mut cell, mut cells) = (context.clone(), Cells::with_capacity(context.len(), 0));
    for (seen, item, _) in places() {
        (cell[roles.user], cell[roles.item]) = (seen.user, item);
        cells.push(cell.iter().copied());
    }
    let predictions = model.predict(&cells);
    let intervals = model.intervals(&cells, &predictions);
    predictions.add_to(batch, intervals);
}
