//! The bands of a raster that hold classes, such as land cover. Their gaps are filled by a vote, and never by a mean.

mod amounts;
mod layer;
mod votes;

use std::collections::BTreeMap;

use indexmap::IndexMap;

use self::layer::{Layer, MOST_GUESSED};
use super::layout::Context;
use crate::classes::{ClassMap, GAP};
use crate::data::{Problem, remove_offsets};
use crate::method::Estimate;
use crate::run::Driver;
use tcsi_messages::{Error, Result};
use tcsi_model::{BlendPart, Grid, GridModel, Origin, Trace, Units, Variable, VariableKind, Variables};
use tcsi_tensor::{Entries, Field};

/// A band is looked at if the raster has at most so many, and both its sides are at least so long.
const MOST_BANDS: usize = 64;
const SHORTEST_SIDE: usize = 8;

/// The most other maps that bear on a vote.
const MOST_OTHERS: usize = 4;

const PART: &str = "neighbours";

pub(crate) struct Raster {
    shape: Vec<usize>,
    /// The mode of the bands, and those of the rows and the columns.
    mode: Option<usize>,
    plane: [usize; 2],
    names: Vec<String>,
    layers: Vec<Layer>,
}

impl Raster {
    /// The bands of `problem` that hold classes, if any does.
    pub(crate) fn of(problem: &Problem<'_>, context: Context<'_>) -> Result<Option<Self>> {
        let (shape, declared) = (problem.outline.shape(), &context.summary.declared);
        let mode = (shape.len() == 3).then(|| (0..3).rev().min_by_key(|&mode| shape[mode])).flatten();
        let bands = mode.map_or(1, |mode| shape[mode]);
        let (Origin::Cube, &[rows, columns]) =
            (context.summary.origin, &Vec::from_iter((0..shape.len()).filter(|&k| Some(k) != mode))[..])
        else {
            return Ok(None);
        };
        if declared.is_empty()
            && (!problem.outline.is_dense() || bands > MOST_BANDS || shape[rows].min(shape[columns]) < SHORTEST_SIDE)
        {
            return Ok(None);
        }
        // The index of a matrix is that of a table's column.
        if mode.is_none() && declared.iter().any(|own| own.index.is_some()) {
            return Ok(None);
        }
        let is_declared = |band: usize| declared.iter().any(|own| own.index.is_none_or(|index| index == band));
        let name = |band: usize| if bands > 1 { format!("band {band}") } else { "value".to_owned() };
        let mut raster =
            Self { shape, mode, plane: [rows, columns], names: (0..bands).map(name).collect(), layers: Vec::new() };
        let limits = Vec::from_iter((0..bands).map(|band| if is_declared(band) { GAP as usize } else { MOST_GUESSED }));
        raster.layers = problem.with_stored(|blocks| raster.read(blocks, &limits))?;
        let has_layer = |band: usize| raster.layers.iter().any(|layer| layer.legends[0].0 == band);
        if let Some(band) = (0..bands).find(|&band| is_declared(band) && !has_layer(band)) {
            return Err(Error::usage(format!(
                "--categorical takes a band of 1 to {GAP} different values, and band {band} is not"
            )));
        }
        // A band of one value says nothing, unless it is a colour of a palette.
        let is_flat = |layer: &Layer| layer.legends[0].1.len() == 1;
        raster.layers.retain(|layer| is_declared(layer.legends[0].0) || is_flat(layer) || layer.looks_like_classes());
        let is_wanted = !declared.is_empty() || !raster.layers.iter().all(is_flat);
        if let Some(joined) = raster.is_whole().then(|| Layer::joined(&raster.layers)).flatten() {
            raster.layers = vec![joined];
        }
        Ok(is_wanted.then_some(raster))
    }

    /// Whether every band holds classes.
    fn is_whole(&self) -> bool {
        self.layers.iter().map(|layer| layer.legends.len()).sum::<usize>() == self.names.len()
    }

    /// A layer for each band that has no more different values than its limit. Unless that is the most, they are whole.
    fn read(&self, blocks: &[Entries], limits: &[usize]) -> Vec<Layer> {
        let entries = || blocks.iter().flat_map(|block| (0..block.len()).map(move |k| (block, k)));
        let band = |block: &Entries, k: usize| self.mode.map_or(0, |mode| block.cells.indices[mode][k] as usize);
        let (mut legends, mut open) = (vec![Some(Vec::<f64>::new()); limits.len()], limits.len());
        for (block, k) in entries() {
            let (band, value) = (band(block, k), block.values[k]);
            let Some(legend) = &mut legends[band] else { continue };
            if let Err(place) = legend.binary_search_by(|own| own.total_cmp(&value)) {
                legend.insert(place, value);
                if legend.len() > limits[band] || (limits[band] == MOST_GUESSED && value.fract() != 0.0) {
                    (legends[band], open) = (None, open - 1);
                }
            }
            if open == 0 {
                return Vec::new();
            }
        }
        let [height, width] = self.plane.map(|mode| self.shape[mode]);
        let layer = |(band, legend): (usize, Option<Vec<f64>>)| {
            let legends = vec![(band, legend.filter(|legend| !legend.is_empty())?)];
            Some(Layer { map: ClassMap { pixels: vec![GAP; height * width], width }, legends })
        };
        let mut layers: Vec<Option<Layer>> = legends.into_iter().enumerate().map(layer).collect();
        for (block, k) in entries() {
            let Some(Layer { map, legends }) = &mut layers[band(block, k)] else { continue };
            let [row, column] = self.plane.map(|mode| block.cells.indices[mode][k] as usize);
            map.pixels[row * width + column] =
                legends[0].1.partition_point(|own| own.total_cmp(&block.values[k]).is_lt()) as u8;
        }
        layers.into_iter().flatten().collect()
    }

