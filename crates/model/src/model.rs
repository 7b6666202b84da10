//! A fitted model, and all that can be asked of it.

use std::ops::RangeInclusive;

use crate::facts::Facts;
use crate::predictor::{Lister, Predictor};
use crate::spread::spreads;
use crate::{
    Clock, GridModel, History, Intervals, List, Mode, ModelSummary, Placement, Profiles, RankingModel, Roles, Trace,
    TuckerModel,
};
use tcsi_messages::Result;
use tcsi_tensor::{Cells, Dense, EntryGroups, Matrix, Scored};

/// What a model says of an id with fewer training entries than this is mostly a guess.
const ENOUGH_ENTRIES: u64 = 5;

#[derive(Debug, Clone)]
pub struct Model {
    pub summary: ModelSummary,
    /// `ids[mode][index]`. The dataset's own come first, and then any that only side information knows.
    pub ids: Vec<Vec<String>>,
    /// `counts[mode][index]`: the training entries with that index.
    pub counts: Vec<Vec<u32>>,
    /// For each mode whose side information can place ids, in order.
    pub placements: Vec<Placement>,
    /// The fibers that the features read from a reference cube, with `NO_INDEX` in their free mode.
    pub reference_fibers: Option<Cells>,
    pub trace: Trace,
    pub fitted: Fitted,
}

/// The kinds of model.
#[derive(Debug, Clone)]
pub enum Fitted {
    Tucker(TuckerModel),
    Grid(GridModel),
    Ranking(RankingModel),
}

/// A value for each cell that was asked for.
#[derive(Debug, Clone)]
pub struct Predictions {
    pub values: Vec<f64>,
    /// Whether one of the cell's ids has no training entry. An empty time slice does not count.
    pub cold: Vec<bool>,
    /// Whether the values only order a user's items, and are not in the data's units.
    pub are_scores: bool,
}

impl Model {
    pub(crate) fn predictor(&self) -> &dyn Predictor {
        match &self.fitted {
            Fitted::Tucker(tucker) => tucker,
            Fitted::Grid(grid) => grid,
            Fitted::Ranking(ranking) => ranking,
        }
    }

    pub(crate) fn predictor_mut(&mut self) -> &mut dyn Predictor {
        match &mut self.fitted {
            Fitted::Tucker(tucker) => tucker,
            Fitted::Grid(grid) => grid,
            Fitted::Ranking(ranking) => ranking,
        }
    }

