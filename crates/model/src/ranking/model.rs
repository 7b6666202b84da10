//! What a ranking model holds: the users × items matrix, a filter on its spectrum, and a scale for each item.
//!
//! The matrix has a row for each user and then for each of the items' features, and a column for each item and
//! then for each of the users' features. A user's row is all that the model needs of them.

use std::borrow::Cow;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::placed::{PlacedItems, PlacedUsers};
use super::readout::Readout;
use super::weighting::{Interaction, Weighting};
use crate::{Mixture, Roles};
use tcsi_tensor::{Entry, Filter, Gains, Matrix, NO_INDEX, Panel};

#[derive(Debug, Clone)]
pub struct RankingModel {
    pub summary: RankingSummary,
    pub filter: Arc<Filter>,
    pub(super) gains: Gains,
    /// What each item's column of weights was multiplied by.
    pub column_scales: Vec<f32>,
    pub readout: Readout,
    /// The rows of the users of a history, who then take the place of its own.
    pub(super) newcomers: Option<Vec<Vec<Entry>>>,
    pub(super) placed_users: Option<PlacedUsers>,
    pub(super) placed_items: Option<PlacedItems>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct RankingSummary {
    /// The positions of the users' mode and of the items'.
    pub user: usize,
    pub item: usize,
    /// The least value that made a validation entry a hit.
    pub relevant: f64,
    pub weighting: Weighting,
    /// The filter's λ, its tail and its α.
    pub cutoff: f64,
    pub tail: f64,
    pub saturation: f64,
    /// The weight of popularity in a score.
    pub prior: f32,
}

impl RankingModel {
    pub fn new(summary: RankingSummary, filter: Filter, column_scales: Vec<f32>, readout: Readout) -> Self {
        let gains = filter.gains(summary.cutoff, summary.tail);
        let (newcomers, placed_users, placed_items) = Default::default();
        Self { summary, filter: filter.into(), gains, column_scales, readout, newcomers, placed_users, placed_items }
    }

    pub(super) fn roles(&self) -> Roles {
        Roles { user: self.summary.user, item: self.summary.item }
    }

    /// The row of a user, which is empty for `NO_INDEX`.
    pub(super) fn row(&self, user: u32) -> Cow<'_, [Entry]> {
        let matrix = self.filter.matrix();
        match &self.newcomers {
            _ if user == NO_INDEX => Cow::Borrowed(&[]),
            Some(rows) => Cow::Borrowed(&rows[user as usize]),
            None => match self.placed_users.as_ref().and_then(|placed| placed.row(user, matrix)) {
                Some(row) => Cow::Owned(row),
                None => Cow::Borrowed(matrix.row(user as usize)),
            },
        }
    }

    /// A new item's values are already on the scale of the scores, and its popularity is that of its like.
    pub(super) fn place_items(&mut self, mixture: Arc<Mixture>) {
        let Readout { scales, popularity, .. } = &mut self.readout;
        let mixed = mixture.mix(&popularity.iter().map(|&own| own.into()).collect::<Vec<_>>());
        *popularity = mixed.into_iter().map(|own| own.max(0.0) as f32).collect();
        scales.resize(popularity.len(), 1.0);
        mixture.rows().for_each(|(item, _)| scales[item] = 1.0);
        self.placed_items = Some(PlacedItems::new(mixture, scales, self.filter.matrix().columns()));
    }

    /// The row of someone with these `interactions`, and with the features of `user`.
    pub(super) fn row_of(&self, mut interactions: Vec<Interaction>, user: u32) -> Vec<Entry> {
        let weighting = &self.summary.weighting;
        let distinct = weighting.feedback.merge(&mut interactions);
        let mut row: Vec<Entry> = weighting.weights(&interactions[..distinct]).collect();
        if let Some(placed) = &self.placed_items {
            row = placed.spelled_out(row);
        }
        weighting.damp(&mut row, &self.column_scales);
        row.retain(|entry| entry.value > 0.0);
        row.extend(self.row(user).iter().filter(|entry| entry.column as usize >= self.column_scales.len()));
        row
    }

    /// V·√h·s^¼ for each item. Without the last factor, items that few users share would seem too alike.
    pub(super) fn item_vectors(&self) -> Matrix {
        let roots: Vec<f64> = self.filter.eigenvalues().iter().map(|value| value.powf(0.25)).collect();
        let own = self.passed(self.filter.vectors(), self.column_scales.len()).scaled_columns(&roots);
        self.placed_items.iter().fold(own, |own, placed| placed.mixture.mix_rows(&own))
    }

    /// A·V·√h for each user, of whom the dataset has so many.
    pub(super) fn user_vectors(&self, users: usize) -> Matrix {
        let own = self.passed(&self.filter.matrix().times(self.filter.vectors()), users);
        self.placed_users.iter().fold(own, |own, placed| placed.mixture.mix_rows(&own))
    }

    fn passed(&self, components: &Panel, rows: usize) -> Matrix {
        let roots: Vec<f64> = self.gains.leading.iter().map(|gain| gain.sqrt()).collect();
        Matrix::from_fn(rows, roots.len(), |row, k| f64::from(components.row(row)[k]) * roots[k])
    }
}
