//! What a model does with ids that have no entry, and what the choice of a rule for them asks of it.

use crate::spread::spreads;
use crate::{Arrivals, Fitted, Mixture, Model, Placement, PlacingRule};
use tcsi_messages::{Error, Progress, Result, grouped};
use tcsi_tensor::{Cells, EntryGroups, Sparse, root_mean_square};

impl Model {
    /// Refuses `count` more ids of `mode`, if they would not fit.
    pub fn check_room(&self, mode: usize, count: usize) -> Result<()> {
        let (room, name) = (self.predictor().room(mode), &self.modes()[mode].name);
        if count <= room {
            return Ok(());
        }
        let [room, count] = [room, count].map(|number| grouped(number as u64));
        Err(Error::usage(format!(
            "a kriged model stores its cells, and has room for {room} new ids of `{name}`, not {count}; give fewer at \
             a time to --new"
        )))
    }

    /// Adds `ids` to `mode`, with no entries. They are yet to be placed.
    pub fn add_ids(&mut self, mode: usize, ids: Vec<String>) {
        self.ids[mode].extend(ids);
        self.counts[mode].resize(self.ids[mode].len(), 0);
    }

    /// Keeps what placing needs of the entries that the model was fitted to.
    pub fn prepare_to_place(&mut self, train: &dyn EntryGroups) -> Result<()> {
        let Fitted::Grid(grid) = &mut self.fitted else { return Ok(()) };
        grid.keep_residuals(train, &self.summary.transform)
    }

    /// Gives the ids of `placement` their slices, and keeps it in place of its mode's earlier one.
    pub fn place(&mut self, placement: Placement) {
        let (mode, mixture) = (placement.rule.mode, &placement.mixture);
        if !mixture.indices.is_empty() {
            self.predictor_mut().place(mode, mixture);
            self.summary.transform.place(mode, mixture);
        }
        self.placements.retain(|own| own.rule.mode != mode);
        self.placements.insert(self.placements.partition_point(|own| own.rule.mode < mode), placement);
    }

    /// What places the new ids of `mode`.
    pub fn placement_for(&self, mode: usize) -> Result<&Placement> {
        self.placement(mode).ok_or_else(|| {
            Error::usage(format!(
                "this model cannot place new ids of `{}`: solve it with features of that mode from `features table`, \
                 `text` or `graph`",
                self.modes()[mode].name
            ))
        })
    }

    /// This model with the ids of `arrivals`, and no refit.
    pub fn with_arrivals(mut self, mut arrivals: Arrivals, progress: &dyn Progress) -> Result<Self> {
        let (mode, mut placement) = (arrivals.mode, self.placement_for(arrivals.mode)?.clone());
        self.check_room(mode, arrivals.new_ids.len())?;
        self.add_ids(mode, std::mem::take(&mut arrivals.new_ids));
        let (name, counts) = (&self.modes()[mode].name, &self.counts[mode]);
        let new: Vec<u32> = arrivals.named.iter().copied().filter(|&index| counts[index as usize] == 0).collect();
        if new.is_empty() {
            let known = grouped(arrivals.named.len() as u64);
            progress.warn(&format!("no id of `{name}` is new: all {known} have training entries, and keep their fit"));
            return Ok(self);
        }
        placement.admit(&arrivals, new.clone(), counts, progress);
        placement.report(name, &new, progress);
        self.place(placement);
        Ok(self)
    }

    /// This model with the plain average in place of each id that it has placed: what it would say without features.
    pub fn without_features(&self) -> Self {
        let mut model = self.clone();
        for Placement { rule, mixture, .. } in &self.placements {
            let mixture = Mixture::averaging(mixture.indices.clone(), &mixture.average);
            model.place(averaging(rule, mixture));
        }
        model
    }

    /// This model with one more id in the mode of `rule`, whose slice is the average.
    pub fn with_average(&self, rule: &PlacingRule) -> Self {
        let (mut model, mode) = (self.clone(), rule.mode);
        model.add_ids(mode, vec![String::new()]);
        let unplaced = Vec::from_iter(self.modes()[mode].size as u32..model.ids[mode].len() as u32);
        model.place(averaging(rule, Mixture::averaging(unplaced, &rule.peers.trust(&model.counts[mode]))));
        model
    }

    /// What new ids of `mode` are mixed from, in each of `cells`, under the transform.
    pub fn slices_at(&self, mode: usize, cells: &Cells) -> Vec<f64> {
        self.predictor().slices_at(self.facts(), mode, cells)
    }

    /// If it gives scores: a row for each id of `mode`, with the weights of its training entries.
    pub fn interactions(&self, mode: usize) -> Option<Sparse> {
        self.predictor().interactions(self.facts(), mode)
    }

    /// The typical error on new values of `cells`, under the transform, if the model knows it and is not mixed from entries.
    pub fn unseen_error(&self, cells: &Cells) -> Option<f64> {
        let Fitted::Tucker(_) = self.fitted else { return None };
        let validated = self.summary.expected.filter(|_| self.summary.transform.is_identity()).map(|own| own.rmse);
        self.predictor().deviations(self.facts(), cells).map(root_mean_square).or(validated)
    }

    /// The standard deviations that `cells` would have, before calibration, if their ids in `mode` were those of
    /// `mixture` and their values were `centres`.
    pub fn spreads(&self, mode: usize, mixture: &Mixture, cells: &Cells, centres: &[f64]) -> Option<Vec<f64>> {
        spreads(self.predictor(), self.facts(), &[(mode, mixture)], cells, centres)
    }
}

fn averaging(rule: &PlacingRule, mixture: Mixture) -> Placement {
    Placement::new(PlacingRule::averaging(rule.mode, rule.peers), Vec::new(), mixture)
}
