//! Recall, NDCG and coverage of the lists that `recommend` gives, beside lists of the most popular items.

use std::num::NonZeroUsize;

use rayon::prelude::*;

use super::accuracy::finite;
use super::metrics::{ListScores, RankingScores};
use tcsi_artifact::{Dataset, EntryReader, Part};
use tcsi_messages::{Progress, Result};
use tcsi_model::{List, Model, Roles};
use tcsi_tensor::{Entries, Key, Scored, Top, ndcg};

#[derive(Debug, Clone, clap::Args, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
pub(super) struct RankingOptions {
    /// The length of the lists that recall and NDCG score
    #[arg(long, value_name = "K", default_value = "10")]
    top: NonZeroUsize,
    /// The least value that makes a held-out item relevant [default: the training mean; for a ranking model
    /// of amounts, any]
    #[arg(long, value_name = "VALUE", allow_negative_numbers = true, value_parser = threshold)]
    relevant: Option<f64>,
    /// Score the lists of at most this many users, drawn at random; 0 skips ranking
    #[arg(long, value_name = "N", default_value_t = 2000)]
    ranking_users: usize,
}

fn threshold(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().and_then(finite).ok_or("expected a number")
}

pub(super) struct RankingTest<'a> {
    options: &'a RankingOptions,
    model: &'a Model,
    roles: Roles,
    /// The least relevant value, as it is reported and as it is applied.
    stated: f64,
    relevant: f64,
    /// Whether each user has a relevant test entry.
    candidates: Vec<bool>,
}

impl<'a> RankingTest<'a> {
    /// `None` unless the model has lists to be judged by.
    pub(super) fn new(options: &'a RankingOptions, model: &'a Model) -> Option<Self> {
        let (roles, usual) = model.judged_lists()?;
        (options.ranking_users > 0).then(|| Self {
            options,
            model,
            roles,
            stated: options.relevant.unwrap_or(usual),
            // Rounding can lift the mean of equal values, such as clicks, above every one of them.
            relevant: options.relevant.unwrap_or(usual - 1e-9 * usual.abs()),
            candidates: vec![false; model.modes()[roles.user].size],
        })
    }

    pub(super) fn add(&mut self, test: &Entries) {
        for (&user, &value) in test.cells.indices[self.roles.user].iter().zip(&test.values) {
            self.candidates[user as usize] |= value >= self.relevant;
        }
    }

    /// `None` if no user has a relevant item that is new to them.
    pub(super) fn score(
        self,
        dataset: &Dataset,
        test: &EntryReader,
        seed: u64,
        progress: &dyn Progress,
    ) -> Result<Option<RankingScores>> {
        let (users, sampled) = self.sample(seed);
        if users.is_empty() {
            return Ok(None);
        }
        progress.begin("ranking", None);
        let train = dataset.entries(Part::Train)?;
        let (seen, wanted) = rayon::join(
            || self.roles.lists(&users, &train, f64::NEG_INFINITY),
            || self.roles.lists(&users, test, self.relevant),
        );
        let (seen, wanted): (Vec<List>, Vec<Vec<u32>>) = (seen?.into_iter().zip(wanted?))
            .filter_map(|(seen, List { mut items, .. })| {
                items.retain(|item| seen.items.binary_search(item).is_err());
                (!items.is_empty()).then_some((seen, items))
            })
            .unzip();

        let k = self.options.top.get();
        let latest: Vec<u32> = self.model.modes().iter().map(|mode| mode.size as u32 - 1).collect();
        let (item, counts) = (self.roles.item, &self.model.counts[self.roles.item]);
        let items = self.model.with_counts(item, self.model.enough_to_list(item)..=u32::MAX);
        let by_model = self.model.lister(self.roles, &latest, &items)(&seen, k);
        let by_popularity: Vec<_> =
            seen.par_iter().map(|seen| Top::of(counts.iter().map(|&count| count.into()), &seen.items, k)).collect();
        Ok((!seen.is_empty()).then(|| RankingScores {
            k,
            relevant: self.stated,
            users: seen.len(),
            sampled,
            model: list_scores(&by_model, &wanted, k, counts.len()),
            popularity: list_scores(&by_popularity, &wanted, k, counts.len()),
        }))
    }

    /// The users to score, and whether they are fewer than the candidates.
    fn sample(&self, seed: u64) -> (Vec<u32>, bool) {
        let mut users: Vec<u32> = (0..).zip(&self.candidates).filter_map(|(user, has)| has.then_some(user)).collect();
        let (key, most) = (Key::new(seed, "ranked users"), self.options.ranking_users);
        let sampled = users.len() > most;
        if sampled {
            users.select_nth_unstable_by_key(most, |&user| (key.child(user.into()).uniform().to_bits(), user));
            users.truncate(most);
            users.sort_unstable();
        }
        (users, sampled)
    }
}

/// The means over users of recall = hits / |wanted| and of NDCG, and the share of all `items` that is in some list.
fn list_scores(lists: &[Vec<Scored>], wanted: &[Vec<u32>], k: usize, items: usize) -> ListScores {
    let (mut recalls, mut ndcgs, mut listed) = (0.0, 0.0, vec![false; items]);
    for (list, wanted) in lists.iter().zip(wanted) {
        let hits = list.iter().filter(|(item, _)| wanted.binary_search(item).is_ok()).count();
        recalls += hits as f64 / wanted.len() as f64;
        ndcgs += ndcg(list, wanted, k);
        list.iter().for_each(|&(item, _)| listed[item as usize] = true);
    }
    let coverage = listed.iter().filter(|&&listed| listed).count() as f64 / items as f64;
    ListScores { recall: recalls / lists.len() as f64, ndcg: ndcgs / lists.len() as f64, coverage: Some(coverage) }
}