    pub(crate) fn facts(&self) -> Facts<'_> {
        Facts { summary: &self.summary, ids: &self.ids, counts: &self.counts }
    }

    pub fn modes(&self) -> &[Mode] {
        &self.summary.modes
    }

    /// The ids of `mode` that its dataset has.
    pub fn own_ids(&self, mode: usize) -> &[String] {
        &self.ids[mode][..self.modes()[mode].size]
    }

    /// Each id of `mode`, with its index.
    pub fn indexed_ids(&self, mode: usize) -> impl Iterator<Item = (&str, u32)> {
        self.ids[mode].iter().map(String::as_str).zip(0..)
    }

    pub fn placement(&self, mode: usize) -> Option<&Placement> {
        self.placements.iter().find(|placement| placement.rule.mode == mode)
    }

    /// Whether side information has placed the id at `index` of `mode`.
    pub fn is_placed(&self, mode: usize, index: u32) -> bool {
        self.placement(mode).is_some_and(|placement| placement.mixture.row(index).is_some())
    }

    /// Whether it predicts values in the data's units, and not scores.
    pub fn gives_values(&self) -> bool {
        self.predictor().baseline().is_some()
    }

    /// Whether a cell's index in `mode` matters. If not, the model sums over that mode.
    pub fn reads(&self, mode: usize) -> bool {
        self.predictor().reads(mode)
    }

    /// Whether a time outside the data makes a cell cold, as it does for readings. Ratings at a later time are well
    /// guessed by the last slice.
    pub fn follows_time(&self) -> bool {
        let modes = || self.modes().iter().filter(|mode| mode.within.is_none());
        Clock::of(self.modes()).is_some_and(|clock| self.reads(clock.mode))
            && (modes().count() == 2 || modes().any(|mode| mode.stepped))
    }

    /// Predicts `cells`. One with `NO_INDEX`, an unknown id, gets what its known ids say.
    pub fn predict(&self, cells: &Cells) -> Predictions {
        let (values, are_scores) = (self.predictor().at(self.facts(), cells), !self.gives_values());
        let values = if are_scores { values } else { self.facts().restored(cells, values) };
        Predictions { values, cold: self.cold(cells), are_scores }
    }

    /// Transformed `values` of `cells` in the data's units, and clipped to what the data allows.
    pub fn restored(&self, cells: &Cells, values: Vec<f64>) -> Vec<f64> {
        self.facts().restored(cells, values)
    }

    /// Whether each of `cells` has an id with no training entry.
    pub fn cold(&self, cells: &Cells) -> Vec<bool> {
        let mut cold = vec![false; cells.len()];
        for mode in (0..cells.order()).filter(|&mode| self.reads(mode) && !self.modes()[mode].is_time()) {
            for (cold, &index) in cold.iter_mut().zip(&cells.indices[mode]) {
                *cold |= self.counts[mode].get(index as usize).is_none_or(|&count| count == 0);
            }
        }
        cold
    }

    /// The predictions of offsets alone, if the model gives values.
    pub fn predict_baseline(&self, cells: &Cells) -> Option<Vec<f64>> {
        Some(self.facts().restored(cells, self.predictor().baseline()?.at(cells)))
    }

    /// The intervals around `predictions` of `cells`, if the model has any.
    pub fn intervals(&self, cells: &Cells, predictions: &Predictions) -> Option<Intervals> {
        let (facts, predictor) = (self.facts(), self.predictor());
        let mut sd = predictor.deviations(facts, cells)?;
        let transformed = (!self.summary.transform.is_identity()).then(|| predictor.at(facts, cells));
        let centres = transformed.as_ref().unwrap_or(&predictions.values);
        let calibration = |k: usize| {
            let placed =
                self.placements.iter().filter(|own| own.mixture.row(cells.indices[own.rule.mode][k]).is_some());
            placed.map(|own| own.rule.calibration).reduce(f64::max)
        };
        let (placed, calibrations): (Vec<u32>, Vec<f64>) =
            (0..cells.len()).filter_map(|k| Some((k as u32, calibration(k)?))).unzip();
        if !placed.is_empty() {
            let mixtures: Vec<_> = self.placements.iter().map(|own| (own.rule.mode, &*own.mixture)).collect();
            let centres: Vec<f64> = placed.iter().map(|&k| centres[k as usize]).collect();
            let spreads = spreads(predictor, facts, &mixtures, &cells.select(&placed), &centres)?;
            (0..placed.len()).for_each(|k| sd[placed[k] as usize] = calibrations[k] * spreads[k]);
        }
        Some(facts.intervals(cells, centres, sd))
    }

    /// What lists some `items`, which are in order. `context` has an index for each mode, of which those of the
    /// `roles` are not read.
    pub fn lister<'a>(&'a self, roles: Roles, context: &'a [u32], items: &'a [u32]) -> Lister<'a> {
        self.predictor().lister(self.facts(), roles, context, items)
    }

    /// What [`Self::predict`] and [`Self::intervals`] say of each place in the `lists` of the users of `seen`.
    pub fn predict_lists(
        &self,
        roles: Roles,
        context: &[u32],
        seen: &[List],
        lists: &[Vec<Scored>],
    ) -> (Predictions, Option<Intervals>) {
        let (mut cell, mut cells) = (context.to_vec(), Cells::with_capacity(context.len(), 0));
        for (seen, list) in seen.iter().zip(lists) {
            for &(item, _) in list {
                (cell[roles.user], cell[roles.item]) = (seen.user, item);
                cells.push(cell.iter().copied());
            }
        }
        // Lists hold scores as they are, but of values only their order.
        let predictions = if self.gives_values() {
            self.predict(&cells)
        } else {
            let values = lists.iter().flatten().map(|&(_, score)| score).collect();
            Predictions { values, cold: self.cold(&cells), are_scores: true }
        };
        let intervals = self.intervals(&cells, &predictions);
        (predictions, intervals)
    }

    /// The users and the items of the lists that it is judged by, and the least value that is a hit.
    pub fn judged_lists(&self) -> Option<(Roles, f64)> {
        self.predictor().judged_lists(self.facts())
    }

    /// What an unknown user gets, in words.
    pub fn list_of_stranger(&self, roles: Roles) -> &'static str {
        self.predictor().list_of_stranger(roles)
    }

    /// The training entries that an id of `mode` should have to be trusted. Where most have few, it is their mean.
    pub fn enough_entries(&self, mode: usize) -> u32 {
        let counts = || self.counts[mode].iter().map(|&count| u64::from(count)).filter(|&count| count > 0);
        ENOUGH_ENTRIES.min(counts().sum::<u64>() / counts().count().max(1) as u64) as u32
    }

    /// The same for recommendations. Scores already fall with the evidence.
    pub fn enough_to_list(&self, mode: usize) -> u32 {
        if self.gives_values() { self.enough_entries(mode) } else { 0 }
    }

    /// The indices of `mode` that have `enough` training entries, or have been placed.
    pub fn trusted(&self, mode: usize, enough: u32) -> Vec<u32> {
        let is_trusted = |&index: &u32| self.counts[mode][index as usize] >= enough || self.is_placed(mode, index);
        (0..self.counts[mode].len() as u32).filter(is_trusted).collect()
    }

    /// The indices of `mode` whose number of training entries lies in `range`.
    pub fn with_counts(&self, mode: usize, range: RangeInclusive<u32>) -> Vec<u32> {
        (0..).zip(&self.counts[mode]).filter_map(|(index, count)| range.contains(count).then_some(index)).collect()
    }

    /// What finds the ids of `mode` that are alike. `train` are the entries that the model was fitted to.
    pub fn profiles(&self, mode: usize, train: &dyn EntryGroups) -> Result<Profiles> {
        let mixture = self.placement(mode).map(|placement| &*placement.mixture);
        Ok(Profiles::new(self.predictor().profiles(self.facts(), mode, train)?, mixture))
    }

    /// What an entry of a history counts as if it states no value, unless it has to state one.
    pub fn unstated_value(&self) -> Option<f64> {
        self.predictor().unstated_value()
    }

    /// This model with the users of `history` in place of its own, with no refit.
    pub fn with_users(&self, history: &History, train: &dyn EntryGroups) -> Result<Self> {
        let (mode, mut model) = (history.roles.user, self.clone());
        model.summary.transform = history.transform(&self.summary.transform)?;
        let transform = model.summary.transform.clone();
        model.predictor_mut().replace_users(self.facts(), history, &transform, train)?;
        model.placements.retain(|placement| placement.rule.mode != mode);
        model.summary.modes[mode].size = history.users.len();
        (model.ids[mode], model.counts[mode]) =
            history.users.iter().map(|(id, own)| (id.clone(), own.len() as u32)).unzip();
        Ok(model)
    }

    /// A vector for each id of `mode`.
    pub fn factor(&self, mode: usize) -> Result<Matrix> {
        self.predictor().factor(self.facts(), mode)
    }

    pub fn core(&self) -> Result<&Dense> {
        self.predictor().core(self.facts())
    }

    /// The rank that it was fitted at. Neither a grid of every cell nor a blend has one.
    pub fn rank(&self) -> Option<Vec<usize>> {
        self.predictor().rank().filter(|_| self.summary.blend.len() < 2)
    }

    pub fn is_finite(&self) -> bool {
        self.predictor().is_finite()
    }
}
