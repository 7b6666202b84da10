//! Known ids that are predicted as if they were new.
//!
//! Everything here is a departure from the average of the other known ids. Under a model of values, an id is judged by
//! some of its own entries. Under a ranking, it is judged by its whole row of clicks, hashed into a few hundred signed
//! sums, which keep inner products on average (Charikar, Chen and Farach-Colton 2002).

use std::borrow::Cow;
use std::cmp::Reverse;

use rayon::prelude::*;

use tcsi_messages::Result;
use tcsi_model::{CENTRAL_90, Expected, Mixture, Model, Neighbourhood, PlacingRule};
use tcsi_tensor::{Cells, Entries, EntryGroups, Key, Matrix, NO_INDEX, Sparse, normal, root_mean_square};

const MOST_IDS: usize = 1000;

/// The entries of all the ids together, if each is to have more than `FEWEST_ENTRIES`.
const MOST_ENTRIES: usize = 32_000;
const FEWEST_ENTRIES: usize = 32;

const BUCKETS: usize = 256;

/// The cells by which the slices of a model of values are compared.
const TRAITS: usize = 128;

pub(super) struct LeftOut {
    /// From the most entries to the fewest.
    pub(super) ids: Vec<u32>,
    /// The departure that each is found to have.
    pub(super) truths: Vec<Vec<f64>>,
    /// The average that each departs from.
    averages: Vec<Vec<f64>>,
    evidence: Evidence,
}

enum Evidence {
    Values {
        model: Box<Model>,
        mode: usize,
        entries: Vec<Entries>,
        /// The departures are multiples of this, so that their squares are in range.
        unit: f64,
    },
    Clicks(Sketch),
}

struct Sketch {
    rows: Sparse,
    /// For each column, its bucket and its sign.
    buckets: Vec<(u8, f32)>,
}

/// For each id that is left out, the departures of its neighbours.
pub(super) struct Slices<'a> {
    left_out: &'a LeftOut,
    neighbourhoods: &'a [Neighbourhood],
    /// Values are predicted all at once, which is much faster. Clicks are hashed when they are needed.
    of_values: Vec<Matrix>,
}

impl LeftOut {
    pub(super) fn draw(model: &Model, rule: &PlacingRule, train: &dyn EntryGroups, seed: u64) -> Result<Self> {
        let (mode, key) = (rule.mode, Key::new(seed, "ids left out"));
        let (counts, trust) = (&model.counts[mode], rule.peers.trust(&model.counts[mode]));
        let mut ids = Vec::from_iter((0..counts.len() as u32).filter(|&id| trust[id as usize] > 0.0));
        ids.sort_by_cached_key(|&id| (key.child(id.into()).uniform() / trust[id as usize]).to_bits());
        ids.truncate(if ids.len() > 1 { MOST_IDS } else { 0 });
        ids.sort_by_key(|&id| Reverse(counts[id as usize]));
        let total: f64 = trust.iter().sum();
        let without = |id: u32, all: &[f64], own: &[f64]| -> Vec<f64> {
            let share = trust[id as usize] / total;
            all.iter().zip(own).map(|(all, own)| (all - share * own) / (1.0 - share)).collect()
        };
        let less =
            |values: &[f64], average: &[f64]| values.iter().zip(average).map(|(a, b)| a - b).collect::<Vec<f64>>();

        if let Some(rows) = model.interactions(mode) {
            let (sketch, mut all) = (Sketch::new(rows, key), vec![0.0; BUCKETS]);
            (0..sketch.rows.rows()).for_each(|id| sketch.add(id as u32, trust[id] / total, &mut all));
            let of_id = |&id: &u32| {
                let mut own = vec![0.0; BUCKETS];
                sketch.add(id, 1.0, &mut own);
                let average = without(id, &all, &own);
                (less(&own, &average), average)
            };
            let (truths, averages) = ids.iter().map(of_id).unzip();
            return Ok(Self { ids, truths, averages, evidence: Evidence::Clicks(sketch) });
        }
        let (entries, model) = (sampled_entries(train, mode, &ids, counts, key)?, model.with_average(rule));
        let (transform, average) = (&model.summary.transform, counts.len() as u32);
        let pairs: Vec<[u32; 2]> = ids.iter().map(|&id| [average, id]).collect();
        let slices = slices_at(&model, mode, &entries, &Vec::from_iter(pairs.iter().map(|pair| &pair[..])));
        let averages: Vec<_> = ids.iter().zip(slices).map(|(&id, own)| without(id, own.row(0), own.row(1))).collect();
        let truth = |(entries, average): (&Entries, &Vec<f64>)| {
            let values = entries.values.iter().zip(&entries.cells.indices[transform.mode()]);
            less(&Vec::from_iter(values.map(|(&value, &index)| transform.apply(value, index as usize))), average)
        };
        let mut truths: Vec<Vec<f64>> = entries.iter().zip(&averages).map(truth).collect();
        let unit = truths.iter().flatten().fold(f64::MIN_POSITIVE, |most, value| most.max(value.abs()));
        truths.iter_mut().flatten().for_each(|value| *value /= unit);
        Ok(Self { ids, truths, averages, evidence: Evidence::Values { model: model.into(), mode, entries, unit } })
    }

