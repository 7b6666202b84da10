//! The known entries of a tensor, built in memory.

use std::time::Duration;

use indexmap::IndexSet;

use super::coordinate::{Coordinate, milliseconds};
use crate::artifact::{self, Axis, DatasetSummary, Origin, Slices, Split};
use crate::error::{Error, Result};
use crate::tensor::{self, Cells, ORDERS};

/// The most positions or time slices in a mode.
const LONGEST_MODE: usize = 10_000_000;

/// One of a tensor's modes.
#[derive(Debug, Clone)]
pub struct Mode {
    name: String,
    kind: Kind,
}

#[derive(Debug, Clone)]
enum Kind {
    /// The ids so far, in the order in which they came.
    Labels(IndexSet<String>),
    Ordered(usize),
    /// The width of a slice, in milliseconds.
    Time(i64),
}

impl Mode {
    /// A mode of ids whose order means nothing, such as users.
    pub fn labels(name: &str) -> Self {
        Self { name: name.to_owned(), kind: Kind::Labels(IndexSet::new()) }
    }

    /// A mode of `size` evenly spaced positions, such as an image's rows.
    pub fn ordered(name: &str, size: usize) -> Self {
        Self { name: name.to_owned(), kind: Kind::Ordered(size) }
    }

    /// Time, cut into slices of `width` from the earliest entry on. Only the last mode can be time.
    pub fn time(name: &str, width: Duration) -> Self {
        Self { name: name.to_owned(), kind: Kind::Time(i64::try_from(width.as_millis()).unwrap_or(i64::MAX)) }
    }

    fn check(&self, is_last: bool) -> Result<()> {
        let fault = match self.kind {
            _ if !(1..=72).contains(&self.name.len()) || self.name == "value" => {
                "needs a name of 1 to 72 bytes, other than `value`".into()
            }
            Kind::Ordered(size) if !(1..=LONGEST_MODE).contains(&size) => {
                format!("needs a size from 1 to {LONGEST_MODE}")
            }
            Kind::Time(0) => "needs slices of a millisecond or more".into(),
            Kind::Time(_) if !is_last => "is time, and so must come last".into(),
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

/// Entries as a solve takes them.
pub(super) struct Indexed {
    pub(super) summary: DatasetSummary,
    pub(super) ids: Vec<Vec<String>>,
    pub(super) entries: tensor::Entries,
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
                (Kind::Labels(_), Coordinate::Id(_)) | (Kind::Time(_), Coordinate::Time(_)) => continue,
                (Kind::Ordered(size), Coordinate::Position(position)) if position < size => continue,
                (Kind::Labels(_), _) => "an id".to_owned(),
                (Kind::Ordered(size), _) => format!("a position below {size}"),
                (Kind::Time(_), _) => "a time".to_owned(),
            };
            return Err(Error::usage(format!("mode `{}` takes {wanted}, not {coordinate:?}", mode.name)));
        }
        for ((mode, places), &coordinate) in self.modes.iter_mut().zip(&mut self.places).zip(cell) {
            places.push(match (&mut mode.kind, coordinate) {
                (Kind::Labels(ids), Coordinate::Id(id)) => {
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

    /// The entries in the order of their cells. `more_ids(name)` are a mode's ids that have only features.
    pub(super) fn indexed<'a>(&self, more_ids: impl Fn(&str) -> Vec<&'a String>) -> Result<Indexed> {
        let (mut modes, mut ids, mut cells) = (Vec::new(), Vec::new(), Cells::default());
        for (Mode { name, kind }, places) in self.modes.iter().zip(&self.places) {
            let counting = |size: usize| (0..size).map(|index| index.to_string()).collect();
            let (axis, own, start, width): (Axis, Vec<String>, i64, i64) = match *kind {
                Kind::Labels(ref known) => {
                    let all: IndexSet<&String> =
                        known.iter().chain(more_ids(name).into_iter().map(|id| id as &String)).collect();
                    (Axis::Labels, all.into_iter().cloned().collect(), 0, 1)
                }
                Kind::Ordered(size) => (Axis::Ordered, counting(size), 0, 1),
                Kind::Time(width) => {
                    let [first, last] = [places.iter().min(), places.iter().max()].map(|time| *time.unwrap_or(&0));
                    let size = last
                        .checked_sub(first)
                        .map(|length| length / width + 1)
                        .filter(|&size| size <= LONGEST_MODE as i64);
                    let size = size.ok_or_else(|| {
                        Error::usage(format!("mode `{name}` would have over {LONGEST_MODE} slices; widen them"))
                    })?;
                    (
                        Axis::Time(Slices { start_ms: first, width_ms: width as f64 }),
                        counting(size as usize),
                        first,
                        width,
                    )
                }
            };
            cells.indices.push(places.iter().map(|place| ((place - start) / width) as u32).collect());
            modes.push(artifact::Mode::new(name.clone(), own.len(), axis));
            ids.push(own);
        }
        let mut known = cells.sorted_by(&(0..modes.len()).collect::<Vec<_>>());
        known.retain(|&k| !self.values[k as usize].is_nan());
        if known.is_empty() {
            return Err(Error::usage("there are no entries to fit"));
        }
        let mut entries = tensor::Entries::with_capacity(modes.len(), known.len());
        for same in known.chunk_by(|&a, &b| cells.cell(a as usize).eq(cells.cell(b as usize))) {
            let mean = same.iter().map(|&k| self.values[k as usize] / same.len() as f64).sum();
            entries.push(cells.cell(same[0] as usize), mean);
        }
        let origin = if modes.iter().all(|mode| mode.axis == Axis::Ordered) { Origin::Cube } else { Origin::Table };
        let summary = DatasetSummary::new(origin, modes, Split::None, [entries.len() as u64, 0], Default::default());
        Ok(Indexed { summary, ids, entries })
    }
}
