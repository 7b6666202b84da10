//! The flags of `recommend`, and its way from users to rows.

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use super::choice::RecipientOptions;
use super::history::read_history;
use crate::listing::{BATCH, Catalogue};
use tcsi_artifact::{Dataset, Part, add_predictions};
use tcsi_formats::rows::Sink;
use tcsi_formats::table::{Held, TableOptions};
use tcsi_messages::{Error, Progress, Result, grouped};
use tcsi_model::{Model, Roles};

/// About how many places in lists are filled at once. A ranking model is faster with many users together.
const PLACES: usize = 1 << 22;

#[derive(Debug, Clone, clap::Args)]
pub struct Recommend {
    #[command(flatten)]
    choice: RecipientOptions,
    /// Recommend for the users of this table, from their rows in it and with no refit; - is standard input
    #[arg(long, value_name = "FILE")]
    pub history: Option<PathBuf>,
    /// The length of each list
    #[arg(long, value_name = "K", default_value = "10")]
    top: NonZeroUsize,
    /// List only items with at least this many training entries [default: 0 for a ranking model; otherwise 5,
    /// or the mean count if that is less, and the new items that features have placed]
    #[arg(long, value_name = "N")]
    min_count: Option<u32>,
    /// List only items with at most this many; 0 lists the new ones
    #[arg(long, value_name = "N")]
    max_count: Option<u32>,
    #[command(flatten)]
    pub table: TableOptions,
}

impl Recommend {
    /// Lists of length `top`, for every user.
    pub fn new(top: NonZeroUsize) -> Self {
        let (choice, history, min_count, max_count, table) = Default::default();
        Self { choice, history, top, min_count, max_count, table }
    }

    /// Adds ids to those of `--for`.
    pub fn choose(&mut self, mode: &str, ids: Vec<String>) {
        self.choice.choices.extend(ids.into_iter().map(|id| (mode.to_owned(), id)));
    }

    /// Takes these rows as the table of `--history`.
    pub fn hold(&mut self, name: &Path, rows: Held) {
        (self.history, self.table.held) = (Some(name.to_owned()), Some(rows));
    }

    /// Writes the lists, and tells whose they are and of what.
    pub fn lists(&self, dataset: &Dataset, model: &Model, write: Sink<'_>, progress: &dyn Progress) -> Result<Roles> {
        let choice = self.choice.resolve(model, progress)?;
        let (roles, length) = (choice.roles, self.top.get());
        let items = self.items(model, roles.item, progress)?;
        let train = dataset.entries(Part::Train)?;
        let read = |path: &PathBuf| read_history((path, &self.table), dataset, model, &choice, progress);
        let history = self.history.as_ref().map(read).transpose()?;
        let (model, names, seen) = match &history {
            Some(history) => (
                &model.with_users(history, &train)?,
                history.users.keys().map(String::as_str).collect(),
                history.seen(),
            ),
            None => {
                let (names, users) = choice.known_users(model, progress);
                (model, names, roles.lists(&users, &train, f64::NEG_INFINITY)?)
            }
        };
        let top = model.lister(roles, &choice.context, &items);
        let (catalogue, heading) = (Catalogue::new(dataset, model, roles.item)?, &model.modes()[roles.user].name);
        let [many, few] = [PLACES, BATCH].map(|rows| rows.div_ceil(length.min(items.len()).max(1)));
        for (names, seen) in names.chunks(many).zip(seen.chunks(many)) {
            for ((names, seen), lists) in names.chunks(few).zip(seen.chunks(few)).zip(top(seen, length).chunks(few)) {
                let mut batch = catalogue.rows(heading, names, lists);
                let (predictions, intervals) = model.predict_lists(roles, &choice.context, seen, lists);
                add_predictions(&mut batch, predictions, intervals);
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
        let (is_usual, counts) = (self.min_count.or(self.max_count).is_none(), &model.counts[mode]);
        let items = match is_usual {
            true => model.trusted(mode, least),
            false => model.with_counts(mode, least..=self.max_count.unwrap_or(u32::MAX)),
        };
        if items.is_empty() {
            progress.warn("no item has such a count of training entries, so the lists are empty");
        } else if items.len() < counts.len() && is_usual {
            let (thin, all) = (grouped((counts.len() - items.len()) as u64), grouped(counts.len() as u64));
            progress.note(&format!(
                "{thin} of {all} items have under {least} training entries, and are left out; --min-count 0 lists them"
            ));
        }
        Ok(items)
    }
}
