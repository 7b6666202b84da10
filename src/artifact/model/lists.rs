//! Each user's best items, found by contracting the model rather than predicting cell by cell.

use std::ops::RangeInclusive;

use rayon::prelude::*;

use super::ranking::{Query, RankingModel};
use super::roles::{List, Roles};
use crate::artifact::Model;
use crate::tensor::{Cells, Matrix, NO_INDEX, Scored, Top};

/// The users whose scores come from one matrix product.
const BLOCK: usize = 16;

/// What a model says of an id with fewer training entries than this is mostly a guess.
const ENOUGH_ENTRIES: u64 = 5;

impl Model {
    /// The training entries that an id of `mode` should have to be listed. Where most have few, it is their mean.
    pub(crate) fn enough_entries(&self, mode: usize) -> u32 {
        let counts = || self.counts[mode].iter().map(|&count| u64::from(count)).filter(|&count| count > 0);
        ENOUGH_ENTRIES.min(counts().sum::<u64>() / counts().count().max(1) as u64) as u32
    }

    /// The same for recommendations. A ranking model's scores already fall with the evidence.
    pub(crate) fn enough_to_list(&self, mode: usize) -> u32 {
        if self.ranking.is_some() { 0 } else { self.enough_entries(mode) }
    }

    /// The indices of `mode` whose number of training entries lies in `range`.
    pub(crate) fn with_counts(&self, mode: usize, range: RangeInclusive<u32>) -> Vec<u32> {
        (0..).zip(&self.counts[mode]).filter_map(|(index, count)| range.contains(count).then_some(index)).collect()
    }
}

/// Lists some of the items, for any model.
pub(crate) struct Ranker<'a> {
    items: &'a [u32],
    way: Way<'a>,
}

