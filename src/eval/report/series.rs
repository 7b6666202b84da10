//! Stretches of a few series that have gaps, with what the model puts there.

use foldhash::HashMap;

use super::stretch::Stretch;
use tcsi_artifact::{Dataset, Part};
use tcsi_formats::table::timestamp_text;
use tcsi_messages::Result;
use tcsi_model::{Clock, Mode, Model};
use tcsi_tensor::{Cells, Key};

/// The stretches that are drawn, and the series and values among which they are sought.
const SHOWN: usize = 4;
const MOST_VARIABLES: usize = 48;
const MOST_CANDIDATES: usize = 256;
const MOST_VALUES: usize = 1 << 22;

/// The places in a stretch. It is longer, up to twice, where that shows three cycles.
const STRETCH: usize = 168;

const MOST_TICKS: usize = 4;

/// The places along a series.
struct Course<'a> {
    model: &'a Model,
    /// The slowest first.
    along: &'a [usize],
    /// Each place's number among all combinations of the indices of `along`, and its time.
    times: Option<Vec<(usize, i64)>>,
    combinations: usize,
}

/// One series, with a value or NaN for each combination.
struct Shown {
    /// Its index in each of the other modes.
    cell: Vec<u32>,
    observed: Vec<f64>,
    held_out: Vec<f64>,
}

/// Stretches along the modes `along`, from the one with the most to show down to a typical one; or one for each
/// variable, unless they are many of one kind.
pub(super) fn sample(dataset: &Dataset, model: &Model, along: &[usize]) -> Result<Vec<Stretch>> {
    let combinations = along.iter().map(|&mode| model.modes()[mode].size).product();
    if along.is_empty() || combinations > MOST_VALUES {
        return Ok(Vec::new());
    }
    let timed = |clock: Clock| -> Result<_> {
        let times = dataset.regular_times()?.unwrap_or_else(|| clock.starts());
        Ok(times.into_iter().map(|time| (clock.tick(time), time)).collect())
    };
    let course = Course { model, along, times: Clock::of(model.modes()).map(timed).transpose()?, combinations };
    let candidates = course.read_candidates(dataset)?;
    let mut found: Vec<_> = candidates.iter().map(|series| (course.best_start(series), series)).collect();
    found.sort_by_key(|((shown, _), _)| usize::MAX - shown);
    let variables = model.summary.variables.as_ref().filter(|own| !own.are_alike || own.each.len() <= 3 * SHOWN);
    let (step, most) = if let Some(mode) = variables.filter(|own| own.each.len() > 1).and_then(|own| own.mode) {
        found.retain(|(_, series)| series.observed.iter().any(|value| !value.is_nan()));
        found.sort_by_key(|(_, series)| series.cell[mode]);
        found.dedup_by_key(|(_, series)| series.cell[mode]);
        (1, MOST_VARIABLES)
    } else {
        found.retain(|((shown, _), _)| *shown > 0);
        ((found.len() / SHOWN).max(1), SHOWN)
    };
    let chosen = found.iter().step_by(step).take(most);
    let value = dataset.summary.value_column.as_deref().unwrap_or("value");
    Ok(chosen.map(|&((_, start), series)| course.stretch(series, start, value)).collect())
}

