//! Each user's best items, found by contracting the model rather than predicting cell by cell.
//!
//! "User" and "item" are roles, which any two modes can take.

use rayon::prelude::*;

use crate::artifact::{EntryReader, Model};
use crate::error::Result;
use crate::tensor::{Cells, Matrix, NO_INDEX};

/// The users whose scores come from one matrix product.
const BLOCK: usize = 16;

/// The mode for whose ids lists are made, and the mode whose ids they list.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Roles {
    pub(crate) user: usize,
    pub(crate) item: usize,
}

/// A user, `NO_INDEX` if unknown, and some items.
#[derive(Debug, Clone)]
pub(crate) struct List {
    pub(crate) user: u32,
    pub(crate) items: Vec<u32>,
}

impl Roles {
    /// The distinct items that each of `users` has among `entries` with a value of `least` or more, in order.
    pub(crate) fn lists(self, users: &[u32], entries: &EntryReader, least: f64) -> Result<Vec<List>> {
        let mut lists: Vec<List> = users.iter().map(|&user| List { user, items: Vec::new() }).collect();
        let known = || users.iter().zip(0..).filter(|(user, _)| **user != NO_INDEX);
        let mut positions = vec![NO_INDEX; known().map(|(&user, _)| user as usize + 1).max().unwrap_or(0)];
        known().for_each(|(&user, position)| positions[user as usize] = position);
        for batch in entries.batches() {
            let batch = batch?;
            let pairs = batch.cells.indices[self.user].iter().zip(&batch.cells.indices[self.item]);
            for ((&user, &item), &value) in pairs.zip(&batch.values) {
                let list = positions.get(user as usize).and_then(|&position| lists.get_mut(position as usize));
                if let Some(list) = list.filter(|_| value >= least) {
                    list.items.push(item);
                }
            }
        }
        lists.par_iter_mut().for_each(|list| {
            list.items.sort_unstable();
            list.items.dedup();
        });
        Ok(lists)
    }
}

/// Ranks items by their prediction before it is clipped to the rating scale, which would tie the best.
pub(crate) struct Ranker<'a> {
    users: &'a Matrix,
    /// The Tucker part with every other mode contracted: a column for each item.
    items: Matrix,
    /// Each item's offsets. The user's own add the same to every item, and an effect of the pair
    /// (user, item) exists only for seen items, so neither can change a list.
    offsets: Vec<f64>,
    /// Each item's prediction for an unknown user.
    fallback: Vec<f64>,
}

impl<'a> Ranker<'a> {
    /// `context` has an index for each mode, of which the user's and the item's are not read. Only
    /// items with `min_count` training entries or more are listed.
    pub(crate) fn new(model: &'a Model, roles: Roles, context: &[u32], min_count: u32) -> Self {
        let (factors, counts) = (&model.tucker.factors, &model.counts[roles.item]);
        let mut core = model.tucker.core.clone();
        let mut cells = Cells { indices: context.iter().map(|&index| vec![index; counts.len()]).collect() };
        cells.indices[roles.user].fill(NO_INDEX);
        cells.indices[roles.item] = (0..counts.len() as u32).collect();
        for mode in (0..factors.len()).filter(|&mode| mode != roles.user && mode != roles.item) {
            let row = factors[mode].row(context[mode] as usize);
            core = core.mode_product(mode, &Matrix::new(1, row.len(), row.to_vec()));
        }
        let [offsets, fallback] = [&model.offsets, &model.baseline].map(|offsets| {
            let scores = offsets.at(&cells).into_iter().zip(counts);
            scores.map(|(score, &count)| if count < min_count { f64::NEG_INFINITY } else { score }).collect()
        });
        let items = core.mode_product(roles.item, &factors[roles.item]).fibers(roles.item);
        Self { users: &factors[roles.user], items, offsets, fallback }
    }

    /// For each user of `seen`, the `length` best items that are not in that list.
    pub(crate) fn top(&self, seen: &[List], length: usize) -> Vec<Vec<u32>> {
        let top_of_block = |block: &[List]| {
            let rows = Matrix::from_fn(block.len(), self.users.columns(), |k, column| match block[k].user {
                NO_INDEX => 0.0,
                user => self.users[(user as usize, column)],
            });
            let offsets = block.iter().map(|list| if list.user == NO_INDEX { &self.fallback } else { &self.offsets });
            let offsets = offsets.map(Vec::as_slice).collect::<Vec<_>>().concat();
            let mut scores = Matrix::new(block.len(), self.items.columns(), offsets);
            scores.add_products(&[(&rows, &self.items)]);
            block.iter().enumerate().map(|(k, list)| best(scores.row_mut(k), &list.items, length)).collect::<Vec<_>>()
        };
        seen.par_chunks(BLOCK).flat_map_iter(top_of_block).collect()
    }
}

/// The positions of the `length` highest `scores` outside `seen`, best first. A tie goes to the
/// earlier one, and −∞ is never listed.
pub(crate) fn best(scores: &mut [f64], seen: &[u32], length: usize) -> Vec<u32> {
    seen.iter().for_each(|&item| scores[item as usize] = f64::NEG_INFINITY);
    let keep_best = |items: &mut Vec<u32>| {
        items.sort_by(|&a, &b| scores[b as usize].total_cmp(&scores[a as usize]));
        items.truncate(length);
    };
    let (mut items, mut to_beat) = (Vec::new(), f64::NEG_INFINITY);
    for (item, &score) in scores.iter().enumerate() {
        if score > to_beat {
            items.push(item as u32);
            if items.len() / 2 == length {
                keep_best(&mut items);
                to_beat = scores[items[length - 1] as usize];
            }
        }
    }
    keep_best(&mut items);
    items
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Key;

    #[test]
    fn the_best_items_are_the_head_of_a_stable_sort() {
        for trial in 0..200 {
            let key = Key::new(trial, "scores");
            let mut scores: Vec<f64> = (0..trial).map(|item| (key.child(item).uniform() * 20.0).floor()).collect();
            let (seen, mut unseen): (Vec<u32>, Vec<u32>) = (0..trial as u32).partition(|item| item % 7 == 3);
            let length = 1 + trial as usize % 13;
            unseen.sort_by_key(|&item| -scores[item as usize] as i64);
            unseen.truncate(length);
            assert_eq!(best(&mut scores, &seen, length), unseen);
        }
    }
}