enum Way<'a> {
    Ranking(&'a RankingModel),
    /// A ranking model's users, for its items.
    Audiences(&'a RankingModel),
    Contracted(Contracted<'a>),
    /// A grid, whose cells are looked up: the roles, and the indices of the other modes.
    Cells(&'a Model, Roles, &'a [u32]),
}

/// Scores items by their prediction before it is clipped to the rating scale, which would tie the best.
struct Contracted<'a> {
    model: &'a Model,
    user_mode: usize,
    context: Vec<u32>,
    /// The Tucker part with every other mode contracted: a column for each item.
    items: Matrix,
    /// Each item's offsets. An effect of the pair (user, item) exists only for seen items, so it changes no list.
    offsets: Vec<f64>,
    /// Each item's prediction for an unknown user.
    fallback: Vec<f64>,
    /// Each item's centre and spread, if items have units of their own. Any other transform keeps their order.
    units: Vec<(f64, f64)>,
}

impl<'a> Ranker<'a> {
    /// `context` has an index for each mode, of which the user's and the item's are not read. Only `items`,
    /// which are in order, are listed.
    pub(crate) fn new(model: &'a Model, roles: Roles, context: &'a [u32], items: &'a [u32]) -> Self {
        let way = match &model.ranking {
            Some(ranking) if ranking.roles() == roles => Way::Ranking(ranking),
            Some(ranking) => Way::Audiences(ranking),
            None if model.grid.is_some() => Way::Cells(model, roles, context),
            None => Way::Contracted(Contracted::new(model, roles, context, items)),
        };
        Self { items, way }
    }

    /// For each user of `seen`, the `length` best items that are not in that list. Only a ranking model's scores
    /// mean more than their order.
    pub(crate) fn top(&self, seen: &[List], length: usize) -> Vec<Vec<Scored>> {
        match &self.way {
            Way::Ranking(ranking) => {
                let queries: Vec<Query<'_>> =
                    seen.iter().map(|list| Query { row: ranking.row(list.user), seen: &list.items }).collect();
                ranking.top(&queries, self.items, length)
            }
            Way::Audiences(ranking) => ranking.audiences(
                &seen.iter().map(|list| (list.user, &list.items[..])).collect::<Vec<_>>(),
                self.items,
                length,
            ),
            &Way::Cells(model, roles, context) => {
                let values = |list: &List| model.predict(&cells_of(list.user, roles, context, self.items)).values;
                seen.par_iter().map(|list| self.best(&values(list), list, length)).collect()
            }
            Way::Contracted(contracted) => {
                let top_of_block = |block: &[List]| {
                    let scores = contracted.scores(block);
                    block.iter().enumerate().map(|(k, list)| self.best(scores.row(k), list, length)).collect::<Vec<_>>()
                };
                seen.par_chunks(BLOCK).flat_map_iter(top_of_block).collect()
            }
        }
    }

    fn best(&self, scores: &[f64], seen: &List, length: usize) -> Vec<Scored> {
        let mut top = Top::new(length);
        self.items.iter().zip(scores).for_each(|(&item, &score)| top.offer(item, score, &seen.items));
        top.finish()
    }
}

impl<'a> Contracted<'a> {
    fn new(model: &'a Model, roles: Roles, context: &[u32], items: &[u32]) -> Self {
        let (factors, mut core) = (&model.tucker.factors, model.tucker.core.clone());
        for mode in (0..factors.len()).filter(|&mode| !roles.has(mode)) {
            core = core.mode_product(mode, &factors[mode].select_rows(&[context[mode]]));
        }
        let cells = cells_of(NO_INDEX, roles, context, items);
        let [offsets, fallback] = [&model.offsets, &model.baseline].map(|offsets| offsets.at(&cells));
        let scales = model.summary.transform.scales.iter().filter(|scales| scales.mode == roles.item);
        let units = scales
            .flat_map(|scales| items.iter().map(|&item| (scales.centres[item as usize], scales.spreads[item as usize])))
            .collect();
        let items = match items {
            [] => Matrix::zeros(factors[roles.user].columns(), 0),
            _ => core.mode_product(roles.item, &factors[roles.item].select_rows(items)).fibers(roles.item),
        };
        Self {
            model,
            user_mode: roles.user,
            context: cells_of(NO_INDEX, roles, context, &[NO_INDEX]).cell(0).collect(),
            items,
            offsets,
            fallback,
            units,
        }
    }

    /// A row for each user of `block`.
    fn scores(&self, block: &[List]) -> Matrix {
        let users = &self.model.tucker.factors[self.user_mode];
        let rows = Matrix::from_fn(block.len(), users.columns(), |k, column| match block[k].user {
            NO_INDEX => 0.0,
            user => users[(user as usize, column)],
        });
        let offsets = block.iter().map(|list| if list.user == NO_INDEX { &self.fallback } else { &self.offsets });
        let offsets = offsets.map(Vec::as_slice).collect::<Vec<_>>().concat();
        let mut scores = Matrix::new(block.len(), self.items.columns(), offsets);
        scores.add_products(&[(&rows, &self.items)]);
        for (k, list) in block.iter().enumerate().filter(|_| !self.units.is_empty()) {
            let own = self.own_offset(list.user);
            scores
                .row_mut(k)
                .iter_mut()
                .zip(&self.units)
                .for_each(|(score, (centre, spread))| *score = centre + spread * (*score + own));
        }
        scores
    }

    /// What the offsets of `user` add to every item.
    fn own_offset(&self, user: u32) -> f64 {
        let mut cells = Cells { indices: self.context.iter().map(|&index| vec![index; 2]).collect() };
        cells.indices[self.user_mode] = vec![user, NO_INDEX];
        let offsets = self.model.offsets.at(&cells);
        offsets[0] - offsets[1]
    }
}

/// The cell of `user` with each of `items`.
fn cells_of(user: u32, roles: Roles, context: &[u32], items: &[u32]) -> Cells {
    let mut cells = Cells { indices: context.iter().map(|&index| vec![index; items.len()]).collect() };
    cells.indices[roles.user].fill(user);
    cells.indices[roles.item] = items.to_vec();
    cells
}
