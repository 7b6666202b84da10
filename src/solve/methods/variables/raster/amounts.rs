//! The other bands of a raster that has classes. They are kriged by themselves, less what each class adds to them.

use super::Raster;
use crate::auto::fit_dense;
use crate::communicator::Communicator;
use crate::data::{Outline, Problem};
use crate::kriging::Kriging;
use crate::method::Estimate;
use crate::run::Driver;
use tcsi_messages::Result;
use tcsi_model::{Curve, Grid, GridModel, Variable, VariableKind};
use tcsi_tensor::{Cholesky, Entries, Field, Matrix};

/// An effect is drawn towards 0 as if by this many borders across which nothing changes.
const RIDGE: f64 = 5.0;

impl Raster {
    /// Puts the `bands` in `model`, and gives their records. `classes` has the class of every pixel in one map.
    pub(super) fn put_amounts(
        &self,
        model: &mut GridModel,
        (bands, classes): (&[u32], &[u8]),
        problem: &Problem<'_>,
        driver: &Driver<'_>,
    ) -> Result<(Estimate<()>, Vec<Variable>)> {
        let (mode, whole) = (self.mode.expect("a raster with other bands has a mode of them"), &model.grid.values);
        let mut values = vec![f64::NAN; whole.values.len()];
        problem.with_stored(|blocks| {
            for block in blocks {
                (0..block.len()).for_each(|k| values[whole.position(block.cells.cell(k))] = block.values[k]);
            }
        })?;
        let (mut modes, side) = (problem.outline.modes.to_vec(), problem.outline.side.of_rows(mode, bands));
        modes[mode].size = bands.len();
        let (mut entries, mut effects, mut records) = (Entries::with_capacity(3, 0), Vec::new(), Vec::new());
        for (index, &band) in (0..).zip(bands) {
            let own = Vec::from_iter((0..classes.len()).map(|pixel| values[self.position(band as usize, pixel)]));
            effects.push(self.effects(&own, classes));
            for (pixel, value) in own.iter().enumerate().filter(|(_, value)| !value.is_nan()) {
                entries.push(self.cell(index, pixel), value - effects[index as usize][classes[pixel] as usize]);
            }
            let (known, name) = (|| own.iter().filter(|value| !value.is_nan()), self.names[band as usize].clone());
            let is_whole = known().all(|value| value.fract() == 0.0);
            let (kind, decimals) = if is_whole { (VariableKind::Count, Some(0)) } else { (VariableKind::Amount, None) };
            let bounds = [known().all(|&value| value >= 0.0).then_some(0.0), None];
            records.push(Variable { name, kind, decimals, bounds, spread: 1.0, ..Variable::default() });
        }

        let outline = Outline { modes: &modes, side: &side, ..problem.outline };
        let own = Problem::of_entries(outline, &entries, Communicator::ALONE)?.in_common_units(Curve::None, true)?;
        let estimate = fit_dense(&Kriging::default(), &own, driver)?;
        let (Grid { units, values, deviations }, transform) = (&estimate.fitted.grid, &own.transform);
        for (index, &band) in (0..).zip(bands) {
            for (pixel, &class) in classes.iter().enumerate() {
                let cell = self.cell(index, pixel);
                let (at, scale) = (
                    |field: &Field| units.unit * f64::from(field.values[field.position(cell)]),
                    cell[transform.mode()] as usize,
                );
                let value =
                    transform.invert(units.origin + at(values), scale) + effects[index as usize][class as usize];
                self.put(model, (band as usize, pixel), value, transform.invert_deviation(0.0, at(deviations), scale));
            }
            records[index as usize].blend = estimate.blend.iter().map(|part| (part.method.clone(), 0.0)).collect();
            estimate.blend.iter().for_each(|part| records[index as usize].blend[&part.method] += part.weight);
            records[index as usize].expected = estimate.expected.filter(|_| bands.len() == 1);
        }
        Ok((estimate.map(drop), records))
    }

    fn cell(&self, band: u32, pixel: usize) -> [u32; 3] {
        let (mut cell, width) = ([band; 3], self.shape[self.plane[1]]);
        [cell[self.plane[0]], cell[self.plane[1]]] = [pixel / width, pixel % width].map(|index| index as u32);
        cell
    }

    /// What each class adds to the `values`, by least squares on the steps between neighbours across the classes' borders.
    /// Heights, which run on across a border, so get none.
    fn effects(&self, values: &[f64], classes: &[u8]) -> Vec<f64> {
        let (count, width) = (classes.iter().max().map_or(0, |&most| most as usize + 1), self.shape[self.plane[1]]);
        let (mut normal, mut right) = (Matrix::identity(count).scaled(RIDGE), vec![0.0; count]);
        let beside = (0..values.len()).filter(|pixel| (pixel + 1) % width > 0).map(|pixel| [pixel, pixel + 1]);
        for pair in beside.chain((width..values.len()).map(|pixel| [pixel - width, pixel])) {
            let ([a, b], step) = (pair.map(|pixel| classes[pixel] as usize), values[pair[0]] - values[pair[1]]);
            for (own, other, step) in [(a, b, step), (b, a, -step)].into_iter().filter(|_| a != b && !step.is_nan()) {
                normal[(own, own)] += 1.0;
                normal[(own, other)] -= 1.0;
                right[own] += step;
            }
        }
        Cholesky::solve(&normal, &right).unwrap_or(vec![0.0; count])
    }
}
