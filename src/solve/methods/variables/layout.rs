//! Which mode of a tensor holds variables, and which modes their series run along.

use crate::autoregression::Lags;
use crate::data::{Problem, Sheet, known, mixed_units};
use tcsi_messages::Result;
use tcsi_model::{Axis, Clock, Curve, DatasetSummary, Mode, Origin};
use tcsi_tensor::{Field, Key, Matrix, for_each_sum};

/// A table of times has series if they have this many values on average. Ratings have fewer.
const FEWEST_IN_A_SERIES: f64 = 4.0;

/// An array's axis may hold variables if it has at most this many indices.
const MOST_ALONG_AN_AXIS: usize = 512;

/// A mode is ordered if neighbours are nearer than others by this margin, in at least so many standard errors: for all
/// series together, or for one variable.
const MARGIN: f64 = 0.2;
const SURE: [f64; 2] = [3.5, 5.0];

/// The most comparisons for one variable.
const MOST_COMPARED: usize = 20_000;

/// What the dataset and the user say, beside the entries.
#[derive(Clone, Copy)]
pub(crate) struct Context<'a> {
    pub(crate) summary: &'a DatasetSummary,
    pub(crate) ids: &'a [Vec<String>],
    /// The times at which a regular series should have a value.
    pub(crate) due: Option<&'a [i64]>,
    pub(crate) curve: Option<Curve>,
}

#[derive(Clone)]
pub(super) struct Layout {
    pub(super) shape: Vec<usize>,
    /// The mode of the variables.
    pub(super) mode: usize,
    /// The slowest first. With none, each combination of the other modes is a record.
    pub(super) course: Vec<usize>,
}

impl Layout {
    /// The layout that the dataset suggests. Unless it is time, its course is yet to be checked against the values.
    /// If the method `needs_series`, any tensor gets one.
    pub(super) fn suggested(
        problem: &Problem<'_>,
        summary: &DatasetSummary,
        needs_series: bool,
    ) -> Result<Option<Self>> {
        let (modes, shape) = (&summary.modes, Mode::shape(&summary.modes));
        let clock = Clock::of(modes);
        let free = || (0..modes.len()).filter(|&mode| clock.is_none_or(|clock| !clock.sets(mode)));
        let across = free().find(|&mode| summary.wide.as_ref() == Some(&modes[mode].name));
        let in_series = summary.train as f64 / free().map(|mode| shape[mode] as f64).product::<f64>();
        let is_timed = summary.origin == Origin::Table && clock.is_some() && in_series >= FEWEST_IN_A_SERIES;
        let shortest = free().rev().min_by_key(|&mode| (shape[mode] == 1 && modes.len() > 2, shape[mode]));
        let is_narrow = shape.iter().any(|&size| size <= MOST_ALONG_AN_AXIS) || !summary.declared.is_empty();
        let is_matrix = summary.origin == Origin::Cube && modes.len() == 2 && is_narrow;
        if !(across.is_some() || is_timed || summary.origin == Origin::Cube || needs_series) {
            return Ok(None);
        }
        let mixed = match across.is_none() && free().count() > 1 && !is_matrix {
            true => problem.with_sample(|sample| mixed_units(sample, modes, problem.statistics.scale))?,
            false => None,
        };
        let usual = shortest.filter(|_| is_timed || is_matrix || needs_series);
        let Some(mode) =
            across.or(mixed.map(|scales| scales.mode).filter(|mode| free().any(|own| own == *mode))).or(usual)
        else {
            return Ok(None);
        };
        let others = free().filter(|&other| other != mode);
        let course = match clock {
            Some(clock) => [clock.mode].into_iter().chain(clock.part).collect(),
            None if modes[mode].axis == Axis::Labels => Vec::from_iter(others.max()),
            None => Vec::from_iter(others.max_by_key(|&other| shape[other])),
        };
        Ok(Some(Self { shape, mode, course }))
    }

    pub(super) fn without_course(self) -> Self {
        Self { course: Vec::new(), ..self }
    }

