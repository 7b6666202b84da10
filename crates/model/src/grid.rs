//! A model that stores every cell: what kriging gives, alone or in a blend.

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::facts::Facts;
use crate::predictor::{Lister, Predictor, best};
use crate::profiles::centred;
use crate::{History, List, Roles, Transform};
use tcsi_messages::{Error, Result};
use tcsi_tensor::{Cells, Dense, EntryGroups, Field, Matrix, Offsets};

#[derive(Debug, Clone)]
pub struct GridModel {
    pub grid: Grid,
    pub baseline: Offsets,
}

#[derive(Debug, Clone)]
pub struct Grid {
    pub units: Units,
    pub values: Field,
    /// The standard deviation of a new observation.
    pub deviations: Field,
}

/// A stored value v stands for origin + unit·v, so that single precision holds data of any size.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct Units {
    pub origin: f64,
    pub unit: f64,
}

impl Units {
    pub fn restore(self, values: impl IntoIterator<Item = impl Into<f64>>) -> Vec<f64> {
        values.into_iter().map(|value| self.origin + self.unit * value.into()).collect()
    }
}

impl Predictor for GridModel {
    fn at(&self, facts: Facts<'_>, cells: &Cells) -> Vec<f64> {
        let Grid { units, values, .. } = &self.grid;
        facts.by_known(
            cells,
            |known| units.restore(values.at(known)),
            |unknown| facts.fallback(&self.baseline, unknown),
        )
    }

    /// Of a cell outside the grid, no more is known than that it is like the data.
    fn deviations(&self, facts: Facts<'_>, cells: &Cells) -> Option<Vec<f64>> {
        let (units, deviations) = (Units { origin: 0.0, ..self.grid.units }, &self.grid.deviations);
        Some(facts.by_known(
            cells,
            |known| units.restore(deviations.at(known)),
            |unknown| vec![units.unit; unknown.len()],
        ))
    }

    fn baseline(&self) -> Option<&Offsets> {
        Some(&self.baseline)
    }

    fn lister<'a>(&'a self, facts: Facts<'a>, roles: Roles, context: &'a [u32], items: &'a [u32]) -> Lister<'a> {
        Box::new(move |seen, length| {
            let top = |list: &List| {
                let cells = roles.cells(list.user, context, items);
                best(items, &facts.restored(&cells, self.at(facts, &cells)), list, length)
            };
            seen.par_iter().map(top).collect()
        })
    }

    /// Each slice, less its own mean, which a Tucker model would have among its offsets.
    fn profiles(&self, facts: Facts<'_>, mode: usize, _: &dyn EntryGroups) -> Result<Matrix> {
        let values = &self.grid.values;
        let (size, stride) = (values.shape[mode], values.stride(mode));
        let at = |index: usize, k: usize| values.values[(k / stride * size + index) * stride + k % stride].into();
        let mut slices = Matrix::from_fn(size, values.values.len() / size, at);
        for index in 0..size {
            let slice = slices.row_mut(index);
            let mean = slice.iter().sum::<f64>() / slice.len() as f64;
            slice.iter_mut().for_each(|value| *value -= mean);
        }
        Ok(centred(slices, &facts.counts[mode]))
    }

    fn replace_users(&mut self, facts: Facts<'_>, _: &History, _: &Transform, _: &dyn EntryGroups) -> Result<()> {
        Err(no_factors(facts, ", so --history cannot fold a user in; solve with --method ranking, cgsi or bayes"))
    }

    fn parameters(&self, mode: usize) -> Option<Matrix> {
        Some(Matrix::new(self.grid.values.shape[mode], 1, self.baseline.effects[mode].clone()))
    }

    fn factor(&self, facts: Facts<'_>, _: usize) -> Result<Matrix> {
        Err(no_factors(facts, "; solve with --method cgsi or bayes"))
    }

    fn core(&self, facts: Facts<'_>) -> Result<&Dense> {
        Err(no_factors(facts, "; solve with --method cgsi or bayes"))
    }

    fn rank(&self) -> Option<Vec<usize>> {
        None
    }

    fn is_finite(&self) -> bool {
        self.grid.values.values.iter().chain(&self.grid.deviations.values).all(|value| value.is_finite())
    }
}

fn no_factors(facts: Facts<'_>, advice: &str) -> Error {
    Error::usage(format!("this {} model stores its cells and has no factors{advice}", facts.summary.method))
}
