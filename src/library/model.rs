//! A fitted model: opening it, predicting with it and saving it.

use std::path::Path;

use foldhash::HashMap;

use super::coordinate::{Coordinate, milliseconds};
use crate::artifact::{self, Axis, Clock, Draft, Inputs, Mode, Provenance};
use crate::error::{Error, Result};
use crate::tensor::{Cells, NO_INDEX};

/// A fitted model, held in memory.
#[derive(Debug)]
pub struct Model {
    model: artifact::Model,
    /// For each mode, the index of each id.
    indices: Vec<HashMap<String, u32>>,
}

/// A model's estimate of one cell.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Prediction {
    /// In the data's units.
    pub value: f64,
    /// Whether one of the cell's ids is unknown, or has no training entry.
    pub cold: bool,
    /// The bounds of the central 90% for a new observation, if the model has intervals.
    pub interval: Option<(f64, f64)>,
}

impl Model {
    /// Reads a model artifact, and checks its files against their hashes.
    pub fn open(folder: impl AsRef<Path>) -> Result<Self> {
        Inputs::open(&[folder])?.model().map(Self::new)
    }

    pub(super) fn new(model: artifact::Model) -> Self {
        let of_mode = |mode| model.indexed_ids(mode).map(|(id, index)| (id.to_owned(), index)).collect();
        let indices = (0..model.ids.len()).map(of_mode).collect();
        Self { model, indices }
    }

    /// Writes the artifact that [`Self::open`] and `tcsi predict` read. It replaces an artifact or an
    /// empty folder, and nothing else.
    pub fn save(&self, folder: impl AsRef<Path>) -> Result<()> {
        Draft::check_target(folder.as_ref(), &[])?;
        let draft = Draft::begin(folder.as_ref())?;
        let made = self.model.write(&draft)?;
        draft.commit(made, Provenance { command: "solve".to_owned(), ..Provenance::default() }).map(drop)
    }

    /// The names of the modes, in the order of a cell's coordinates. A time that is folded in two is one of them.
    pub fn modes(&self) -> Vec<&str> {
        self.listed().map(|mode| self.model.modes()[mode].name.as_str()).collect()
    }

    fn listed(&self) -> impl Iterator<Item = usize> {
        (0..self.indices.len()).filter(|&mode| self.model.modes()[mode].within.is_none())
    }

    /// Predicts `cells`, each of which has a coordinate for each mode.
    pub fn predict<'a>(&self, cells: &[impl AsRef<[Coordinate<'a>]>]) -> Result<Vec<Prediction>> {
        let (mut indexed, clock) =
            (Cells::with_capacity(self.indices.len(), cells.len()), Clock::of(self.model.modes()));
        for cell in cells.iter().map(AsRef::as_ref) {
            if cell.len() != self.listed().count() {
                return Err(Error::usage(format!("a cell needs a coordinate for each of {}", self.modes().join(", "))));
            }
            for (mode, &coordinate) in self.listed().zip(cell) {
                match (clock.filter(|clock| clock.sets(mode)), coordinate) {
                    (Some(clock), Coordinate::Time(time)) => {
                        for mode in clock.part.into_iter().chain([mode]) {
                            indexed.indices[mode].push(clock.index(mode, milliseconds(time)));
                        }
                    }
                    _ => indexed.indices[mode].push(self.index(mode, coordinate)?),
                }
            }
        }
        let predictions = self.model.predict(&indexed);
        let intervals = self.model.intervals(&indexed, &predictions);
        let prediction = |k: usize| Prediction {
            value: predictions.values[k],
            cold: predictions.cold[k],
            interval: intervals.as_ref().map(|intervals| (intervals.lower[k], intervals.upper[k])),
        };
        Ok((0..cells.len()).map(prediction).collect())
    }

    fn index(&self, mode: usize, coordinate: Coordinate<'_>) -> Result<u32> {
        let Mode { name, size, axis, .. } = &self.model.modes()[mode];
        match (axis, coordinate) {
            (Axis::Time(_), _) => Err(Error::usage(format!("mode `{name}` takes a time, not an id"))),
            (Axis::Ordered, Coordinate::Position(position)) => {
                Ok(if position < *size { position as u32 } else { NO_INDEX })
            }
            (_, Coordinate::Position(_)) => Err(Error::usage(format!("mode `{name}` takes an id, not a position"))),
            (_, Coordinate::Time(_)) => Err(Error::usage(format!("mode `{name}` takes an id, not a time"))),
            (_, Coordinate::Id(id)) => Ok(self.indices[mode].get(id).copied().unwrap_or(NO_INDEX)),
        }
    }
}
