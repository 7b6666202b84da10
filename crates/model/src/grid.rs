//! A model that stores every cell: what kriging gives, alone or in a blend.

use std::sync::Arc;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::facts::Facts;
use crate::predictor::{Lister, Predictor, best, by_known};
use crate::profiles::centred;
use crate::{History, List, Mixture, PastEntry, Roles, RowRule, Transform};
use tcsi_messages::{Error, Result};
use tcsi_tensor::{Cells, Dense, EntryGroups, Field, Matrix, Offsets};

/// The most cells that new ids may add.
const MOST_NEW_CELLS: usize = 1 << 28;

#[derive(Debug, Clone)]
pub struct GridModel {
    pub grid: Grid,
    pub baseline: Offsets,
    /// What each training entry has beyond its cell's value, and 0 in the gaps. Only a model that places ids has them.
    /// New ids are mixed from the entries, since kriging has already drawn a cell's value towards its neighbours'.
    pub residuals: Option<Field>,
    /// The cells of the dataset's own ids in double precision, under the transform but in no other units. A class or a
    /// running total needs them. Where one is NaN, the grid's own value holds.
    pub exact: Option<Vec<f64>>,
    /// What fills a new row, if the rows are records.
    pub rows: Option<RowRule>,
}

#[derive(Debug, Clone)]
pub struct Grid {
    pub units: Units,
    pub values: Field,
    /// The standard deviation of a new observation, in the cells of the dataset's own ids.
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

impl GridModel {
    pub fn new(grid: Grid, baseline: Offsets) -> Self {
        Self { grid, baseline, residuals: None, exact: None, rows: None }
    }

    /// Notes how far the entries of `train`, under `transform`, lie from their cells' values.
    pub(crate) fn keep_residuals(&mut self, train: &dyn EntryGroups, transform: &Transform) -> Result<()> {
        let Grid { units, values, .. } = &self.grid;
        let mut residuals = Field::filled(&values.shape, 0.0);
        for group in 0..train.groups() {
            let entries = train.group(group)?;
            for (k, &value) in entries.values.iter().enumerate() {
                let value = transform.apply(value, entries.cells.indices[transform.mode()][k] as usize);
                let position = values.position(entries.cells.cell(k));
                residuals.values[position] = ((value - units.origin) / units.unit) as f32 - values.values[position];
            }
        }
        self.residuals = Some(residuals);
        Ok(())
    }
}

impl Predictor for GridModel {
    fn at(&self, _: Facts<'_>, cells: &Cells) -> Vec<f64> {
        let Grid { units, values, deviations: own } = &self.grid;
        let rounded = |cells: &Cells| {
            by_known(&values.shape, cells, |known| units.restore(values.at(known)), |unknown| self.baseline.at(unknown))
        };
        let Some(exact) = &self.exact else { return rounded(cells) };
        let of_own = |known: &Cells| {
            let better =
                |(k, rounded)| Some(exact[own.position(known.cell(k))]).filter(|v| !v.is_nan()).unwrap_or(rounded);
            rounded(known).into_iter().enumerate().map(better).collect()
        };
        by_known(&own.shape, cells, of_own, rounded)
    }

    /// Of a cell outside the grid, no more is known than that it is like the data.
    fn deviations(&self, _: Facts<'_>, cells: &Cells) -> Option<Vec<f64>> {
        let (units, deviations) = (Units { origin: 0.0, ..self.grid.units }, &self.grid.deviations);
        Some(by_known(
            &deviations.shape,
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
        // The new ids of format 2 have no slice.
        let at = |index: usize, k: usize| match index < size {
            true => values.values[(k / stride * size + index) * stride + k % stride].into(),
            false => 0.0,
        };
        let mut slices = Matrix::from_fn(facts.ids[mode].len(), values.values.len() / size, at);
        for index in 0..size {
            let slice = slices.row_mut(index);
            let mean = slice.iter().sum::<f64>() / slice.len() as f64;
            slice.iter_mut().for_each(|value| *value -= mean);
        }
        Ok(centred(slices, &facts.counts[mode]))
    }

    fn replace_users(&mut self, facts: Facts<'_>, history: &History, _: &Transform, _: &dyn EntryGroups) -> Result<()> {
        let (summary, user) = (facts.summary, history.roles.user);
        let (Some(rule), Some(variables), 0) = (&self.rows, &summary.variables, user) else {
            return Err(no_factors(
                facts,
                ", so --history cannot fold a user in; solve with --method ranking, cgsi or bayes",
            ));
        };
        let (Units { origin, unit }, shape) = (self.grid.units, [history.users.len(), variables.each.len()]);
        let filled = |(_, entries): (&String, &Vec<PastEntry>)| {
            let mut row = vec![f64::NAN; facts.ids[1].len()];
            entries.iter().for_each(|entry| row[entry.cell[1] as usize] = entry.value);
            let filled = rule.filled(variables, &row).into_iter().enumerate();
            filled.map(|(index, value)| summary.transform.apply(value, index)).collect::<Vec<f64>>()
        };
        let exact = Vec::from_iter(&history.users).into_par_iter().map(filled).collect::<Vec<_>>().concat();
        let deviation = |position: usize| {
            let (index, own) = (position % shape[1], &variables.each[position % shape[1]]);
            (own.expected.map_or(own.spread, |expected| expected.rmse) / summary.transform.unit(index).1 / unit) as f32
        };
        self.grid.values = Field::from_fn(&shape, |position| ((exact[position] - origin) / unit) as f32);
        self.grid.deviations = Field::from_fn(&shape, deviation);
        (self.baseline.effects[user], self.residuals, self.exact) = (vec![0.0; shape[0]], None, Some(exact));
        Ok(())
    }

    fn place(&mut self, mode: usize, mixture: &Arc<Mixture>) {
        let values = &mut self.grid.values;
        let mut shape = values.shape.clone();
        shape[mode] = mixture.average.len();
        *values = values.resized(&shape);
        let mut source = values.clone();
        if let Some(residuals) = &mut self.residuals {
            *residuals = residuals.resized(&shape);
            source.update(|position, value| value + residuals.values[position]);
        }
        mixture.mix_slices(mode, &source, values);
        self.baseline.effects[mode] = mixture.mix(&self.baseline.effects[mode]);
    }

    fn room(&self, mode: usize) -> usize {
        let (values, own) = (&self.grid.values, self.grid.deviations.values.len());
        (own + MOST_NEW_CELLS).saturating_sub(values.values.len()) / (values.values.len() / values.shape[mode])
    }

    fn slices_at(&self, facts: Facts<'_>, _: usize, cells: &Cells) -> Vec<f64> {
        let values = self.at(facts, cells);
        let Some(residuals) = &self.residuals else { return values };
        let residuals = by_known(&residuals.shape, cells, |known| residuals.at(known), |rest| vec![0.0; rest.len()]);
        values.iter().zip(residuals).map(|(value, residual)| value + self.grid.units.unit * residual).collect()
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
