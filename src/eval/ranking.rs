//! Recall and NDCG of the lists that `recommend` gives, beside lists of the most popular items.

use std::num::NonZeroUsize;

use rayon::prelude::*;

use super::accuracy::finite;
use super::metrics::{ListScores, Ranking};
use crate::artifact::{Axis, Dataset, EntryReader, Model, Part};
use crate::artifact::{List, Ranker, Roles, best};
use crate::error::Result;
use crate::progress::Progress;
use crate::random::Key;
use crate::tensor::Entries;

#[derive(Debug, Clone, clap::Args, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
pub(super) struct RankingOptions {
    /// The length of the lists that recall and NDCG score
    #[arg(long, value_name = "K", default_value = "10")]
    top: NonZeroUsize,
    /// The least value that makes a held-out item relevant [default: the training mean]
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
    relevant: f64,
    /// Whether each user has a relevant test entry.
    candidates: Vec<bool>,
}

impl<'a> RankingTest<'a> {
    /// `None` unless the modes, apart from time, are two of labels: users, then items.
    pub(super) fn new(options: &'a RankingOptions, model: &'a Model) -> Option<Self> {
        let modes = model.modes();
        let [user, item] = (0..modes.len()).filter(|&mode| !modes[mode].is_time()).collect::<Vec<_>>()[..] else {
            return None;
        };
        // Rounding can lift the mean of equal values, such as clicks, above every one of them.
        let mean = model.summary.mean - 1e-9 * model.summary.mean.abs();
        (options.ranking_users > 0 && [user, item].iter().all(|&mode| modes[mode].axis == Axis::Labels)).then(|| Self {
            options,
            model,
            roles: Roles { user, item },
            relevant: options.relevant.unwrap_or(mean),
            candidates: vec![false; modes[user].size],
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
    ) -> Result<Option<Ranking>> {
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
        let by_model = Ranker::new(self.model, self.roles, &latest, 0).top(&seen, k);
        let counts: Vec<f64> = self.model.counts[self.roles.item].iter().map(|&count| count.into()).collect();
        let by_popularity: Vec<_> = seen.par_iter().map(|seen| best(&mut counts.clone(), &seen.items, k)).collect();
        Ok((!seen.is_empty()).then(|| Ranking {
            k,
            relevant: self.options.relevant.unwrap_or(self.model.summary.mean),
            users: seen.len(),
            sampled,
            model: list_scores(&by_model, &wanted, k),
            popularity: list_scores(&by_popularity, &wanted, k),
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

/// The means over users of recall = hits / |wanted|, and of NDCG = Σ over hits of 1 / log₂(1 + rank),
/// divided by that sum for a perfect list of length `k`.
fn list_scores(lists: &[Vec<u32>], wanted: &[Vec<u32>], k: usize) -> ListScores {
    let gain = |position: usize| 1.0 / (position as f64 + 2.0).log2();
    let (mut recall, mut ndcg) = (0.0, 0.0);
    for (list, wanted) in lists.iter().zip(wanted) {
        let hits = (0..list.len()).filter(|&position| wanted.binary_search(&list[position]).is_ok());
        recall += hits.clone().count() as f64 / wanted.len() as f64;
        ndcg += hits.map(gain).sum::<f64>() / (0..k.min(wanted.len())).map(gain).sum::<f64>();
    }
    ListScores { recall: recall / lists.len() as f64, ndcg: ndcg / lists.len() as f64 }
}
