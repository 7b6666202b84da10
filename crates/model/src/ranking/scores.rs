//! A ranking model's scores: in given cells, and as lists.
//!
//! The filter is symmetric, so scores come either from filtering users' rows, or from filtering one unit row
//! for each item and multiplying the users' rows by the result. Neither holds more than a few columns of
//! items × items at a time.

use std::borrow::Cow;

use rayon::prelude::*;

use super::model::RankingModel;
use super::placed::PlacedItems;
use super::readout::Query;
use crate::List;
use tcsi_tensor::{Cells, Entry, LANES, NO_INDEX, Panel, Scored, Sparse, Top};

/// Under this many multiplications, lists are always made user by user. The two ways round differently, and
/// the faster one would save only seconds.
const LARGE_JOB: f64 = 1e11;

/// The most new users whose rows are held at once, if there is a choice.
const MOST_HELD: usize = 10_000;

/// The value of each item in a block of rows, a lane for each.
struct ItemValues<'a> {
    filtered: Panel,
    placed: Option<(&'a PlacedItems, Panel)>,
}

impl ItemValues<'_> {
    fn of(&self, item: u32) -> &[f32] {
        let placed = self.placed.as_ref().and_then(|(placed, values)| Some(values.row(placed.position(item)?)));
        placed.unwrap_or_else(|| self.filtered.row(item as usize))
    }
}

impl RankingModel {
    /// The score of each of `cells`. An unknown item has 0, and an unknown user the items' popularity.
    pub(super) fn scores(&self, cells: &Cells) -> Vec<f64> {
        let (users, items) = (&cells.indices[self.summary.user], &cells.indices[self.summary.item]);
        let mut known: Vec<usize> = (0..cells.len()).filter(|&k| items[k] != NO_INDEX).collect();
        known.sort_by_key(|&k| users[k]);
        let by_user: Vec<&[usize]> = known.chunk_by(|&a, &b| users[a] == users[b]).collect();
        let score_block = |block: &[&[usize]]| {
            let rows = self.rows(block.iter().map(|own| users[own[0]]));
            let (values, mut scores) = (self.item_values(&rows), Vec::new());
            for (lane, (own, row)) in block.iter().zip(&rows).enumerate() {
                let (prior, items) = (self.readout.prior_of(row), own.iter().map(|&k| items[k]));
                scores.extend(items.map(|item| self.readout.score(item as usize, values.of(item)[lane], prior)));
            }
            scores
        };
        let mut scores = vec![0.0; cells.len()];
        known.iter().zip(in_waves(&by_user, score_block)).for_each(|(&k, score)| scores[k] = score.into());
        scores
    }

    /// For each user of `seen`, the `length` best of `items`, which are in order.
    pub(super) fn top(&self, seen: &[List], items: &[u32], length: usize) -> Vec<Vec<Scored>> {
        let matrix = self.filter.matrix();
        let of_one_row = matrix.len() + matrix.columns() * self.gains.leading.len();
        let is_large = seen.len() > 2 * items.len() && seen.len() as f64 * of_one_row as f64 > LARGE_JOB;
        // Item by item, every row is held at once, and those of new users are long.
        let new_users = self.placed_users.as_ref().map_or(0, |placed| placed.mixture.indices.len());
        if is_large && new_users <= MOST_HELD {
            self.top_by_item(seen, items, length)
        } else {
            self.top_by_user(seen, items, length)
        }
    }

    fn top_by_user(&self, seen: &[List], items: &[u32], length: usize) -> Vec<Vec<Scored>> {
        in_waves(seen, |block| {
            let rows = self.rows(block.iter().map(|list| list.user));
            let queries: Vec<_> = rows.iter().zip(block).map(|(row, list)| Query { row, seen: &list.items }).collect();
            let values = self.item_values(&rows);
            self.readout.lists(items.iter().map(|&item| (item, values.of(item))), &queries, length)
        })
    }

    fn top_by_item(&self, seen: &[List], items: &[u32], length: usize) -> Vec<Vec<Scored>> {
        let (rows, priors) = self.rows_and_priors(seen.iter().map(|list| list.user));
        let mut tops: Vec<Top> = seen.iter().map(|_| Top::new(length)).collect();
        for wave in items.chunks(LANES * rayon::current_num_threads()) {
            let columns: Vec<Panel> = wave.par_chunks(LANES).map(|block| self.columns(block)).collect();
            for (block, columns) in wave.chunks(LANES).zip(columns) {
                let filtered = rows.times(&columns);
                tops.par_iter_mut().zip(seen).enumerate().for_each(|(k, (top, seen))| {
                    for (&item, &value) in block.iter().zip(filtered.row(k)) {
                        top.offer(item, self.readout.score(item as usize, value, priors[k]).into(), &seen.items);
                    }
                });
            }
        }
        tops.into_par_iter().map(Top::finish).collect()
    }

    /// For each item and the users who have seen it, the `length` of `users` who give it the highest scores.
    pub(super) fn audiences(&self, items: &[List], users: &[u32], length: usize) -> Vec<Vec<Scored>> {
        let (rows, priors) = self.rows_and_priors(users.iter().copied());
        in_waves(items, |block| {
            let indices: Vec<u32> = block.iter().map(|list| list.user).collect();
            let filtered = rows.times(&self.columns(&indices));
            let audience = |(lane, &List { user: item, items: ref seen }): (usize, &List)| {
                let mut top = Top::new(length);
                for (k, &user) in users.iter().enumerate().filter(|_| item != NO_INDEX) {
                    top.offer(user, self.readout.score(item as usize, filtered.row(k)[lane], priors[k]).into(), seen);
                }
                top.finish()
            };
            block.iter().enumerate().map(audience).collect()
        })
    }

