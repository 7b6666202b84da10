//! Recall, NDCG and coverage of the lists that `recommend` gives, beside lists of the most popular items.

use std::num::NonZeroUsize;

use foldhash::HashSet;
use rayon::prelude::*;

use super::accuracy::finite;
use super::metrics::{ListScores, NewListScores, RankingScores};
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
        let (seen, wanted) = self.seen_and_wanted(&users, dataset, test, |_| true)?;
        let (k, counts) = (self.options.top.get(), &self.model.counts[self.roles.item]);
        let by_popularity: Vec<_> =
            seen.par_iter().map(|seen| Top::of(counts.iter().map(|&count| count.into()), &seen.items, k)).collect();
        Ok((!seen.is_empty()).then(|| RankingScores {
            k,
            relevant: self.stated,
            users: seen.len(),
            sampled,
            model: list_scores(&self.lists(self.model, &self.usual_items(), &seen), &wanted, k, counts.len()),
            popularity: list_scores(&by_popularity, &wanted, k, counts.len()),
        }))
    }

    /// The same for the new `ids` of `mode`, of whose test entries alone this has been told. New items are ranked among
    /// themselves. The model `without` features cannot tell them apart, so its lists of them are drawn at random.
    pub(super) fn score_new(
        self,
        dataset: &Dataset,
        test: &EntryReader,
        (mode, ids): (usize, &[u32]),
        without: &Model,
        seed: u64,
    ) -> Result<Option<NewListScores>> {
        let (users, are_items, k) = (self.sample(seed).0, mode == self.roles.item, self.options.top.get());
        if users.is_empty() || !self.roles.has(mode) {
            return Ok(None);
        }
        let items = if are_items { ids.to_vec() } else { self.usual_items() };
        let (seen, wanted) =
            self.seen_and_wanted(&users, dataset, test, |item| !are_items || ids.binary_search(&item).is_ok())?;
        let at_random = |list: &List| {
            let (key, mut top) = (Key::new(seed, "tied items").child(list.user.into()), Top::new(k));
            items.iter().for_each(|&item| top.offer(item, key.child(item.into()).uniform(), &[]));
            top.finish()
        };
        let plain =
            if are_items { seen.par_iter().map(at_random).collect() } else { self.lists(without, &items, &seen) };
        let [model, without_features] =
            [self.lists(self.model, &items, &seen), plain].map(|lists| list_scores(&lists, &wanted, k, items.len()));
        Ok((!seen.is_empty()).then_some(NewListScores { k, users: seen.len(), model, without_features }))
    }

    /// For those of `users` who have a relevant test item that is new to them and `counts`: their training items, and those.
    fn seen_and_wanted(
        &self,
        users: &[u32],
        dataset: &Dataset,
        test: &EntryReader,
        counts: impl Fn(u32) -> bool,
    ) -> Result<(Vec<List>, Vec<Vec<u32>>)> {
        let train = dataset.entries(Part::Train)?;
        let (seen, wanted) = rayon::join(
            || self.roles.lists(users, &train, f64::NEG_INFINITY),
            || self.roles.lists(users, test, self.relevant),
        );
        let with_unseen = |(seen, List { mut items, .. }): (List, List)| {
            items.retain(|&item| counts(item) && seen.items.binary_search(&item).is_err());
            (!items.is_empty()).then_some((seen, items))
        };
        Ok(seen?.into_iter().zip(wanted?).filter_map(with_unseen).unzip())
    }

    /// The items that `recommend` lists.
    fn usual_items(&self) -> Vec<u32> {
        self.model.trusted(self.roles.item, self.model.enough_to_list(self.roles.item))
    }

    fn lists(&self, model: &Model, items: &[u32], seen: &[List]) -> Vec<Vec<Scored>> {
        let latest: Vec<u32> = model.modes().iter().map(|mode| mode.size as u32 - 1).collect();
        model.lister(self.roles, &latest, items)(seen, self.options.top.get())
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
    let (mut recalls, mut ndcgs, mut listed) = (0.0, 0.0, HashSet::default());
    for (list, wanted) in lists.iter().zip(wanted) {
        let hits = list.iter().filter(|(item, _)| wanted.binary_search(item).is_ok()).count();
        recalls += hits as f64 / wanted.len() as f64;
        ndcgs += ndcg(list, wanted, k);
        listed.extend(list.iter().map(|&(item, _)| item));
    }
    let coverage = listed.len() as f64 / items.max(1) as f64;
    ListScores { recall: recalls / lists.len() as f64, ndcg: ndcgs / lists.len() as f64, coverage: Some(coverage) }
}