    pub(super) fn slices<'a>(&'a self, neighbourhoods: &'a [Neighbourhood]) -> Slices<'a> {
        let mut of_values = Vec::new();
        if let Evidence::Values { model, mode, entries, unit } = &self.evidence {
            of_values =
                slices_at(model, *mode, entries, &Vec::from_iter(neighbourhoods.iter().map(|own| &own.ids[..])));
            for (slices, average) in of_values.iter_mut().zip(&self.averages) {
                let pairs = slices.values_mut().iter_mut().zip(average.iter().cycle());
                pairs.for_each(|(value, average)| *value = (*value - average) / unit);
            }
        }
        Slices { left_out: self, neighbourhoods, of_values }
    }

    /// A row for each of `ids`, with some numbers of its slice: the same ones for all.
    pub(super) fn traits(&self, ids: &[u32]) -> Option<Matrix> {
        match &self.evidence {
            _ if self.ids.is_empty() || ids.is_empty() => None,
            Evidence::Clicks(sketch) => {
                let mut traits = Matrix::zeros(ids.len(), BUCKETS);
                ids.iter().enumerate().for_each(|(row, &id)| sketch.add(id, 1.0, traits.row_mut(row)));
                Some(traits)
            }
            Evidence::Values { model, mode, entries, unit } => {
                let all = joined(entries);
                let some =
                    all.select(&Vec::from_iter((0..all.len() as u32).step_by(all.len().div_ceil(TRAITS).max(1))));
                slices_at(model, *mode, &[some], &[ids]).pop().map(|traits| traits.scaled(unit.recip()))
            }
        }
    }

    /// For a model of values whose `mixture` of these ids gives them these `departures`: its error in the data's units,
    /// and what its spreads must be multiplied by for 90% intervals to hold 90% of the entries.
    pub(super) fn judge(&self, mixture: &Mixture, departures: &[Vec<f64>]) -> Option<(Expected, f64)> {
        let Evidence::Values { model, mode, entries, unit } = &self.evidence else { return None };
        let all = Some(entries).filter(|own| !own.is_empty()).map(|own| joined(own))?;
        let values = |departures: &[Vec<f64>]| -> Vec<f64> {
            let pairs = departures.iter().flatten().zip(self.averages.iter().flatten());
            pairs.map(|(departure, average)| average + unit * departure).collect()
        };
        let (centres, observations) =
            (values(departures), observations(model, *mode, &all.cells, values(&self.truths)));
        let [predictions, values] = [&centres, &observations].map(|own| model.restored(&all.cells, own.clone()));
        let errors = || predictions.iter().zip(&values).map(|(prediction, value)| (prediction - value).abs());
        let count = Some(all.len() as f64).filter(|&count| count > 0.0)?;
        let expected =
            Expected::new(all.len(), [root_mean_square(errors()), errors().map(|error| error / count).sum()], None);

        let spreads = model.spreads(*mode, mixture, &all.cells, &centres).unwrap_or_default();
        let misses = observations.iter().zip(&centres).map(|(observation, centre)| (observation - centre).abs());
        let mut ratios: Vec<f64> = misses.zip(spreads).map(|(miss, spread)| miss / spread).collect();
        ratios.retain(|ratio| ratio.is_finite());
        ratios.sort_unstable_by(f64::total_cmp);
        Some((expected, ratios.get(ratios.len() * 9 / 10).map_or(1.0, |ratio| ratio / CENTRAL_90)))
    }
}

/// Values of `cells` that are as far from the model as unseen ones would be. A Tucker model's other modes were fitted to
/// the values that were `seen`, so those lie too near it. Noise is added until they are as far off as it expects of new ones.
fn observations(model: &Model, mode: usize, cells: &Cells, seen: Vec<f64>) -> Vec<f64> {
    let Some(honest) = model.unseen_error(cells) else { return seen };
    let found = root_mean_square(seen.iter().zip(model.slices_at(mode, cells)).map(|(seen, own)| seen - own));
    let (added, mut stream) =
        ((honest - found).max(0.0).sqrt() * (honest + found).sqrt(), Key::new(0, "noise").stream());
    seen.iter().map(|seen| seen + added * normal(&mut stream)).collect()
}