    pub(super) fn has_course(&self) -> bool {
        !self.course.is_empty()
    }

    /// The other modes, in the order of a sheet's columns: those of the ids, and then the course.
    fn order(&self) -> impl Iterator<Item = usize> {
        let ids = (0..self.shape.len()).filter(|mode| *mode != self.mode && !self.course.contains(mode));
        ids.chain(self.course.iter().copied())
    }

    fn columns(&self) -> usize {
        self.order().map(|mode| self.shape[mode]).product()
    }

    pub(super) fn steps(&self) -> usize {
        if self.has_course() { self.course.iter().map(|&mode| self.shape[mode]).product() } else { self.columns() }
    }

    pub(super) fn is_long(&self) -> bool {
        self.has_course() && self.steps() >= Lags::FEWEST_STEPS
    }

    /// Where a sheet of so many `rows` lies in a tensor.
    pub(super) fn places(&self, rows: usize) -> Places {
        let mut field = Field { shape: self.shape.clone(), values: Vec::new() };
        field.shape[self.mode] = rows;
        let along = |mode: usize| (0..self.shape[mode]).map(|index| index * field.stride(mode)).collect();
        let mut offsets = Vec::with_capacity(self.columns());
        for_each_sum(&Vec::from_iter(self.order().map(along)), |offset| offsets.push(offset));
        Places { stride: field.stride(self.mode), offsets, field }
    }

    /// The training entries as they are stored, with a row for each variable.
    pub(super) fn read(&self, problem: &Problem<'_>) -> Result<Sheet> {
        let (rows, columns) = (self.shape[self.mode], self.columns());
        let (mut values, order) =
            (Matrix::new(rows, columns, vec![f64::NAN; rows * columns]), Vec::from_iter(self.order()));
        problem.with_stored(|blocks| {
            for block in blocks {
                for (k, &value) in block.values.iter().enumerate() {
                    let index = |mode: usize| block.cells.indices[mode][k] as usize;
                    let column = order.iter().fold(0, |column, &mode| column * self.shape[mode] + index(mode));
                    values[(index(self.mode), column)] = value;
                }
            }
        })?;
        Ok(Sheet { values, steps: self.steps() })
    }
}

pub(super) struct Places {
    /// It has the tensor's shape, and no values.
    pub(super) field: Field,
    stride: usize,
    offsets: Vec<usize>,
}

impl Places {
    /// The position in the tensor of a sheet's cell.
    pub(super) fn of(&self, row: usize, column: usize) -> usize {
        row * self.stride + self.offsets[column]
    }
}

/// Whether the series of `sheet` have an order: a value is more often nearer to the next than to one at random.
pub(super) fn is_ordered(sheet: &Sheet) -> bool {
    let of_row = |row: usize| {
        let (mut lead, mut count) = (0.0, 0.0);
        for (id, series) in sheet.series(row).enumerate().take(MOST_COMPARED.div_ceil(sheet.steps)) {
            let (values, key) =
                (Vec::from_iter(known(series).take(MOST_COMPARED)), Key::new((row + id) as u64, "order"));
            for (k, pair) in values.windows(2).enumerate().filter(|_| values.len() > 3) {
                let other = k + 2 + (key.child(k as u64).uniform() * (values.len() - 2) as f64) as usize;
                let gain = (values[other % values.len()] - pair[0]).abs() - (pair[1] - pair[0]).abs();
                if gain != 0.0 {
                    (lead, count) = (lead + gain.signum(), count + 1.0);
                }
            }
        }
        [lead, count]
    };
    let is_clear = |[lead, count]: [f64; 2], sure: f64| lead > (MARGIN * count).max(sure * f64::sqrt(count));
    let each: Vec<[f64; 2]> = (0..sheet.values.rows()).map(of_row).collect();
    let all = [0, 1].map(|k| each.iter().map(|own| own[k]).sum());
    is_clear(all, SURE[0]) || each.into_iter().any(|own| is_clear(own, SURE[1]))
}
