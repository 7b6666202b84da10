//! The known entries of a tensor, built in memory.

use std::time::Duration;

use indexmap::IndexSet;

use super::coordinate::{Coordinate, milliseconds};
use tcsi_artifact::Dataset;
use tcsi_ingest::{sorted_ids, test_lot};
use tcsi_messages::{Error, Result};
use tcsi_model::{Axis, DatasetSummary, Origin, Slices, Split};
use tcsi_tensor::{Cells, ORDERS};

/// The most positions or time slices in a mode.
const LONGEST_MODE: usize = 10_000_000;

/// One of a tensor's modes.
#[derive(Debug, Clone)]
pub struct Mode {
    name: String,
    kind: Places,
}

#[derive(Debug, Clone)]
enum Places {
    /// The ids so far, in the order in which they came.
    Labels(IndexSet<String>),
    Ordered(usize),
    /// The width of a slice, in milliseconds.
    Time(i64),
}

impl Mode {
    /// A mode of ids whose order means nothing, such as users.
    pub fn labels(name: &str) -> Self {
        Self { name: name.to_owned(), kind: Places::Labels(IndexSet::new()) }
    }

    /// A mode of `size` evenly spaced positions, such as an image's rows.
    pub fn ordered(name: &str, size: usize) -> Self {
        Self { name: name.to_owned(), kind: Places::Ordered(size) }
    }

    /// Time, cut into slices of `width` from the earliest entry on. Only the last mode can be time.
    pub fn time(name: &str, width: Duration) -> Self {
        Self { name: name.to_owned(), kind: Places::Time(i64::try_from(width.as_millis()).unwrap_or(i64::MAX)) }
    }

    fn check(&self, is_last: bool) -> Result<()> {
        let fault = match self.kind {
            _ if !(1..=72).contains(&self.name.len()) || self.name == "value" => {
                "needs a name of 1 to 72 bytes, other than `value`".into()
            }
            Places::Ordered(size) if !(1..=LONGEST_MODE).contains(&size) => {
                format!("needs a size from 1 to {LONGEST_MODE}")
            }
            Places::Time(0) => "needs slices of a millisecond or more".into(),
            Places::Time(_) if !is_last => "is time, and so must come last".into(),
            _ => return Ok(()),
        };
        Err(Error::usage(format!("mode `{}` {fault}", self.name)))
    }
}

/// The known entries of a tensor. Several values in one cell are averaged.
#[derive(Debug, Clone)]
pub struct Entries {
    modes: Vec<Mode>,
    /// For each mode and entry: the number of its id, its position, or its time in milliseconds.
    places: Vec<Vec<i64>>,
    values: Vec<f64>,
}

impl Entries {
    /// No entries yet, of a tensor with 2 to 6 `modes`.
    pub fn new(modes: impl IntoIterator<Item = Mode>) -> Result<Self> {
        let modes: Vec<Mode> = modes.into_iter().collect();
        if !ORDERS.contains(&modes.len()) {
            let (least, most) = ORDERS.into_inner();
            return Err(Error::usage(format!("a tensor has {least} to {most} modes, not {}", modes.len())));
        }
        for (k, mode) in modes.iter().enumerate() {
            mode.check(k + 1 == modes.len())?;
            if modes[..k].iter().any(|earlier| earlier.name.to_lowercase() == mode.name.to_lowercase()) {
                return Err(Error::usage(format!("two modes are called `{}`", mode.name)));
            }
        }
        Ok(Self { places: vec![Vec::new(); modes.len()], modes, values: Vec::new() })
    }