    /// The model, under no transform.
    pub(crate) fn fit(&self, problem: &Problem<'_>, driver: &Driver<'_>) -> Result<Estimate<GridModel>> {
        let (baseline, counts) = remove_offsets(&mut problem.sample()?, &problem.outline.side.regressors());
        let blank = || Field::filled(&self.shape, 0.0);
        let grid = Grid { units: Units { origin: 0.0, unit: 1.0 }, values: blank(), deviations: blank() };
        let mut model =
            GridModel { exact: Some(vec![0.0; grid.values.values.len()]), ..GridModel::new(grid, baseline) };
        let (mut each, mut richest) = (vec![Variable::default(); self.names.len()], (0, Vec::new()));
        driver.progress.begin("filling the classes", None);
        for (number, Layer { map, legends }) in self.layers.iter().enumerate() {
            let mut near: Vec<usize> = (0..self.layers.len()).filter(|&other| other != number).collect();
            near.sort_by_key(|other| other.abs_diff(number));
            let others: Vec<&ClassMap> =
                near.into_iter().take(MOST_OTHERS).map(|other| &self.layers[other].map).collect();
            let (votes, expected) = votes::filled(map, &others, driver.seed);
            for (band, legend) in legends {
                for (pixel, &(class, chance)) in votes.iter().enumerate() {
                    self.put(&mut model, (*band, pixel), legend[class as usize], chance.into());
                }
                let mut classes = legend.clone();
                classes.sort_by(f64::total_cmp);
                classes.dedup();
                let (name, blend) = (self.names[*band].clone(), IndexMap::from([(PART.to_owned(), 1.0)]));
                each[*band] = Variable {
                    name,
                    kind: VariableKind::Category,
                    spread: 1.0,
                    classes,
                    blend,
                    expected,
                    ..Variable::default()
                };
            }
            if legends[0].1.len() > richest.0 {
                richest = (legends[0].1.len(), votes.into_iter().map(|(class, _)| class).collect());
            }
        }
        driver.progress.end();

        let rest: Vec<u32> = (0..).zip(&each).filter(|(_, own)| own.classes.is_empty()).map(|(band, _)| band).collect();
        let summary = BTreeMap::from([("ordered", self.plane.map(|mode| &problem.outline.modes[mode].name))]);
        let mut estimate =
            Estimate { expected: each[0].expected, ..Estimate::new((), Vec::new(), Trace::default(), &summary) };
        if !rest.is_empty() {
            let records;
            (estimate, records) = self.put_amounts(&mut model, (&rest, &richest.1), problem, driver)?;
            rest.iter().zip(records).for_each(|(&band, record)| each[band as usize] = record);
        }
        let share = rest.len() as f64 / each.len() as f64;
        estimate.blend.iter_mut().for_each(|part| part.weight *= share);
        estimate.blend.push(BlendPart {
            method: PART.to_owned(),
            settings: "a vote by distance".to_owned(),
            weight: 1.0 - share,
        });
        let variables = Some(Variables { mode: self.mode, course: Vec::new(), are_alike: false, each });
        Ok(Estimate { counts, variables, ..estimate.map(|()| model) })
    }

    fn position(&self, band: usize, pixel: usize) -> usize {
        let (stride, width) =
            (|mode: usize| self.shape[mode + 1..].iter().product::<usize>(), self.shape[self.plane[1]]);
        band * self.mode.map_or(0, stride)
            + pixel / width * stride(self.plane[0])
            + pixel % width * stride(self.plane[1])
    }

    fn put(&self, model: &mut GridModel, (band, pixel): (usize, usize), value: f64, deviation: f64) {
        let (position, single) = (self.position(band, pixel), |number: f64| (number as f32).clamp(f32::MIN, f32::MAX));
        model.exact.iter_mut().for_each(|exact| exact[position] = value);
        (model.grid.values.values[position], model.grid.deviations.values[position]) =
            (single(value), single(deviation));
    }
}
