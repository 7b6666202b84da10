//! What a ranking model answers. It sums over every mode but those of its users and its items.

use std::sync::Arc;

use foldhash::HashMap;

use super::placed::PlacedUsers;
use super::{Interaction, RankingModel};
use crate::facts::Facts;
use crate::predictor::{Lister, Predictor};
use crate::profiles::centred;
use crate::{History, List, Mixture, PastEntry, Roles, Transform};
use tcsi_messages::{Error, Result};
use tcsi_tensor::{Cells, Dense, Entry, EntryGroups, Matrix, NO_INDEX, Offsets, Sparse};

impl Predictor for RankingModel {
    fn at(&self, _: Facts<'_>, cells: &Cells) -> Vec<f64> {
        self.scores(cells)
    }

    fn deviations(&self, _: Facts<'_>, _: &Cells) -> Option<Vec<f64>> {
        None
    }

    fn baseline(&self) -> Option<&Offsets> {
        None
    }

    /// With the roles swapped, it lists users for items.
    fn lister<'a>(&'a self, _: Facts<'a>, roles: Roles, _: &'a [u32], items: &'a [u32]) -> Lister<'a> {
        Box::new(move |seen: &[List], length| {
            if roles != self.roles() {
                return self.audiences(seen, items, length);
            }
            self.top(seen, items, length)
        })
    }

    /// An index of a further mode has the mean vector of the items in its training entries.
    fn profiles(&self, facts: Facts<'_>, mode: usize, train: &dyn EntryGroups) -> Result<Matrix> {
        if self.reads(mode) {
            return self.factor(facts, mode);
        }
        let (items, counts) = (self.item_vectors(), &facts.counts[mode]);
        let mut means = Matrix::zeros(counts.len(), items.columns());
        for group in 0..train.groups() {
            for (index, item) in train.indices(group, mode)?.into_iter().zip(train.indices(group, self.summary.item)?) {
                let (share, mean) = (f64::from(counts[index as usize]).recip(), means.row_mut(index as usize));
                mean.iter_mut().zip(items.row(item as usize)).for_each(|(mean, value)| *mean += share * value);
            }
        }
        Ok(centred(means, counts))
    }

    /// A user whom the model knows keeps their features, and nothing else.
    fn replace_users(&mut self, facts: Facts<'_>, history: &History, _: &Transform, _: &dyn EntryGroups) -> Result<()> {
        let Roles { user, item } = history.roles;
        if history.roles != self.roles() {
            return Err(Error::usage("a ranking model takes the --history of users, not of items"));
        }
        let known: HashMap<&String, u32> = facts.ids[user].iter().zip(0..).collect();
        let row = |(id, entries): (&String, &Vec<PastEntry>)| {
            let interactions = entries.iter().map(|entry| Interaction::new(entry.cell[item], entry.time, entry.value));
            self.row_of(interactions.collect(), known.get(id).copied().unwrap_or(NO_INDEX))
        };
        (self.newcomers, self.placed_users) = (Some(history.users.iter().map(row).collect()), None);
        Ok(())
    }

    fn place(&mut self, mode: usize, mixture: &Arc<Mixture>) {
        if mode == self.summary.user {
            self.placed_users = Some(PlacedUsers::new(mixture.clone(), self.filter.matrix()));
        } else {
            self.place_items(mixture.clone());
        }
    }

    fn interactions(&self, facts: Facts<'_>, mode: usize) -> Option<Sparse> {
        let (matrix, items) = (self.filter.matrix(), self.column_scales.len());
        let mut rows = Sparse::with_capacity(items, matrix.len());
        for user in 0..facts.summary.modes[self.summary.user].size {
            let own = matrix.row(user).iter().filter(|entry| (entry.column as usize) < items);
            rows.push_row(own.map(|own| Entry { value: own.value * self.readout.scales[own.column as usize], ..*own }));
        }
        Some(if mode == self.summary.user { rows } else { rows.transpose() })
    }

    fn factor(&self, facts: Facts<'_>, mode: usize) -> Result<Matrix> {
        match &facts.summary.modes[mode] {
            _ if mode == self.summary.item => Ok(self.item_vectors()),
            users if mode == self.summary.user => Ok(self.user_vectors(users.size)),
            other => Err(Error::usage(format!("a ranking model sums over mode `{}`, which has no factor", other.name))),
        }
    }

    fn core(&self, _: Facts<'_>) -> Result<&Dense> {
        Err(Error::usage("a ranking model has no core"))
    }

    fn rank(&self) -> Option<Vec<usize>> {
        Some(vec![self.gains.leading.len()])
    }

    fn is_finite(&self) -> bool {
        self.filter.eigenvalues().iter().all(|value| value.is_finite())
    }

    fn reads(&self, mode: usize) -> bool {
        self.roles().has(mode)
    }

    fn judged_lists(&self, _: Facts<'_>) -> Option<(Roles, f64)> {
        Some((self.roles(), self.summary.relevant))
    }

    fn unstated_value(&self) -> Option<f64> {
        let feedback = self.summary.weighting.feedback;
        Some(if feedback.ratings { feedback.range[1] } else { 1.0 })
    }

    fn list_of_stranger(&self, roles: Roles) -> &'static str {
        if roles == self.roles() { "the most popular items; --history takes its entries" } else { "no list" }
    }
}
