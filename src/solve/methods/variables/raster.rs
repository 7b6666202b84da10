//! The bands of a raster that hold classes, such as land cover. Their gaps are filled by a vote, and never by a mean.

use std::collections::BTreeMap;

use indexmap::IndexMap;

use super::layout::Context;
use crate::choice::Folds;
use crate::classes::{Ballot, ClassMap, Electorate, GAP};
use crate::data::{Problem, remove_offsets};
use crate::method::Estimate;
use tcsi_messages::{Error, Result};
use tcsi_model::{
    BlendPart, Expected, Grid, GridModel, Origin, Trace, Transform, Units, Variable, VariableKind, Variables,
};
use tcsi_tensor::{Entries, Field};

/// A band is looked at if the raster has at most so many, and both its sides are at least so long.
const MOST_BANDS: usize = 64;
const SHORTEST_SIDE: usize = 8;

/// The most classes of a band that is not named as categorical, and the most that may lie in the order of their codes,
/// as the levels of a rounded quantity do.
const MOST_GUESSED: usize = 40;
const MOST_ORDERED: usize = 12;

/// Classes come in patches: neighbours agree, beyond chance, at least this share of the time (Cohen's κ).
const PATCHY: f64 = 0.3;

/// Codes are in order if differing neighbours lie at most this share as far apart as differing pixels anywhere.
const IN_ORDER: f64 = 0.6;

/// The most other maps that bear on a vote.
const MOST_OTHERS: usize = 4;

const PART: &str = "neighbours";

