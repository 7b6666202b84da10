//! What a Tucker model answers.

use std::sync::Arc;

use rayon::prelude::*;

use super::fold_in::fold_in;
use super::lists::Contracted;
use super::{Posterior, TuckerModel};
use crate::facts::Facts;
use crate::predictor::{Lister, Predictor, by_known};
use crate::profiles::{centred, shares};
use crate::{History, Mixture, Roles, Transform};
use tcsi_messages::Result;
use tcsi_tensor::{Cells, Dense, EntryGroups, Matrix, Offsets, Spectrum, Tucker};

impl Predictor for TuckerModel {
    fn at(&self, _: Facts<'_>, cells: &Cells) -> Vec<f64> {
        by_known(&self.tucker.shape(), cells, |known| self.sums(known), |unknown| self.baseline.at(unknown))
    }

    fn deviations(&self, facts: Facts<'_>, cells: &Cells) -> Option<Vec<f64>> {
        let (posterior, pairs) = (self.posterior.as_ref()?, self.offsets.pairs.as_ref());
        Some(posterior.standard_deviations(cells, &Posterior::rows_of_modes(&facts.summary.modes, facts.counts), pairs))
    }

    fn baseline(&self) -> Option<&Offsets> {
        Some(&self.baseline)
    }

    fn lister<'a>(&'a self, facts: Facts<'a>, roles: Roles, context: &'a [u32], items: &'a [u32]) -> Lister<'a> {
        let contracted = Contracted::new(self, &facts.summary.transform, roles, context, items);
        Box::new(move |seen, length| contracted.top(items, seen, length))
    }

    /// Vectors with the inner products of the Tucker part's slices, in which each index of another mode counts by
    /// its training entries: U · (G₍ᵢ₎ (⊗ UⱼᵀDⱼUⱼ) G₍ᵢ₎ᵀ)^½.
    fn profiles(&self, facts: Facts<'_>, mode: usize, _: &dyn EntryGroups) -> Result<Matrix> {
        let Tucker { core, factors } = &self.tucker;
        let weighted = (0..factors.len()).filter(|&other| other != mode).fold(core.clone(), |weighted, other| {
            weighted.mode_product(other, &factors[other].weighted_gram(&shares(&facts.counts[other])))
        });
        let spectrum = Spectrum::of(&core.unfolded_product(mode, &weighted).symmetric_part());
        Ok(centred(factors[mode].times(&spectrum.map(|value| value.max(0.0).sqrt())), &facts.counts[mode]))
    }

    /// There are no draws of the new users, and so no intervals.
    fn replace_users(
        &mut self,
        facts: Facts<'_>,
        history: &History,
        transform: &Transform,
        train: &dyn EntryGroups,
    ) -> Result<()> {
        let (mode, parameters) = (history.roles.user, fold_in(self, facts, history, transform, train)?);
        let rank = self.tucker.rank()[mode];
        (self.tucker.factors[mode], self.posterior) = (parameters.select_columns(0..rank), None);
        for offsets in [&mut self.offsets, &mut self.baseline] {
            offsets.effects[mode] = parameters.column(rank).collect();
            offsets.pairs.take_if(|pairs| pairs.modes.contains(&mode));
        }
        Ok(())
    }

    fn place(&mut self, mode: usize, mixture: &Arc<Mixture>) {
        self.tucker.factors[mode] = mixture.mix_rows(&self.tucker.factors[mode]);
        for offsets in [&mut self.offsets, &mut self.baseline] {
            offsets.effects[mode] = mixture.mix(&offsets.effects[mode]);
        }
    }

    /// A new id has no effects of pairs.
    fn slices_at(&self, facts: Facts<'_>, mode: usize, cells: &Cells) -> Vec<f64> {
        let mut values = self.at(facts, cells);
        if let Some(pairs) = self.offsets.pairs.as_ref().filter(|pairs| pairs.modes.contains(&mode)) {
            values.par_iter_mut().enumerate().for_each(|(k, value)| {
                *value -= pairs.position(cells, k).map_or(0.0, |pair| pairs.effects[pair]);
            });
        }
        values
    }

    fn factor(&self, _: Facts<'_>, mode: usize) -> Result<Matrix> {
        Ok(self.tucker.factors[mode].clone())
    }

    fn core(&self, _: Facts<'_>) -> Result<&Dense> {
        Ok(&self.tucker.core)
    }

    fn rank(&self) -> Option<Vec<usize>> {
        Some(self.tucker.rank().to_vec())
    }

    fn is_finite(&self) -> bool {
        self.tucker.is_finite()
    }
}