    /// For at most [`LANES`] items, the columns by which rows are multiplied to give their values.
    fn columns(&self, items: &[u32]) -> Panel {
        let mixed: Vec<_> = items.iter().map(|&item| self.placed_items.as_ref()?.column(item)).collect();
        let mut rows = Sparse::with_capacity(self.filter.matrix().columns(), LANES);
        for (&column, mixed) in items.iter().zip(&mixed) {
            match mixed {
                Some(entries) => rows.push_row(entries.iter().copied()),
                None => rows.push_row((column != NO_INDEX).then_some(Entry { column, value: 1.0 })),
            }
        }
        let mut columns = self.filter.apply(&rows, &self.gains);
        for (lane, entries) in mixed.iter().enumerate() {
            entries.iter().flatten().for_each(|entry| columns.row_mut(entry.column as usize)[lane] += entry.value);
        }
        columns
    }

    fn item_values(&self, rows: &[Cow<'_, [Entry]>]) -> ItemValues<'_> {
        let rows = self.saturated(rows);
        let filtered = self.filter.apply(&rows, &self.gains);
        let placed = self.placed_items.as_ref().map(|placed| (placed, placed.values(&rows, filtered.clone())));
        ItemValues { filtered, placed }
    }

    fn rows(&self, users: impl Iterator<Item = u32>) -> Vec<Cow<'_, [Entry]>> {
        users.map(|user| self.row(user)).collect()
    }

    /// The saturated rows of `users`, and the weight of popularity for each.
    fn rows_and_priors(&self, users: impl Iterator<Item = u32>) -> (Sparse, Vec<f32>) {
        let rows = self.rows(users);
        (self.saturated(&rows), rows.iter().map(|row| self.readout.prior_of(row)).collect())
    }

    fn saturated(&self, rows: &[Cow<'_, [Entry]>]) -> Sparse {
        let rows: Vec<&[Entry]> = rows.iter().map(AsRef::as_ref).collect();
        self.filter.saturated(&rows, &self.gains, self.summary.saturation)
    }
}

/// `work` on each block of [`LANES`] tasks, joined in order. Only a block for each thread is begun at a time: a
/// thread that waits within one would otherwise take up another, and hold the memory of both.
pub fn in_waves<T: Sync, R: Send>(tasks: &[T], work: impl Fn(&[T]) -> Vec<R> + Sync) -> Vec<R> {
    let waves = tasks.chunks(LANES * rayon::current_num_threads());
    waves.flat_map(|wave| wave.par_chunks(LANES).flat_map_iter(&work).collect::<Vec<R>>()).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Feedback, Mixture, RankingSummary, Readout, Weighting};
    use tcsi_tensor::{Filter, Key};

    #[test]
    fn lists_made_item_by_item_are_those_made_user_by_user() {
        let (key, mut matrix) = (Key::new(0, "entries"), Sparse::with_capacity(150, 0));
        for user in 0..400 {
            let entry = |column: u32| Entry { column, value: key.child(user).child(column.into()).uniform() as f32 };
            matrix.push_row((0..149).map(entry).filter(|entry| entry.value > 0.9 && user > 0));
        }
        let filter = Filter::of(matrix, 20, key);
        let feedback = Feedback { ratings: false, range: [1.0; 2], mean: 1.0 };
        let weighting = Weighting { feedback, value_power: 0.0, half_life: 0.0, user_damping: 0.0 };
        let summary = RankingSummary {
            user: 0,
            item: 1,
            relevant: 1.0,
            weighting,
            cutoff: 90.0,
            tail: 1.0,
            saturation: 1.0,
            prior: 0.1,
        };
        let varied = || (0..150).map(|item| 1.0 + item as f32 / 150.0).collect();
        let mut model = RankingModel::new(summary, filter, varied(), Readout::new(varied(), varied(), 0.1));
        // Item 149 is the dataset's, and item 150 is not.
        let weights = Sparse::new([2, 151], [(0, 7, 1.5), (1, 8, 0.9), (1, 9, 0.8)].into_iter(), f32::max);
        let trust: Vec<f64> = (0..151).map(|item| f64::from(item < 149)).collect();
        model.place_items(Mixture { weights, ..Mixture::averaging(vec![149, 150], &trust) }.into());

        let queries: Vec<List> = (0..400).map(|user| List { user, items: vec![3, 70] }).collect();
        let items: Vec<u32> = (1..151).collect();
        let by_item = model.top_by_item(&queries, &items, 6).concat();
        assert_eq!(by_item.len(), 2400);
        assert!([149, 150].iter().all(|new| by_item.iter().any(|(item, _)| item == new)));
        for (by_user, by_item) in model.top_by_user(&queries, &items, 6).concat().into_iter().zip(by_item) {
            assert!(by_user.0 == by_item.0 && (by_user.1 - by_item.1).abs() < 1e-5, "{by_user:?}, {by_item:?}");
        }
    }
}
