//! The new users and items of a ranking model.
//!
//! A new user's row of the matrix is the mixture of the known users' rows. A new item's score is the mixture of what the
//! user has of each known item: the mean of that item's score and of the user's own entry for it, on the same scale. So
//! it scores as the items that it resembles do, and known and new items can share a list.

use std::sync::Arc;

use crate::Mixture;
use tcsi_tensor::{Entry, Panel, Sparse, Top};

/// A new user's row keeps only this many entries, the largest.
const LONGEST_ROW: usize = 2048;

/// The filter passes the average user's row whole, and only about half of what sets a user apart. So in a new user's row
/// the average has this share of its weight.
const AVERAGE_SHARE: f64 = 0.5;

#[derive(Debug, Clone)]
pub(super) struct PlacedUsers {
    pub(super) mixture: Arc<Mixture>,
    average: Vec<Entry>,
}

#[derive(Debug, Clone)]
pub(super) struct PlacedItems {
    pub(super) mixture: Arc<Mixture>,
    /// A row for each and then one for the average: half of each known item's weight, times the scale of its scores.
    weights: Sparse,
}

impl PlacedUsers {
    pub(super) fn new(mixture: Arc<Mixture>, matrix: &Sparse) -> Self {
        let mut sums = vec![0.0; matrix.columns()];
        for (user, share) in mixture.known() {
            matrix.row(user).iter().for_each(|entry| sums[entry.column as usize] += share * f64::from(entry.value));
        }
        let entries = (0..).zip(sums).map(|(column, sum)| Entry { column, value: (AVERAGE_SHARE * sum) as f32 });
        Self { mixture, average: shortened(Entry::summed(entries)) }
    }

    /// The row of `user`, if they are one of these.
    pub(super) fn row(&self, user: u32, matrix: &Sparse) -> Option<Vec<Entry>> {
        let weights = self.mixture.row(user)?;
        let known = weights.iter().flat_map(|own| times(matrix.row(own.column as usize), own.value));
        Some(shortened(Entry::summed(known.chain(times(&self.average, Mixture::rest(weights) as f32)))))
    }
}

impl PlacedItems {
    /// `scales` are those of the items' scores, and the matrix has so many `columns`.
    pub(super) fn new(mixture: Arc<Mixture>, scales: &[f32], columns: usize) -> Self {
        let halved = |item: usize, weight: f32| Entry { column: item as u32, value: 0.5 * weight * scales[item] };
        let mut weights = Sparse::with_capacity(columns, mixture.weights.len());
        for (_, row) in mixture.rows() {
            weights.push_row(row.iter().map(|entry| halved(entry.column as usize, entry.value)));
        }
        weights.push_row(mixture.known().map(|(item, share)| halved(item, share as f32)));
        Self { mixture, weights }
    }

    /// The row of `item` among [`Self::values`], if it is one of these.
    pub(super) fn position(&self, item: u32) -> Option<usize> {
        self.mixture.indices.binary_search(&item).ok()
    }

    /// A row for each of these items and a lane for each of `rows`, from what the filter has made of those.
    pub(super) fn values(&self, rows: &Sparse, mut filtered: Panel) -> Panel {
        rows.triplets().for_each(|(lane, column, value)| filtered.row_mut(column as usize)[lane as usize] += value);
        let mut values = self.weights.times(&filtered);
        let average = values.row(self.mixture.indices.len()).to_vec();
        for (position, (_, weights)) in self.mixture.rows().enumerate() {
            let rest = Mixture::rest(weights) as f32;
            values.row_mut(position).iter_mut().zip(&average).for_each(|(value, average)| *value += rest * average);
        }
        values
    }

    /// The c for which a row x has the value x·c + (x filtered)·c for `item`, if that is one of these.
    pub(super) fn column(&self, item: u32) -> Option<Vec<Entry>> {
        let (position, average) = (self.position(item)?, self.weights.row(self.mixture.indices.len()));
        let rest = Mixture::rest(self.mixture.weights.row(position)) as f32;
        Some(Entry::summed(times(average, rest).chain(self.weights.row(position).iter().copied())))
    }

    /// `entries`, with each of these items replaced by the known ones that it resembles.
    pub(super) fn spelled_out(&self, entries: Vec<Entry>) -> Vec<Entry> {
        let known = |entry: Entry| match self.mixture.row(entry.column) {
            Some(weights) => times(weights, entry.value).filter(|own| own.value > 0.0).collect(),
            None => vec![entry],
        };
        Entry::summed(entries.into_iter().flat_map(known))
    }
}

fn times(entries: &[Entry], factor: f32) -> impl Iterator<Item = Entry> {
    entries.iter().map(move |&Entry { column, value }| Entry { column, value: factor * value })
}

fn shortened(entries: Vec<Entry>) -> Vec<Entry> {
    if entries.len() <= LONGEST_ROW {
        return entries;
    }
    let kept = Top::of(entries.iter().map(|entry| entry.value.abs().into()), &[], LONGEST_ROW);
    Entry::summed(kept.into_iter().map(|(position, _)| entries[position as usize]))
}