impl Course<'_> {
    fn mode(&self, mode: usize) -> &Mode {
        &self.model.modes()[mode]
    }

    fn others(&self) -> impl DoubleEndedIterator<Item = usize> {
        (0..self.model.modes().len()).filter(|mode| !self.along.contains(mode))
    }

    fn places(&self) -> usize {
        self.times.as_ref().map_or(self.combinations, Vec::len)
    }

    fn combination(&self, place: usize) -> usize {
        self.times.as_ref().map_or(place, |times| times[place].0)
    }

    fn width(&self) -> usize {
        let cycle = self.along.get(1).map_or(0, |&mode| self.mode(mode).size);
        (3 * cycle).clamp(STRETCH, 2 * STRETCH).min(self.places())
    }

    /// Sets the indices of `modes` in `cell` to their combination `number`.
    fn set(&self, cell: &mut [u32], modes: impl DoubleEndedIterator<Item = usize>, mut number: usize) {
        for mode in modes.rev() {
            (cell[mode], number) = ((number % self.mode(mode).size) as u32, number / self.mode(mode).size);
        }
    }

    /// All series or, if they are many, some at random.
    fn read_candidates(&self, dataset: &Dataset) -> Result<Vec<Shown>> {
        let others: Vec<usize> = self.others().collect();
        let count: usize = others.iter().map(|&mode| self.mode(mode).size).product();
        let wanted = (MOST_VALUES / self.combinations).min(MOST_CANDIDATES).min(count);
        let drawn = |k: usize| (Key::new(k as u64, "sample series").uniform() * count as f64) as usize;
        let (mut positions, mut candidates) = (HashMap::default(), Vec::new());
        for number in (0..wanted).map(|k| if wanted == count { k } else { drawn(k) }) {
            positions.entry(number).or_insert_with(|| {
                let (mut cell, gaps) = (vec![0; self.model.modes().len()], vec![f64::NAN; self.combinations]);
                self.set(&mut cell, self.others(), number);
                candidates.push(Shown { cell, observed: gaps.clone(), held_out: gaps });
                candidates.len() - 1
            });
        }
        for part in [Part::Train, Part::Test] {
            for entries in dataset.entries(part)?.batches() {
                let entries = entries?;
                for (k, &value) in entries.values.iter().enumerate() {
                    let digit = |number, &mode| number * self.mode(mode).size + entries.cells.indices[mode][k] as usize;
                    let Some(&position) = positions.get(&others.iter().fold(0, digit)) else { continue };
                    let Shown { observed, held_out, .. } = &mut candidates[position];
                    (if part == Part::Train { observed } else { held_out })[self.along.iter().fold(0, digit)] = value;
                }
            }
        }
        Ok(candidates)
    }

    /// The start of the stretch that best mixes gaps and values, after the count of the rarer of the two.
    fn best_start(&self, series: &Shown) -> (usize, usize) {
        let (width, last) = (self.width(), self.places() - self.width());
        let shown = |start: usize| {
            let is_gap = |place: usize| series.observed[self.combination(place)].is_nan();
            let gaps = (start..start + width).filter(|&place| is_gap(place)).count();
            let rarer = gaps.min(width - gaps);
            // A gap at either end may go on outside the stretch.
            (if is_gap(start) || is_gap(start + width - 1) { rarer } else { 2 * rarer }, start)
        };
        (0..last).step_by(width.div_ceil(8)).chain([last]).map(shown).max().unwrap_or_default()
    }

    fn stretch(&self, series: &Shown, start: usize, value: &str) -> Stretch {
        let combinations: Vec<usize> = (start..start + self.width()).map(|place| self.combination(place)).collect();
        let (mut cells, mut cell) = (Cells::with_capacity(series.cell.len(), combinations.len()), series.cell.clone());
        for &combination in &combinations {
            self.set(&mut cell, self.along.iter().copied(), combination);
            cells.push(cell.iter().copied());
        }
        let predictions = self.model.predict(&cells);
        let named = |mode: usize| format!("{} {}", self.mode(mode).column, self.model.ids[mode][cell[mode] as usize]);
        let (x_label, ticks) = self.axis(&cells, start);
        let within = |values: &[f64]| combinations.iter().map(|&combination| values[combination]).collect();
        Stretch {
            labels: [self.others().map(named).collect::<Vec<_>>().join(", "), x_label, value.to_owned()],
            ticks: ticks.iter().step_by(ticks.len().div_ceil(MOST_TICKS).max(1)).cloned().collect(),
            observed: within(&series.observed),
            held_out: within(&series.held_out),
            intervals: self.model.intervals(&cells, &predictions),
            filled: predictions.values,
        }
    }

    /// The label of the axis under `cells`, and the places that deserve a tick.
    fn axis(&self, cells: &Cells, start: usize) -> (String, Vec<(f64, String)>) {
        let name = &self.mode(self.along[0]).column;
        if let Some(times) = &self.times {
            let times: Vec<i64> = times[start..start + cells.len()].iter().map(|&(_, time)| time).collect();
            return (format!("{name} (UTC)"), time_ticks(&times));
        }
        let id = |mode: usize, k: usize| self.model.ids[mode][cells.indices[mode][k] as usize].clone();
        let starts = |fast: usize| (0..cells.len()).filter(move |&k| cells.indices[fast][k] == 0);
        match *self.along {
            [slow, fast] if starts(fast).count() > 1 => (
                format!("{name}, and {} within it", self.mode(fast).column),
                starts(fast).map(|k| (k as f64, id(slow, k))).collect(),
            ),
            [slow, fast] => (
                format!("{name} : {}", self.mode(fast).column),
                (0..cells.len()).map(|k| (k as f64, format!("{} : {}", id(slow, k), id(fast, k)))).collect(),
            ),
            _ => (name.clone(), (0..cells.len()).map(|k| (k as f64, id(self.along[0], k))).collect()),
        }
    }
}

/// The first place of each day or, in a short stretch, of each hour, minute or second. A tick near the right edge
/// would be cut off.
fn time_ticks(times: &[i64]) -> Vec<(f64, String)> {
    const UNITS: [(i64, usize); 4] = [(86_400_000, 10), (3_600_000, 16), (60_000, 16), (1000, 19)];
    let ticks = |(unit, letters): (i64, usize)| -> Vec<_> {
        let before = |k: usize| k.checked_sub(1).map_or(times[0] - 1, |k| times[k]);
        let firsts = (0..times.len() * 9 / 10).filter(|&k| times[k].div_euclid(unit) != before(k).div_euclid(unit));
        firsts.map(|k| (k as f64, timestamp_text(times[k]).replace('T', " ").chars().take(letters).collect())).collect()
    };
    UNITS.into_iter().map(ticks).find(|ticks| ticks.len() > 1).unwrap_or_else(|| vec![(0.0, timestamp_text(times[0]))])
}