/// A map, and for each of its bands the value of each class. Only the colours of a palette make several bands.
struct Layer {
    map: ClassMap,
    legends: Vec<(usize, Vec<f64>)>,
}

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
        if declared.is_empty() && (bands > MOST_BANDS || shape[rows].min(shape[columns]) < SHORTEST_SIDE) {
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
    pub(crate) fn is_whole(&self) -> bool {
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

    /// The model of a raster that is all classes.
    pub(crate) fn fit(&self, problem: &Problem<'_>, seed: u64) -> Result<Estimate<GridModel>> {
        let (baseline, counts) = remove_offsets(&mut problem.sample()?, &problem.outline.side.regressors());
        let blank = || Field::filled(&self.shape, 0.0);
        let grid = Grid { units: Units { origin: 0.0, unit: 1.0 }, values: blank(), deviations: blank() };
        let summary = BTreeMap::from([("ordered", self.plane.map(|mode| &problem.outline.modes[mode].name))]);
        let mut estimate = Estimate::new(GridModel::new(grid, baseline), counts, Trace::default(), &summary);
        let variables = self.put(&mut estimate.fitted, &problem.transform, None, seed);
        let blend = vec![BlendPart { method: PART.to_owned(), settings: "a vote by distance".to_owned(), weight: 1.0 }];
        Ok(Estimate { blend, variables: Some(variables), ..estimate })
    }

    /// Puts the classes in `model`, and their records in place of those among `others`.
    pub(crate) fn put(
        &self,
        model: &mut GridModel,
        transform: &Transform,
        others: Option<Variables>,
        seed: u64,
    ) -> Variables {
        let unknown = || {
            self.names.iter().map(|name| Variable { name: name.clone(), spread: 1.0, ..Variable::default() }).collect()
        };
        let mut each = others.filter(|own| own.mode == self.mode).map_or_else(unknown, |own| own.each);
        let GridModel { grid: Grid { units, values, deviations }, exact, .. } = model;
        let (exact, index) = (exact.insert(vec![f64::NAN; values.values.len()]), transform.index_in(&self.shape));
        let ([down, right], across) =
            (self.plane.map(|mode| values.stride(mode)), self.mode.map_or(0, |mode| values.stride(mode)));
        for (number, Layer { map, legends }) in self.layers.iter().enumerate() {
            let mut near: Vec<usize> = (0..self.layers.len()).filter(|&other| other != number).collect();
            near.sort_by_key(|other| other.abs_diff(number));
            let others: Vec<&ClassMap> =
                near.into_iter().take(MOST_OTHERS).map(|other| &self.layers[other].map).collect();
            let (votes, expected) = filled(map, &others, seed);
            for (band, legend) in legends {
                for (pixel, &(class, chance)) in votes.iter().enumerate() {
                    let position = band * across + pixel / map.width * down + pixel % map.width * right;
                    let coded = |offset: f64| transform.apply(legend[class as usize] + offset, index(position));
                    exact[position] = coded(0.0);
                    values.values[position] = ((coded(0.0) - units.origin) / units.unit) as f32;
                    deviations.values[position] = ((coded(chance.into()) - coded(0.0)) / units.unit) as f32;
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
        }
        Variables { mode: self.mode, course: Vec::new(), are_alike: false, each }
    }
}

/// Each pixel's class and the chance that it is wrong, by the ballot that does best on pixels hidden as the gaps lie.
fn filled(map: &ClassMap, others: &[&ClassMap], seed: u64) -> (Vec<(u8, f32)>, Option<Expected>) {
    let shape = [map.pixels.len() / map.width, map.width];
    let mut folds =
        Folds::new(Field::from_fn(&shape, |pixel| if map.pixels[pixel] == GAP { f32::NAN } else { 0.0 }), seed).hidden;
    let known = map.pixels.iter().filter(|&&class| class != GAP).count();
    folds.retain(|hidden| hidden.len() < known);
    let ballots = Ballot::all(!others.is_empty());
    // For each ballot, its wrong classes and the doubt in its votes.
    let mut scores = vec![[0.0; 2]; ballots.len()];
    let doubt = |share: f32| 1.02 - f64::from(share);
    for hidden in &folds {
        // Bands are often missing together, and then tell each other nothing.
        let without = |other: &ClassMap| {
            let (mut other, mut lost) =
                (other.clone(), (0..map.pixels.len()).filter(|&pixel| map.pixels[pixel] == GAP));
            if lost.all(|pixel| other.pixels[pixel] == GAP) {
                hidden.iter().for_each(|&pixel| other.pixels[pixel] = GAP);
            }
            other
        };
        let (own, others) = (without(map), Vec::from_iter(others.iter().map(|other| without(other))));
        let others: Vec<&ClassMap> = others.iter().collect();
        let electorate = Electorate::new(&own, &others);
        for (&ballot, [wrong, doubts]) in ballots.iter().zip(&mut scores) {
            for (&pixel, (class, share)) in hidden.iter().zip(electorate.vote(hidden, ballot)) {
                (*wrong, *doubts) = (*wrong + f64::from(class != map.pixels[pixel]), *doubts + doubt(share));
            }
        }
    }
    let best = (0..ballots.len()).min_by(|&a, &b| scores[a][0].total_cmp(&scores[b][0])).unwrap_or(0);
    let (count, [wrong, doubts]) = (folds.iter().map(Vec::len).sum::<usize>(), scores[best]);
    let gaps: Vec<usize> = (0..map.pixels.len()).filter(|&pixel| map.pixels[pixel] == GAP).collect();
    let mut votes: Vec<(u8, f32)> = map.pixels.iter().map(|&class| (class, 0.0)).collect();
    for (&gap, (class, share)) in gaps.iter().zip(Electorate::new(map, others).vote(&gaps, ballots[best])) {
        votes[gap] = (class, (doubt(share) * (wrong + 1.0) / (doubts + 1.0)).min(1.0) as f32);
    }
    let [own, nearest] = [wrong, scores[ballots.len() - 1][0]].map(|wrong| wrong / count as f64);
    (votes, (count > 0).then(|| Expected::new(count, [own.sqrt(), own], Some(nearest.sqrt()))))
}

impl Layer {
    fn looks_like_classes(&self) -> bool {
        let mut shares = vec![0.0; self.legends[0].1.len()];
        let known = Vec::from_iter(self.map.pixels.iter().filter(|&&class| class != GAP));
        known.iter().for_each(|&&class| shares[class as usize] += 1.0 / known.len() as f64);
        let pairs = || (0..shares.len()).flat_map(|a| (0..shares.len()).map(move |b| (a, b)));
        let differing = 1.0 - shares.iter().map(|share| share * share).sum::<f64>();
        let apart = pairs().map(|(a, b)| shares[a] * shares[b] * a.abs_diff(b) as f64).sum::<f64>() / differing;
        [false, true].into_iter().all(|downwards| {
            let jumps = || self.map.neighbours(downwards).map(|[a, b]| f64::from(a.abs_diff(b)));
            let (count, changes) = (jumps().count() as f64, jumps().filter(|&jump| jump > 0.0).count() as f64);
            let is_in_order = jumps().sum::<f64>() < IN_ORDER * apart * changes;
            changes < (1.0 - PATCHY) * differing * count && (shares.len() <= MOST_ORDERED || !is_in_order)
        })
    }

    /// One layer for all, if they lack the same pixels and have few combinations, as the colours of a palette do.
    fn joined(layers: &[Self]) -> Option<Self> {
        let (mut colours, mut map) = (IndexMap::new(), layers[0].map.clone());
        for (pixel, class) in map.pixels.iter_mut().enumerate() {
            let colour: Vec<u8> = layers.iter().map(|layer| layer.map.pixels[pixel]).collect();
            if colour.iter().any(|&own| (own == GAP) != (*class == GAP)) || colours.len() > MOST_GUESSED {
                return None;
            }
            *class = if *class == GAP { GAP } else { colours.insert_full(colour, ()).0 as u8 };
        }
        let legend = |(k, layer): (usize, &Self)| {
            let (band, values) = &layer.legends[0];
            (*band, colours.keys().map(|colour| values[colour[k] as usize]).collect())
        };
        Some(Self { map, legends: layers.iter().enumerate().map(legend).collect() })
    }
}