impl Slices<'_> {
    /// A row for each neighbour of the `k`-th id, with a column for each number of its truth.
    pub(super) fn of(&self, k: usize) -> Cow<'_, Matrix> {
        let Evidence::Clicks(sketch) = &self.left_out.evidence else { return Cow::Borrowed(&self.of_values[k]) };
        let (ids, average) = (&self.neighbourhoods[k].ids, &self.left_out.averages[k]);
        let mut slices = Matrix::from_fn(ids.len(), BUCKETS, |_, bucket| -average[bucket]);
        ids.iter().enumerate().for_each(|(row, &id)| sketch.add(id, 1.0, slices.row_mut(row)));
        Cow::Owned(slices)
    }
}

impl Sketch {
    fn new(rows: Sparse, key: Key) -> Self {
        let bucket = |column: u64| {
            let lot = (key.child(u64::MAX - column).uniform() * 2.0 * BUCKETS as f64) as usize;
            ((lot / 2) as u8, [1.0, -1.0][lot % 2])
        };
        Self { buckets: (0..rows.columns() as u64).map(bucket).collect(), rows }
    }

    fn add(&self, id: u32, weight: f64, sums: &mut [f64]) {
        for entry in self.rows.row(id as usize) {
            let (bucket, sign) = self.buckets[entry.column as usize];
            sums[usize::from(bucket)] += weight * f64::from(sign * entry.value);
        }
    }
}

fn joined(parts: &[Entries]) -> Entries {
    let mut all = Entries::with_capacity(parts[0].cells.order(), 0);
    parts.iter().for_each(|part| all.append(part));
    all
}

/// Some training entries of each of `ids`, at random.
fn sampled_entries(
    train: &dyn EntryGroups,
    mode: usize,
    ids: &[u32],
    counts: &[u32],
    key: Key,
) -> Result<Vec<Entries>> {
    let (most, mut places) = ((MOST_ENTRIES / ids.len().max(1)).max(FEWEST_ENTRIES), vec![NO_INDEX; counts.len()]);
    (0..).zip(ids).for_each(|(place, &id)| places[id as usize] = place);
    let of_group = |group: usize| {
        let entries = train.group(group)?;
        let is_taken = |&k: &u32| {
            let id = entries.cells.indices[mode][k as usize] as usize;
            let lot = || entries.cells.cell(k as usize).fold(key, |key, index| key.child(index.into())).uniform();
            places[id] != NO_INDEX && lot() * f64::from(counts[id]) < most as f64
        };
        Ok(entries.select(&Vec::from_iter((0..entries.len() as u32).filter(is_taken))))
    };
    let mut sampled = vec![Entries::with_capacity(train.order(), 0); ids.len()];
    for Entries { cells, values } in (0..train.groups()).into_par_iter().map(of_group).collect::<Result<Vec<_>>>()? {
        for (k, value) in values.into_iter().enumerate() {
            sampled[places[cells.indices[mode][k] as usize] as usize].push(cells.cell(k), value);
        }
    }
    Ok(sampled)
}

/// For each id's `entries`, a row for each of its `others`: what that has in the same cells, in the id's own terms.
fn slices_at(model: &Model, mode: usize, entries: &[Entries], others: &[&[u32]]) -> Vec<Matrix> {
    let (transform, mut cells) = (&model.summary.transform, Cells::with_capacity(model.modes().len(), 0));
    for (Entries { cells: own, .. }, others) in entries.iter().zip(others) {
        for (position, (all, own)) in cells.indices.iter_mut().zip(&own.indices).enumerate() {
            // The others run fastest, so that they share a fiber.
            own.iter()
                .for_each(|&index| all.extend(others.iter().map(|&id| if position == mode { id } else { index })));
        }
    }
    let (values, mut first) = (model.slices_at(mode, &cells), 0);
    let of_id = |(Entries { cells: own, values: truths }, others): (&Entries, &&[u32])| {
        let slices = Matrix::from_fn(others.len(), own.len(), |row, column| {
            let k = first + column * others.len() + row;
            let [from, to] = [cells.indices[transform.mode()][k], own.indices[transform.mode()][column]];
            transform.as_mixed(values[k], from, to, truths[column])
        });
        first += others.len() * own.len();
        slices
    };
    entries.iter().zip(others).map(of_id).collect()
}
