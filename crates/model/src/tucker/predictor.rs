//! What a Tucker model answers. An id's parameters are its row of the factor, its offset and its effect in the baseline.

use super::fold_in::fold_in;
use super::lists::Contracted;
use super::{Posterior, TuckerModel};
use crate::facts::Facts;
use crate::predictor::{Lister, Predictor};
use crate::profiles::{centred, shares};
use crate::{History, Roles, Transform};
use tcsi_messages::Result;
use tcsi_tensor::{Cells, Dense, EntryGroups, Matrix, NO_INDEX, Offsets, Spectrum, Tucker};

impl Predictor for TuckerModel {
    fn at(&self, facts: Facts<'_>, cells: &Cells) -> Vec<f64> {
        facts.by_known(cells, |known| self.sums(known), |unknown| self.beyond_the_known(facts, unknown))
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

    fn parameters(&self, mode: usize) -> Option<Matrix> {
        let (factor, offsets) = (&self.tucker.factors[mode], [&self.offsets, &self.baseline]);
        let effects = Matrix::from_fn(factor.rows(), 2, |index, which| offsets[which].effects[mode][index]);
        Some(Matrix::beside(factor.rows(), &[factor, &effects]))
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

impl TuckerModel {
    /// The values of `cells` that each have an id that is unknown, or that only features describe.
    fn beyond_the_known(&self, facts: Facts<'_>, cells: &Cells) -> Vec<f64> {
        let mut values = facts.fallback(&self.baseline, cells);
        let has_rows = |&k: &u32| {
            facts.new_rows(cells, k as usize).next().is_some() && cells.cell(k as usize).all(|index| index != NO_INDEX)
        };
        let positions: Vec<u32> = (0..cells.len() as u32).filter(has_rows).collect();
        if positions.is_empty() {
            return values;
        }
        // A tensor with an index for each cell in every mode has the cells on its diagonal.
        let cells = cells.select(&positions);
        let gathered = |(mode, factor): (usize, &Matrix)| {
            let row = |&index: &u32| {
                &facts.new_row(mode, index).unwrap_or_else(|| factor.row(index as usize))[..factor.columns()]
            };
            Matrix::new(cells.len(), factor.columns(), cells.indices[mode].iter().flat_map(row).copied().collect())
        };
        let factors = self.tucker.factors.iter().enumerate().map(gathered).collect();
        let diagonal = Cells { indices: vec![(0..cells.len() as u32).collect(); cells.order()] };
        let low_rank = Tucker { core: self.tucker.core.clone(), factors }.at(&diagonal);
        for (k, (low_rank, known)) in low_rank.into_iter().zip(self.offsets.at(&cells)).enumerate() {
            let new: f64 = facts.new_rows(&cells, k).map(|row| row[row.len() - 2]).sum();
            values[positions[k] as usize] = low_rank + known + new;
        }
        values
    }
}