    /// Adds an entry. A `value` of NaN is a missing one, though the model still gets to know its ids.
    pub fn push(&mut self, cell: &[Coordinate<'_>], value: f64) -> Result<()> {
        if cell.len() != self.modes.len() || value.is_infinite() {
            let wanted = self.modes.len();
            return Err(Error::usage(format!(
                "{cell:?} = {value}: an entry has {wanted} coordinates and a finite value"
            )));
        }
        for (mode, coordinate) in self.modes.iter().zip(cell) {
            let wanted = match (&mode.kind, coordinate) {
                (Places::Labels(_), Coordinate::Id(_)) | (Places::Time(_), Coordinate::Time(_)) => continue,
                (Places::Ordered(size), Coordinate::Position(position)) if position < size => continue,
                (Places::Labels(_), _) => "an id".to_owned(),
                (Places::Ordered(size), _) => format!("a position below {size}"),
                (Places::Time(_), _) => "a time".to_owned(),
            };
            return Err(Error::usage(format!("mode `{}` takes {wanted}, not {coordinate:?}", mode.name)));
        }
        for ((mode, places), &coordinate) in self.modes.iter_mut().zip(&mut self.places).zip(cell) {
            places.push(match (&mut mode.kind, coordinate) {
                (Places::Labels(ids), Coordinate::Id(id)) => {
                    ids.get_index_of(id).unwrap_or_else(|| ids.insert_full(id.to_owned()).0) as i64
                }
                (_, Coordinate::Position(position)) => position as i64,
                (_, Coordinate::Time(time)) => milliseconds(time),
                (_, Coordinate::Id(_)) => unreachable!("the coordinates have been checked"),
            });
        }
        self.values.push(value);
        Ok(())
    }

    /// The dataset that `ingest table` would make, with about a `share` of the cells held out. `more_ids(name)` are a
    /// mode's ids that have only features.
    pub(super) fn dataset<'a>(
        &self,
        more_ids: impl Fn(&str) -> Vec<&'a String>,
        share: f64,
        seed: u64,
    ) -> Result<Dataset> {
        let (mut modes, mut ids, mut cells) = (Vec::new(), Vec::new(), Cells::default());
        for (Mode { name, kind }, places) in self.modes.iter().zip(&self.places) {
            let counting = |size: usize| (0..size).map(|index| index.to_string()).collect();
            let indices = |index: &dyn Fn(i64) -> u32| places.iter().map(|&place| index(place)).collect();
            let (axis, own, indices): (Axis, Vec<String>, Vec<u32>) = match *kind {
                Places::Labels(ref known) => {
                    let more = more_ids(name);
                    let (sorted, own) = sorted_ids(known.iter().chain(more.iter().copied()).map(String::as_str));
                    (Axis::Labels, own, indices(&|serial| sorted[serial as usize]))
                }
                Places::Ordered(size) => (Axis::Ordered, counting(size), indices(&|position| position as u32)),
                Places::Time(width) => {
                    let [first, last] = [places.iter().min(), places.iter().max()].map(|time| *time.unwrap_or(&0));
                    let size = last.checked_sub(first).map(|length| length / width + 1);
                    let size = size.filter(|&size| size <= LONGEST_MODE as i64).ok_or_else(|| {
                        Error::usage(format!("mode `{name}` would have over {LONGEST_MODE} slices; widen them"))
                    })?;
                    let axis = Axis::Time(Slices { start_ms: first, width_ms: width as f64 });
                    (axis, counting(size as usize), indices(&|time| ((time - first) / width) as u32))
                }
            };
            let mode = tcsi_model::Mode::new(name.clone(), own.len(), axis);
            modes.push(tcsi_model::Mode { stepped: mode.is_time(), ..mode });
            cells.indices.push(indices);
            ids.push(own);
        }
        let mut known = cells.sorted_by(&(0..modes.len()).collect::<Vec<_>>());
        known.retain(|&k| !self.values[k as usize].is_nan());
        let labels = modes.iter().filter(|mode| !mode.is_time()).count();
        let mut parts = [0, 1].map(|_| tcsi_tensor::Entries::with_capacity(modes.len(), 0));
        for same in known.chunk_by(|&a, &b| cells.cell(a as usize).eq(cells.cell(b as usize))) {
            let (cell, mean) =
                (cells.cell(same[0] as usize), same.iter().map(|&k| self.values[k as usize] / same.len() as f64).sum());
            let time = self.places.get(labels).and_then(|times| same.iter().map(|&k| times[k as usize]).min());
            parts[usize::from(test_lot(seed, cell.clone().take(labels), time.unwrap_or(0)) < share)].push(cell, mean);
        }
        let counts = parts.each_ref().map(|part| part.len() as u64);
        if counts[0] == 0 {
            return Err(Error::usage("there are no entries to fit"));
        }
        let origin = if modes.iter().all(|mode| mode.axis == Axis::Ordered) { Origin::Cube } else { Origin::Table };
        let split = if share > 0.0 { Split::Random } else { Split::None };
        Ok(Dataset::of_entries(DatasetSummary::new(origin, modes, split, counts, Default::default()), ids, parts))
    }
}
