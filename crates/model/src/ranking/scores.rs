//! A ranking model's scores: in given cells, and as lists.
//!
//! The filter is symmetric, so scores come either from filtering users' rows, or from filtering one unit row
//! for each item and multiplying the users' rows by the result. Neither holds more than a few columns of
//! items × items at a time.

use rayon::prelude::*;

use super::model::RankingModel;
use super::readout::Query;
use crate::List;
use tcsi_tensor::{Cells, Entry, LANES, NO_INDEX, Panel, Scored, Sparse, Top};

/// Under this many multiplications, lists are always made user by user. The two ways round differently, and
/// the faster one would save only seconds.
const LARGE_JOB: f64 = 1e11;

impl RankingModel {
    /// The score of each of `cells`. An unknown item has 0, and an unknown user the items' popularity.
    pub(super) fn scores(&self, cells: &Cells) -> Vec<f64> {
        let (users, items) = (&cells.indices[self.summary.user], &cells.indices[self.summary.item]);
        let mut known: Vec<usize> = (0..cells.len()).filter(|&k| items[k] != NO_INDEX).collect();
        known.sort_by_key(|&k| users[k]);
        let by_user: Vec<&[usize]> = known.chunk_by(|&a, &b| users[a] == users[b]).collect();
        let score_block = |block: &[&[usize]]| {
            let rows: Vec<&[Entry]> = block.iter().map(|own| self.row(users[own[0]])).collect();
            let (filtered, mut scores) =
                (self.filter.apply(&self.saturated(rows.iter().copied()), &self.gains), Vec::new());
            for (lane, (own, row)) in block.iter().zip(rows).enumerate() {
                let (prior, items) = (self.readout.prior_of(row), own.iter().map(|&k| items[k] as usize));
                scores.extend(items.map(|item| self.readout.score(item, filtered.row(item)[lane], prior)));
            }
            scores
        };
        let mut scores = vec![0.0; cells.len()];
        known.iter().zip(in_waves(&by_user, score_block)).for_each(|(&k, score)| scores[k] = score.into());
        scores
    }

    /// For each of `queries`, the `length` best of `items`, which are in order.
    pub(super) fn top(&self, queries: &[Query<'_>], items: &[u32], length: usize) -> Vec<Vec<Scored>> {
        let matrix = self.filter.matrix();
        let of_one_row = matrix.len() + matrix.columns() * self.gains.leading.len();
        if queries.len() > 2 * items.len() && queries.len() as f64 * of_one_row as f64 > LARGE_JOB {
            self.top_by_item(queries, items, length)
        } else {
            self.top_by_user(queries, items, length)
        }
    }

    fn top_by_user(&self, queries: &[Query<'_>], items: &[u32], length: usize) -> Vec<Vec<Scored>> {
        in_waves(queries, |block| {
            let filtered = self.filter.apply(&self.saturated(block.iter().map(|query| query.row)), &self.gains);
            self.readout.lists(items.iter().map(|&item| (item, filtered.row(item as usize))), block, length)
        })
    }

    fn top_by_item(&self, queries: &[Query<'_>], items: &[u32], length: usize) -> Vec<Vec<Scored>> {
        let rows = self.saturated(queries.iter().map(|query| query.row));
        let mut tops: Vec<Top> = queries.iter().map(|_| Top::new(length)).collect();
        for wave in items.chunks(LANES * rayon::current_num_threads()) {
            let columns: Vec<Panel> = wave.par_chunks(LANES).map(|block| self.columns(block)).collect();
            for (block, columns) in wave.chunks(LANES).zip(columns) {
                let filtered = rows.times(&columns);
                tops.par_iter_mut().zip(queries).enumerate().for_each(|(k, (top, query))| {
                    let prior = self.readout.prior_of(query.row);
                    for (&item, &value) in block.iter().zip(filtered.row(k)) {
                        top.offer(item, self.readout.score(item as usize, value, prior).into(), query.seen);
                    }
                });
            }
        }
        tops.into_par_iter().map(Top::finish).collect()
    }

    /// For each item and the users who have seen it, the `length` of `users` who give it the highest scores.
    pub(super) fn audiences(&self, items: &[List], users: &[u32], length: usize) -> Vec<Vec<Scored>> {
        let rows = self.saturated(users.iter().map(|&user| self.row(user)));
        in_waves(items, |block| {
            let indices: Vec<u32> = block.iter().map(|list| list.user).collect();
            let filtered = rows.times(&self.columns(&indices));
            let audience = |(lane, &List { user: item, items: ref seen }): (usize, &List)| {
                let mut top = Top::new(length);
                for (k, &user) in users.iter().enumerate().filter(|_| item != NO_INDEX) {
                    let (value, prior) = (filtered.row(k)[lane], self.readout.prior_of(self.row(user)));
                    top.offer(user, self.readout.score(item as usize, value, prior).into(), seen);
                }
                top.finish()
            };
            block.iter().enumerate().map(audience).collect()
        })
    }

    /// The filter's columns for at most [`LANES`] items.
    fn columns(&self, items: &[u32]) -> Panel {
        let mut units = Sparse::with_capacity(self.filter.matrix().columns(), LANES);
        items.iter().for_each(|&column| units.push_row((column != NO_INDEX).then_some(Entry { column, value: 1.0 })));
        self.filter.apply(&units, &self.gains)
    }

    fn saturated<'a>(&self, rows: impl Iterator<Item = &'a [Entry]>) -> Sparse {
        self.filter.saturated(&rows.collect::<Vec<_>>(), &self.gains, self.summary.saturation)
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
    use crate::{Feedback, RankingSummary, Readout, Weighting};
    use tcsi_tensor::{Filter, Key};

    #[test]
    fn lists_made_item_by_item_are_those_made_user_by_user() {
        let (key, mut matrix) = (Key::new(0, "entries"), Sparse::with_capacity(150, 0));
        for user in 0..400 {
            let entry = |column: u32| Entry { column, value: key.child(user).child(column.into()).uniform() as f32 };
            matrix.push_row((0..149).map(entry).filter(|entry| entry.value > 0.9 && user > 0));
        }
        let mut filter = Filter::of(matrix, 20, key);
        filter.place(vec![149], &filter.vectors().select_rows(&[7]));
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
        let model = RankingModel::new(
            summary,
            filter,
            varied(),
            Readout { scales: varied(), popularity: varied(), prior: 0.1 },
        );

        let queries: Vec<Query<'_>> = (0..400).map(|user| Query { row: model.row(user), seen: &[3, 70] }).collect();
        let items: Vec<u32> = (1..150).collect();
        let by_item = model.top_by_item(&queries, &items, 6).concat();
        assert_eq!(by_item.len(), 2400);
        for (by_user, by_item) in model.top_by_user(&queries, &items, 6).concat().into_iter().zip(by_item) {
            assert!(by_user.0 == by_item.0 && (by_user.1 - by_item.1).abs() < 1e-5, "{by_user:?}, {by_item:?}");
        }
    }
}
