//! Predictions for the ids that only features describe. Their indices follow those of their mode's own ids, and to the
//! rest of the model they are unknown ids.

use super::Model;
use crate::tensor::{Cells, Matrix, NO_INDEX, Tucker};

impl Model {
    /// Each id of `mode` that the model can tell from an unknown one, with its index.
    pub(crate) fn indexed_ids(&self, mode: usize) -> impl Iterator<Item = (&str, u32)> {
        let new = self.new_ids.iter().filter(move |new| new.mode == mode).flat_map(|new| &new.ids);
        self.ids[mode].iter().chain(new).map(String::as_str).zip(0..)
    }

    /// Amends `values`, which are the baseline's wherever a cell has a new id.
    pub(super) fn with_new_ids(&self, cells: &Cells, mut values: Vec<f64>) -> Vec<f64> {
        if self.new_ids.is_empty() {
            return values;
        }
        let new_row = |mode: usize, k: u32| {
            let (new, index) = (self.new_ids.iter().find(|new| new.mode == mode)?, cells.indices[mode][k as usize]);
            let row = (index as usize).checked_sub(self.modes()[mode].size).filter(|&row| row < new.ids.len())?;
            new.rows.row(row).split_last_chunk::<2>()
        };
        let new_rows = |k: u32| (0..cells.order()).filter_map(move |mode| new_row(mode, k));
        let has_factors = |&k: &u32| self.grid.is_none() && cells.cell(k as usize).all(|index| index != NO_INDEX);
        let (full, partial): (Vec<u32>, Vec<u32>) =
            (0..cells.len() as u32).filter(|&k| new_rows(k).next().is_some()).partition(has_factors);
        for k in partial {
            values[k as usize] += new_rows(k).map(|(_, [_, baseline])| baseline).sum::<f64>();
        }
        if full.is_empty() {
            return values;
        }
        // A tensor with an index for each cell in every mode has the cells on its diagonal.
        let gathered = |(mode, factor): (usize, &Matrix)| {
            let row = |&k: &u32| {
                new_row(mode, k).map_or_else(|| factor.row(cells.indices[mode][k as usize] as usize), |row| row.0)
            };
            Matrix::new(full.len(), factor.columns(), full.iter().flat_map(row).copied().collect())
        };
        let tucker = Tucker {
            core: self.tucker.core.clone(),
            factors: self.tucker.factors.iter().enumerate().map(gathered).collect(),
        };
        let diagonal = Cells { indices: vec![(0..full.len() as u32).collect(); cells.order()] };
        for ((&k, low_rank), known) in full.iter().zip(tucker.at(&diagonal)).zip(self.offsets.at(&cells.select(&full)))
        {
            values[k as usize] = low_rank + known + new_rows(k).map(|(_, [offset, _])| offset).sum::<f64>();
        }
        values
    }
}
