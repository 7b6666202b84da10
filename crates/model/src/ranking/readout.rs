//! From filtered rows to scores and lists.

use std::array;

use tcsi_tensor::{Entry, LANES, Scored, Top};

/// The lanes whose scores are held against their lists' bars in one step.
const GROUP: usize = 16;

/// Popularity's weight is never less, so that it orders the items of which a user's entries say nothing.
const LEAST_PRIOR: f32 = 1e-6;

/// An item's score is its filtered value times its scale, plus the prior times its popularity.
#[derive(Debug, Clone)]
pub struct Readout {
    pub scales: Vec<f32>,
    pub popularity: Vec<f32>,
    pub prior: f32,
    /// The columns of a row that are items. New items have none.
    columns: usize,
}

/// A user to list items for.
#[derive(Debug, Clone, Copy)]
pub struct Query<'a> {
    /// The items' entries, then the user's features.
    pub row: &'a [Entry],
    /// The items to leave out, in order.
    pub seen: &'a [u32],
}

impl Readout {
    pub fn new(scales: Vec<f32>, popularity: Vec<f32>, prior: f32) -> Self {
        Self { columns: scales.len(), scales, popularity, prior }
    }

    /// The weight of popularity for a user with this `row`. One with no entry has little else to go by.
    pub(super) fn prior_of(&self, row: &[Entry]) -> f32 {
        let has_entries = row.first().is_some_and(|entry| (entry.column as usize) < self.columns);
        if has_entries { self.prior.max(LEAST_PRIOR) } else { self.prior.max(1.0) }
    }

    #[inline]
    pub(super) fn score(&self, item: usize, filtered: f32, prior: f32) -> f32 {
        filtered * self.scales[item] + prior * self.popularity[item]
    }

    /// The `length` best items for each of `queries`. Each item comes with its filtered value for each of them.
    pub fn lists<'a>(
        &self,
        items: impl Iterator<Item = (u32, &'a [f32])>,
        queries: &[Query<'_>],
        length: usize,
    ) -> Vec<Vec<Scored>> {
        let mut tops: Vec<Top> = queries.iter().map(|_| Top::new(length)).collect();
        let priors: [f32; LANES] =
            array::from_fn(|lane| queries.get(lane).map_or(0.0, |query| self.prior_of(query.row)));
        let mut bars: [f32; LANES] =
            array::from_fn(|lane| tops.get(lane).map_or(f32::INFINITY, |top| top.bar() as f32));
        for (item, filtered) in items {
            for (group, values) in filtered.as_chunks::<GROUP>().0.iter().enumerate() {
                let (first, mut scores, mut enters) = (group * GROUP, [0.0; GROUP], false);
                let (group_priors, group_bars) =
                    (&priors.as_chunks::<GROUP>().0[group], &bars.as_chunks::<GROUP>().0[group]);
                for k in 0..GROUP {
                    scores[k] = self.score(item as usize, values[k], group_priors[k]);
                    enters |= scores[k] > group_bars[k];
                }
                if enters {
                    for (lane, score) in (first..queries.len()).zip(scores) {
                        tops[lane].offer(item, score.into(), queries[lane].seen);
                        bars[lane] = tops[lane].bar() as f32;
                    }
                }
            }
        }
        tops.into_iter().map(Top::finish).collect()
    }
}
