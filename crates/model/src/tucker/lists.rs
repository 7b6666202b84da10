//! Each user's best items, found by contracting the model rather than predicting cell by cell.

use rayon::prelude::*;

use super::TuckerModel;
use crate::predictor::best;
use crate::{List, Roles, Transform};
use tcsi_tensor::{Cells, Matrix, NO_INDEX, Scored};

/// The users whose scores come from one matrix product.
const BLOCK: usize = 16;

/// Scores items by their prediction before it is clipped to the rating scale, which would tie the best.
pub(super) struct Contracted<'a> {
    model: &'a TuckerModel,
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

impl<'a> Contracted<'a> {
    pub(super) fn new(
        model: &'a TuckerModel,
        transform: &Transform,
        roles: Roles,
        context: &[u32],
        items: &[u32],
    ) -> Self {
        let (factors, mut core) = (&model.tucker.factors, model.tucker.core.clone());
        for mode in (0..factors.len()).filter(|&mode| !roles.has(mode)) {
            core = core.mode_product(mode, &factors[mode].select_rows(&[context[mode]]));
        }
        let cells = roles.cells(NO_INDEX, context, items);
        let [offsets, fallback] = [&model.offsets, &model.baseline].map(|offsets| offsets.at(&cells));
        let has_units = transform.scales.as_ref().is_some_and(|scales| scales.mode == roles.item);
        let units = items.iter().filter(|_| has_units).map(|&item| transform.unit(item as usize)).collect();
        let items = match items {
            [] => Matrix::zeros(factors[roles.user].columns(), 0),
            _ => core.mode_product(roles.item, &factors[roles.item].select_rows(items)).fibers(roles.item),
        };
        let context = roles.cells(NO_INDEX, context, &[NO_INDEX]).cell(0).collect();
        Self { model, user_mode: roles.user, context, items, offsets, fallback, units }
    }

    /// For each user of `seen`, the `length` best of the `items` that it was made for.
    pub(super) fn top(&self, items: &[u32], seen: &[List], length: usize) -> Vec<Vec<Scored>> {
        let of_block = |block: &[List]| {
            let scores = self.scores(block);
            block.iter().enumerate().map(|(k, list)| best(items, scores.row(k), list, length)).collect::<Vec<_>>()
        };
        seen.par_chunks(BLOCK).flat_map_iter(of_block).collect()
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
            for (score, (centre, spread)) in scores.row_mut(k).iter_mut().zip(&self.units) {
                *score = centre + spread * (*score + own);
            }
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
